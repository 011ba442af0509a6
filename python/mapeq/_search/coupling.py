"""Coupling the layers of a multilayer network into one state network.

Here the states are ranked by node and then layer. The states that one may relax to are then a range of ranks, and
their links a range of the sorted intra-layer links, so the output is copied in ranges and never sorted or merged.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mapeq._base.arrays import (
    divide,
    factorize,
    gather,
    merge_links,
    mirror,
    mixing,
    offsets,
    ranges,
    scale_runs,
    sort_keys,
)
from mapeq._base.memory import check_expansion
from mapeq._options.running import DEFAULTS, OPTIONS
from mapeq._search.dropping import keep_leaves
from mapeq.errors import InputError, warn
from mapeq.network import Network
from mapeq.record import Array, give

Links = tuple[Array, Array, Array]

_LIMITS = ("multilayer_relax_limit", "multilayer_relax_limit_up", "multilayer_relax_limit_down")
_SIMILARITIES = ("multilayer_relax_by_jsd", "multilayer_neighbourhood_coupling")


class _Layers(NamedTuple):
    """The intra-layer links, merged and sorted, between ranked states."""

    origin: str
    leaves: Array
    """The network's leaf at each rank."""
    nodes: Array
    layers: Array
    sources: Array
    targets: Array
    weights: Array
    starts: Array
    """Where the links of each rank start."""
    strengths: Array

    def check(self, links: float) -> None:
        check_expansion(
            len(self.weights),
            links,
            f"{self.origin}: coupling the layers",
            "Use fewer layers, couple only nearby ones with multilayer_relax_limit (--multilayer-relax-limit), or "
            "change layer by one link with multilayer_relax_to_self (--multilayer-relax-to-self).",
        )


def couple(network: Network, options: Mapping[str, Any]) -> Network:
    """Expand an uncoupled network to the state links of a walk within and between its layers.

    `options` holds every run option, with the flow model as it is before the expansion. The links that come out are
    directed, and the weight threshold and the self-link filter are still to be applied to them.
    """
    states = network.states
    assert states is not None and states.layers is not None and states.layer_labels is not None
    size = network.num_states
    leaves = np.lexsort((states.layers, states.nodes)).astype(np.uint32)
    rank = np.empty(size, dtype=np.int64)
    rank[leaves] = np.arange(size)
    nodes, layer_of = states.nodes[leaves].astype(np.int64), states.layers[leaves].astype(np.int64)

    sources, targets, weights = rank[network.sources], rank[network.targets], network.link_weights
    inter = layer_of[sources] != layer_of[targets]
    both_ways = options["flow_model"] in ("undirected", "undirdir")
    rows = ~inter & (weights > 0)
    intra = sources[rows], targets[rows], weights[rows]
    intra = mirror(*intra) if both_ways else intra
    intra = merge_links(intra[0], intra[1], intra[2], size)
    if not len(intra[0]):
        raise InputError(f"{network.origin}: there is no link with a weight above 0 inside a layer. Give at least one.")
    starts = offsets(np.bincount(intra[0], minlength=size))
    strengths = np.bincount(intra[0], intra[2], size)
    layers = _Layers(network.origin, leaves, nodes, layer_of, *intra, starts, strengths)

    declared = np.zeros(size, dtype=bool)
    if inter.any():
        _warn_unused(options, ("multilayer_relax_rate", *_LIMITS, *_SIMILARITIES), "the inter-layer links are given")
        pairs, rows = factorize(sources[inter] * size + targets[inter], size * size)
        changes = pairs // size, pairs % size, np.bincount(rows, weights[inter])
        changes = mirror(*changes) if both_ways else changes
        links = _follow(layers, layers.weights, *changes, options["multilayer_relax_to_self"])
        # As in Infomap, a state is dropped along with its links only if they all lie in its layer and are too light.
        loops = (layers.sources == layers.targets) & (layers.weights >= options["weight_threshold"])
        for stay in (network.sources[inter], leaves[layers.sources[loops]], *(end[len(loops) :] for end in links[:2])):
            declared[stay] = True
        exists = declared.copy()
        exists[links[0]] = exists[links[1]] = True
    else:
        linked = strengths > 0
        linked[layers.targets] = True
        links = _relax(layers, linked, *_reach(layers, states.layer_labels, options), options)
        declared[leaves] = linked
        exists = declared

    coupled = replace(
        network,
        sources=give(links[0]),
        targets=give(links[1]),
        weights=give(links[2]),
        declared=True if declared.all() else declared,
        uncoupled=False,
    )
    whole = exists.all() and np.bincount(nodes, minlength=network.num_nodes).all()
    return coupled if whole else keep_leaves(coupled, exists)


def _warn_unused(options: Mapping[str, Any], names: tuple[str, ...], reason: str) -> None:
    for name in names:
        if options[name] != DEFAULTS[name]:
            warn(f"{name} ({OPTIONS[name].flag}) has no effect, because {reason}.")


def _reach(layers: _Layers, labels: Array, options: Mapping[str, Any]) -> tuple[Array, Array]:
    """For each state, the range of ranks of its node's states within the relax limits."""
    both, up, down = (options[name] for name in _LIMITS)
    if options["multilayer_relax_rate"] == 0:
        _warn_unused(options, _LIMITS, "the relax rate is 0")
        both = 0
    ids = labels.tolist() if labels.dtype.kind in "iu" else range(len(labels))
    places = np.array([value - ids[0] for value in ids], dtype=np.uint64)
    span = int(places.max(initial=0))
    up, down = (np.uint64(min(limit for limit in (both, side, span) if limit >= 0)) for side in (up, down))
    first = np.searchsorted(places, places - np.minimum(places, down))
    last = np.searchsorted(places, places + np.minimum(np.uint64(span) - places, up), side="right")
    base = layers.nodes * len(labels)
    keys = base + layers.layers
    return np.searchsorted(keys, base + first[layers.layers]), np.searchsorted(keys, base + last[layers.layers])


