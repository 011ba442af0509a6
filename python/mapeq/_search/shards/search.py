"""The search, in cycles: leaves are joined into blocks until the links between those fit in memory, the ordinary search
groups the blocks, and ever smaller blocks move between the modules, the leaves last."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mapeq import _core
from mapeq._base.core import Outcome, Start
from mapeq._search.shards.blocks import Links, Step, coarse_budget, coarsen, sample, strongest
from mapeq._search.shards.flow import Flow
from mapeq._search.shards.level import Level, look_up
from mapeq._search.shards.sweeps import SWEEPS, Grouping, sweep
from mapeq._search.shards.upper import Upper, tree_flows
from mapeq.record import Array

_CYCLES = {"fast": 1, "default": 4, "thorough": 8}
_WORTHWHILE = 5e-4
"""A cycle that gains less than this share of the codelength is the last."""
_UNCHANGED = 5e-5
"""A refit may lose at first. It is the last cycle only if it changes less than this share."""
_MAP_LINKS = 500_000


class Plan(NamedTuple):
    """The options of a search in shards."""

    two_level: bool
    effort: str
    seed: int
    num_threads: int
    """For the search in memory."""


class Found(NamedTuple):
    """The scored tree, and the strongest links between its bottom modules."""

    outcome: Outcome
    module_links: Links


class _Scored(NamedTuple):
    """A tree of the units, the flows into and out of its modules, and its codelength."""

    tree: Start
    flows: tuple[Array, Array]
    bits: float


def search(flow: Flow, unit_of: Array, plan: Plan, report: Callable[[str, float], object]) -> Found:
    """Search, and score the tree on all links. `unit_of` has the unit of each leaf; `report` gets the stages."""
    leaves, cycles = flow.leaves, _CYCLES[plan.effort]
    budget = coarse_budget(len(unit_of), leaves.count_links(), leaves.deal.shards)
    best: _Scored | None = None
    last: _Scored | None = None
    for cycle in range(cycles):
        seed = (plan.seed + 1_000_003 * cycle) % 2**63
        report("Joining nodes", cycle / (cycles + 0.3))
        refits = cycle % 4 == 1 and last is not None and bool(last.tree[0].any())
        steps, start = _blocks(leaves, last, refits, budget, seed)
        report("Grouping blocks", (cycle + 0.5) / (cycles + 0.3))
        how = leaves.deal.directed, plan.two_level, plan.effort, seed
        tree = _core.search_coarse(*sample(steps[-1].blocks, budget), start, how, plan.num_threads)
        report("Moving nodes", (cycle + 0.6) / (cycles + 0.3))
        tree = _way_back(leaves, steps, tree)
        report("Scoring", (cycle + 0.9) / (cycles + 0.3))
        flows = tree_flows(leaves, tree)
        bits = _score(flow, tree, flows, unit_of, plan).codelength
        gain = np.inf if last is None else last.bits - bits
        last = _Scored(tree, flows, bits)
        best = last if best is None or bits < best.bits else best
        is_done = abs(gain) <= _UNCHANGED * bits if refits else gain <= _WORTHWHILE * bits
        if is_done:
            break
    assert best is not None
    outcome = _score(flow, best.tree, best.flows, unit_of, plan)
    if outcome.codelength > outcome.one_level_codelength:
        one_module = np.zeros(2, dtype=np.uint32), np.ones(len(leaves.rates), dtype=np.uint32)
        outcome = _score(flow, one_module, (np.zeros(2), np.zeros(2)), unit_of, plan)
    return Found(outcome._replace(flow_unsettled=flow.unsettled), _module_links(leaves, outcome, unit_of))


def _blocks(
    leaves: Level, last: _Scored | None, refits: bool, budget: int, seed: int
) -> tuple[list[Step], Start | None]:
    """Blocks and their tree. They lie in the `last` bottom modules, or if the cycle `refits`, take their place."""
    if last is None:
        return coarsen(leaves, None, None, budget, seed)[0], None
    parent, module_of = last.tree
    upper = Upper.of(last.tree, *last.flows) if refits else None
    steps, fences = coarsen(leaves, look_up(parent, module_of) if refits else module_of, upper, budget, seed)
    assert fences is not None
    return steps, _below(parent, Grouping.singletons(len(fences), fences)) if refits else (parent, fences)


def _below(parent: Array, grouping: Grouping) -> Start:
    """The tree with these bottom modules. Those that it had stay behind, empty."""
    assert grouping.fences is not None
    return np.concatenate([parent, grouping.fences]), grouping.module_of + np.uint32(len(parent))


def _way_back(leaves: Level, steps: list[Step], tree: Start) -> Start:
    """From a tree of the largest blocks to one of the leaves. `steps` is used up."""
    parent, module_of = tree
    upper = Upper.of(tree, *tree_flows(steps[-1].blocks, tree))
    grouping = Grouping(module_of, len(parent), parent)
    while steps:
        blocks, block_of = steps.pop()
        blocks.release()
        grouping = grouping._replace(module_of=look_up(grouping.module_of, block_of))
        del block_of
        grouping = sweep(steps[-1].blocks if steps else leaves, grouping, SWEEPS, upper)
    return _below(parent, grouping)


def _score(flow: Flow, tree: Start, flows: tuple[Array, Array], unit_of: Array, plan: Plan) -> Outcome:
    rates = look_up(flow.visits, unit_of), *flows
    return _core.score_flows((tree[0], look_up(tree[1], unit_of)), rates, plan.num_threads)


def _module_links(leaves: Level, outcome: Outcome, unit_of: Array) -> Links:
    module_of = np.zeros(len(leaves.rates), dtype=np.uint32)
    module_of[unit_of] = outcome.tree.leaf_module
    modules, unit = leaves.contracted(module_of, len(outcome.tree.parent), 0)
    sources, targets, flows = strongest(modules, _MAP_LINKS)
    modules.release()
    module = np.zeros(len(modules.rates), dtype=np.uint32)
    module[unit] = module_of
    return module[sources], module[targets], flows
