"""One view of a table, whether it is a file, a data frame, an array or a list of rows, and the roles of its columns."""

from collections.abc import Iterable, Mapping
from operator import itemgetter
from typing import Any

import numpy as np

from mapeq._base.declare import check_all
from mapeq._options.reading import READ_OPTIONS, TABLE_OPTIONS, setting
from mapeq._readers.objects import kind_of
from mapeq._readers.objects.columns import brief
from mapeq._tables.layout import SOURCE_NAMES, TARGET_NAMES, WEIGHT_NAMES, name_key
from mapeq._tables.source import Content, load
from mapeq._tables.table import read_table
from mapeq._tables.values import checked_weights, encode, to_list
from mapeq.errors import InputError, warn
from mapeq.record import Array

NAMES = {
    "source": (*SOURCE_NAMES, "u", "i", "node1", "left"),
    "target": (*TARGET_NAMES, "v", "j", "node2", "right"),
    "time": ("time", "timestamp", "datetime", "date", "t", "ts", "year", "day", "snapshot", "period"),
    "layer": ("layer", "layerid", "type", "relation", "mode"),
    "weight": WEIGHT_NAMES,
}
"""The headers by which each role is recognised."""


def is_file(data: Any) -> bool:
    """Whether the data are a path, an open file, or a file that is loaded already."""
    return isinstance(data, Content) or kind_of(data) == "file"


def load_file(data: Any, options: Mapping[str, Any]) -> Content | None:
    """The content of `data` if it is a file. Otherwise None, and a warning for each of the reading options."""
    given = check_all(options, {name: READ_OPTIONS[name] for name in TABLE_OPTIONS})
    if isinstance(data, Content):
        return data
    if is_file(data):
        return load(data, **{name: given.get(name) for name in ("encoding", "sheet", "max_bytes")})
    for name, value in given.items():
        if value is not None:
            warn(f"{name} has no effect, because the data are not a file.")
    return None


class FileRows:
    """The rows of a file. Columns are counted from 0."""

    def __init__(self, content: Content, options: Mapping[str, Any], names: Iterable[Any]) -> None:
        self.table = table = read_table(content, names=names, **options)
        self.origin, self.width, self.names, self.notes = table.origin, table.width, table.names, table.notes
        self.size, self.is_numeric, self.describe = len(table), table.is_numeric, table.describe

    def place(self, row: int) -> str:
        return f"{self.origin}, {self.table.unit} {self.table.lines[row]}"

    def find(self, choice: Any, names: Iterable[str], option: str) -> int | None:
        return self.table.find(choice, names, option=option)

    def labels(self, *columns: int, noun: str = "node") -> tuple[Array, list[Array]]:
        labels, codes = self.table.labels(*columns, what=noun)
        return labels, [column.astype(np.int64) for column in codes]

    def weights(self, column: int) -> Array:
        return self.table.numbers(column, what="weight", negative=False)

    def matrix(self, columns: range) -> Array:
        """Weights in several columns, where an empty cell is 0."""
        return self.table.matrix(columns, what="weight", negative=False, missing=0)

    def values(self, column: int, noun: str) -> Array:
        """The column as integers or other numbers if its first cell is one, and otherwise as text."""
        codes, fields = self.table.ids(column, noun), self.table.fields
        if fields.is_integer[codes].all():
            return fields.integers[codes]
        numeric = self.table.select(slice(1)).is_numeric(column)
        return self.table.numbers(column, what=noun) if numeric else self.table.text(column)


