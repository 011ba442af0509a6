"""Networks from metadata-dependent encoding: a walk is recorded where the node resembles the one it started from."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from mapeq._base.arrays import offsets
from mapeq._readers import metadata
from mapeq._tables.table import is_file, open_table
from mapeq._tables.values import counted, number
from mapeq.errors import InputError, warn
from mapeq.network import Network
from mapeq.networks._absorption import MAX_STEPS, Chance, follow, solve
from mapeq.networks._ordinary import ordinary
from mapeq.networks._tables import Data, Graph
from mapeq.networks._windows import RAW_FLOW
from mapeq.record import Array, give

EXACT_WORK = 2e11
"""The most that the number of distinct labels times the cube of the number of nodes may be for an exact solution."""


def metadata_walk(
    network: Data | Network | Graph,
    labels: Any,
    same: float = 1.0,
    different: float = 0.1,
    *,
    scale: float | None = None,
    tolerance: float | None = None,
    cutoff: float | None = None,
    directed: bool | None = None,
) -> Network:
    """Link each node to where a walk from it is first encoded, which is more likely at nodes with like metadata.

    On arriving at a node other than its start, the walk is encoded with probability `same` if the two have the same
    label, and `different` if not. With a `scale`, the metadata are numbers or vectors, and the probability at distance
    `d` is `different + (same - different) * exp(-d / scale)`. The walk is computed, not simulated.

    Parameters
    ----------
    network
        Anything that `mapeq.run` takes.
    labels
        The metadata: a mapping from node, a sequence in the order of the nodes, the name of a node attribute, or a
        file with a node and its label, number or numbers in each row.
    same, different
        Probabilities. The lower `different` is, the more the modules follow the metadata.
    scale
        The Euclidean distance over which likeness falls off.
    tolerance
        The share of any node's flow that may be missing. If it is set, it is met or the walk is refused. If not, it is
        1e-10, and a network too large to solve exactly gets a cutoff.
    cutoff
        Do not follow a walk along links that it takes with less than this probability. It keeps the result sparse.
    directed
        Follow links one way only. If not set, as the input declares.

    Returns
    -------
    Network
        Its weights are flows. `notes` gives the share of the flow that is missing.
    """
    same, different = number("same", same, 0, 1), number("different", different, 0, 1)
    scale = None if scale is None else number("scale", scale, 0, above=True)
    cutoff = None if cutoff is None else number("cutoff", cutoff, 0, 1)
    aim = 1e-10 if tolerance is None else number("tolerance", tolerance, 1e-13, 0.5)
    network, directed, (sources, targets, weights) = ordinary(network, directed, "metadata_walk")
    size, origin, notes = network.num_nodes, network.origin, list(network.notes)
    visits = _visit_rates(sources, targets, weights, size) if directed else np.bincount(sources, weights, size)
    moving = np.bincount(sources[sources != targets], minlength=size) > 0
    sources, targets, weights = (column[moving[sources]] for column in (sources, targets, weights))
    starts = offsets(np.bincount(sources, minlength=size))
    steps = sparse.csr_array((weights / np.bincount(sources, weights)[sources], targets, starts), (size, size))
    if dead_ends := len(np.unique(targets[~moving[targets]])):
        notes.append(f"Walks are always encoded at the {counted(dead_ends, 'dead end')}.")

    if scale is None:
        kinds, values = metadata.to_codes(labels, network, "labels"), None
        if kinds.max() >= max(10, size / 2):
            warn(f"There are {counted(kinds.max() + 1, 'label')} for {size:,} nodes. If they are numbers, set a scale.")
    else:
        values = _values(labels, network) / scale
        kinds = np.unique(values, axis=0, return_inverse=True)[1].ravel()
    chance = _chance(kinds, values, same, different, moving)
    closed = _closed_sets(steps, sources, targets, moving)
    if same == 0 or (different == 0 and values is None):
        _refuse_traps(network, steps, kinds, closed, same, different, directed)

    if cutoff is None and (int(kinds.max()) + 1) * size**3 <= EXACT_WORK:
        found, method, limit = solve(steps, chance, kinds, closed, aim), "Solved the walk exactly", "at all"
    else:
        if cutoff is None:
            cutoff = 0 if tolerance is not None else float(f"{min(size * 1e-8, 1e-3):.1g}")
        found = follow(steps, chance, aim, cutoff, origin)
        method = f"Followed the walks with cutoff {cutoff:g}" if cutoff else f"Followed the walks to tolerance {aim:g}"
        limit = f"above the cutoff {cutoff:g}" if cutoff else f"within {MAX_STEPS:,} steps"
    totals = found.sum(axis=1)
    missing, visits = np.maximum(1 - totals, 0) * moving, visits / visits[moving].sum()
    if not totals @ visits > 0 or (tolerance is not None and missing.max() > aim + 1e-14):
        raise InputError(
            f"{origin}: {100 * missing.max():.3g}% of the walk from node {network.labels.tolist()[missing.argmax()]!r} "
            f"is not encoded {limit}. Raise tolerance or different{', or lower the cutoff' if cutoff else ''}."
        )
    notes.append(f"{method}; {missing @ visits:.2g} of the flow is missing, and was shared among the links kept.")
    if missing @ visits > 0.1:
        warn(f"{missing @ visits:.0%} of the metadata walk's flow is missing. Lower the cutoff, or raise different.")
    sources = np.repeat(np.arange(size, dtype=np.uint32), np.diff(found.indptr))
    return Network(
        labels=network.labels,
        names=network.names,
        attributes=network.attributes,
        sources=give(sources),
        targets=found.indices,
        weights=give(found.data / totals[sources] * visits[sources]),
        directed=True,
        defaults=RAW_FLOW,
        notes=tuple(notes),
        origin=origin,
    )


def _visit_rates(sources: Array, targets: Array, weights: Array, size: int) -> Array:
    from mapeq._search.api import run

    flows = run(Network(np.arange(size), sources, targets, weights), directed=True, no_infomap=True).flows()
    return np.array([flows[node] for node in range(size)])


def _chance(kinds: Array, values: Array | None, same: float, different: float, moving: Array) -> Chance:
    def chance(starts: Array, nodes: Array) -> Array:
        if values is None:
            found = np.where(kinds[starts] == kinds[nodes], same, different)
        else:
            distances = np.sqrt(sum((column[starts] - column[nodes]) ** 2 for column in values.T))
            found = different + (same - different) * np.exp(-distances)
        return np.where(moving[nodes], found, 1.0)

    return chance


def _closed_sets(steps: sparse.csr_array, sources: Array, targets: Array, moving: Array) -> Array:
    """The number of each node's set if a walk cannot leave that set, and otherwise -1. A dead end is no such set."""
    count, sets = connected_components(steps, connection="strong")
    leaks = np.bincount(sets[sources[sets[sources] != sets[targets]]], minlength=count) > 0
    return np.where(moving & ~leaks[sets], sets, -1)


