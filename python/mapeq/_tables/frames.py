"""Columns from files and from the data frames of any library."""

import os
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from mapeq._tables.fields import MISSING, is_number
from mapeq._tables.table import Table
from mapeq.errors import InputError
from mapeq.record import Array


def is_file(data: Any) -> bool:
    """Whether the data is a path or an open file."""
    return isinstance(data, str | os.PathLike) or hasattr(type(data), "read") or hasattr(data, "readinto")


def frame_columns(data: Any) -> tuple[list[Hashable], list[Array]] | None:
    """The names and values of the columns of a pandas, Polars or Arrow table, a record array or a mapping."""
    if isinstance(data, Mapping) or (hasattr(data, "columns") and hasattr(data, "items")):
        pairs = list(data.items())
    elif names := (
        getattr(data, "column_names", None)
        or getattr(data, "columns", None)
        or getattr(getattr(data, "dtype", None), "names", None)
    ):
        pairs = [(name, data[name]) for name in names]
    else:
        return None
    columns = [_vector(values) for _, values in pairs]
    for (name, _), column in zip(pairs, columns, strict=True):
        if column.ndim != 1 or len(column) != len(columns[0]):
            raise InputError(
                f"The column {name!r} has shape {column.shape}. Give every column as a list of the same length."
            )
    return [name for name, _ in pairs], columns


def _vector(values: Any) -> Array:
    vector = np.asarray(values) if hasattr(values, "__array__") else np.array(values, dtype=object)
    return vector.astype(object) if vector.dtype.kind in "US" else vector


def is_missing(value: Any) -> bool:
    """Whether a value is None, NaN, pandas' NA, or text that stands for one of them."""
    return str(value).strip().lower() in MISSING


def as_numbers(column: Array) -> tuple[Array, Array]:
    """A column as floats, with NaN where it has no number, and a mask of the values that are there but no numbers."""
    if column.dtype.kind in "biuf":
        return column.astype(np.float64), np.zeros(len(column), dtype=bool)
    numbers, other = np.full(len(column), np.nan), np.ones(len(column), dtype=bool)
    if column.dtype.kind != "O":  # dates, say
        return numbers, other
    for row, value in enumerate(column.tolist()):
        try:
            numbers[row], other[row] = float(value), False
        except (TypeError, ValueError, OverflowError):
            other[row] = not is_missing(value)
    return numbers, other


def skipped_lines(table: Table) -> list[str]:
    """The table's notes on lines that it did not take as data."""
    return [note for note in table.notes if note.startswith("Skipped")]


def number_cells(table: Table, column: int) -> Array:
    """A mask of the rows whose cell is a number, with either decimal mark."""
    fields, codes = table.fields, table.codes(column)
    valid = np.isfinite(fields.numbers[codes])
    if not valid.all():
        others, position = np.unique(codes[~valid], return_inverse=True)
        texts = [fields.text(code) for code in others.tolist()]
        valid[~valid] = np.array([is_number(text) for text in texts])[position]
    return valid
