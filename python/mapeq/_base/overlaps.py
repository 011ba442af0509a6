"""The partition distance, from the overlaps of modules. It needs only NumPy, since runs of several trials use it."""

from typing import NamedTuple

import numpy as np

from mapeq.record import Array


class Overlaps(NamedTuple):
    """The pairs of a module of one partition (a row) and a module of some others (a column) that share leaves."""

    rows: Array
    columns: Array
    shared: Array
    """The number of leaves that each pair shares."""
    row_sizes: Array
    column_sizes: Array
    owner: Array
    """The partition of each column, numbered from 0 and in order."""

    @classmethod
    def of_flat(cls, first: Array, second: Array) -> "Overlaps":
        """The overlaps of two partitions, given as the module number of each leaf."""
        width = int(second.max()) + 1
        pairs, shared = np.unique(first.astype(np.int64) * width + second, return_counts=True)
        rows, columns = np.divmod(pairs, width)
        return cls(rows, columns, shared, np.bincount(first), np.bincount(second), np.zeros(width, dtype=np.intp))

    def jaccard(self) -> tuple[Array, Array]:
        """The Jaccard index of each pair, and a table of each row's highest in each partition."""
        jaccard = self.shared / (self.row_sizes[self.rows] + self.column_sizes[self.columns] - self.shared)
        best = np.zeros((len(self.row_sizes), self.owner[-1] + 1))
        np.maximum.at(best.ravel(), self.rows * np.int64(best.shape[1]) + self.owner[self.columns], jaccard)
        return jaccard, best

    def distances(self) -> Array:
        """For each partition, one minus the modules' best Jaccard index, averaged by size and over both ways."""
        jaccard, forward = self.jaccard()
        backward = np.zeros(len(self.owner))
        np.maximum.at(backward, self.columns, jaccard)
        there = (self.row_sizes[:, None] * forward).sum(axis=0) / self.row_sizes.sum()
        back = np.bincount(self.owner, self.column_sizes * backward) / np.bincount(self.owner, self.column_sizes)
        return 1 - (there + back) / 2