def _refuse_traps(
    network: Network,
    steps: sparse.csr_array,
    kinds: Array,
    closed: Array,
    same: float,
    different: float,
    directed: bool,
) -> None:
    """Stop if a walk can enter a closed set in which it is never encoded."""
    if same == different:
        raise InputError("same and different are both 0, so no walk is ever encoded. Raise one of them.")
    inside = np.flatnonzero(closed >= 0)
    sets = closed[inside].astype(np.int64)
    _, cells, alike = np.unique(sets * len(kinds) + kinds[inside], return_inverse=True, return_counts=True)
    trapped = inside[alike[cells] == (np.bincount(sets)[sets] if different else 1)]
    backwards = steps.T.tocsr() if directed else None
    for member in inside[np.unique(sets, return_index=True)[1]] if directed else ():
        if len(trapped):
            break
        callers = breadth_first_order(backwards, member, return_predecessors=False)
        present = np.unique(kinds[closed == closed[member]])
        known = np.isin(kinds[callers], present)
        trapped = callers[known & (len(present) == 1) if different else ~known]
    if len(trapped):
        lacking, name = ("another label", "same") if different else ("its label", "different")
        raise InputError(
            f"{network.origin}: the walk from node {network.labels.tolist()[trapped[0]]!r} can be trapped where no "
            f"other node has {lacking}, and would never be encoded. Set {name} above 0."
        )


def _values(data: Any, network: Network) -> Array:
    """Numeric metadata as a row for each node."""
    keys, origin = None, "labels"
    if isinstance(data, str) and data in network.attributes:
        values = network.attributes[data].tolist()
    elif is_file(data):
        table = open_table(data, names=("node", "id")).with_index()
        keys, origin = table.text(0).tolist(), table.origin
        values = table.matrix(range(1, max(table.width, 2)))
    elif hasattr(data, "iloc"):
        keys, values = data.index.tolist(), data.to_numpy()
    elif hasattr(data, "items"):
        keys, values = list(data.keys()), list(data.values())
    else:
        values = list(data) if isinstance(data, Iterable) and not hasattr(data, "__array__") else data
    try:
        values = np.array(values, dtype=np.float64)
        values = values.reshape(len(values), -1)
    except (TypeError, ValueError):
        raise InputError(
            "With a scale, each node needs a number, or a vector of the same length as the others. For categories, "
            "leave the scale out."
        ) from None
    if keys is not None:
        values = np.vstack([values, np.full(values.shape[1], np.nan)])[metadata.match_leaves(keys, network, origin)]
    if len(values) != network.num_nodes:
        raise InputError(f"There are {len(values):,} values for {network.num_nodes:,} nodes. Give one for each node.")
    if not (finite := np.isfinite(values).all(axis=1)).all():
        label = network.labels.tolist()[finite.argmin()]
        raise InputError(f"{origin}: node {label!r} has no finite value. Give it one, or remove the node.")
    return values
