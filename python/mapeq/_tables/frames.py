"""`Frame`: a table whose columns have types, such as a data frame, a Parquet file or a list of tuples."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from numbers import Number
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from mapeq._base.missing import is_blank, is_missing
from mapeq._tables.cells import Table, as_in_text, refuse_error_cells
from mapeq._tables.labels import Coded, Encoded, as_list, encode, encode_batches, is_arrow_text, joined_names
from mapeq._tables.layout import is_index_column
from mapeq._tables.names import ROLE_NAMES, name_key
from mapeq._tables.rows import Column, Rows, brief
from mapeq._tables.values import as_floats, to_list
from mapeq.errors import InputError
from mapeq.record import Array

_FRAMES = {
    "pandas": ("DataFrame",),
    "polars": ("DataFrame", "LazyFrame"),
    "pyarrow": ("Table", "RecordBatch", "RecordBatchReader"),
}


class Stored(NamedTuple):
    """A column of a file, which is read only if more than its first rows are needed."""

    head: Any
    read: Callable[[], Any]
    batches: Callable[[], Iterator[Any]] | None = None
    """For a column of text, which then is never in memory as a whole."""


@dataclass(frozen=True, eq=False, repr=False)
class Frame(Rows):
    """Rows over the caller's own columns. See `mapeq._tables.table.open_table`."""

    origin: str
    columns: Sequence[Any]
    """Series of pandas or Polars, Arrow arrays, NumPy vectors, lists, or `Stored`."""
    headings: tuple[Hashable, ...] | None
    rows: range | Array
    """Each row's position in the whole table."""
    places: tuple[int, ...]
    """Negative for the levels of an index, which the user does not count."""
    index: Any = None
    """The row labels, which are no column until `with_index`."""
    notes: list[str] = field(default_factory=list)
    unit: str = "row"
    is_stored: bool = False
    names: tuple[str, ...] | None = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "names", None if self.headings is None else tuple(map(str, self.headings)))

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def keys(self) -> tuple[Hashable, ...] | None:
        return self.headings

    def select(self, rows: Array | slice) -> "Frame":
        if not isinstance(rows, slice):
            rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        kept = self.rows[rows] if isinstance(rows, slice) else np.asarray(self.rows)[rows]
        index = None if self.index is None else _take(self.index, rows)
        return replace(self, columns=[_take(column, rows) for column in self.columns], rows=kept, index=index)

    def with_index(self) -> "Frame":
        if self.index is None:
            return self
        return replace(
            self,
            columns=[self.index, *self.columns],
            headings=("", *(self.headings or range(self.width))),
            places=(self.places[0] - 1, *self.places) if self.places else (-1,),
            index=None,
            notes=[note for note in self.notes if "index column" not in note],
        )

    def place(self, row: int) -> str:
        return f"{self.origin}{',' if self.is_stored else ':'} {self.unit} {self.rows[row] + 1}"

    def row(self, row: int) -> list[str]:
        one = self.select(slice(row, row + 1))
        return [one.text(column)[0] for column in range(self.width)]

    def _cells(self, column: Column) -> Any:
        """The column in a form that `encode` takes."""
        return _convert(self.columns[self._position(column)])

    def filled(self, column: Column) -> Array:
        cells = self._cells(column)
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "biufM":
            return np.equal(cells, cells)
        return self.text(column) != ""

    def text(self, column: Column) -> Array:
        return np.array(["" if is_missing(cell) else str(cell) for cell in as_list(self._cells(column))], dtype=object)

    def values(self, column: Column, what: str = "value") -> Array:
        cells = self._cells(column)
        if isinstance(cells, np.ndarray):
            return cells
        items = as_list(cells)
        plain = set(map(type, items)) <= {int, float}
        return np.array(items) if plain else np.fromiter(items, dtype=object, count=len(items))

    def is_numeric(self, column: Column) -> bool:
        cells = self._cells(column)
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "biufMm":
            return cells.dtype.kind in "biuf" and bool((cells == cells).any())
        if len(self) > 20 and (head := self.select(slice(20))).filled(column).any() and not head.is_numeric(column):
            return False
        present = [cell for cell in as_list(cells) if not is_blank(cell)]
        if all(isinstance(cell, Number | np.bool_ | str) for cell in present):
            return bool(present) and not np.isnan(as_floats(present)).any()
        return False

    def loose_numbers(self, column: Column) -> tuple[Array, Array]:
        cells = self.values(column)
        values = np.array(as_floats(cells))
        is_other = np.isnan(values) & (cells.dtype.kind != "f")
        is_other[is_other] = [not is_blank(cell) for cell in cells[is_other]]
        return values, is_other

    def categories(self, column: int) -> Sequence[Hashable] | None:
        cells = self.columns[column]
        cells = cells.read() if isinstance(cells, Stored) else cells
        if _library(cells) == "pyarrow":
            ordered = getattr(cells.type, "ordered", False)
            return [item for chunk in cells.chunks for item in chunk.dictionary.to_pylist()] if ordered else None
        kind = getattr(cells, "dtype", None)
        return list(kind.categories) if getattr(kind, "ordered", type(kind).__name__ == "Enum") else None  # type: ignore[union-attr]

    def labels(self, *columns: Column, what: str = "value") -> Encoded:
        chosen = [self.columns[self._position(column)] for column in columns]
        streams = [cells.batches() for cells in chosen if isinstance(cells, Stored) and cells.batches]
        found = encode_batches(streams, len(self), self.place, what) if len(streams) == len(chosen) else None
        labels, codes = found or encode([_convert(cells) for cells in chosen], self.place, what)
        joined = joined_names(labels)
        if self.is_stored:
            labels, codes = as_in_text(labels, codes, self.origin, joined)
        if joined is None or "#" in joined:
            refuse_error_cells(labels, codes, self.place)
        return labels, codes

    def matrix(
        self,
        columns: Iterable[Column] | None = None,
        *,
        what: str = "value",
        missing: float | None = None,
        negative: bool = True,
        remedy: str = "Correct or remove it.",
    ) -> Array:
        chosen = list(range(self.width) if columns is None else columns)
        values = np.empty((len(self), len(chosen)))
        for position, column in enumerate(chosen):
            cells = self._cells(column)
            cells = cells if isinstance(cells, np.ndarray) else as_list(cells)
            if self.is_stored and len(cells) and isinstance(cells[0], str):
                text = Table.from_rows(self.origin, zip(cells), np.asarray(self.rows) + 1)
                text = replace(text, names=((self.names or ())[self._position(column)],), unit=self.unit)
                cells = text.numbers(0, what=what, missing=missing, negative=negative, remedy=remedy)
            numbers = values[:, position]
            numbers[:] = as_floats(cells)
            valid = np.isfinite(numbers) if negative else (numbers >= 0) & (numbers < np.inf)
            if valid.all():
                continue
            if missing is not None:
                blank = np.isnan(numbers)
                if isinstance(cells, list) or cells.dtype.kind != "f":
                    blank[blank] = [is_blank(cells[row]) for row in np.flatnonzero(blank).tolist()]
                numbers[blank], valid[blank] = missing, True
            if not valid.all():
                row = int(np.argmin(valid))
                link = [
                    as_list(_convert(end))[row] for end in self.columns[:2] if self.unit == "link" and not self.names
                ]
                raise InputError(
                    f"{self.place(row)}{f' ({link[0]!r} to {link[1]!r})' if link else ''} has {what} "
                    f"{brief(as_list(cells[row : row + 1])[0])} in {self.describe(column)}, which is "
                    f"{'negative' if -np.inf < numbers[row] < 0 else 'not a finite number'}. {remedy}"
                )
        return values


