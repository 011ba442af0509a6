"""Build networks from paths, events, layers, hyperedges, two-sided tables and node metadata.

Each builder returns a `mapeq.Network` that keeps the caller's labels and carries its flow model, so that
`mapeq.run(network)` needs no further option. What a builder assumed or left out is in the network's `notes`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mapeq.networks._biased import biased_walk
    from mapeq.networks._bipartite import from_bipartite
    from mapeq.networks._events import from_events
    from mapeq.networks._hypergraph import from_hypergraph
    from mapeq.networks._layers import from_layers, from_snapshots
    from mapeq.networks._metadata_walk import metadata_walk
    from mapeq.networks._paths import from_paths

__all__ = [
    "biased_walk",
    "from_bipartite",
    "from_events",
    "from_hypergraph",
    "from_layers",
    "from_paths",
    "from_snapshots",
    "metadata_walk",
]

_MODULES = {
    "biased_walk": "_biased",
    "from_bipartite": "_bipartite",
    "from_events": "_events",
    "from_hypergraph": "_hypergraph",
    "from_layers": "_layers",
    "from_paths": "_paths",
    "from_snapshots": "_layers",
    "metadata_walk": "_metadata_walk",
}


def __getattr__(name: str) -> object:
    """Load a builder on first use, so that coupling the layers of a file does not wait for SciPy."""
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
