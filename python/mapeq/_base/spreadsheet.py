"""Keeping users' text as text in files that a spreadsheet opens."""

import re

# Leading apostrophes are part of the pattern so that `plain_cell` can undo `safe_cell` exactly.
_FORMULA = re.compile(r"'*(?![+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?\Z)(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")


def safe_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula. Plain numbers stay as they are."""
    return "'" + text if _FORMULA.match(text) else text


def plain_cell(cell: str) -> str:
    """The text that `safe_cell` turned into `cell`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