def _relax(layers: _Layers, linked: Array, low: Array, high: Array, options: Mapping[str, Any]) -> Links:
    rate, hop = options["multilayer_relax_rate"], options["multilayer_relax_to_self"]
    by_jsd, by_neighbourhood = (options[name] for name in _SIMILARITIES)
    strengths, size = layers.strengths, len(low)
    if by_jsd and by_neighbourhood:
        raise InputError(f"{' and '.join(_SIMILARITIES)} are two ways to couple layers. Choose one.")
    if by_jsd and rate == 1:
        raise InputError(
            "multilayer_relax_rate is 1, which multilayer_relax_by_jsd cannot take. Use a lower rate, or "
            "multilayer_neighbourhood_coupling."
        )
    if by_jsd or by_neighbourhood:
        sources, targets, similarity = _similar(layers, low, high, by_strength=by_jsd)
        totals = 1 + np.bincount(sources, similarity, size)
        shares = rate * similarity / totals[sources]
        if by_jsd:
            weights = shares / (1 - rate) * strengths[sources] * strengths[targets]
            return _follow(layers, layers.weights, sources, targets, weights, hop=False)
        own = divide(1 - rate + rate / totals, strengths)
        return _follow(layers, layers.weights * own[layers.sources], sources, targets, shares, hop)

    counts = np.where(linked, layers.starts[high] - layers.starts[low], 0)
    layers.check(len(layers.weights) + (high - low).sum() if hop else counts.sum())
    # Each range is summed by itself: differences of one running sum would lose the light layers beside heavy ones.
    totals = np.add.reduceat(np.append(strengths, 0), np.column_stack([low, high]).ravel())[::2]
    relaxed, own = divide(rate, totals), divide(1 - rate, strengths)
    own_weights = layers.weights * (own + relaxed)[layers.sources]
    if hop:
        sources, targets = np.repeat(np.arange(size), high - low), ranges(low, high - low)
        other = (sources != targets) & linked[sources]
        sources, targets = sources[other], targets[other]
        return _follow(layers, own_weights, sources, targets, relaxed[sources] * strengths[targets], hop=True)

    by_leaf = np.argsort(layers.leaves)
    first, counts = layers.starts[low], counts[by_leaf]
    targets, weights = gather(first[by_leaf], counts, layers.leaves[layers.targets], layers.weights)
    scale_runs(weights, relaxed[by_leaf], counts)
    shift = offsets(counts)[layers.leaves] - first
    weights[np.arange(len(own_weights)) + shift[layers.sources]] = own_weights
    return np.repeat(np.arange(size, dtype=np.uint32), counts), targets, weights


def _follow(layers: _Layers, own: Array, sources: Array, targets: Array, weights: Array, hop: bool) -> Links:
    """The intra-layer links with the weights `own`, then the changes of layer from `sources` to `targets`.

    A change is one link if `hop` is set, and is otherwise shared among the links that leave its target.
    """
    leaves, live = layers.leaves, layers.strengths[targets] > 0
    sources, targets, weights = leaves[sources[live]], targets[live], weights[live]
    ends = leaves[layers.targets]
    if hop:
        targets = leaves[targets]
    else:
        counts = np.diff(layers.starts)[targets]
        layers.check(len(own) + counts.sum())
        sources, scale = np.repeat(sources, counts), weights / layers.strengths[targets]
        targets, weights = gather(layers.starts[targets], counts, ends, layers.weights)
        scale_runs(weights, scale, counts)
    return (
        np.concatenate([leaves[layers.sources], sources]),
        np.concatenate([ends, targets]),
        np.concatenate([own, weights]),
    )


def _similar(layers: _Layers, low: Array, high: Array, by_strength: bool) -> Links:
    """The pairs of states in reach of each other that share a neighbour, with 1 - their Jensen-Shannon divergence.

    Only shared neighbours add to the similarity, so each link is paired with the same link in the other layers.
    """
    size, strengths = len(low), layers.strengths
    keys, order = sort_keys(layers.nodes[layers.targets] * size + layers.sources, size * (layers.nodes.max() + 1))
    states, weights = layers.sources[order], layers.weights[order]
    first = np.searchsorted(keys, keys - states + low[states])
    counts = np.searchsorted(keys, keys - states + high[states]) - first
    layers.check(counts.sum())
    here, there = np.repeat(np.arange(len(keys)), counts), ranges(first, counts)
    other = here != there
    here, there = here[other], there[other]
    a, b = states[here], states[there]
    if by_strength:
        total = strengths[a] + strengths[b]
        bits = mixing(weights[here] / total, weights[there] / total)
    else:
        halves = weights / strengths[states] / 2
        bits = mixing(halves[here], halves[there])
    a, b, similarity = merge_links(a, b, np.maximum(bits, 1e-300), size)
    if by_strength:
        share = strengths[a] / (strengths[a] + strengths[b])
        similarity += 1 - mixing(share, 1 - share)
    return a, b, similarity
