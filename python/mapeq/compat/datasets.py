"""Small textbook networks, built anew by each call."""

from itertools import combinations, permutations
from typing import NoReturn

from mapeq.compat.network import Network

__all__ = [
    "bipartite",
    "multilayer",
    "multilayer_intra",
    "multilayer_intra_inter",
    "nine_triangles",
    "states",
    "two_triangles",
]

# The higher-order networks are two triangles, or layers, that share the physical node i.
_HUB = 1
_NAMES = dict(enumerate("ijklm", 1))
_LAYERS = {1: (_HUB, 4, 5), 2: (_HUB, 2, 3)}
_STAY, _CHANGE = 0.8, 0.2


def __getattr__(name: str) -> NoReturn:
    left_out = " It is Infomap's own data, which mapeq does not include." if name.startswith("modular_") else ""
    raise AttributeError(f"mapeq.compat.datasets has no network {name!r}.{left_out} Choose among {', '.join(__all__)}.")


def two_triangles() -> Network:
    """Two triangles joined by one link, with the nodes A to F."""
    links = [*combinations((1, 2, 3), 2), (3, 4), *combinations((4, 5, 6), 2)]
    return Network().add_nodes(dict(enumerate("ABCDEF", 1))).add_links(links)


def nine_triangles() -> Network:
    """A triangle of triangles of triangles, in which the three outermost links are weaker."""
    network = Network()
    for first in range(1, 28, 3):
        network.add_links(combinations(range(first, first + 3), 2))
    for start in (0, 9, 18):
        network.add_links((start + u, start + v) for u, v in ((2, 4), (3, 7), (6, 8)))
    return network.add_links((u, v, 0.8) for u, v in ((5, 10), (9, 19), (18, 23)))


def bipartite() -> Network:
    """Three nodes and two features, on a path with one weak link."""
    names = [f"Node {number}" for number in (1, 2, 3)] + [f"Feature {number}" for number in (1, 2)]
    network = Network().add_nodes(dict(enumerate(names, 1))).set_bipartite_start_id(4)
    return network.add_links([(1, 4), (2, 4), (2, 5, 0.25), (3, 5)])


def _within() -> list[tuple[int, int, int, float]]:
    return [
        (layer, u, v, _STAY if u == _HUB else 1.0)
        for layer, nodes in _LAYERS.items()
        for u, v in permutations(nodes, 2)
    ]


def _layer_links() -> list[tuple[tuple[int, int], tuple[int, int], float]]:
    """From the shared node, the walker mostly stays in its triangle."""
    within = [((layer, u), (layer, v), weight) for layer, u, v, weight in _within()]
    across = [((3 - layer, _HUB), (layer, node), _CHANGE) for layer, nodes in _LAYERS.items() for node in nodes[1:]]
    return within + across


def states() -> Network:
    """A directed network with memory: two triangles whose shared node has a state in each."""
    ids = {pair: state for state, pair in enumerate(((n, node) for n in (2, 1) for node in _LAYERS[n]), 1)}
    network = Network().set_names(_NAMES)
    for letter, ((_, node), state) in zip("αβγδεζ", ids.items(), strict=True):
        network.add_state_node(state, node, f"{letter}~_{_NAMES[node]}")
    network._model._parts.directed = True
    return network.add_links((ids[source], ids[target], weight) for source, target, weight in _layer_links())


def multilayer() -> Network:
    """The network of `states` as two layers, with every link between (layer, node) pairs given."""
    return Network().set_names(_NAMES).add_multilayer_links(_layer_links())


def multilayer_intra() -> Network:
    """The two layers with only the links inside them. The relax rate couples them."""
    return Network().set_names(_NAMES).add_multilayer_intra_links(link[:3] for link in _within())


def multilayer_intra_inter() -> Network:
    """The two layers with the links inside them, and links between the layers at the shared node."""
    network = Network().set_names(_NAMES).add_multilayer_intra_links(_within())
    return network.add_multilayer_inter_links((layer, _HUB, 3 - layer, 2 * _CHANGE) for layer in _LAYERS)
