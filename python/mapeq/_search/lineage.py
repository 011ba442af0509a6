"""Ids that follow modules from one result to the next, and the changes that they show."""

import numpy as np

from mapeq._base.arrays import tally
from mapeq.record import Array, give
from mapeq.result import Changes, Result
from mapeq.tree import Lineage, Tree, check_level


def continued(earlier: Result, tree: Tree, earlier_module: Array) -> Lineage:
    """The lineage of a tree that follows `earlier`, in which each leaf lay in `earlier_module` (0 if it is new).

    Two modules are the same if each shares more leaves with the other than with any else.
    """
    old, new, shared = _overlaps(earlier_module, tree, len(earlier.tree.parent))
    past = earlier.lineage
    tracked = max(int(tree.depth.max()), len(past.ids) - 1 if past else earlier.num_levels - 1)
    rows: list[tuple[Array, int, Array, Array, int]] = []
    for level in (-1, *range(1, tracked + 1)):
        before = past.ids[past.row(level)] if past else earlier.tree.module_numbers(level)
        unused = int(past.next_ids[past.row(level)] if past else before.max() + 1)
        numbers = tree.module_numbers(level)
        if rows and unused == rows[0][4] and np.array_equal(before, rows[0][2]) and np.array_equal(numbers, rows[0][3]):
            rows.append(rows[0])  # the deepest level is usually the finest
            continue
        ids = _inherited(before[old], numbers[new], shared, unused, int(numbers[-1]) + 1)
        fresh = np.flatnonzero(ids == 0)[1:]
        ids[fresh] = np.arange(unused, unused + len(fresh))
        rows.append((ids[numbers], unused + len(fresh), before, numbers, unused))
    ids, next_ids, earlier_ids = (give(np.array([row[column] for row in rows])) for column in range(3))
    return Lineage(ids, next_ids, earlier_ids, give(earlier_module), earlier.tree.sizes)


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


def _inherited(old: Array, new: Array, shared: Array, num_ids: int, width: int) -> Array:
    """For each present module, the id of the one that it continues, or 0. Ties favour older ids and more flow."""
    ids = np.zeros(width, dtype=np.int64)
    if len(old):
        keys, shared = tally(old * width + new, shared, num_ids * width)
        old, new = np.divmod(keys, width)
        mutual = _largest(old, shared) & _largest(new, shared)
        ids[new[mutual]] = old[mutual]
    return ids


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
