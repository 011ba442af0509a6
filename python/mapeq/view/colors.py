"""The colours of modules in every picture."""

from mapeq._base.colors import OTHER, PALETTE, module_color

__all__ = ["COLORS", "FAINT", "INK", "LINK", "OTHER", "PALETTE", "WHITE", "ink_on", "mix", "module_color"]

WHITE = "#ffffff"
INK = "#1f2933"
FAINT = "#5f6b78"
LINK = "#56667a"


def mix(color: str, other: str, share: float) -> str:
    """The colour that lies `share` of the way from one hex colour to another."""
    pairs = zip(bytes.fromhex(color[1:]), bytes.fromhex(other[1:]), strict=True)
    return "#" + bytes(round(start + share * (end - start)) for start, end in pairs).hex()


def ink_on(color: str) -> str:
    """White or `INK`, whichever reads better on a colour."""
    red, green, blue = bytes.fromhex(color[1:])
    return INK if 0.299 * red + 0.587 * green + 0.114 * blue > 145 else WHITE


COLORS = (*PALETTE, *(mix(color, INK, 0.45) for color in PALETTE[:7]), OTHER)
"""The palette, darker shades of it and grey, for diagrams in which new modules keep appearing."""
