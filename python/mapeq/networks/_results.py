"""The modules of a result by layer and by side."""

from typing import Any

from mapeq.errors import InputError
from mapeq.networks._bipartite import SIDE_LABEL
from mapeq.result import Result


def modules_by_layer(result: Result, level: int = 1) -> dict[Any, dict[Any, int]]:
    """`{layer: {label: module}}` in layer order, with the nodes that each layer has."""
    network, states = result.network, result.network.states
    if states is None or states.layers is None or states.layer_labels is None:
        raise InputError(
            f"{network.origin} has no layers. Use modules(), or build it with from_layers or from_snapshots."
        )
    layers: list[dict[Any, int]] = [{} for _ in states.layer_labels]
    columns = states.layers, network.labels[states.nodes], result.tree.numbers(level)
    for layer, label, module in zip(*(column.tolist() for column in columns), strict=True):
        layers[layer][label] = module
    return {key: layer for key, layer in zip(states.layer_labels.tolist(), layers, strict=True) if layer}


def modules_by_side(result: Result, level: int = 1) -> tuple[dict[Any, int], dict[Any, int]]:
    """`{label: module}` for the left and the right side, by the labels that the nodes have on their own side."""
    network = result.network
    if network.features is None:
        raise InputError(f"{network.origin} is not bipartite. Use modules(), or build it with from_bipartite.")
    on_right = set(network.labels[network.leaf_nodes[network.features]].tolist())
    own = dict(zip(network.labels.tolist(), network.attributes.get(SIDE_LABEL, network.labels).tolist(), strict=True))
    sides: tuple[dict[Any, int], dict[Any, int]] = {}, {}
    for label, module in result.modules(level).items():
        sides[label in on_right][own[label]] = module
    return sides
