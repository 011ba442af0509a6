"""From columns of labels and weights to a `Network`. Every adapter ends here."""

from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

from mapeq.errors import InputError
from mapeq.network import Network, label_array
from mapeq.record import Array, give

AUTO: Any = type("Auto", (), {"__repr__": lambda self: "AUTO"})()
"""The default of `weight`: use weights if the input has any. None means unweighted."""

Column = Array | Sequence[Any]


def link_network(
    sources: Column, targets: Column, weights: Column | None, origin: str, notes: Sequence[str] = ()
) -> Network:
    """The network with a link for each row of three columns. Its nodes are the labels that occur."""
    if not len(sources):
        raise InputError(f"{origin}: there are no links. Give at least one.")
    labels, source_codes, target_codes = encode(sources, targets, origin)

    def place(row: int) -> str:
        source, target = labels[[source_codes[row], target_codes[row]]].tolist()
        return f"{origin}: link {row + 1} ({source!r} to {target!r})"

    return Network(
        labels=labels,
        sources=give(source_codes),
        targets=give(target_codes),
        weights=None if weights is None else to_weights(weights, place),
        declared=False,
        notes=tuple(notes),
        origin=origin,
    )


def to_weights(values: Column, place: Callable[[int], str]) -> Array:
    """Weights as a new float64 vector. `place` names a row in the message about a value that is no number."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biuf" and array.ndim == 1:
            return give(array.astype(np.float64))
    except ValueError:  # sequences among the values
        pass
    weights = np.empty(len(values))
    for row, value in enumerate(values.tolist() if isinstance(values, np.ndarray) else values):
        try:
            weights[row] = float(value)
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{place(row)} has weight {brief(value)}, which is not a number. "
                "Correct it, or ignore the weights with weight=None."
            ) from None
    return give(weights)


def attribute_weights(data: Sequence[Any], weight: Any, origin: str) -> tuple[list[Any] | None, list[str]]:
    """The weight of each link from its data, and notes on what was assumed.

    A link's data are a mapping of attributes, a bare weight or None. `weight` is `AUTO`, None, the name of an
    attribute, or a function of the data.
    """
    if weight is None or not len(data):
        return None, []
    if callable(weight):
        return [weight(item) for item in data], []
    if weight is not AUTO and not isinstance(weight, str | int):
        raise InputError(f"{origin}: weight is {brief(weight)}. Give an attribute's name, a function or None.")
    name = "weight" if weight is AUTO else weight
    values = [item.get(name) if type(item) is dict or isinstance(item, Mapping) else item for item in data]
    missing = sum(value is None for value in values)
    if not missing:
        return values, []
    if missing < len(values):
        note = f"{missing:,} of {len(values):,} links have no attribute {name!r} and were given weight 1."
        return [1 if value is None else value for value in values], [note]
    others = {key: value for item in data if isinstance(item, Mapping) for key, value in item.items()}
    if weight is not AUTO:
        found = f"Choose among {brief(list(others))}" if others else "The links have no attributes; remove weight="
        raise InputError(f"{origin}: no link has the attribute {name!r}. {found}.")
    numeric = [key for key, value in others.items() if isinstance(value, Real) and not isinstance(value, bool)]
    if numeric:
        return None, [f"The links were taken as unweighted. For weights, pass weight={numeric[0]!r}."]
    return None, []


def brief(value: Any) -> str:
    """A value as it is quoted in a message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def encode(sources: Column, targets: Column, origin: str) -> tuple[Array, Array, Array]:
    """The distinct labels, and the position among them of each source and each target.

    Integers, also when they are held as floats, are sorted. Any other labels come in order of appearance.
    """
    if isinstance(sources, np.ndarray) and isinstance(targets, np.ndarray):
        left, right = as_integers(sources), as_integers(targets)
        if left is not None and right is not None:
            return _encode_integers(left, right)
    ends = [
        end.tolist() if isinstance(end, np.ndarray) and end.dtype.kind != "M" else end for end in (sources, targets)
    ]
    try:
        distinct = list(dict.fromkeys(chain.from_iterable(zip(*ends, strict=True))))
        valid = not any(map(_is_missing, distinct))
    except TypeError:
        valid = False
    if not valid:
        row, label = next((i, x) for i, pair in enumerate(zip(*ends, strict=True)) for x in pair if _is_missing(x))
        raise InputError(
            f"{origin}: link {row + 1} has {brief(label)} in place of a node. Give it a label such as a number, a "
            "string or a tuple, or remove the link."
        )
    if all(isinstance(x, int | np.integer) or (isinstance(x, float) and x.is_integer()) for x in distinct):
        distinct = sorted(map(int, distinct))
    position = dict(zip(distinct, range(len(distinct)), strict=True))
    left, right = (np.fromiter(map(position.__getitem__, end), np.uint32, len(end)) for end in ends)
    return label_array(distinct), left, right


def as_integers(column: Array) -> Array | None:
    """The column as signed integers if that loses nothing, without a copy where possible."""
    kind = column.dtype.kind
    if kind == "i":
        return column
    if kind == "u" and column.max() < 2**63:
        return column.astype(np.int64)
    if kind == "f":
        with np.errstate(invalid="ignore"):
            integers = column.astype(np.int64)
        return integers if np.array_equal(integers, column) else None
    return None


def _is_missing(label: Any) -> bool:
    """Whether a value cannot be a label: None, NaN and its kin, or anything unhashable."""
    try:
        hash(label)
        return label is None or bool(label != label)
    except TypeError:  # the truth of pandas.NA also raises this
        return True


def _encode_integers(sources: Array, targets: Array) -> tuple[Array, Array, Array]:
    low, high = int(min(sources.min(), targets.min())), int(max(sources.max(), targets.max()))
    room = 8 * len(sources) + 1024
    if high - low > room:  # too thinly spread for a table with an entry per id
        return _encode_scattered(sources, targets)
    offset = 0 if low >= 0 and high <= room else low
    if offset:
        sources, targets = (np.subtract(end, offset, dtype=np.int64) for end in (sources, targets))
    present = np.zeros(high - offset + 1, dtype=bool)
    present[sources] = present[targets] = True
    labels = give(np.flatnonzero(present).astype(np.int64) + offset)
    if len(labels) == len(present):
        return labels, sources.astype(np.uint32), targets.astype(np.uint32)
    position = np.cumsum(present, dtype=np.uint32) - np.uint32(1)
    return labels, position[sources], position[targets]


def _encode_scattered(sources: Array, targets: Array) -> tuple[Array, Array, Array]:
    """Look ids up in a hash table with one id to a slot. The few that lost their slot are found by bisection."""
    labels = np.concatenate([sources, targets], dtype=np.int64)
    labels.sort()
    labels = give(labels[np.append(True, labels[1:] != labels[:-1])])
    bits = len(labels).bit_length() + 2

    def slots(ids: Array) -> Array:
        hashes = ids.astype(np.uint64)
        hashes *= np.uint64(0x9E3779B97F4A7C15)
        hashes >>= np.uint64(64 - bits)
        return hashes.view(np.int64)

    table = np.zeros(1 << bits, dtype=np.uint32)
    table[slots(labels)] = np.arange(len(labels), dtype=np.uint32)

    def find(ids: Array) -> Array:
        positions = table[slots(ids)]
        lost = np.flatnonzero(labels[positions] != ids)
        lost = lost[np.argsort(ids[lost])]  # bisecting in order keeps the cache warm
        positions[lost] = np.searchsorted(labels, ids[lost])
        return positions

    return labels, find(sources), find(targets)
