"""From a network and its options to the problem that the core takes."""

from collections.abc import Mapping
from typing import Any

from mapeq import record
from mapeq._base.core import Problem
from mapeq._base.launch import np
from mapeq._base.machine import thread_count
from mapeq._base.memory import require_memory
from mapeq.network import Network
from mapeq.record import Array

_BYTES_PER_LEAF = 130
"""What the flow, the search and the result take at least."""


def core_model(
    network: Network,
    options: Mapping[str, Any],
    metadata: Array | None,
    *,
    together: Array | None = None,
    fixed: Array | None = None,
    changed: Array | None = None,
    frozen: bool = False,
    bare: bool = False,
) -> Problem:
    """The network and the options as `_core` takes them. Only a search in this process takes `bare` arrays."""
    physical = network.states.nodes if network.states else None
    if physical is not None and network.num_nodes > network.num_states:
        physical = np.unique(physical, return_inverse=True)[1].astype(np.uint32)
    if metadata is not None and metadata.max() >= len(metadata):
        metadata = np.unique(metadata, return_inverse=True)[1].astype(np.uint32)
    fields = {name: options[name] for name in Problem._fields if name in options}
    fields.update(num_threads=thread_count(options["num_threads"]), together=together, fixed=fixed)
    if isinstance(fields["markov_time"], str):  # a scan brings its own times
        fields["markov_time"] = 1.0
    sources, targets, weights = (
        (record.bare if bare else getattr)(network, name) for name in ("sources", "targets", "weights")
    )
    return Problem(
        network.num_states,
        sources,
        targets,
        weights,
        network.node_weights,
        physical,
        network.features,
        metadata,
        changed=changed,
        frozen=frozen,
        **fields,
    )


def require_room(problem: Problem) -> None:
    """Refuse a problem whose search cannot fit in the memory that is left."""
    is_even = problem.weights is None and problem.flow_model == "undirected"
    per_link = 4 if problem.no_infomap else 18 if is_even else 26
    leaves, links = problem.num_nodes, len(problem.sources)
    require_memory(
        leaves * _BYTES_PER_LEAF + links * per_link,
        f"Clustering {leaves:,} nodes and {links:,} links",
        'If the links are most of that, keep them on disk with shards="auto" (--shards auto).',
    )
