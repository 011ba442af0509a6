"""The encoder of labels: from columns of any values to the distinct ones and each value's position among them.

Text files are interned as they are split (see `fields`), and are put in the same order by `by_first_row`.
"""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from itertools import chain, count, pairwise
from operator import iadd, itemgetter
from struct import Struct
from typing import Any, NamedTuple

import numpy as np

from mapeq import _core
from mapeq._base.arrays import batches, offsets
from mapeq._base.machine import thread_count
from mapeq._base.missing import is_missing
from mapeq._tables.rows import Place, brief
from mapeq._tables.source import READING_THREADS
from mapeq.errors import InputError
from mapeq.network import label_array
from mapeq.record import Array, give

Encoded = tuple[Array, list[Array]]
"""The distinct labels, and each column as uint32 positions among them."""

_BLOCK = 1 << 13


class Coded(NamedTuple):
    """A column that is stored as positions among its categories, none of them missing."""

    codes: Array
    categories: Array


def encode(columns: Sequence[Any], place: Place, noun: str = "node") -> Encoded:
    """Encode equally long columns together: arrays, lists, `Coded` columns or Arrow strings without nulls.

    Whole numbers, also when they are held as floats, are sorted. Other labels come in order of first appearance, row by
    row. A value that cannot be a label is an error that calls it a `noun` at the `place` of its row.
    """
    if not len(columns[0]):
        return label_array(()), [np.empty(0, dtype=np.uint32) for _ in columns]
    if all(isinstance(column, np.ndarray) for column in columns):
        integers = [whole for column in columns if (whole := as_integers(column)) is not None]
        if len(integers) == len(columns):
            return _encode_integers(integers, by_rows=False)
    if strings := _intern_strings(columns):
        return _settled_strings(*strings, place, noun)
    labels, codes = _intern_categories(columns) or _intern_objects(columns)
    return _settled(labels, codes, place, noun)


def encode_batches(columns: Sequence[Iterator[Any]], size: int, place: Place, noun: str) -> Encoded | None:
    """Like `encode` for columns of `size` rows that arrive as Arrow arrays, unless one is not all text."""
    chunks = [
        (_buffers(batch) if is_arrow_text(batch) else None for batch in column if len(batch)) for column in columns
    ]
    found = _core.encode_chunks(chunks, _threads(size))
    return None if found is None else _settled_strings(found.labels, list(found.codes), place, noun)


def is_arrow_text(cells: Any) -> bool:
    """Whether an Arrow array has strings and no nulls."""
    return str(cells.type) in ("string", "large_string", "string_view") and not cells.null_count


def encode_groups(groups: list[Any], place: Place, noun: str) -> tuple[Array, Array, Array]:
    """Like `encode` for the members of all the groups, end to end, with the size of each group as a third array."""
    kinds = set(map(type, groups))
    is_numbered = kinds == {np.ndarray} and all(group.ndim == 1 and group.dtype.kind == "i" for group in groups)
    if not is_numbered and not kinds <= {list, tuple, dict}:
        groups = [_members(group, position, place, noun) for position, group in enumerate(groups)]
    sizes = np.fromiter(map(len, groups), np.int64, len(groups))

    def group_place(position: int) -> str:
        return place(int(np.searchsorted(offsets(sizes), position, side="right")) - 1)

    if is_numbered:
        labels, (codes,) = encode([np.concatenate(groups)], group_place)
    else:
        parts = list(batches(sizes, _BLOCK))
        labels, codes = _intern_blocks(lambda: (reduce(iadd, groups[part], []) for part in parts))
        labels, (codes,) = _settled(labels, [codes], group_place, "node")
    return labels, codes.astype(np.int64), sizes


def _members(group: Any, position: int, place: Place, noun: str) -> list[Any]:
    words = isinstance(group, str) and not group.isalnum() and group
    if words or not isinstance(group, Iterable) or isinstance(group, bytes):
        raise InputError(f"{place(position)} is {brief(group)}. Give each {noun} as a list of nodes.")
    return group.tolist() if isinstance(group, np.ndarray) else list(group)


