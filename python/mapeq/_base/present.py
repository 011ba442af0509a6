"""What the analyses and applications share to present results: tables, axes and notes."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from mapeq._base.atomic import open_atomic
from mapeq._base.spreadsheet import safe_cell
from mapeq.errors import InputError, require

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

T = TypeVar("T")
Columns = Mapping[str, Any]
"""A table as equally long arrays or lists, by column name."""


def to_dataframe(columns: Columns) -> "pd.DataFrame":
    """The table in pandas."""
    return require("pandas", "tables").DataFrame(dict(columns))


def write_table(path: str | PathLike[str], columns: Columns) -> None:
    """Write a CSV or TSV file, atomically, in which a spreadsheet takes no text for a formula."""
    delimiter = {".csv": ",", ".tsv": "\t"}.get(Path(path).suffix.lower())
    if delimiter is None:
        raise InputError(f"{fspath(path)}: a table cannot be written under this extension. Use .csv or .tsv.")
    lists = [column.tolist() if hasattr(column, "tolist") else column for column in columns.values()]
    with open_atomic(path) as file:
        writer = csv.writer(file, delimiter=delimiter, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows([_cell(value) for value in row] for row in zip(*lists, strict=True))


def _cell(value: object) -> str | int:
    if isinstance(value, float):
        return "" if value != value else f"{value:.10g}"
    return value if isinstance(value, int) else safe_cell(str(value))


def choose(name: str, value: object, choices: Mapping[str, T]) -> T:
    """The entry of `choices` that an argument names."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {value!r}. Use one of {', '.join(choices)}.")
    return choices[value]


def axes(ax: "Axes | None", size: tuple[float, float]) -> "Axes":
    """The caller's matplotlib axes, or those of a new figure of this size in inches."""
    if ax is not None:
        return ax
    return require("matplotlib.pyplot", "plot").subplots(figsize=size, layout="constrained")[1]


def count(number: int, noun: str) -> str:
    """'1 row' or '1,200 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(items: Sequence[Any], most: int = 5) -> str:
    """The first few items, for a message."""
    shown = ", ".join(repr(item) if isinstance(item, str) else str(item) for item in items[:most])
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def with_notes(lines: Iterable[str], notes: Iterable[str]) -> str:
    """A summary: its lines, then its notes."""
    return "\n".join([*lines, *(f"Note: {note}" for note in notes)])
