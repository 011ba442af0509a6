"""From a network as read to the arrays that the core takes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mapeq._search.dropping import drop_rows, keep_leaves  # noqa: F401
from mapeq.network import Network
from mapeq.record import Array


def core_model(network: Network, options: Mapping[str, Any], metadata: Array | None) -> dict[str, Any]:
    """The network and the options as `_core` takes them."""
    physical = network.states.nodes if network.states else None
    if physical is not None and network.num_nodes > network.num_states:
        physical = np.unique(physical, return_inverse=True)[1].astype(np.uint32)
    if metadata is not None and metadata.max() >= len(metadata):
        metadata = np.unique(metadata, return_inverse=True)[1].astype(np.uint32)
    return {
        **options,
        "num_nodes": network.num_states,
        "sources": network.sources,
        "targets": network.targets,
        "weights": network.weights,
        "node_weights": network.node_weights,
        "physical": physical,
        "features": network.features,
        "metadata": metadata,
    }
