"""Keeping users' text as text in files that a spreadsheet opens."""

from mapeq import _core


def safe_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula. Plain numbers stay as they are."""
    return _core.spell(text, "inert")


def plain_cell(cell: str) -> str:
    """The text that `safe_cell` turned into `cell`."""
    return cell[1:] if cell.startswith("'") and safe_cell(cell[1:]) == cell else cell
