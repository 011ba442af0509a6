"""The search: leaves are joined into blocks until the links between those fit in memory, the ordinary search groups
the blocks, and the leaves move once more. Each further cycle does the same with smaller blocks inside the modules."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mapeq import _core
from mapeq._base.core import Outcome, Start
from mapeq._search.shards.flow import Flow
from mapeq._search.shards.level import Level, look_up
from mapeq._search.shards.sweeps import Grouping, module_table, sweep
from mapeq.record import Array, give

_SWEEPS = 3
_CYCLES = {"fast": 1, "default": 4, "thorough": 8}
_FAINT = 24
"""A link with under 2^(-24/4) of the flow at the smaller of its ends may be left out of the search in memory."""
_STALLED = 0.9
"""Blocks no longer grow if this share of their links remains."""
_WORTHWHILE = 5e-4
"""A cycle that gains less than this share of the codelength is the last."""
_MAP_LINKS = 500_000


class Plan(NamedTuple):
    """The options of a search in shards."""

    two_level: bool
    effort: str
    seed: int
    num_threads: int
    """For the search in memory."""


class Found(NamedTuple):
    """The scored tree, and the strongest links between its bottom modules: sources, targets and one-way flows."""

    outcome: Outcome
    module_links: tuple[Array, Array, Array]


def coarse_budget(nodes: int, links: int, shards: int) -> int:
    """The most links of the search in memory: those of one shard, or else no more than two for each node."""
    return max(links // shards, min(2 * nodes, max(nodes // 2, 4_000_000)))


def search(flow: Flow, unit_of: Array, plan: Plan, report: Callable[[str, float], object]) -> Found:
    """Search, and score the tree on all links. `unit_of` has the unit of each leaf; `report` gets the stages."""
    leaves, cycles, tree = flow.leaves, _CYCLES[plan.effort], None
    budget = coarse_budget(len(unit_of), leaves.count_links(), leaves.deal.shards)
    bits = np.inf
    for cycle in range(cycles):
        outcome = None  # its arrays are not needed while the next is made
        seed = (plan.seed + 1_000_003 * cycle) % 2**63
        report("Joining nodes", cycle / (cycles + 0.3))
        blocks, block_of, start = _coarsen(leaves, tree, budget, seed)
        report("Grouping blocks", (cycle + 0.6) / (cycles + 0.3))
        how = blocks.deal.directed, plan.two_level, plan.effort, seed
        table = _own_table(blocks)
        links = _strongest(blocks, table, budget)
        blocks.release()
        parent, module_of = _core.search_coarse(table[:, :3].ravel(), links, start, how, plan.num_threads)
        del table, links
        report("Moving nodes", (cycle + 0.8) / (cycles + 0.3))
        tree = _move_leaves(leaves, (parent, look_up(module_of, block_of)))
        del block_of
        report("Scoring", (cycle + 0.9) / (cycles + 0.3))
        before, outcome = bits, _score(flow, tree, unit_of, plan.num_threads)
        if (bits := outcome.codelength) > before * (1 - _WORTHWHILE) or cycle + 1 == cycles:
            break
    assert outcome is not None
    if outcome.codelength > outcome.one_level_codelength:
        one_module = np.zeros(2, dtype=np.uint32), np.ones(len(leaves.rates), dtype=np.uint32)
        outcome = _score(flow, one_module, unit_of, plan.num_threads)
    return Found(outcome._replace(flow_unsettled=flow.unsettled), _module_links(leaves, outcome, unit_of))


def _own_table(level: Level) -> Array:
    return module_table(level, Grouping.singletons(len(level.rates), None))


def _volumes(table: Array) -> Array:
    return give((table[:, 1] + table[:, 2]) / 2)


def _shades(level: Level, volumes: Array) -> Array:
    return np.sum(list(level.map(_core.count_shades, volumes)), axis=0)


def _coarsen(leaves: Level, tree: Start | None, budget: int, seed: int) -> tuple[Level, Array, Start | None]:
    """Blocks with few enough links, each inside a bottom module of the tree; each leaf's block; and their tree."""
    level, block_of, fences, links = leaves, None, None if tree is None else tree[1], leaves.count_links()
    while True:
        # Inside modules small blocks do no harm, and leave more to the search in memory.
        singles = tree is not None and links <= 4 * budget
        grouping = Grouping.singletons(len(level.rates), fences)
        grouping = sweep(level, grouping, 1 if singles else _SWEEPS, singles=singles)
        coarser, coarser_of = level.contracted(grouping.module_of, grouping.size, seed)
        if fences is not None:
            finer, fences = fences, np.full(len(coarser.rates), fences[0])
            fences[coarser_of] = finer
        if level is not leaves:
            level.release()
        level, block_of = coarser, coarser_of if block_of is None else look_up(coarser_of, block_of)
        before, links = links, level.count_links()
        if links <= budget or links >= _STALLED * before:
            break
        if _shades(level, _volumes(_own_table(level)))[:_FAINT].sum() <= budget:
            break
    return level, block_of, None if tree is None or fences is None else (tree[0], fences)


