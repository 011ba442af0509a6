"""Array operations that several layers share. Keys are integers from 0 to below a known bound."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, TypeVar, cast

import numpy as np

from mapeq.record import Array

Values = TypeVar("Values", bound=Array | None)

CHUNK = 1 << 20
"""Items handled at a time where all of them at once would only waste memory."""


def offsets(counts: Array) -> Array:
    """Where each of some consecutive runs starts, then where the last one ends."""
    starts = np.zeros(len(counts) + 1, dtype=np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


def ranges(starts: Array, counts: Array) -> Array:
    """`arange(start, start + count)` for each pair, concatenated."""
    index = np.repeat(starts - offsets(counts)[:-1], counts)
    index += np.arange(len(index))
    return index


def gather(starts: Array, counts: Array, *arrays: Array) -> list[Array]:
    """`array[ranges(starts, counts)]` for each array. Long ranges are copied whole, without an index."""
    if counts.sum() > 64 * len(counts):
        slices = list(map(slice, starts.tolist(), (starts + counts).tolist()))
        return [np.concatenate([array[part] for part in slices]) for array in arrays]
    index = ranges(starts, counts)
    return [array[index] for array in arrays]


def batches(costs: Array, size: int = CHUNK) -> Iterator[slice]:
    """Consecutive slices whose costs each add up to about `size`."""
    total = np.cumsum(costs)
    cuts = np.flatnonzero(np.diff(total // size)) + 1
    return (slice(start, end) for start, end in pairwise([0, *cuts.tolist(), len(costs)]))


def scale_runs(values: Array, factors: Array, counts: Array) -> None:
    """Multiply each run of values by its factor, in place and in pieces, since fresh memory costs more than that."""
    starts = offsets(counts)
    for part in batches(counts, 1 << 13):
        values[starts[part.start] : starts[part.stop]] *= factors[part].repeat(counts[part])


def run_starts(ordered: Array) -> Array:
    """The first position of each run of equal values."""
    first = np.ones(len(ordered), dtype=bool)
    np.not_equal(ordered[1:], ordered[:-1], out=first[1:])
    return np.flatnonzero(first)


def sort_keys(keys: Array, bound: int, *, stable: bool = False) -> tuple[Array, Array]:
    """The sorted keys and their order. Sorting keys packed with their positions is far faster than argsort."""
    bits = len(keys).bit_length()
    if int(bound) << bits >= 1 << 63:
        order = np.argsort(keys, kind="stable" if stable else None)
        return keys[order], order
    packed = np.left_shift(keys, bits, dtype=np.int64)
    packed |= np.arange(len(keys))
    packed.sort()
    order = packed & ((1 << bits) - 1)
    packed >>= bits
    return packed, order


def factorize(keys: Array, bound: int) -> tuple[Array, Array]:
    """The distinct keys in order, and the position of each key among them."""
    if bound <= 4 * len(keys):
        present = np.zeros(bound, dtype=bool)
        present[keys] = True
        distinct = np.flatnonzero(present)
        return distinct, keys if len(distinct) == bound else (np.cumsum(present) - 1)[keys]
    ordered, order = sort_keys(keys, bound)
    starts = run_starts(ordered)
    codes = np.empty(len(keys), dtype=np.int64)
    codes[order] = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(keys)))
    return ordered[starts], codes


def tally(keys: Array, weights: Array | None, bound: int) -> tuple[Array, Array]:
    """The distinct keys in order, and the total weight of each. Weights are positive; None counts the keys."""
    if bound <= len(keys):
        totals = np.bincount(keys, weights)
        distinct = np.flatnonzero(totals)
        return distinct, totals[distinct].astype(np.float64)
    if weights is None:
        ordered = np.sort(keys)
        starts = run_starts(ordered)
        return ordered[starts], np.diff(starts, append=len(keys)).astype(np.float64)
    ordered, order = sort_keys(keys, bound)
    starts = run_starts(ordered)
    return ordered[starts], np.add.reduceat(weights[order], starts)


def merge_links(sources: Array, targets: Array, weights: Array, size: int) -> tuple[Array, Array, Array]:
    """The links among `size` nodes, sorted by source and then target, with repeated ones added up."""
    keys, weights = tally(sources.astype(np.int64) * size + targets, weights, size * size)
    sources = keys // size
    return sources, keys - sources * size, weights


def mirror(sources: Array, targets: Array, values: Values, where: Array | None = None) -> tuple[Array, Array, Values]:
    """The links followed by their reverses, or by those of the links in the mask `where`. A self-link counts once."""
    back = sources != targets if where is None else where & (sources != targets)
    return (
        np.concatenate([sources, targets[back]]),
        np.concatenate([targets, sources[back]]),
        values if values is None else cast(Values, np.concatenate([values, values[back]])),
    )


def grouped(items: list[Any], groups: Array, size: int) -> list[tuple[Any, ...]]:
    """The tuple of the items in each of `size` groups."""
    ordered = [items[position] for position in np.argsort(groups, kind="stable").tolist()]
    starts = offsets(np.bincount(groups, minlength=size)).tolist()
    return [tuple(ordered[starts[group] : starts[group + 1]]) for group in range(size)]


def divide(top: Array | float, bottom: Array) -> Array:
    """`top / bottom`, and 0 where the bottom is 0."""
    return np.divide(top, bottom, out=np.zeros(bottom.shape), where=bottom != 0)


def plogp(x: Array) -> Array:
    """x log2 x, and 0 at 0."""
    return x * np.log2(np.maximum(x, 1e-300))


def codeword_savings(flow: Array, total: Array) -> Array:
    """Map equation centrality: the bits that the rest of a codebook, used at the rate `total`, saves without `flow`."""
    others = np.maximum(total - flow, 0.0)
    return others * np.log1p(divide(flow, others)) / np.log(2)


def mixing(a: Array, b: Array) -> Array:
    """The bits that tell two rates apart. Summed over the halves of two distributions, it is 1 - their JSD."""
    return plogp(a + b) - plogp(a) - plogp(b)
