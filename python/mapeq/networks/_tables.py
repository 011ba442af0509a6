"""What the builders share in taking a table."""

import os
from collections.abc import Iterable, Mapping
from typing import IO, Any, Literal, Protocol, TypedDict

from mapeq._tables.columns import Columns, choose_columns, expected_names
from mapeq._tables.rows import Rows
from mapeq._tables.table import open_table
from mapeq.errors import InputError


class DataFrame(Protocol):
    """A table of pandas, Polars or Arrow."""

    @property
    def columns(self) -> Any: ...


class Graph(Protocol):
    """A graph of igraph or rustworkx. One of NetworkX is an iterable."""

    def copy(self) -> Any: ...


Data = str | os.PathLike[str] | IO[Any] | DataFrame | Iterable[Any]
"""A file, a data frame, an array, or an iterable or mapping of rows, columns or graphs."""
Choice = str | int | None
"""A column's name, its position from 1, or None to recognise it."""
WeightChoice = str | int | bool | None
"""A column, True to recognise it, or None, False or "none" for no weights."""


class TableKeywords(TypedDict, total=False):
    """The options of `mapeq.read` for tables."""

    delimiter: str | None
    header: bool | None
    skip_rows: int | None
    comments: str | None
    decimal: Literal[".", ","] | None
    encoding: str | None
    sheet: str | None
    max_bytes: int | None


def weight_choice(weight: WeightChoice) -> str | int | None:
    """The `weight` argument as a choice for `choose_columns`."""
    return None if weight is True else False if weight is None else weight


def open_rows(data: Any, origin: str, choices: Mapping[str, Any], options: Mapping[str, Any]) -> Rows:
    """The rows of a table with these roles."""
    table = open_table(data, origin, names=expected_names(choices), has_links=True, **options)
    if not len(table):
        raise InputError(f"{origin}: there are no rows. Give at least one.")
    return table


def open_columns(
    data: Any, origin: str, choices: Mapping[str, Any], options: Mapping[str, Any]
) -> tuple[Rows, Columns]:
    """The rows of a table, and the column of each role."""
    table = open_rows(data, origin, choices, options)
    return table, choose_columns(table, choices, is_builder=True)
