"""The colours of modules in every picture."""

PALETTE: tuple[str, ...] = (
    "#0072b2",  # blue
    "#e69f00",  # orange
    "#009e73",  # green
    "#d55e00",  # vermilion
    "#56b4e9",  # sky blue
    "#cc79a7",  # pink
    "#f0e442",  # yellow
    "#332288",  # indigo
    "#882255",  # wine
    "#99ddcc",  # mint
)
"""Okabe and Ito's seven colours and three more, which stay apart under the common kinds of colour blindness."""

OTHER = "#a3a9b1"
"""The grey of whatever has no colour of its own."""

WHITE = "#ffffff"
INK = "#1f2933"
FAINT = "#5f6b78"
LINK = "#56667a"


def module_color(number: int) -> str:
    """The colour of the module with this number, from 1. Modules past the palette are grey, so no hue is ambiguous."""
    return PALETTE[number - 1] if 1 <= number <= len(PALETTE) else OTHER


def mix(color: str, other: str, share: float) -> str:
    """The colour that lies `share` of the way from one hex colour to another."""
    pairs = zip(bytes.fromhex(color[1:]), bytes.fromhex(other[1:]), strict=True)
    return "#" + bytes(round(start + share * (end - start)) for start, end in pairs).hex()


def ink_on(color: str) -> str:
    """White or `INK`, whichever reads better on a colour."""
    red, green, blue = bytes.fromhex(color[1:])
    return INK if 0.299 * red + 0.587 * green + 0.114 * blue > 145 else WHITE
