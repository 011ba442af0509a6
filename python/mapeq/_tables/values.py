"""The caller's labels, weights and parameters as checked arrays and numbers."""

import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from itertools import count
from operator import iadd, itemgetter
from struct import Struct
from typing import Any

import numpy as np

from mapeq._base.arrays import batches, factorize, offsets
from mapeq._base.declare import Option
from mapeq._readers.objects.columns import as_integers, brief
from mapeq.errors import InputError
from mapeq.network import label_array
from mapeq.record import Array

Place = Callable[[int], str]
"""Names the file and line, or the item, at a position; for messages."""


def number(name: str, value: Any, low: float, high: float = math.inf, *, above: bool = False) -> float:
    """A parameter as a finite float from `low`, or `above` it, to `high`."""
    real = isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)
    if not (real and math.isfinite(value) and (value > low if above else value >= low) and value <= high):
        upper = f" and at most {high:g}" if high < math.inf else ""
        raise InputError(
            f"{name} is {brief(value)}. Use a number {'above' if above else 'of at least'} {low:g}{upper}."
        )
    return float(value)


def whole(name: str, value: Any, low: int) -> int:
    """A parameter as an integer from `low` up."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < low:
        raise InputError(f"{name} is {brief(value)}. Use a whole number of at least {low}.")
    return int(value)


def switch(name: str, value: Any) -> bool | None:
    """A parameter that is True, False, or None for not set."""
    return Option(name, bool, None, "").check(value)


def counted(how_many: Any, noun: str) -> str:
    """Such as "1 path" or "2,000 paths"."""
    return f"{int(how_many):,} {noun}{'' if how_many == 1 else 's'}"


def to_list(items: Any, what: str) -> list[Any]:
    """Any iterable as a list; `what` says what it should hold."""
    if not isinstance(items, Iterable) or isinstance(items, str | bytes):
        raise InputError(f"{brief(items)} is not a list of {what}. Give a list or another iterable.")
    return items if isinstance(items, list) else list(items)


def checked_weights(values: Any, place: Place) -> Array:
    """A vector of finite weights that are not negative."""
    try:
        weights = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        weights = np.array([_float(value) for value in values])
    if weights.ndim != 1:
        weights = np.full(len(values), np.nan)
    if not (good := (weights >= 0) & (weights < np.inf)).all():
        row = int(np.argmin(good))
        value = (values.tolist() if isinstance(values, np.ndarray) else values)[row]
        raise InputError(f"{place(row)} has weight {brief(value)}. Use a finite number that is not negative.")
    return weights


def _float(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def one_weight_each(weights: Any, size: int, noun: str, place: Place) -> Array:
    """The `weights` argument of a builder, checked against the number of paths or hyperedges."""
    if isinstance(weights, Mapping | set):
        raise InputError(f"weights is {brief(weights)}. Give a list in the order of the {noun}s.")
    values = weights if isinstance(weights, np.ndarray) and weights.ndim else to_list(weights, "weights")
    if len(values) != size:
        raise InputError(f"Got {counted(size, noun)} and {counted(len(values), 'weight')}. Give one for each.")
    return checked_weights(values, place)


def encode(values: Array | Sequence[Any], place: Place, noun: str = "node") -> tuple[Array, Array]:
    """The distinct labels and the position of each value among them. Whole numbers are sorted, others as they come."""
    if isinstance(values, np.ndarray):
        if len(values) and (integers := as_integers(values)) is not None:
            return _encode_integers(integers)
        values = list(values) if values.dtype.kind == "M" else values.tolist()
    size = 1 << 14
    return _encode_blocks(lambda: (list(values[i : i + size]) for i in range(0, len(values), size)), place, noun)


def encode_groups(groups: list[Any], place: Place, noun: str) -> tuple[Array, Array, Array]:
    """Like `encode` for the members of all the groups, with the size of each group as a third array."""
    kinds = set(map(type, groups))
    if not kinds <= {list, tuple, dict}:
        if kinds == {np.ndarray} and all(group.ndim == 1 and group.dtype.kind == "i" for group in groups):
            return *_encode_integers(np.concatenate(groups)), np.fromiter(map(len, groups), np.int64, len(groups))
        groups = [_members(group, position, place, noun) for position, group in enumerate(groups)]
    sizes = np.fromiter(map(len, groups), np.int64, len(groups))
    parts = list(batches(sizes, 1 << 13))

    def group_place(position: int) -> str:
        return place(int(np.searchsorted(offsets(sizes), position, side="right")) - 1)

    return *_encode_blocks(lambda: (reduce(iadd, groups[part], []) for part in parts), group_place, "node"), sizes


def _members(group: Any, position: int, place: Place, noun: str) -> list[Any]:
    words = isinstance(group, str) and not group.isalnum() and group
    if words or not isinstance(group, Iterable) or isinstance(group, bytes):
        raise InputError(f"{place(position)} is {brief(group)}. Give each {noun} as a list of nodes.")
    return group.tolist() if isinstance(group, np.ndarray) else list(group)


def _encode_blocks(blocks: Callable[[], Iterable[list[Any]]], place: Place, noun: str) -> tuple[Array, Array]:
    """Each block is converted by a few calls that loop in C, while it is in the cache."""
    try:
        packed = array("Q")
        for block in blocks():
            packed.fromlist(block)
        if (integers := np.frombuffer(packed, dtype=np.int64)).min(initial=0) >= 0:
            return _encode_integers(integers)
    except (TypeError, OverflowError):
        pass
    positions: defaultdict[Any, int] = defaultdict(count().__next__)
    data = bytearray()
    try:
        for block in blocks():
            found = itemgetter(*block)(positions) if len(block) > 1 else [positions[value] for value in block]
            data += Struct(f"{len(block)}q").pack(*found)
        valid = not any(map(is_missing, positions))
    except TypeError:
        valid = False
    if not valid:
        position, value = next(
            item for item in enumerate(value for block in blocks() for value in block) if is_missing(item[1])
        )
        raise InputError(
            f"{place(position)} has {brief(value)} in place of a {noun}. Give it a label such as a number or a "
            "string, or remove it."
        )
    codes = np.frombuffer(data, dtype=np.int64)
    labels = label_array(positions)
    if all(isinstance(label, float | int) and label % 1 == 0 for label in positions):
        labels = label_array(map(int, positions))
    if labels.dtype == object:
        return labels, codes
    labels, rank = _encode_integers(labels)
    return labels, rank[codes]


def is_missing(value: Any) -> bool:
    """Whether a value is None, empty, unequal to itself like NaN, or unhashable."""
    try:
        return value in {None, ""} or isinstance(value, set) or bool(value != value)
    except TypeError:
        return True


def _encode_integers(values: Array) -> tuple[Array, Array]:
    values = values.astype(np.int64, copy=False)
    low, high = (int(values.min()), int(values.max())) if len(values) else (0, 0)
    if high - low >= 1 << 62:
        labels, codes = np.unique(values, return_inverse=True)
        return label_array(labels), codes
    labels, codes = factorize(values - low if low else values, high - low + 1)
    return label_array(labels + low), codes