def _strongest(level: Level, table: Array, most: int) -> tuple[Array, Array, Array]:
    """About `most` links, those that mean most to the smaller of their ends."""
    volumes = _volumes(table)
    counts = _shades(level, volumes)
    faintness = int(np.searchsorted(np.cumsum(counts), most, "right"))
    share = (most - counts[:faintness].sum()) / counts[faintness] if faintness < len(counts) else 0.0
    sources, targets, flows = map(
        np.concatenate, zip(*level.map(_core.strong_links, volumes, faintness, share), strict=True)
    )
    return sources, targets, flows


def _move_leaves(leaves: Level, tree: Start) -> Start:
    """Move leaves between bottom modules of one parent."""
    parent, module_of = tree
    exits = leaves.boundaries(look_up(parent, module_of), len(parent))[1] if parent.any() else np.zeros(1)
    moved = sweep(leaves, Grouping(module_of, len(parent), parent), _SWEEPS, exits=exits)
    assert moved.fences is not None
    # The modules that held leaves stay behind, empty, and the new ones follow.
    return np.concatenate([parent, moved.fences]), moved.module_of + np.uint32(len(parent))


def _score(flow: Flow, tree: Start, unit_of: Array, num_threads: int) -> Outcome:
    """Count the flows into and out of the modules, in a round for each depth."""
    parent, module_of = tree
    depth, above = np.zeros(len(parent), dtype=np.int64), np.arange(len(parent))
    while above.any():
        depth, above = depth + (above > 0), parent[above]
    enter, leave, labels = np.zeros(len(parent)), np.zeros(len(parent)), np.arange(len(parent), dtype=np.uint32)
    for level in range(depth.max(), 0, -1):
        flows, here = flow.leaves.boundaries(look_up(labels, module_of), len(parent)), depth == level
        enter[here], leave[here] = flows[0][here], flows[1][here]
        labels = np.where(here[labels], parent[labels], labels)
    rates = look_up(flow.visits, unit_of), enter, leave
    return _core.score_flows((parent, look_up(module_of, unit_of)), rates, num_threads)


def _module_links(leaves: Level, outcome: Outcome, unit_of: Array) -> tuple[Array, Array, Array]:
    module_of = np.zeros(len(leaves.rates), dtype=np.uint32)
    module_of[unit_of] = outcome.tree.leaf_module
    modules, unit = leaves.contracted(module_of, len(outcome.tree.parent), 0)
    sources, targets, flows = _strongest(modules, _own_table(modules), _MAP_LINKS)
    modules.release()
    module = np.zeros(len(modules.rates), dtype=np.uint32)
    module[unit] = module_of
    return module[sources], module[targets], flows