def is_frame(data: object) -> bool:
    """Whether the data are a table of pandas, Polars or Arrow. No package is imported only to ask."""
    return any(base.__name__ in _FRAMES.get(base.__module__.partition(".")[0], ()) for base in type(data).__mro__)


def to_frame(data: Any, origin: str, unit: str = "row", *, has_links: bool = True) -> Frame:
    """The rows of a data frame, a mapping of columns, a record array, a 2-D array or an iterable of rows.

    In a table that `has_links`, the levels of a pandas index may be among their columns.
    """
    headings: Sequence[Hashable] | None = None
    index, levels = None, 0
    if is_frame(data):
        data = data.collect() if type(data).__name__ == "LazyFrame" else data
        data = data.read_all() if hasattr(data, "read_all") else data
        if hasattr(data, "iloc"):
            headings, columns, index, levels = _pandas_columns(data, has_links)
        elif hasattr(data, "get_columns"):
            headings, columns = data.columns, data.get_columns()
        else:
            headings, columns = data.schema.names, data.columns
            return from_arrow(origin, data.schema, columns, len(data), unit=unit)
    elif isinstance(data, Mapping):
        headings = list(data)
        columns = [cells if hasattr(cells, "__array__") else to_list(cells, "values") for cells in data.values()]
        if (
            any(np.ndim(cells) != 1 for cells in columns if not isinstance(cells, list))
            or len({*map(len, columns)}) > 1
        ):
            raise InputError(f"{origin}: the columns differ in length. Give each as a list of the same length.")
    elif isinstance(data, np.ndarray) and data.dtype.names:
        headings, columns = data.dtype.names, [data[name] for name in data.dtype.names]
    elif isinstance(data, np.ndarray) and data.ndim == 2:
        columns = list(np.asarray(data).T)
    elif hasattr(data, "edges") or hasattr(data, "get_edgelist"):
        raise InputError(f"{origin} is a graph. Give its links as rows, as from graph.edges(data='time').")
    elif hasattr(data, "iloc") and data.index.nlevels > 1:  # a series, as from groupby(...).size()
        return to_frame(data.to_frame("weight" if data.name is None else data.name), origin, unit)
    else:
        headings, columns = _transposed(to_list(data, "rows"), origin, unit)
    if headings is not None and list(headings) == list(range(len(columns))):
        headings = None
    size = len(columns[0]) if columns else 0
    places = tuple(range(-levels, len(columns) - levels))
    frame = Frame(origin, columns, None if headings is None else tuple(headings), range(size), places, index, unit=unit)
    return _without_saved_index(frame)


