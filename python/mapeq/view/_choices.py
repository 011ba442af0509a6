"""Where the user wants the nodes of a static figure, and which of them named."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from mapeq._tables.lookup import node_names, some
from mapeq.errors import InputError, warn
from mapeq.network import Network, label_array
from mapeq.record import Array
from mapeq.result import Result
from mapeq.view._attributes import Nodes
from mapeq.view._shown import shorten

MAX_LABELS = 500


def given_positions(network: Network, positions: Any) -> Array:
    """A row (x, y) for each node, which is NaN for a node without a position."""
    nodes = Nodes(network.labels, network.names)
    if hasattr(positions, "columns") and (hasattr(positions, "index") or len(positions.columns) != 2):
        rows: list[Any] = list(zip(*nodes.table(positions, "positions").values(), strict=True))
    else:
        rows = nodes.values(np.asarray(positions) if hasattr(positions, "columns") else positions, "positions")
    points = np.full((network.num_nodes, 2), np.nan)
    for node, row in enumerate(rows):
        try:
            x, y = (None, None) if row is None else row
            points[node] = x, y
        except (TypeError, ValueError):
            label = some(network.labels[node : node + 1])
            raise InputError(f"positions has {row!r:.60} for node {label}. Give two numbers, x and y.") from None
    points[~np.isfinite(points).all(axis=1)] = np.nan
    if np.isnan(points[network.leaf_nodes]).all():
        raise InputError("positions has no finite x and y for any node. Give two numbers for each.")
    return points


def chosen_nodes(result: Result, labels: Any) -> dict[int, str] | None:
    """The text for each node that is to be named, by its position; None leaves the choice to the figure."""
    network = result.network
    if labels is None:
        return None
    texts = None
    if isinstance(labels, Integral | np.bool_) and int(labels) >= 0:
        visits = np.bincount(network.leaf_nodes, result.tree.leaf_flow, network.num_nodes)
        nodes = np.argsort(-visits, kind="stable")[: None if labels is True else int(labels)]
    elif isinstance(labels, Iterable):
        keys = (
            [labels] if isinstance(labels, str) else list(dict(labels.items()) if hasattr(labels, "items") else labels)
        )
        found = Nodes(network.labels, network.names).find(keys, "labels")
        if (found < 0).any():
            warn(f"labels names nodes that the network lacks, which are ignored: {some(label_array(keys)[found < 0])}.")
        nodes = found[found >= 0]
        if hasattr(labels, "items"):
            texts = [str(text) for text, node in zip(dict(labels.items()).values(), found, strict=True) if node >= 0]
    else:
        raise InputError(f"labels is {labels!r:.60}. Give the nodes to name, {{node: text}}, or how many to name.")
    if len(nodes) > MAX_LABELS:
        raise InputError(
            f"labels asks for {len(nodes):,} names, and a figure holds {MAX_LABELS} at most. Choose fewer."
        )
    texts = node_names(network, nodes) if texts is None else texts
    return {node: shorten(text, 60) for node, text in zip(nodes.tolist(), texts, strict=True)}
