"""Formatting many rows at once. Each field becomes a block of bytes padded with NULs, which are then dropped."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from mapeq.record import Array

_CHUNK = 1 << 14
_FEW = 256
"""Fewer rows than this are quicker without arrays."""
_MAX_TEXT = 256
"""A longer text would make the padding too large."""
_FIELD = re.compile(r"(%[sdg])")
_LEAST_EXPONENT = 99


def fill(template: str, *columns: Array) -> Iterator[str]:
    """`template % row` for every row, in chunks. The template's fields are `%s`, `%d` and `%g`."""
    for start in range(0, len(columns[0]), _CHUNK):
        chunk = [column[start : start + _CHUNK] for column in columns]
        yield (len(chunk[0]) >= _FEW and _by_blocks(template, chunk)) or _by_python(template, chunk)


def fill_each(template: str, *columns: Array) -> list[str]:
    """`template % row` for every row, one text each. The texts must not contain the record separator 0x1e."""
    return "".join(fill(template + "\x1e", *columns)).split("\x1e")[:-1]


def _by_python(template: str, columns: list[Array]) -> str:
    cells: list[Any] = [None] * (len(columns[0]) * len(columns))
    for position, column in enumerate(columns):
        cells[position :: len(columns)] = column.tolist()
    return template * len(columns[0]) % tuple(cells)


def _by_blocks(template: str, columns: list[Array]) -> str | None:
    count, waiting = len(columns[0]), iter(columns)
    blocks: list[Array] = []
    for piece in filter(None, _FIELD.split(template)):
        if not _FIELD.fullmatch(piece):
            blocks.append(np.array(piece.encode()))
        elif piece == "%g":
            blocks += _fractions(next(waiting))
        elif (column := next(waiting)).dtype.kind in "iu" and column.min() >= 0:
            blocks += _digits(column)
        elif (texts := _texts(column)) is not None:
            blocks.append(texts)
        else:
            return None
    rows = np.empty(count, dtype=[("", block.dtype) for block in blocks])
    for name, block in zip(rows.dtype.names or (), blocks, strict=True):
        rows[name] = block
    return rows.tobytes().translate(None, b"\0").decode(errors="surrogatepass")


def _texts(column: Array) -> Array | None:
    items = column.tolist()
    try:
        joined = "\0".join(items)
    except TypeError:
        joined = "\0".join(map(str, items))
    data = np.frombuffer(joined.encode(errors="surrogatepass") + b"\0", dtype=np.uint8)
    lengths = np.diff(np.flatnonzero(data == 0), prepend=-1)
    if len(lengths) != len(items) or lengths.max() > _MAX_TEXT:
        return None
    block = np.zeros((len(items), lengths.max()), dtype=np.uint8)
    block[np.arange(block.shape[1]) < lengths[:, None]] = data
    return block.view(f"S{block.shape[1]}")[:, 0]


@cache
def _groups() -> dict[str, Array]:
    """Three digits as text: in full, without leading zeros, and without trailing zeros."""
    full = [f"{number:03d}" for number in range(1000)]
    texts = {"full": full, "first": [text.lstrip("0") for text in full], "last": [text.rstrip("0") for text in full]}
    return {name: np.array(items, dtype="S4") for name, items in texts.items()}


def _digits(values: Array) -> list[Array]:
    """Whole numbers from 0, three digits to a block."""
    table = np.concatenate([_groups()["first"], _groups()["full"], np.array([b"0"])])
    rest, blocks = values.astype(np.uint64), list[Array]()
    while not blocks or rest.any():
        above = rest // 1000
        entry = (rest - above * 1000).astype(np.intp) + 1000 * (above > 0)
        blocks.append(table.take(entry if blocks else np.where(rest > 0, entry, 2000)))
        rest = above
    return blocks[::-1]


@cache
def _fraction_parts() -> tuple[Array, ...]:
    """The scale, prefix and suffix for each negative exponent, and the first three digits in each of four forms."""
    exponents = range(_LEAST_EXPONENT + 1)
    plain = [*_groups()["last"].tolist(), *_groups()["full"].tolist()]
    pointed = [text[:1] + b"." + text[1:] if len(text) > 1 else text for text in plain]
    return (
        np.array([float(10 ** (5 + exponent)) for exponent in exponents]),
        np.array(["0." + "0" * (exponent - 1) if exponent <= 4 else "" for exponent in exponents], dtype="S8"),
        np.array([f"e-{exponent:02d}" if exponent > 4 else "" for exponent in exponents], dtype="S4"),
        np.array(plain + pointed, dtype="S4"),
    )


def _fractions(values: Array) -> list[Array]:
    """`%g`. Arrays handle the numbers between 0 and 1, but for those too near a tie to be sure of the rounding."""
    scale, prefix, suffix, heads = _fraction_parts()
    usual = (values > 10.0**-_LEAST_EXPONENT) & (values < 1)
    safe = np.where(usual, values, 0.5)
    exponent = np.ceil(-np.log10(safe)).astype(np.intp).clip(1, _LEAST_EXPONENT)
    scaled = safe * scale.take(exponent)
    digits = np.rint(scaled)
    usual &= (np.abs(scaled - digits) < 0.499999) & (digits >= 1e5) & (digits < 1e6)
    high, low = np.divmod(digits.astype(np.uint32) * usual, 1000)
    blocks = [
        prefix.take(exponent * usual),
        heads.take(high + 1000 * (low > 0) + 2000 * (exponent > 4)),
        _groups()["last"].take(low),
        suffix.take(exponent * usual),
    ]
    if not usual.all():
        others, which = np.unique(values[~usual] + 0.0, return_inverse=True)
        blocks[0] = blocks[0].astype("S13")
        blocks[0][~usual] = np.array([f"{value:g}" for value in others.tolist()], dtype="S13")[which]
    return blocks