def as_integers(column: Array) -> Array | None:
    """The column as signed integers if that loses nothing, without a copy where possible."""
    kind = column.dtype.kind
    if kind == "i":
        return column
    if kind == "u" and column.max(initial=0) < 2**63:
        return column.astype(np.int64)
    if kind == "f":
        with np.errstate(invalid="ignore"):
            integers = column.astype(np.int64)
        return integers if np.array_equal(integers, column) else None
    return None


def as_list(column: Any) -> list[Any]:
    """The values of any column as Python objects."""
    if isinstance(column, Coded):
        column = column.categories[column.codes]
    if isinstance(column, np.ndarray):
        return list(column) if column.dtype.kind == "M" else column.tolist()
    return column if isinstance(column, list) else column.to_pylist() if hasattr(column, "to_pylist") else list(column)


def _encode_integers(columns: Sequence[Array], by_rows: bool) -> Encoded:
    whole = [np.ascontiguousarray(column, dtype=np.int64) for column in columns]
    if not by_rows and sum(map(len, whole)) <= _BLOCK // 2:  # sorting these is quicker than starting a thread
        labels, rank = np.unique(np.concatenate(whole), return_inverse=True)
        ends = offsets(np.array([len(column) for column in whole])).tolist()
        return give(labels), [rank[start:end].astype(np.uint32) for start, end in pairwise(ends)]
    labels, codes = _core.encode_integers(whole, by_rows, _threads(len(columns[0])))
    return give(labels), list(codes)


def by_first_row(columns: Sequence[Array]) -> Encoded:
    """Encode integers in order of first appearance: row by row if the columns are equally long, else end to end."""
    if len(set(map(len, columns))) == 1:
        return _encode_integers(columns, by_rows=True)
    labels, (codes,) = _encode_integers([np.concatenate(columns)], by_rows=True)
    return labels, np.split(codes, np.cumsum(list(map(len, columns)))[:-1])


def _threads(rows: int) -> int:
    return thread_count(READING_THREADS.get()) if rows > 50_000 else 1


def _intern_strings(columns: Sequence[Any]) -> Encoded | None:
    """Columns of nothing but strings are interned by the core, which makes one Python string for each label."""
    if all(isinstance(column, Coded) for column in columns):
        return None
    threads = _threads(len(columns[0]))
    if all(hasattr(column, "chunks") for column in columns):
        chunks = [[_buffers(chunk) for chunk in column.chunks if len(chunk)] for column in columns]
        found = _core.encode_chunks(chunks, threads)
    else:
        arrays = []
        for column in columns:
            cells = column.categories[column.codes] if isinstance(column, Coded) else column
            cells = np.asarray(cells) if hasattr(cells, "chunks") else cells
            if not isinstance(cells[0], str):
                return None
            is_array = isinstance(cells, np.ndarray)
            arrays.append(np.ascontiguousarray(cells, object) if is_array else np.fromiter(cells, object, len(cells)))
        found = _core.encode_strings(arrays, threads)
    return None if found is None else (found.labels, list(found.codes))


def _buffers(strings: Any) -> Any:
    """An Arrow array of strings as the core takes it, without a copy."""
    _, first, *rest = strings.buffers()
    data = [np.frombuffer(b"" if buffer is None else buffer, np.uint8) for buffer in rest]
    start, size = strings.offset, len(strings)
    if str(strings.type) == "string_view":
        return np.frombuffer(first, np.uint8, 16 * size, 16 * start), data
    kind = np.dtype(np.int32 if str(strings.type) == "string" else np.int64)
    return np.frombuffer(first, kind, size + 1, kind.itemsize * start), data[0]


def _intern_categories(columns: Sequence[Any]) -> Encoded | None:
    if not all(isinstance(column, Coded) for column in columns):
        return None
    labels, known = _intern_blocks(lambda: (as_list(column.categories) for column in columns))
    starts = offsets(np.array([len(column.categories) for column in columns])).tolist()
    parts = [known[start:][column.codes] for column, start in zip(columns, starts, strict=False)]
    used, codes = by_first_row(parts)
    return labels[used], codes


