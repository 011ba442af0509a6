"""What the readers of several formats share: weights, direction, layers and sides."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mapeq._options.reading import setting
from mapeq._tables.cells import Table, show
from mapeq.network import States
from mapeq.record import Array, give

WEIGHT_REMEDY = (
    f"Weights must be finite and not negative: correct the row, or ignore weights with {setting('weight', 'none')}."
)


def link_weights(table: Table, column: int, present: Array | None = None) -> Array | None:
    """The weights in a column. Rows outside the mask `present` weigh 1; None if that is all of them."""
    if present is None or (len(table) and present.all()):
        return table.numbers(column, what="weight", negative=False, remedy=WEIGHT_REMEDY)
    if not present.any():
        return None
    weights = np.ones(len(table))
    weights[present] = link_weights(table.select(present), column)
    return weights


def join_weights(parts: Sequence[tuple[int, Array | None]]) -> Array | None:
    """The weights of several runs of links, each given as its length and its weights or None."""
    if all(weights is None for _, weights in parts):
        return None
    return np.concatenate([np.ones(size) if weights is None else weights for size, weights in parts])


def link_fields(sources: Array, targets: Array, weights: Array | None) -> dict[str, Any]:
    """New link arrays as fields of a `Network`, which takes them without a copy."""
    return {
        "sources": give(sources),
        "targets": give(targets),
        "weights": weights if weights is None else give(weights),
    }


def orient(
    sources: Array, targets: Array, weights: Array | None, edges: Array, directed: bool | None, notes: list[str]
) -> dict[str, Any]:
    """The link fields and `directed` of a `Network` whose rows in the mask `edges` are undirected and the rest arcs.

    Among arcs an edge goes both ways, unless the caller reads everything as undirected.
    """
    if edges.any() and not edges.all() and directed is not False:
        back = edges & (sources != targets)
        sources, targets = np.append(sources, targets[back]), np.append(targets, sources[back])
        weights = None if weights is None else np.append(weights, weights[back])
        notes.append("The file has both arcs and edges; its edges go both ways.")
    return {**link_fields(sources, targets, weights), "directed": not edges.all() if len(edges) else None}


def layer_states(
    layers: Sequence[Array], nodes: Sequence[Array], layer_labels: Array, num_nodes: int
) -> tuple[States, list[Array]]:
    """The states that pairs of layer and node positions name, by layer and then node, and each array as states."""
    keys = np.concatenate(layers).astype(np.int64) * num_nodes + np.concatenate(nodes)
    if (size := len(layer_labels) * num_nodes) <= 8 * len(keys):
        used = np.bincount(keys, minlength=size) > 0
        distinct, positions = np.flatnonzero(used), (np.cumsum(used) - 1)[keys]
    else:
        distinct, positions = np.unique(keys, return_inverse=True)
    states = States(distinct % num_nodes, layers=distinct // num_nodes, layer_labels=layer_labels)
    return states, np.split(positions.astype(np.uint32), np.cumsum([len(part) for part in nodes])[:-1])


def check_sides(table: Table, features: Array, labels: Array, sources: Array, targets: Array, rule: str) -> None:
    """Refuse a link inside one side of a bipartite network. Link `i` is row `i` of the table."""
    same = features[sources] == features[targets]
    if same.any():
        row = int(np.argmax(same))
        source, target = labels[[sources[row], targets[row]]].tolist()
        raise table.error(
            row,
            f"the link from {show(source)} to {show(target)} stays inside one side of the bipartite network ({rule}). "
            "Remove the link, or correct where the second side starts.",
        )
