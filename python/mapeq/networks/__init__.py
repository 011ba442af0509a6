"""Build networks from paths, events, layers, hyperedges, two-sided tables and node metadata.

Each builder returns a `mapeq.Network` that keeps the caller's labels and carries its flow model, so that
`mapeq.run(network)` needs no further option. What a builder assumed or left out is in the network's `notes`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mapeq.networks.biased import biased_walk
    from mapeq.networks.bipartite import from_bipartite
    from mapeq.networks.encoding import metadata_walk
    from mapeq.networks.events import from_events
    from mapeq.networks.hypergraph import from_hypergraph
    from mapeq.networks.layers import from_layers, from_snapshots
    from mapeq.networks.paths import from_paths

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
    "biased_walk": "biased",
    "from_bipartite": "bipartite",
    "from_events": "events",
    "from_hypergraph": "hypergraph",
    "from_layers": "layers",
    "from_paths": "paths",
    "from_snapshots": "layers",
    "metadata_walk": "encoding",
}


def __getattr__(name: str) -> object:
    """Load a builder on first use, so that coupling the layers of a file does not wait for SciPy."""
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
