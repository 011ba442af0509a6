"""Handing the core many rows to format, a chunk at a time."""

import re
from collections.abc import Iterator

from mapeq import _core
from mapeq._base.launch import np
from mapeq.record import Array

_CHUNK = 1 << 14
_FIELD = re.compile(r"%([sdg])")


def chunks(count: int) -> Iterator[slice]:
    """Runs of rows that are few enough to hold as text."""
    return (slice(start, start + _CHUNK) for start in range(0, count, _CHUNK))


def cells(column: Array) -> Array:
    """A column in a type that the core prints as `str` does."""
    fits = column.dtype.kind in "iu" and (column.dtype != np.uint64 or int(column.max(initial=0)) < 2**63)
    return np.ascontiguousarray(column, dtype=np.int64 if fits else object)


def fill(template: str, *columns: Array) -> Iterator[str]:
    """`template % row` for every row, in chunks. The fields are `%s`, `%d` for integers, and `%g`."""
    pieces = _FIELD.split(template)
    for rows in chunks(len(columns[0])):
        chunk = [
            np.ascontiguousarray(column[rows], dtype=np.float64) if field == "g" else cells(column[rows])
            for field, column in zip(pieces[1::2], columns, strict=True)
        ]
        yield _core.fill(pieces[::2], chunk, len(chunk[0]))


def fill_each(template: str, *columns: Array) -> list[str]:
    """`template % row` for every row, one text each. The texts must not contain the record separator 0x1e."""
    return "".join(fill(template + "\x1e", *columns)).split("\x1e")[:-1]
