"""The colours of modules, in pictures and in exported graphs."""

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


def module_color(number: int) -> str:
    """The colour of the module with this number, from 1. Modules past the palette are grey, so no hue is ambiguous."""
    return PALETTE[number - 1] if 1 <= number <= len(PALETTE) else OTHER
