"""Memory networks from ordinary ones, by the biased walk of node2vec."""

import numpy as np

from mapeq._base.arrays import batches, grouped, merge_links, mirror, offsets, ranges
from mapeq._base.memory import check_size
from mapeq._tables.values import counted, number, whole
from mapeq.errors import warn
from mapeq.network import Network, States
from mapeq.networks._ordinary import ordinary
from mapeq.networks._splitting import BACK, NEAR, Contexts, split
from mapeq.networks._tables import Data, Graph
from mapeq.record import Array, objects


def biased_walk(
    network: Data | Network | Graph,
    *,
    p: float = 1.0,
    q: float = 1.0,
    max_loss: float = 0.5,
    directed: bool | None = None,
    seed: int = 123,
) -> Network:
    """Give the walker a memory of its last step, to find overlapping modules from plain links.

    At a node, having come from `t`, the walker weighs a link back to `t` by `1 / p`, a link to a neighbour of `t` by
    1 and any other link by `1 / q`. The nodes that it may have come from are split into as few states as keep the
    information lost at each node within `max_loss`.

    Parameters
    ----------
    network
        Anything that `mapeq.run` takes, weighted or not. Self-links are left out.
    p, q
        The return and in-out parameters. A `q` above 1 keeps the walker near where it was.
    max_loss
        Bits per step that a node may lose. Lower values make more states.
    directed
        Follow links one way only. If not set, as the input declares.
    seed
        Seed of the splitting.

    Returns
    -------
    Network
        States are labelled `(previous nodes, node)`; a node that keeps one state is `((), node)`.
    """
    p, q = number("p", p, 1e-6, 1e6), number("q", q, 1e-6, 1e6)
    max_loss, random = number("max_loss", max_loss, 0), np.random.default_rng(whole("seed", seed, 0))
    network, _, links = ordinary(network, directed, "biased_walk")
    size, notes = network.num_nodes, list(network.notes)
    loops = links[0] == links[1]
    if loops.any():
        notes.append(f"Left out {counted(loops.sum(), 'self-link')}.")
    sources, targets, weights = (column[~loops] for column in links)
    starts = offsets(np.bincount(sources, minlength=size))
    strengths = np.bincount(sources, weights, size)

    # A context is a link by which the walker has arrived; those of one node are consecutive.
    arrivals = np.lexsort((sources, targets))
    previous, nodes = sources[arrivals], targets[arrivals]
    contexts = Contexts(
        nodes,
        weights[arrivals] / np.bincount(targets, weights)[nodes],
        starts,
        weights / strengths[sources],
        np.array([1 / q, 1.0, 1 / p]),
        *_exceptions(previous, nodes, sources, targets, starts, network.origin),
    )
    groups, owners, largest = split(contexts, max_loss, random, network.origin)
    counts = np.bincount(owners)
    if len(owners) > size:
        notes.append(f"Split {counted((counts > 1).sum(), 'node')} into {counts[counts > 1].sum():,} states.")
    else:
        remedy = "Lower max_loss below that" if largest > 1e-9 else "Set p or q, such as q=4,"
        warn(f"No node was split: the most that one loses is {largest:.3g} bits. {remedy} to let modules overlap.")

    first = np.argsort(groups, kind="stable")
    states, steps, values = contexts.sum_rows(first, groups[first], owners)
    state_of_link = np.empty_like(groups)
    state_of_link[arrivals] = groups
    values *= strengths[owners[states]] / np.bincount(owners[states], values, size)[owners[states]]
    apart = counts[nodes] > 1
    histories = grouped(network.labels[previous[apart]].tolist(), groups[apart], len(owners))
    return Network(
        labels=network.labels,
        names=network.names,
        attributes=network.attributes,
        sources=states,
        targets=state_of_link[steps],
        weights=values,
        directed=True,
        states=States(owners, objects(zip(histories, network.labels[owners].tolist(), strict=True), len(owners))),
        defaults={"flow_model": "directed"},
        notes=tuple(notes),
        origin=network.origin,
    )


def _exceptions(
    previous: Array, nodes: Array, sources: Array, targets: Array, starts: Array, origin: str
) -> tuple[Array, Array, Array]:
    """The links that lead back or to a neighbour of the previous node: their number per context, places and kinds.

    Each context looks through the shorter of the two lists of neighbours, so that a hub does not cost its degree
    squared.
    """
    size = len(starts) - 1
    around, neighbours, _ = merge_links(*mirror(sources, targets, np.ones(len(sources))), size)
    around, neighbours, _ = merge_links(
        np.append(around, np.arange(size)), np.append(neighbours, np.arange(size)), np.ones(len(around) + size), size
    )
    near_starts = offsets(np.bincount(around))
    link_keys, near_keys = sources * size + targets, around * size + neighbours
    ahead, behind = np.diff(starts)[nodes], np.diff(near_starts)[previous]
    counts, places, total = [], [], 0
    for part in batches(np.minimum(ahead, behind)):
        index = np.arange(part.start, part.stop)
        forward = ahead[part] <= behind[part]
        one, other = index[forward], index[~forward]
        rows, links = np.repeat(one, ahead[one]), ranges(starts[nodes[one]], ahead[one])
        hit, _ = _find(near_keys, previous[rows] * size + targets[links])
        more = np.repeat(other, behind[other])
        candidates = neighbours[ranges(near_starts[previous[other]], behind[other])]
        found, where = _find(link_keys, nodes[more] * size + candidates)
        rows = np.concatenate([rows[hit], more[found]])
        places.append(np.concatenate([links[hit], where[found]])[np.argsort(rows, kind="stable")])
        counts.append(np.bincount(rows - part.start, minlength=len(index)))
        total += len(rows)
        check_size(total, f"{origin}: the biased walk", "Remove the weakest links first.", unit="steps in triangles")
    count, place = np.concatenate(counts), np.concatenate(places)
    return count, place, np.where(targets[place] == np.repeat(previous, count), np.int8(BACK), np.int8(NEAR))


def _find(keys: Array, wanted: Array) -> tuple[Array, Array]:
    where = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return keys[where] == wanted, where
