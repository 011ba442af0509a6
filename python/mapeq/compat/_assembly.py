"""From the parts that a script added to a `Network`, and on to a result whose states have Infomap's ids."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mapeq._readers.layers import layered
from mapeq._search.api import run
from mapeq._tables.ids import leaf_ids
from mapeq._tables.labels import encode
from mapeq.compat._builder import Parts
from mapeq.compat._physical import by_state, without_search
from mapeq.compat.errors import InfomapError
from mapeq.errors import warn
from mapeq.network import Network, States
from mapeq.record import Array
from mapeq.result import Result


def assemble(parts: Parts) -> Network:
    """The network as it was added, with any layers still uncoupled."""
    if parts.is_layered:
        if len(parts.links) or parts.states:
            raise InfomapError("The network has both multilayer links and plain links or states. Use one kind.")
        return _uncoupled(parts) if len(parts.intra) else _coupled(parts, *parts.multilayer.arrays())
    if len(parts.inter):
        raise InfomapError("There are inter-layer links but no intra-layer links. Add those too.")
    ids, weights = parts.links.arrays()
    # Physical nodes that are declared beside states are not states themselves.
    declared = np.fromiter(parts.states or parts.nodes, dtype=np.uint32)
    if not len(ids) and not len(declared):
        raise InfomapError("The network is empty. Add links or read a file before the run.")
    leaves, (sources, targets) = encode([np.append(ends, declared) for ends in ids.T], str)
    labels, states = leaves, None
    if parts.states:
        physical = np.array([parts.states.get(leaf, leaf) for leaf in leaves.tolist()], dtype=np.int64)
        labels, nodes = np.unique(physical, return_inverse=True)
        states = States(nodes=nodes, labels=leaves, names=_column(parts.state_names, leaves))
    own = parts.state_weights if parts.states else {node: w for node, w in parts.nodes.items() if w is not None}
    return Network(
        labels=labels,
        sources=sources[: len(ids)],
        targets=targets[: len(ids)],
        weights=weights,
        names=_column(parts.names, labels),
        node_weights=_column(own, leaves, 1.0),
        declared=np.isin(leaves, declared),
        features=leaves >= parts.bipartite_start_id if parts.bipartite_start_id else None,
        states=states,
    )


def search(parts: Parts, options: dict[str, Any], partition: Any) -> Result:
    """Run on the parts. The states of a multilayer network get Infomap's ids as their labels."""
    network = assemble(parts)
    options = parts.options | options
    if parts.directed:
        options.setdefault("flow_model", "directed")
    if options.get("flow_model") == "precomputed" and network.node_weights is None:
        warn("flow_model='precomputed' takes the flows from node weights. There are none, so all nodes count alike.")
        network = replace(network, node_weights=np.ones(network.num_states))
    if parts.meta_data and "meta_data" not in options:
        options["meta_data"] = parts.meta_data
    if partition:
        options.pop("cluster_data", None)
    if network.uncoupled and len(parts.multilayer):
        network, options = _mixed(parts, network, options)
    if network.states and isinstance(options.get("cluster_data"), str):
        options["cluster_data"] = by_state(options["cluster_data"], network, options)
    if network.states is None or network.states.layers is None:
        return run(network, initial_partition=partition or None, **options)

    by_id = [given for given in (partition, options.get("meta_data")) if _is_keyed_by_id(given)]
    if by_id:
        expanded = _expand(network, options).network if network.uncoupled else network
        ids = _state_ids(parts, expanded, options, relaxed=network.uncoupled)
        pairs = dict(zip(ids.tolist(), expanded.leaf_labels.tolist(), strict=True))
        if _is_keyed_by_id(partition):
            partition = {pairs.get(key, key): value for key, value in partition.items()}
        if _is_keyed_by_id(options.get("meta_data")):
            options["meta_data"] = {pairs.get(key, key): value for key, value in options["meta_data"].items()}
    result = run(network, initial_partition=partition or None, **options)
    searched = result.network
    assert searched.states is not None
    ids = _state_ids(parts, searched, options, relaxed=network.uncoupled)
    return replace(result, network=replace(searched, states=replace(searched.states, labels=ids)))


def unsearched(parts: Parts, options: Mapping[str, Any]) -> Result:
    """The network and its flow as a run with these options would have them, all in one module."""
    return search(parts, without_search(options), None)


