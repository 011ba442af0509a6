"""A scored hierarchy of modules, as flat arrays."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from mapeq._base.launch import np
from mapeq.errors import InputError
from mapeq.record import Array, Record, bare, contiguous, give


def check_level(level: int) -> None:
    """Refuse what is not a level."""
    if isinstance(level, bool) or not isinstance(level, int | np.integer) or level == 0 or level < -1:
        raise InputError(f"level={level!r} is not a level. Use 1 for top modules, 2 and up, or -1 for the finest.")


@dataclass(frozen=True, eq=False, repr=False)
class Tree(Record):
    """Modules in depth-first order, siblings by falling flow. Module 0 is the root, its own parent, at depth 0.

    Every leaf lies in a bottom module below the root, and no module holds both leaves and modules. The one-module
    solution is a root with a single child.
    """

    parent: Array
    depth: Array
    flow: Array
    enter: Array
    exit: Array
    codelength: Array
    """The cost of each module's own codebook."""
    leaf_module: Array
    leaf_flow: Array

    @cached_property
    def counts(self) -> list[int]:
        """The number of modules at each depth, from the root's."""
        return list(Counter(bare(self, "depth").tolist()).values())

    @property
    def num_bottom(self) -> int:
        """The number of modules that hold leaves."""
        return sum(self.counts) - len(set(bare(self, "parent").tolist()))

    @property
    def shape(self) -> tuple[Array, Array]:
        """`parent` and `leaf_module`, as the core takes a tree."""
        return contiguous(bare(self, "parent"), "uint32"), contiguous(bare(self, "leaf_module"), "uint32")

    @cached_property
    def is_bottom(self) -> Array:
        """A mask of the modules that hold leaves."""
        return give(np.bincount(self.parent, minlength=len(self.parent)) == 0)

    @cached_property
    def sizes(self) -> Array:
        """The number of leaves directly in each module."""
        return give(np.bincount(self.leaf_module, minlength=len(self.parent)))

    @cached_property
    def rank(self) -> Array:
        """The number of each module among its siblings, from 1; 0 for the root."""
        order = np.argsort(self.parent[1:], kind="stable") + 1
        parents = self.parent[order]
        rank = np.zeros(len(self.parent), dtype=np.int64)
        rank[order] = np.arange(len(order)) - np.searchsorted(parents, parents) + 1
        return give(rank)

    @cached_property
    def paths(self) -> list[tuple[int, ...]]:
        """The ranks that lead from the root to each module."""
        paths: list[tuple[int, ...]] = [()]
        for parent, rank in zip(self.parent[1:].tolist(), self.rank[1:].tolist(), strict=True):
            paths.append((*paths[parent], rank))
        return paths

    def cut(self, level: int) -> Array:
        """The modules at a depth, in order. A shallower branch gives its bottom module; -1 gives all bottom modules."""
        check_level(level)
        if level == -1:
            return np.flatnonzero(self.is_bottom)
        return np.flatnonzero((self.depth == level) | (self.is_bottom & (self.depth < level)))

    def numbers(self, level: int) -> Array:
        """For each leaf, the number from 1 of its module in `cut(level)`."""
        return self.module_numbers(level)[self.leaf_module]

    def module_numbers(self, level: int) -> Array:
        """The same for each module in or below the cut. The entries of the modules above it have no meaning."""
        starts = np.zeros(len(self.parent), dtype=np.int64)
        starts[self.cut(level)] = 1
        return np.cumsum(starts)


@dataclass(frozen=True, eq=False, repr=False)
class Lineage(Record):
    """The stable ids of a tree that continues an earlier one.

    Each level has ids of its own. Row 0 is for the finest modules, and row d for level d.
    """

    ids: Array
    """In each row, the id at that level for each bottom module of the tree."""
    next_ids: Array
    """For each row, the first id that was never used."""
    earlier_ids: Array
    """`ids` for the modules of the earlier tree."""
    earlier_module: Array
    """Each leaf's module in the earlier tree, or 0 if it was not there."""
    earlier_sizes: Array

    def row(self, level: int) -> int:
        """The row of a level. One that no tree so far has reached stands for the finest modules."""
        return level if 0 < level < len(self.ids) else 0
