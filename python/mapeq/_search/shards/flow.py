"""The flow of a network in shards."""

from typing import NamedTuple

import numpy as np

from mapeq import _core
from mapeq._base.core import Ends, Shard
from mapeq._search.shards.level import Level, num_units
from mapeq.record import Array, give

_TOLERANCE = 1e-12
_MOST_STEPS = 10_000


class Flow(NamedTuple):
    """The leaves with flows in place of weights."""

    leaves: Level
    visits: Array
    """The visit rate of each unit, in full precision."""
    unsettled: bool


def find_flow(weighted: Level, teleportation_probability: float, markov_time: float) -> Flow:
    """The undirected flow, or the directed one with unrecorded teleportation. `weighted` is used up."""
    strengths = np.empty(num_units(weighted.deal))
    for shard, leaving in enumerate(weighted.map(_core.strengths)):
        weighted.rows_of(strengths, shard)[:] = leaving.reshape(weighted.deal.batches, -1)
    total = float(strengths.sum())
    if weighted.deal.directed:
        per_weight = np.divide(1.0, strengths, out=np.zeros_like(strengths), where=strengths > 0)
        strengths /= total
        sent, unsettled = _departures(weighted, strengths, per_weight, 1 - teleportation_probability)
        visits = _arriving(weighted, np.multiply(sent, per_weight, out=sent))
        total = float(visits.sum())
        leaves = weighted.rewritten(_with_flows, give(sent))
    else:
        leaves, visits, unsettled = weighted, strengths, False
    visits /= total
    rates = give(visits.astype(np.float32))
    return Flow(leaves._replace(scale=leaves.scale * markov_time / total, rates=rates), give(visits), unsettled)


def _with_flows(shard: Shard, sent: Array) -> Ends:
    return shard.rows._replace(values=_core.end_flows(shard, sent))


def _arriving(level: Level, sent: Array) -> Array:
    arrived = np.empty_like(sent)
    for shard, values in enumerate(level.map(_core.arriving, sent)):
        level.rows_of(arrived, shard)[:] = values.reshape(level.deal.batches, -1)
    return arrived


def _departures(level: Level, land: Array, per_weight: Array, stay: float) -> tuple[Array, bool]:
    """The stationary rates, and whether they are still unsettled. Each step is one round over the shards."""
    from scipy.sparse.linalg import LinearOperator, bicgstab

    def follow(rates: Array) -> Array:
        return stay * _arriving(level, rates * per_weight)

    # Up to a factor, the rates solve x = land + follow(x). Plain steps then confirm the solver's answer, or mend it.
    rates = land
    if stay <= 0.999:
        system = LinearOperator((len(land),) * 2, matvec=lambda rates: rates - follow(rates), dtype=np.float64)
        solved = np.maximum(bicgstab(system, land, rtol=_TOLERANCE / 10, maxiter=500)[0], 0)
        if 0 < solved.sum() < np.inf:
            rates = solved / solved.sum()
    for _ in range(_MOST_STEPS):
        after = follow(rates)
        after += (1 - after.sum()) * land
        if np.abs(after - rates).sum() < _TOLERANCE:
            return after, False
        rates = after if stay <= 0.999 else (rates + after) / 2  # a periodic walk converges only if some mass stays
    return rates, True