def _is_keyed_by_id(given: Any) -> bool:
    return isinstance(given, Mapping) and any(not isinstance(key, tuple) for key in given)


def _column(values: Mapping[int, Any], keys: Array, default: Any = None) -> Array | None:
    return np.array([values.get(key, default) for key in keys.tolist()], dtype=object) if values else None


def _uncoupled(parts: Parts) -> Network:
    (intra, weights), (inter, inter_weights) = parts.intra.arrays(), parts.inter.arrays()
    ids = np.concatenate([intra[:, [0, 1, 0, 2]], inter[:, [0, 1, 2, 1]]])
    return replace(_coupled(parts, ids, np.append(weights, inter_weights)), uncoupled=True)


def _coupled(parts: Parts, ids: Array, weights: Array) -> Network:
    """The network of rows (layer, node, layer, node), with its states sorted by layer and then node."""
    layer_labels, layers = encode([ids[:, 0], ids[:, 2]], str)
    labels, ends = encode([ids[:, 1], ids[:, 3]], str)
    return layered(labels, layer_labels, layers, ends, weights, names=_column(parts.names, labels), declared=False)


def _shapes_layers(name: str) -> bool:
    return name.startswith("multilayer_")


def _expand(network: Network, options: Mapping[str, Any]) -> Result:
    """The network with its layers coupled and its rows filtered, as a run would see it."""
    names = ("flow_model", "weight_threshold", "no_self_links")
    return run(network, no_infomap=True, **{k: v for k, v in options.items() if k in names or _shapes_layers(k)})


def _mixed(parts: Parts, network: Network, options: dict[str, Any]) -> tuple[Network, dict[str, Any]]:
    """Links between (layer, node) pairs join the state links of the coupled layers, and go one way like them."""
    expansion = _expand(network, options)
    coupled = expansion.network
    pairs = np.array(coupled.leaf_labels.tolist(), dtype=np.uint32)
    ids, weights = parts.multilayer.arrays()
    order = np.lexsort((coupled.targets, coupled.sources))
    rows = np.hstack([pairs[coupled.sources[order]], pairs[coupled.targets[order]]])
    rest = {k: v for k, v in options.items() if not _shapes_layers(k) or k == "multilayer_relax_to_self"}
    network = _coupled(parts, np.concatenate([ids, rows]), np.append(weights, coupled.link_weights[order]))
    return network, rest | {"flow_model": expansion.options["flow_model"]}


def _state_ids(parts: Parts, network: Network, options: Mapping[str, Any], *, relaxed: bool) -> Array:
    """Infomap numbers states as its links meet them: in the order given, or sorted if it made them by coupling."""
    if matchable := options.get("matchable_multilayer_ids"):
        return leaf_ids(network, matchable)
    assert network.states is not None and network.states.layers is not None
    size, sources, targets = network.num_states, network.sources, network.targets
    first = np.full(size, 2 * size * size + 2 * len(sources), dtype=np.uint64)
    if relaxed and len(parts.inter):  # the links inside layers come first, and then the sorted inter-layer links
        inside = network.states.layers[sources] == network.states.layers[targets]
        sources, targets = sources[inside], targets[inside]
        rows = np.unique(parts.inter.arrays()[0], axis=0)
        mirrored = options.get("flow_model", "undirected") in ("undirected", "undirdir")
        ends = rows[:, [0, 1, 2, 1]].reshape(-1, 2) if mirrored else rows[:, :2]
        turns = {pair: turn for turn, pair in enumerate(dict.fromkeys(map(tuple, ends.tolist())))}
        first += np.array([turns.get(pair, len(turns)) for pair in network.leaf_labels.tolist()], dtype=np.uint64)
    elif relaxed:  # every state gets its turn, also one that no link leaves
        first = 2 * size * np.arange(size, dtype=np.uint64)
    moments = sources.astype(np.uint64) * size + targets if relaxed else np.arange(len(sources), dtype=np.uint64)
    np.minimum.at(first, sources, 2 * moments)
    np.minimum.at(first, targets, 2 * moments + 1)
    ids = np.empty(size, dtype=np.int64)
    ids[np.argsort(first, kind="stable")] = np.arange(size)
    if parts.layer_states:
        free = max(parts.layer_states.values()) + 1
        pairs = zip(network.leaf_labels.tolist(), ids.tolist(), strict=True)
        ids = np.array([parts.layer_states.get(pair, free + number) for pair, number in pairs], dtype=np.int64)
    return ids
