"""The constructor of layered networks, and the order of their layers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mapeq._base.arrays import factorize
from mapeq._readers.doubts import review_layers
from mapeq._tables.labels import Encoded
from mapeq._tables.rows import Rows
from mapeq._tables.times import is_date, to_times
from mapeq.errors import InputError
from mapeq.network import Network, States
from mapeq.record import Array, give


def layer_states(
    layers: Sequence[Array], nodes: Sequence[Array], layer_labels: Array, num_nodes: int
) -> tuple[States, list[Array]]:
    """The states that pairs of layer and node positions name, by layer and then node, and each array as states."""
    keys = np.concatenate(layers).astype(np.int64) * num_nodes + np.concatenate(nodes)
    distinct, positions = factorize(keys, len(layer_labels) * num_nodes)
    states = States(distinct % num_nodes, layers=distinct // num_nodes, layer_labels=layer_labels)
    return states, [part.astype(np.uint32) for part in np.split(positions, np.cumsum(list(map(len, nodes)))[:-1])]


def layered(
    labels: Array,
    layer_labels: Array,
    layers: Sequence[Array],
    ends: Sequence[Array],
    weights: Array | None,
    **fields: Any,
) -> Network:
    """The network whose links go from node `ends[0]` in layer `layers[0]` to node `ends[1]` in layer `layers[1]`.

    `fields` are further ones of `Network`. With `uncoupled=True` a run couples the layers.
    """
    states, (sources, targets) = layer_states(layers, ends, layer_labels, len(labels))
    fields.setdefault("declared", not fields.get("uncoupled"))
    return Network(labels, give(sources), give(targets), weights, states=states, **fields)


def ordered_layers(table: Rows, *columns: int) -> Encoded:
    """Encode layers in the order of an ordered categorical, of their numbers or dates, or else of their appearance."""
    labels, codes = table.labels(*columns, what="layer")
    items = labels.tolist()
    if table.is_stored and isinstance(items[0], str):
        review_layers(items, codes, table.place)
    if (categories := table.categories(columns[0])) is not None:
        rank = {str(category): position for position, category in enumerate(categories)}
        keys = np.array([rank.get(str(item), len(rank)) for item in items])
    elif labels.dtype != object or not all(map(_is_time, items)):
        return labels, codes
    else:
        try:
            keys = to_times(labels, str)
        except InputError:  # dates that can be read in two ways are names like any other
            return labels, codes
    order = np.argsort(keys, kind="stable")
    position = np.argsort(order).astype(np.uint32)
    return labels[order], [position[column] for column in codes]


def _is_time(label: object) -> bool:
    """Whether a label may be a number or a date. `to_times` has the last word."""
    return not isinstance(label, str) or label[:1].isdigit() or is_date(label)
