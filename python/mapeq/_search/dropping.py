"""Dropping the rows that a run leaves out, and the nodes that go with them."""

from dataclasses import replace
from typing import Any

from mapeq._base.launch import np
from mapeq.errors import InputError
from mapeq.network import Network, States
from mapeq.record import Array, give


def drop_rows(network: Network, weight_threshold: float, no_self_links: bool) -> Network:
    """Drop rows that weigh nothing, too little or are unwanted self-links, and the nodes that only they mention."""
    has_light = network._least_weight == 0 or network._least_weight < weight_threshold
    if not (has_light or no_self_links):
        return network
    dropped = network.sources == network.targets if no_self_links else np.zeros(network.num_links, dtype=bool)
    if has_light:
        dropped |= (network.link_weights < weight_threshold) | (network.link_weights == 0)
    if not dropped.any():
        return network
    kept = ~dropped
    weights = None if network.weights is None else give(network.weights[kept])
    network = replace(
        network, sources=give(network.sources[kept]), targets=give(network.targets[kept]), weights=weights
    )
    used = np.zeros(network.num_states, dtype=bool) | network.declared
    used[network.sources] = used[network.targets] = True
    if not used.any():
        raise nothing_left(network.origin, weight_threshold)
    return network if used.all() else keep_leaves(network, used)


def nothing_left(origin: str, weight_threshold: float) -> InputError:
    """The error for a network that loses all its links."""
    return InputError(
        f"{origin}: no link is left after dropping those with weight 0, those below weight_threshold="
        f"{weight_threshold:g} and any unwanted self-links. Lower the threshold or check the weights."
    )


def lost_nodes(whole: Network, rest: Network, weight_threshold: float, no_self_links: bool) -> list[str]:
    """A sentence on the nodes that `drop_rows` took from a network, if there are any."""
    if not (count := whole.num_nodes - rest.num_nodes):
        return []
    from mapeq._tables.lookup import Positions, some

    lost = whole.labels[Positions(rest.labels).exactly(whole.labels) < 0]
    why = f"weigh less than weight_threshold={weight_threshold:g}" if weight_threshold else "weigh 0"
    nodes, its = ("1 node is", "its") if count == 1 else (f"{count:,} nodes are", "their")
    return [f"{nodes} left out, because all {its} links {why}{' or are self-links' * no_self_links}: {some(lost)}."]


def keep_leaves(network: Network, kept: Array) -> Network:
    """The network with only the leaves in a mask, which must include the ends of every link."""
    kept_nodes = np.zeros(network.num_nodes, dtype=bool)
    kept_nodes[network.leaf_nodes[kept]] = True

    def take(values: Any, mask: Array) -> Any:
        return give(values[mask]) if isinstance(values, np.ndarray) else values

    def renumber(positions: Array, mask: Array) -> Array:
        return give((np.cumsum(mask) - 1).astype(np.uint32)[positions])

    states = network.states
    if states:
        labels = network.leaf_labels if states.layers is None else states.labels
        nodes = renumber(states.nodes[kept], kept_nodes)
        states = States(
            nodes, take(labels, kept), take(states.names, kept), take(states.layers, kept), states.layer_labels
        )
    return replace(
        network,
        labels=take(network.labels, kept_nodes),
        names=take(network.names, kept_nodes),
        attributes={name: take(values, kept_nodes) for name, values in network.attributes.items()},
        sources=renumber(network.sources, kept),
        targets=renumber(network.targets, kept),
        node_weights=take(network.node_weights, kept),
        declared=take(network.declared, kept),
        features=take(network.features, kept),
        states=states,
    )