class ObjectRows:
    """The same view of a data frame, a mapping of columns, a two-dimensional array or an iterable of rows."""

    def __init__(self, data: Any, origin: str) -> None:
        self.origin = origin
        self.notes: list[str] = []
        self.names: tuple[Any, ...] | None = None
        self.columns: list[Any]
        if kind_of(data) == "table":
            data = data.collect() if type(data).__name__ == "LazyFrame" else data
            self.names = tuple(getattr(data, "column_names", data.columns))
            if hasattr(data, "iloc"):  # `values` keeps dates with a time zone as an array of dates, in UTC
                self.columns = [np.asarray(data.iloc[:, column].values) for column in range(len(self.names))]
            else:
                self.columns = [data[name].to_numpy() for name in self.names]
        elif isinstance(data, Mapping):
            self.names, self.columns = tuple(data), [to_list(column, "values") for column in data.values()]
            if len(set(map(len, self.columns))) > 1:
                raise InputError(f"{origin}: the columns differ in length. Give each a value for every row.")
        elif isinstance(data, np.ndarray) and data.dtype.names:
            self.names, self.columns = data.dtype.names, [data[name] for name in data.dtype.names]
        elif isinstance(data, np.ndarray) and data.ndim == 2:
            self.columns = list(np.asarray(data).T)
        elif kind_of(data).endswith("graph"):
            raise InputError(f"{origin} is a graph. Give its links as rows, as from graph.edges(data='time').")
        else:
            self.columns = self._transposed(to_list(data, "rows"))
        if self.names == tuple(range(len(self.columns))):
            self.names = None
        self.width, self.size = len(self.columns), len(self.columns[0]) if self.columns else 0
        if not self.size:
            raise InputError(f"{origin}: there are no rows. Give at least one.")

    def _transposed(self, rows: list[Any]) -> list[Any]:
        kinds = set(map(type, rows))
        if not all(issubclass(kind, tuple | list | np.ndarray) for kind in kinds) or len(set(map(len, rows))) > 1:
            for index, row in enumerate(rows):
                if not isinstance(row, tuple | list | np.ndarray) or len(row) != len(rows[0]):
                    raise InputError(f"{self.place(index)} is {brief(row)}. Give rows as tuples of the same length.")
        return [list(map(itemgetter(column), rows)) for column in range(len(rows[0]) if rows else 0)]

    def place(self, row: int) -> str:
        return f"{self.origin}: row {row + 1}"

    def describe(self, column: int) -> str:
        return f"column {self.names[column]!r}" if self.names else f"column {column + 1}"

    def find(self, choice: Any, names: Iterable[str], option: str) -> int | None:
        header = self.names or ()
        if choice is None:
            keys = [name_key(str(name)) for name in header]
            return next((keys.index(name) for name in names if name in keys), None)
        if isinstance(choice, str | int | tuple) and choice in header:
            return header.index(choice)
        if type(choice) is int and 1 <= choice <= self.width:
            return choice - 1
        raise InputError(
            f"{self.origin} has no column {brief(choice)}; it has {brief(header) if header else self.width}. Give "
            f"{option}= a name, or a position from 1."
        )

    def labels(self, *columns: int, noun: str = "node") -> tuple[Array, list[Array]]:
        parts = [self.columns[column] for column in columns]
        joined: Any
        if all(isinstance(part, np.ndarray) and part.dtype == parts[0].dtype for part in parts):
            joined = np.concatenate(parts)
        else:
            joined = [value for part in parts for value in (part.tolist() if isinstance(part, np.ndarray) else part)]
        labels, codes = encode(joined, lambda position: self.place(position % self.size), noun)
        return labels, list(codes.reshape(len(parts), -1))

    def is_numeric(self, column: int) -> bool:
        return isinstance(self.columns[column][0], int | float | np.number | np.bool_)

    def weights(self, column: int) -> Array:
        return checked_weights(self.columns[column], self.place)

    def matrix(self, columns: range) -> Array:
        return np.array([self.weights(column) for column in columns]).reshape(-1, self.size).T

    def values(self, column: int, noun: str) -> Array:
        values = self.columns[column]
        if isinstance(values, np.ndarray):
            return values
        plain = set(map(type, values)) <= {int, float}
        return np.array(values) if plain else np.fromiter(values, dtype=object, count=self.size)


Rows = FileRows | ObjectRows


def open_rows(data: Any, origin: str, choices: Mapping[str, Any], options: Mapping[str, Any]) -> Rows:
    """The rows of any table. `choices` has the caller's column for each role, or None."""
    if content := load_file(data, options):
        known = [name for role in choices for name in NAMES.get(role, ()) if len(name) > 1 or role != "weight"]
        return FileRows(content, options, [*choices.values(), *known])
    return ObjectRows(data, origin)


def assign_columns(rows: Rows, choices: Mapping[str, Any]) -> dict[str, int]:
    """The column of each role: the one chosen, else the one with a fitting header, else the next that is free.

    The role "weight" is optional. Without a header it is the one column that is left over, if that holds numbers.
    """
    unweighted = isinstance(choices.get("weight"), str) and choices["weight"].lower() == "none"
    roles = [role for role in choices if role != "weight" or not unweighted]
    found: dict[str, int] = {}
    for role in sorted(roles, key=lambda role: choices[role] is None):
        column = rows.find(choices[role], NAMES[role], role)
        if column is not None and column not in found.values():
            found[role] = column
        elif column is not None and choices[role] is not None:
            raise InputError(f"{rows.origin}: {rows.describe(column)} was chosen twice. Give {setting(role)} another.")
    needed = [role for role in roles if role != "weight"]
    free = [column for column in range(rows.width) if column not in found.values()]
    for role in (role for role in needed if role not in found):
        if not free:
            raise InputError(
                f"{rows.origin} has no column for the {role}. Each row needs {', '.join(needed)}; it has "
                f"{rows.width} in all."
            )
        if rows.names and role in ("time", "layer") and len(free) > 1:
            raise InputError(f"{rows.origin}: no column of {brief(rows.names)} is named {role}. Set {setting(role)}.")
        found[role] = free.pop(0)
    if "weight" in roles and "weight" not in found and not rows.names and len(free) == 1 and rows.is_numeric(free[0]):
        found["weight"] = free.pop()
    if isinstance(rows, FileRows) or free:
        used = ", ".join(f"{rows.describe(found[role])} as the {role}" for role in sorted(found, key=found.__getitem__))
        rows.notes.append(f"Took {used}{', and left out the rest' if free else ''}.")
    return found


def likeness(rows: Rows, one: int, other: int) -> float:
    """The share of their distinct values that two columns have in common; high for the two ends of links."""
    labels, (left, right) = rows.labels(one, other, noun="value")
    return (np.count_nonzero(np.bincount(left)) + np.count_nonzero(np.bincount(right))) / len(labels) - 1
