"""Partitions as nested node sets, and the overlaps between the modules of two of them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mapeq._base.overlaps import Overlaps
from mapeq.record import Array
from mapeq.tree import Tree

_MOST_ENTRIES = 1 << 17


class Hierarchy(NamedTuple):
    """Modules in depth-first order, with the root as module 0, and the innermost module of each leaf."""

    parent: Array
    leaf_module: Array

    @classmethod
    def of_tree(cls, tree: Tree) -> "Hierarchy":
        """The shape of a tree in the smallest integers that hold it, since thousands are kept at a time."""
        dtype = np.min_scalar_type(len(tree.parent))
        return cls(tree.parent.astype(dtype), tree.leaf_module.astype(dtype))

    @classmethod
    def depth_first(cls, parent: Array, leaf_module: Array) -> "Hierarchy":
        """The hierarchy of modules in any order that has a parent before its children."""
        parents, spans = parent.tolist(), [1] * len(parent)
        for module in range(len(parents) - 1, 0, -1):
            spans[parents[module]] += spans[module]
        places, free = [0] * len(parents), [1] * len(parents)
        for module, above in enumerate(parents[1:], 1):
            places[module], free[module] = free[above], free[above] + 1
            free[above] += spans[module]
        place = np.array(places, dtype=np.min_scalar_type(len(parents)))
        return cls(place[parent][np.argsort(place)], place[leaf_module])

    @property
    def is_flat(self) -> bool:
        """Whether all modules are top modules."""
        return not self.parent.any()


class Stack:
    """Hierarchies over the same leaves, side by side, so that one sparse product compares a partition with them all.

    Modules are numbered through the whole stack: those of hierarchy `i` start at `starts[i]`.
    """

    def __init__(self, hierarchies: Sequence[Hierarchy]) -> None:
        from scipy.sparse import csr_array

        counts = [len(hierarchy.parent) for hierarchy in hierarchies]
        self.starts = np.cumsum(counts) - counts
        self.owner = np.repeat(np.arange(len(counts)), counts)
        num_modules = len(self.owner)

        columns = np.column_stack([hierarchy.leaf_module for hierarchy in hierarchies]) + self.starts
        rows = np.arange(0, columns.size + 1, len(counts))
        ones = np.ones(columns.size, dtype=np.float64)
        self._innermost = csr_array((ones, columns.ravel(), rows), shape=(len(columns), num_modules))

        parent = np.concatenate([hierarchy.parent for hierarchy in hierarchies]) + self.starts[self.owner]
        is_root = parent == np.arange(num_modules)
        inner = outer = np.flatnonzero(~is_root)
        pairs = []
        while len(inner):
            pairs.append((inner, outer))
            below_root = ~is_root[parent[outer]]
            inner, outer = inner[below_root], parent[outer[below_root]]
        inner, outer = np.concatenate(pairs, axis=1)
        self._lies_in = csr_array((np.ones(len(inner)), (inner, outer)), shape=(num_modules, num_modules))

        self.sizes: Array = np.bincount(columns.ravel(), minlength=num_modules) @ self._lies_in
        """The number of leaves in each module; 0 for the roots, which are not compared."""
        self.spans: Array = np.bincount(outer, minlength=num_modules)
        """Module `m` and those inside it are numbered from `m` up to, but not including, `m + spans[m]`."""

    @staticmethod
    def height(num_leaves: int) -> int:
        """How many hierarchies to stack: enough to outweigh the fixed cost of a product, in bounded memory."""
        return max(1, _MOST_ENTRIES // num_leaves)

    def members(self) -> Any:
        """A sparse matrix of modules by leaves."""
        return (self._innermost @ self._lies_in).T.tocsr()

    def distances(self, members: Any) -> Array:
        """The partition distance from the hierarchy with these members to each hierarchy of this stack."""
        return self._overlaps(members).distances()

    def best_matches(self, members: Any) -> Array:
        """For each row of members and each hierarchy, the first module with the highest Jaccard index."""
        overlaps = self._overlaps(members)
        jaccard, best = overlaps.jaccard()
        winners = jaccard == best[overlaps.rows, self.owner[overlaps.columns]]
        rows, modules = overlaps.rows[winners], overlaps.columns[winners]
        matches = np.full(best.shape, len(self.owner) - 1)
        np.minimum.at(matches.ravel(), rows * np.int64(len(self.starts)) + self.owner[modules], modules)
        return matches

    def _overlaps(self, members: Any) -> Overlaps:
        shared = (members @ self._innermost @ self._lies_in).tocoo()
        return Overlaps(shared.row, shared.col, shared.data, np.diff(members.indptr), self.sizes, self.owner)
