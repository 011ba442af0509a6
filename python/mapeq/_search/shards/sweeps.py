"""Sweeps over the units of a level. In each batch, the shards choose moves and this process commits them."""

from typing import NamedTuple

import numpy as np

from mapeq import _core
from mapeq._base.core import Shard, Standing
from mapeq._search.shards.level import Level, look_up, sums
from mapeq._search.shards.upper import Upper
from mapeq.record import Array

SWEEPS = 3
_CALM = 1e-4
"""Sweeps end once one gains less than this many bits."""


class Grouping(NamedTuple):
    """The module of each unit, numbered from 0."""

    module_of: Array
    size: int
    """The number of modules, empty ones included."""
    fences: Array | None = None
    """With a number for each module, units move only between modules with the same."""
    are_alone: bool = False

    @classmethod
    def singletons(cls, count: int, fences: Array | None) -> "Grouping":
        """Each unit alone."""
        return cls(np.arange(count, dtype=np.uint32), count, fences, are_alone=True)


def _choose(shard: Shard, batch: int, rates: Array, *state: Array | Standing) -> tuple[Array, Array]:
    first = (batch * shard.deal.shards + shard.number) * shard.deal.run
    return _core.choose_moves(shard, batch, rates[first : first + shard.deal.run], *state)  # type: ignore[arg-type]


def module_table(level: Level, grouping: Grouping) -> Array:
    """Each module's visit rate, enter flow, exit flow and size, counted afresh."""
    table = np.empty((grouping.size, 4), dtype=np.float32)
    table[:, 1], table[:, 2] = level.boundaries(grouping.module_of, grouping.size, grouping.are_alone)
    table[:, 0] = sums(grouping.module_of, level.rates, grouping.size)
    table[:, 3] = sums(grouping.module_of, 1.0, grouping.size)
    return table


def sweep(
    level: Level, grouping: Grouping, most: int, upper: Upper | None, *, singles: bool = False, full: float = np.inf
) -> Grouping:
    """Move units for up to `most` sweeps, and drop the modules that end up empty. `grouping` is used up.

    With `upper`, the fences are the modules' parents there. `singles` and `full` are as in `Standing`.
    """
    for _ in range(most):
        table, module_of, fences, gain = module_table(level, grouping), grouping.module_of, grouping.fences, 0.0
        if upper is None or fences is None:
            standing = Standing(fences, table[:, 1].sum(dtype=np.float64, keepdims=True), None, singles, full)
        else:
            totals = upper.fixed + sums(fences, table[:, 1], len(upper.fixed))
            standing = Standing(fences, totals, (upper.parent, upper.slopes), singles, full)
        for batch in range(level.deal.batches):
            for wishes in list(level.map(_choose, batch, level.rates, module_of, table.ravel(), standing)):
                more, totals = _core.commit_moves(wishes, module_of, table.ravel(), standing)
                gain, standing = gain + more, standing._replace(totals=totals)
        used = table[:, 3] > 0
        del table
        if not used.all():
            numbers = np.cumsum(used, dtype=np.uint32) - np.uint32(1)
            grouping = Grouping(look_up(numbers, module_of), int(used.sum()), None if fences is None else fences[used])
        if gain < _CALM:
            break
    return grouping
