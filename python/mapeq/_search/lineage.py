"""Ids that follow modules from one result to the next, and the changes that they show."""

import numpy as np

from mapeq import _core
from mapeq._base.arrays import tally
from mapeq._base.machine import thread_count
from mapeq.record import Array, give
from mapeq.result import Changes, Result
from mapeq.tree import Lineage, Tree, check_level

_MANY = 10_000
"""Modules from which more than one thread pays."""


def continued(earlier: Result, tree: Tree, earlier_module: Array) -> Lineage:
    """The lineage of a tree that follows `earlier`, in which each leaf lay in `earlier_module` (0 if it is new).

    Two modules are the same if each shares more leaves with the other than with any else.
    """
    overlaps = [part.astype(np.uint32) for part in _overlaps(earlier_module, tree, len(earlier.tree.parent))]
    past, depth = earlier.lineage, int(tree.depth.max())
    tracked = max(depth, len(past.ids) - 1 if past else earlier.num_levels - 1)
    levels = (-1, *range(1, tracked + 1))
    if past and len(past.ids) == len(levels):
        earlier_ids = past.ids
    else:
        rows = [past.ids[past.row(level)] if past else earlier.tree.module_numbers(level) for level in levels]
        earlier_ids = give(np.array(rows))
    unused = past.next_ids[[past.row(level) for level in levels]] if past else earlier_ids.max(axis=1) + 1
    threads = thread_count(earlier.options["num_threads"]) if len(tree.parent) > _MANY else 1
    ids, next_ids = _core.inherit_ids(overlaps, tree.parent, earlier_ids.ravel(), unused, threads)
    ids = give(ids).reshape(len(levels), -1)
    return Lineage(ids, give(next_ids), earlier_ids, give(earlier_module), earlier.tree.sizes)


def _overlaps(earlier_module: Array, tree: Tree, bound: int) -> tuple[Array, Array, Array]:
    """Pairs of an earlier and a present finest module, with the leaves in both. Only leaves that moved are sorted."""
    module = tree.leaf_module.astype(np.intp)
    usual = np.zeros(len(tree.parent), dtype=earlier_module.dtype)
    usual[module] = earlier_module
    odd = np.flatnonzero(usual.take(module) != earlier_module)
    keys, counts = tally(module[odd] * bound + earlier_module[odd], None, len(usual) * bound)
    old = np.concatenate([usual, keys % bound])
    new = np.concatenate([np.arange(len(usual)), keys // bound])
    shared = np.concatenate([tree.sizes - np.bincount(module[odd], minlength=len(usual)), counts])
    known = old > 0
    return old[known], new[known], shared[known]


def _largest(groups: Array, counts: Array) -> Array:
    """A mask of the first item with the largest count in each group."""
    rank = counts.astype(np.int64) * len(counts) - np.arange(len(counts))
    best = np.zeros(int(groups.max(initial=0)) + 1, dtype=np.int64)
    np.maximum.at(best, groups, rank)
    return rank == best[groups]


def changes(result: Result, lineage: Lineage, level: int) -> Changes:
    """What happened to the modules at a level since the result that this one continues."""
    check_level(level)
    row = lineage.row(level)
    before, after = lineage.earlier_ids[row][lineage.earlier_module], lineage.ids[row][result.tree.leaf_module]
    # Id 0 stands for the outside: new leaves come from it, and those that left the network go to it.
    left = np.bincount(lineage.earlier_ids[row], lineage.earlier_sizes)
    left -= np.bincount(before, minlength=len(left))
    gone = np.flatnonzero(left > 0)
    width = int(lineage.next_ids[row])
    weights = np.append(np.ones(len(before)), left[gone])
    keys, shared = tally(np.append(before * width + after, gone * width), weights, width * width)
    old, new = np.divmod(keys, width)

    appeared = _largest(new, shared) & (new > 0) & ~np.isin(new, old)
    ended = _largest(old, shared) & (old > 0) & ~np.isin(old, new)
    split, merged = _gathered(old[appeared], new[appeared]), _gathered(new[ended], old[ended])
    moved = np.flatnonzero((before != after) & (before > 0))
    steps = zip(before[moved].tolist(), after[moved].tolist(), strict=True)
    return Changes(
        born=split.pop(0, ()),
        lost=merged.pop(0, ()),
        merged=merged,
        split=split,
        moved=dict(zip(result.network.leaf_labels[moved].tolist(), steps, strict=True)),
    )


def _gathered(keys: Array, values: Array) -> dict[int, tuple[int, ...]]:
    found: dict[int, list[int]] = {}
    for key, value in sorted(zip(keys.tolist(), values.tolist(), strict=True)):
        found.setdefault(key, []).append(value)
    return {key: tuple(items) for key, items in found.items()}
