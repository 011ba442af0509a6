"""Values that the user gives for each node, to colour it by or to place it."""

import math
import os
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from mapeq._base.missing import is_blank, is_missing
from mapeq._tables.fields import is_number
from mapeq._tables.lookup import last_rows, locate, some
from mapeq._tables.table import read_table
from mapeq.errors import InputError, warn
from mapeq.network import label_array
from mapeq.record import Array

_ID_NAMES = ("node", "node_id", "id", "vertex")


class Nodes:
    """The nodes of a picture, which the user may call by their labels or by their names."""

    def __init__(self, labels: Array, names: Array | None) -> None:
        self.labels, self.names = labels, names

    def find(self, keys: Iterable[Any], argument: str, *, spelt: bool = False) -> Array:
        """The position of each key's node, or -1. Keys that all miss are a mistake."""
        given = label_array(keys)
        found = locate(given, self.labels, self.names, spelt=spelt)
        if len(given) and (found < 0).all():
            raise InputError(
                f"{argument} names no node: its keys are like {some(given[:1])}, and the nodes like "
                f"{some(self.labels[:1])}. Use the same ids in both."
            )
        return found

    def values(self, given: Any, argument: str) -> list[Any]:
        """A value or None for each node, from a mapping, or from a sequence in the order of the nodes."""
        if hasattr(given, "items"):
            pairs = list(given.items())
            return self._pick([value for _, value in pairs], self.find([key for key, _ in pairs], argument))
        if isinstance(given, str | bytes | set) or not isinstance(given, Iterable):
            raise InputError(
                f"{argument} is {given!r:.60}. Give a mapping from node to value, or a value for each node."
            )
        values = given.tolist() if hasattr(given, "tolist") else list(given)
        if len(values) != len(self.labels):
            raise InputError(
                f"{argument} has {len(values):,} entries for {len(self.labels):,} nodes. Give one for each node in "
                "the order of result.network.labels, or a mapping from node to value."
            )
        return list(values)

    def table(self, given: Any, argument: str) -> dict[str, list[Any]]:
        """The other columns of a file or a data frame with a row for each node."""
        if is_file := isinstance(given, str | os.PathLike):
            table = read_table(given, names=_ID_NAMES)
            titles = table.names or [f"column {column + 1}" for column in range(table.width)]
            columns = {title: table.text(column).tolist() for column, title in enumerate(titles)}
            argument = table.origin
        else:
            columns = {str(title): np.asarray(given[title], dtype=object).tolist() for title in given.columns}
        keys = self._take_keys(columns, getattr(given, "index", None) if not is_file else None)
        found = self.find(keys, argument, spelt=is_file)
        return {title: self._pick(_typed(cells) if is_file else cells, found) for title, cells in columns.items()}

    def _take_keys(self, columns: dict[str, list[Any]], index: Any) -> list[Any]:
        """Remove the column of nodes: one named so, or else an index, or else the first."""
        named = next((title for title in columns if title.lower() in _ID_NAMES), None)
        if named is None and index is not None and type(index).__name__ != "RangeIndex":
            return list(index)
        if named is None and index is not None:  # row numbers, unless the first column names nodes
            first = next(iter(columns.values()), [])
            found = locate(label_array(map(str, first)), self.labels, self.names, spelt=True)
            if 2 * len(np.unique(found[found >= 0])) <= min(len(first), len(self.labels)):
                return list(index)
        return columns.pop(named or next(iter(columns), ""), [])

    def _pick(self, values: list[Any], found: Array) -> list[Any]:
        padded = [*values, None]
        return [padded[row] for row in last_rows(found, len(self.labels)).tolist()]


def _typed(cells: list[str]) -> list[Any]:
    """A file's column as numbers if it has only those, and no codes such as 007."""
    filled = [cell for cell in cells if not is_blank(cell)]
    if all(is_number(cell) and not (cell[:1] == "0" and cell[1:2].isdigit()) and len(cell) < 25 for cell in filled):
        try:
            return [None if is_blank(cell) else int(cell) if cell.isdigit() else float(cell) for cell in cells]
        except ValueError:
            pass
    return [cell or None for cell in cells]


def page_attributes(nodes: Nodes, own: Mapping[str, Array], given: Any) -> list[tuple[str, list[Any]]]:
    """The network's `own` attributes and those `given`, as numbers, text and None."""
    found: dict[str, list[Any]] = {}
    if isinstance(given, str | os.PathLike) or hasattr(given, "columns"):
        found = nodes.table(given, "attributes")
        if not found:
            warn("attributes has no column beside the nodes, so there is nothing to colour by.")
    elif isinstance(given, Mapping):
        found = {str(name): nodes.values(values, f"attributes[{name!r}]") for name, values in given.items()}
    elif given is not None:
        raise InputError(
            f"attributes is a {type(given).__name__}. Give {{name: {{node: value}}}}, a data frame or a table file."
        )
    found = {str(name): values.tolist() for name, values in own.items()} | found
    return [(name, [_plain(value) for value in values]) for name, values in found.items()]


def _plain(value: Any) -> Any:
    if isinstance(value, str | bool | np.bool_):
        return str(value)
    if isinstance(value, Integral):
        return int(value) if abs(int(value)) < 2**53 else str(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else None
    return None if isinstance(value, Iterable) or is_missing(value) else str(value)