def from_arrow(origin: str, schema: Any, columns: list[Any], size: int, **fields: Any) -> Frame:
    """An Arrow table. pandas stores its index last, and here it comes first, as in a CSV file."""
    names, index = list(schema.names), None
    levels = (schema.pandas_metadata or {}).get("index_columns", ())
    for number, level in reversed(list(enumerate(levels))):
        if isinstance(level, dict) and level.get("name") is not None:  # a range is stored as its bounds
            numbers = np.arange(level["start"], level["stop"], level["step"])
            if len(numbers) == size and name_key(str(level["name"])) in ROLE_NAMES["source"]:
                names, columns = [level["name"], *names], [numbers, *columns]
        elif level in names:
            at = names.index(level)
            name = "" if level == f"__index_level_{number}__" else level
            names, columns = [name, *names[:at], *names[at + 1 :]], [columns[at], *columns[:at], *columns[at + 1 :]]
    places = tuple(range(len(names)))
    if len(levels) == 1 and names[:1] == [""] and len(names) > 2:
        index, names, columns, places = columns[0], names[1:], columns[1:], places[1:]
    headings = None if names == [str(place) for place in range(len(names))] else tuple(names)
    return _without_saved_index(Frame(origin, columns, headings, range(size), places, index, **fields))


def _pandas_columns(data: Any, has_links: bool) -> tuple[list[Hashable], list[Any], Any, int]:
    """The headings, the columns, the index, and how many of the columns are levels of the index.

    Levels count as columns where they hold the links, as after `groupby` or `set_index("source")`.
    """
    headings, columns, index = list(data.columns), [cells for _, cells in data.items()], data.index
    known = {name for names in ROLE_NAMES.values() for name in names} - {"n", "w"}
    keys = [name_key(str(name)) for name in index.names]
    is_grouped = index.nlevels > 1 and len(columns) < 6 and all(cells.dtype.kind in "biuf" for cells in columns)
    is_set = bool(known.intersection(keys)) and (
        index.nlevels > 1 or any(name_key(str(name)) in known for name in headings)
    )
    is_pivot = data.columns.name is not None
    if has_links and not is_pivot and (is_grouped or is_set) and not {*index.names} & {*headings}:
        levels = [index.get_level_values(level).to_series() for level in range(index.nlevels)]
        named = [f"level {number}" if name is None else name for number, name in enumerate(index.names)]
        return named + headings, levels + columns, None, len(levels)
    is_default = type(index).__name__ == "RangeIndex" and index.start == 0 and index.name is None and not is_pivot
    return headings, columns, None if is_default else index.to_flat_index().to_series(), 0


def _transposed(rows: list[Any], origin: str, unit: str) -> tuple[Sequence[Hashable] | None, list[Any]]:
    """The columns of tuples, and their names if the rows are named tuples or mappings."""
    if rows and all(isinstance(row, Mapping) for row in rows):
        keys = list(dict.fromkeys(key for row in rows for key in row))
        return keys, [[row.get(key) for row in rows] for key in keys]
    kinds = set(map(type, rows))
    if not all(issubclass(kind, tuple | list | np.ndarray) for kind in kinds) or len(set(map(len, rows))) > 1:
        for number, row in enumerate(rows, 1):
            if not isinstance(row, tuple | list | np.ndarray) or len(row) != len(rows[0]):
                raise InputError(f"{origin}: {unit} {number} is {brief(row)}. Give rows as tuples of the same length.")
    names = getattr(rows[0], "_fields", None) if rows else None
    if len(rows) > 1 and is_header(rows[0]):  # as from csv.reader
        names, rows = rows[0], rows[1:]
    return names, [list(map(itemgetter(column), rows)) for column in range(len(rows[0]) if rows else 0)]


def is_header(row: Sequence[Any]) -> bool:
    """Whether a first row of Python values is a header: only words, and among them `source`, `target` and one more."""
    keys = {name_key(cell) if isinstance(cell, str) else "" for cell in row}
    return (
        len(keys) > 2 and "" not in keys and all(not keys.isdisjoint(ROLE_NAMES[role]) for role in ("source", "target"))
    )


