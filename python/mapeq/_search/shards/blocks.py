"""Joins units into blocks until the links between those fit in memory, and fetches these links."""

from typing import NamedTuple

import numpy as np

from mapeq import _core
from mapeq._search.shards.level import Level, look_up, sums
from mapeq._search.shards.sweeps import SWEEPS, Grouping, module_table, sweep
from mapeq._search.shards.upper import Upper
from mapeq.record import Array, give

_FAINT = 24
"""Links with under 2^(-24/4) of the flow at the smaller of their ends may be sampled for the search in memory."""
_STALLED = 0.9
"""Blocks no longer grow if this share of their links remains."""
_NEAR = 4
"""Within this factor of the budget, blocks are kept as small as it allows."""

Links = tuple[Array, Array, Array]
"""Sources, targets and one-way flows."""


class Step(NamedTuple):
    """A level of blocks, and the block of each unit of the level below."""

    blocks: Level
    block_of: Array


def coarse_budget(nodes: int, links: int, shards: int) -> int:
    """The most links of the search in memory: those of one shard, or else no more than two for each node."""
    return max(links // shards, min(2 * nodes, max(nodes // 2, 4_000_000)))


def coarsen(
    leaves: Level, fences: Array | None, upper: Upper | None, budget: int, seed: int
) -> tuple[list[Step], Array | None]:
    """Ever larger blocks, the last with few enough links, and the fence of each of those.

    `fences` has a label for each leaf: its bottom module, or with `upper` the parent of that.
    """
    steps: list[Step] = []
    level, links = leaves, leaves.count_links()
    while True:
        # Inside modules small blocks do no harm, and leave more to the search in memory.
        are_small = fences is not None and upper is None and links <= _NEAR * budget
        full = max(2.0, (links / budget) ** 2) if are_small else np.inf  # links fall about as the root of the units
        grouping = Grouping.singletons(len(level.rates), fences)
        grouping = sweep(level, grouping, 1 if are_small else SWEEPS, upper, singles=are_small, full=full)
        level, block_of = level.contracted(grouping.module_of, grouping.size, seed)
        steps.append(Step(level, block_of))
        if grouping.fences is not None:
            fences = np.full(len(level.rates), grouping.fences[0])
            fences[block_of] = look_up(grouping.fences, grouping.module_of)
        before, links = links, level.count_links()
        if links <= budget or links >= _STALLED * before or _shades(level)[1][:_FAINT].sum() <= budget:
            return steps, fences


def _shades(level: Level) -> tuple[Array, Array]:
    """The flow across each unit's boundary, and the number of links of each faintness."""
    table = module_table(level, Grouping.singletons(len(level.rates), None))
    volumes = give((table[:, 1] + table[:, 2]) / 2)
    return volumes, np.sum(list(level.map(_core.count_shades, volumes)), axis=0)


def _drawn(level: Level, volumes: Array, odds: Array, is_fair: bool) -> Links:
    sources, targets, flows = zip(*level.map(_core.strong_links, volumes, odds, is_fair), strict=True)
    return np.concatenate(sources), np.concatenate(targets), np.concatenate(flows)


def strongest(level: Level, most: int) -> Links:
    """About `most` links, those that mean most to the smaller of their ends."""
    volumes, counts = _shades(level)
    room = most - (np.cumsum(counts) - counts)
    return _drawn(level, volumes, np.clip(room / np.maximum(counts, 1), 0, 1), False)


def sample(level: Level, most: int) -> tuple[Array, Links]:
    """About `most` links that stand for all, after each unit's visit rate, and its enter and exit flow on them.

    A faint link is kept with odds in proportion to its strength, and then carries the flow of those left out. Without
    that, large modules would lose much of their inner flow, and fall apart.
    """
    volumes, counts = _shades(level)
    choices = np.minimum(2 ** ((np.arange(-len(counts), len(counts), 0.25)[:, None] - np.arange(len(counts))) / 4), 1)
    odds = choices[max(int(np.searchsorted(choices @ counts, most, "right")) - 1, 0)]
    sources, targets, flows = links = _drawn(level, volumes, odds, True)
    enter, leave = (sums(ends, flows, len(volumes)) for ends in (targets, sources))
    if not level.deal.directed:
        enter = leave = enter + leave
    return np.column_stack([level.rates, enter.astype(np.float32), leave.astype(np.float32)]).ravel(), links