def _intern_objects(columns: Sequence[Any]) -> Encoded:
    lists = [as_list(column) for column in columns]

    def block(start: int) -> list[Any]:
        parts = [values[start : start + _BLOCK] for values in lists]
        return parts[0] if len(parts) == 1 else list(chain.from_iterable(zip(*parts, strict=True)))

    labels, codes = _intern_blocks(lambda: map(block, range(0, len(lists[0]), _BLOCK)))
    return labels, [codes[number :: len(lists)].copy() for number in range(len(lists))]


class _Unhashable:
    """Stands in for a value that cannot be a key, until its place is known."""

    def __init__(self, value: object) -> None:
        self.value = value

    def __repr__(self) -> str:
        return repr(self.value)


def _hashable(value: object) -> object:
    try:
        hash(value)
    except TypeError:
        return _Unhashable(value)
    return _Unhashable(value) if is_missing(value) else value  # comparing pandas.NA raises too


def _intern_blocks(blocks: Callable[[], Iterable[list[Any]]]) -> tuple[Array, Array]:
    """Each block is converted by a few calls that loop in C, while it is in the cache."""
    try:
        packed = array("q")
        for block in blocks():
            packed.fromlist(block)
        labels, (codes,) = encode([np.frombuffer(packed, dtype=np.int64)], str)
        return labels, codes
    except (TypeError, OverflowError):
        pass
    positions: defaultdict[Any, int] = defaultdict(count().__next__)
    data = bytearray()
    for block in blocks():
        try:
            found = itemgetter(*block)(positions) if len(block) > 1 else [positions[value] for value in block]
        except TypeError:
            found = [positions[_hashable(value)] for value in block]
        data += Struct(f"{len(block)}I").pack(*found)
    return np.fromiter(positions, dtype=object, count=len(positions)), np.frombuffer(data, dtype=np.uint32)


def joined_names(labels: Array) -> str | None:
    """Labels as one text, which is quick to search, with a NUL before and after each. None unless all are strings."""
    try:
        return "\0".join(["", *labels.tolist(), ""]) if labels.dtype == object else None
    except TypeError:
        return None


def _settled_strings(labels: Array, codes: list[Array], place: Place, noun: str) -> Encoded:
    """Like `_settled` for labels that are known to be strings, of which only the empty one is refused."""
    return (give(labels), codes) if all(labels) else _settled(labels, codes, place, noun)


def _settled(labels: Array, codes: list[Array], place: Place, noun: str) -> Encoded:
    """Refuse what is no label, and sort whole numbers."""
    if labels.dtype != object:
        return _sorted(labels, codes) if (labels[1:] < labels[:-1]).any() else (give(labels), codes)
    items = labels.tolist()
    if set(map(type, items)) == {str}:
        faulty = items.index("") if "" in items else None
    else:
        faulty = next((at for at, item in enumerate(items) if _is_no_label(item)), None)
    if faulty is not None:
        raise InputError(
            f"{place(first_row(codes, faulty))} has {brief(items[faulty])} in place of a {noun}. Give it a label such "
            "as a number or a string, or remove it."
        )
    if all(map(_is_whole, items)):
        return _sorted(label_array(map(int, items)), codes)
    return give(labels), codes


def _is_no_label(item: object) -> bool:
    return isinstance(item, _Unhashable) or is_missing(item) or (isinstance(item, str) and not item)


def _is_whole(item: Any) -> bool:
    if isinstance(item, float) or type(item).__name__ == "Decimal":
        return abs(item) < np.inf and item == int(item)
    return isinstance(item, int | np.integer)


def _sorted(labels: Array, codes: list[Array]) -> Encoded:
    labels, rank = np.unique(labels, return_inverse=True)
    return label_array(labels), [rank.astype(np.uint32)[column] for column in codes]


def first_row(columns: Sequence[Array], code: int) -> int:
    """The first row in which one of the columns has this code."""
    return min(int(np.argmax(found)) for column in columns if (found := column == code).any())