def _without_saved_index(frame: Frame) -> Frame:
    """Leave out the row numbers that a round trip through a file has made a column."""
    while frame.width > 2 and frame.names and len(frame):
        numbers = frame.select(slice(100)).values(0) if re.match(r"$|Unnamed|\.|[XiI_]", frame.names[0]) else None
        if numbers is None or numbers.dtype.kind not in "iu" or not is_index_column(frame.names[0], numbers):
            break
        frame = replace(
            frame,
            columns=frame.columns[1:],
            headings=(frame.headings or ())[1:],
            places=frame.places[1:],
            index=frame.columns[0],
            notes=["Left out the index column."],
        )
    if frame.names and frame.names[0] == "Unnamed: 0":  # row names, whose heading was empty in the file
        return replace(frame, headings=("", *(frame.headings or ())[1:]))
    return frame


def _library(cells: object) -> str:
    return type(cells).__module__.partition(".")[0]


def _take(cells: Any, rows: Array | slice) -> Any:
    if isinstance(cells, Stored):
        in_head = isinstance(rows, slice) and rows.stop is not None and 0 <= rows.stop <= len(cells.head)
        return _take(cells.head, rows) if in_head else Stored(cells.head[:0], lambda: _take(cells.read(), rows))
    if hasattr(cells, "iloc"):
        return cells.iloc[rows]
    if isinstance(rows, slice) or isinstance(cells, np.ndarray):
        return cells[rows]
    return _take(np.fromiter(as_list(_convert(cells)), dtype=object, count=len(cells)), rows)


def _convert(cells: Any) -> Any:
    """A NumPy vector, a list, a `Coded` column or Arrow strings. Large columns never become an object for each cell."""
    cells = cells.read() if isinstance(cells, Stored) else cells
    if hasattr(cells, "iloc"):
        kind = cells.dtype
        if hasattr(kind, "categories") and not cells.hasnans:
            return Coded(cells.array.codes, _convert(kind.categories.to_series()))
        if not str(getattr(kind, "storage", "")).startswith("pyarrow"):
            if kind.kind == "M":
                return np.asarray(cells.values)  # dates with a time zone, in UTC
            return cells.to_numpy(getattr(kind, "numpy_dtype", None) if not _has_gaps(cells) else object)
        cells = cells.array.__arrow_array__()
    elif _library(cells) == "polars":
        is_text = type(cells.dtype).__name__ in ("String", "Categorical", "Enum")
        if is_text and not cells.has_nulls() and find_spec("pyarrow"):
            import polars
            import pyarrow

            # Chunk by chunk, since a whole series would be copied into one.
            chunks = cells.get_chunks() if cells.dtype == polars.String else [cells]
            cells = pyarrow.chunked_array(
                [chunk.to_arrow(compat_level=polars.CompatLevel.newest()) for chunk in chunks]
            )
        elif cells.dtype.is_decimal():
            return cells.to_list()
        else:
            return cells.to_list() if cells.has_nulls() or cells.dtype.is_nested() else cells.to_numpy()
    if _library(cells) == "pyarrow":
        return _from_arrow_column(cells)
    return cells if isinstance(cells, list) else np.asarray(cells)


def _has_gaps(cells: Any) -> bool:
    """Whether a pandas column of a type with a mask has missing values, which would turn its integers into floats."""
    return hasattr(cells.dtype, "numpy_dtype") and cells.hasnans


def _from_arrow_column(cells: Any) -> Any:
    import pyarrow

    types, kind = pyarrow.types, cells.type
    cells = cells if hasattr(cells, "chunks") else pyarrow.chunked_array([cells])
    if cells.null_count or not len(cells):
        return cells.to_pylist()
    if is_arrow_text(cells):
        return cells
    if types.is_dictionary(kind):
        words = [chunk.dictionary.to_pylist() for chunk in cells.chunks[:1]]
        if all(chunk.dictionary.equals(cells.chunk(0).dictionary) for chunk in cells.chunks[1:]):
            codes = np.concatenate([np.from_dlpack(chunk.indices) for chunk in cells.chunks])
            return Coded(codes, np.fromiter(words[0], dtype=object, count=len(words[0])))
        if str(kind.value_type) != "string_view":
            return _from_arrow_column(cells.cast(kind.value_type))
    if types.is_integer(kind) or types.is_floating(kind):  # `to_numpy` would import pandas
        parts = [np.from_dlpack(chunk) for chunk in cells.chunks]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)
    return cells.to_numpy() if types.is_timestamp(kind) or types.is_date(kind) else cells.to_pylist()
