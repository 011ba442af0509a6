"""The methods by which a script puts a network together, call by call."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, NoReturn

import numpy as np

from mapeq.compat._rows import Rows, to_id
from mapeq.compat.errors import InfomapError, UnsupportedError


class MultilayerNode(NamedTuple):
    """A node in a layer."""

    layer_id: int
    node_id: int


class Parts:
    """Everything that has been added so far. `mapeq.compat._assembly` makes a network of it."""

    def __init__(self) -> None:
        self.links, self.intra, self.inter, self.multilayer = Rows(2), Rows(3), Rows(3), Rows(4)
        self.nodes: dict[int, float | None] = {}
        """The declared nodes, with their weights."""
        self.names: dict[int, str] = {}
        self.states: dict[int, int] = {}
        """The physical node of each declared state."""
        self.state_names: dict[int, str] = {}
        self.state_weights: dict[int, float] = {}
        self.layer_states: dict[tuple[int, int], int] = {}
        """The ids that a graph gave to its (layer, node) pairs."""
        self.meta_data: dict[int, Any] = {}
        self.bipartite_start_id = 0
        self.directed = False
        """Whether a directed graph or matrix was added."""
        self.options: dict[str, Any] = {}
        """Options that a file asks for, such as its initial partition."""
        self.file: dict[str, Any] | None = None
        """The path, size, time and hash of the last file that was read."""

    @property
    def is_layered(self) -> bool:
        return bool(len(self.intra) or len(self.multilayer))

    @property
    def is_empty(self) -> bool:
        return not (self.is_layered or len(self.links) or self.nodes or self.states)

    def revision(self) -> tuple[Any, ...]:
        """A value that changes whenever nodes or links are added or removed."""
        tables = (self.links, self.intra, self.inter, self.multilayer)
        return self, len(self.nodes), len(self.states), *((len(rows), rows.removals) for rows in tables)


def _pairs(items: Any) -> Iterable[Any]:
    return items.items() if isinstance(items, Mapping) else items


class Builder:
    """Nodes, links, names and metadata. Ids are whole numbers from 0 to 2**32 - 1."""

    def __init__(self) -> None:
        self._parts = Parts()

    @property
    def bipartite_start_id(self) -> int:
        """The lowest id of the feature nodes; 0 if the network is not bipartite."""
        return self._parts.bipartite_start_id

    @bipartite_start_id.setter
    def bipartite_start_id(self, start_id: int) -> None:
        self._parts.bipartite_start_id = to_id(start_id)

    def add_node(self, node_id: int, name: str | None = None, teleportation_weight: float | None = None) -> None:
        """Declare a node, which then stays without links. In a higher-order network this only names it."""
        node_id, nodes = to_id(node_id), self._parts.nodes
        nodes[node_id] = nodes.get(node_id) if teleportation_weight is None else float(teleportation_weight)
        if name is not None:
            self.set_name(node_id, name)

    def add_nodes(self, nodes: Any) -> None:
        """Declare ids, rows of `add_node`'s arguments, or a mapping from id to name or to (name, weight)."""
        if isinstance(nodes, Mapping):
            nodes = [(key, *value) if isinstance(value, tuple | list) else (key, value) for key, value in nodes.items()]
        for node in nodes:
            self.add_node(*(node if isinstance(node, tuple | list) else (node,)))

    def add_state_node(self, state_id: int, node_id: int, name: str | None = None) -> None:
        """Declare a state of a physical node. Links then join state ids."""
        state_id, node_id = to_id(state_id), to_id(node_id)
        if (known := self._parts.states.setdefault(state_id, node_id)) != node_id:
            raise InfomapError(f"State {state_id} belongs to node {known}, not also to {node_id}. Use a new state id.")
        if name is not None:
            self._parts.state_names[state_id] = str(name)

    def add_state_nodes(self, state_nodes: Any) -> None:
        """Declare rows of `add_state_node`'s arguments, or a mapping from state to node."""
        for row in _pairs(state_nodes):
            self.add_state_node(*row)

    def add_link(self, source_id: int, target_id: int, weight: float = 1.0) -> None:
        """Add a link. Repeated links add up."""
        self._parts.links.add((source_id, target_id), weight)

    def add_links(self, links: Any) -> None:
        """Add rows of `add_link`'s arguments, from an iterable or an array."""
        self._parts.links.add_all(links)

    def remove_link(self, source_id: int, target_id: int) -> bool:
        """Remove the link that was added in this direction, and say whether there was one. Its nodes stay."""
        return self.remove_links([(source_id, target_id)])

    def remove_links(self, links: Iterable[tuple[int, int]]) -> bool:
        """Remove several links, and say whether there were any."""
        ids, _ = self._parts.links.arrays()
        unwanted = np.array([(to_id(link[0]), to_id(link[1])) for link in links], dtype=np.uint32).reshape(-1, 2)
        gone = np.isin(ids.view(np.uint64).ravel(), unwanted.view(np.uint64).ravel())
        self.add_nodes(np.unique(ids[gone]).tolist())
        self._parts.links.keep(~gone)
        return bool(gone.any())

    def remove_multilayer_link(self) -> NoReturn:
        """Not supported, as in Infomap."""
        raise UnsupportedError("A multilayer link cannot be removed. Build the network again without it.")

    def add_multilayer_link(
        self, source_multilayer_node: tuple[int, int], target_multilayer_node: tuple[int, int], weight: float = 1.0
    ) -> None:
        """Add a link between two (layer, node) pairs. It is used as it is, with no coupling of layers."""
        (source_layer, source), (target_layer, target) = source_multilayer_node, target_multilayer_node
        self._parts.multilayer.add((source_layer, source, target_layer, target), weight)

    def add_multilayer_links(self, links: Any) -> None:
        """Add rows of `add_multilayer_link`'s arguments, or an array with four ids and an optional weight per row."""
        if isinstance(links, np.ndarray) and links.ndim == 2 and links.dtype != object:
            self._parts.multilayer.add_all(links)
            return
        for link in links:
            self.add_multilayer_link(*link)

    def add_multilayer_intra_link(
        self, layer_id: int, source_node_id: int, target_node_id: int, weight: float = 1.0
    ) -> None:
        """Add a link inside a layer. The run couples the layers, by the inter-layer links or by the relax rate."""
        self._parts.intra.add((layer_id, source_node_id, target_node_id), weight)

    def add_multilayer_intra_links(self, links: Any) -> None:
        """Add rows of `add_multilayer_intra_link`'s arguments."""
        self._parts.intra.add_all(links)

    def add_multilayer_inter_link(
        self, source_layer_id: int, node_id: int, target_layer_id: int, weight: float = 1.0
    ) -> None:
        """Let the walker at a node change from one layer to another."""
        if source_layer_id == target_layer_id:
            raise InfomapError(
                f"The inter-layer link of node {node_id} stays in layer {source_layer_id}. Use two layers."
            )
        self._parts.inter.add((source_layer_id, node_id, target_layer_id), weight)

    def add_multilayer_inter_links(self, links: Any) -> None:
        """Add rows of `add_multilayer_inter_link`'s arguments."""
        for link in links:
            self.add_multilayer_inter_link(*link)

    def set_name(self, node_id: int, name: str | None) -> None:
        """Name a physical node, without declaring it."""
        if name is None:
            self._parts.names.pop(to_id(node_id), None)
        else:
            self._parts.names[to_id(node_id)] = str(name)

    def set_names(self, names: Any) -> None:
        """Name nodes from a mapping or from (id, name) pairs."""
        for node_id, name in _pairs(names):
            self.set_name(node_id, name)

    def get_name(self, node_id: int, default: Any = None) -> Any:
        """The name of a physical node, or `default`."""
        return self._parts.names.get(node_id, default)

    def get_names(self) -> dict[int, str]:
        """`{node id: name}` for the nodes that have one."""
        return dict(sorted(self._parts.names.items()))

    def get_state_names(self) -> dict[int, str]:
        """`{state id: name}` for the states that have one."""
        return dict(sorted(self._parts.state_names.items()))

    names = property(get_names)
    state_names = property(get_state_names)

    def set_meta_data(self, node_id: Any, meta_category: int | None = None) -> None:
        """Give a node its metadata label, or give many at once as a mapping."""
        if not isinstance(node_id, Mapping) and meta_category is None:
            raise TypeError("set_meta_data takes a node and its label, or one mapping from nodes to labels.")
        labels = node_id if isinstance(node_id, Mapping) else {node_id: meta_category}
        self._parts.meta_data.update({to_id(node): label for node, label in labels.items()})

    addNode, addLink, addStateNode, setName = add_node, add_link, add_state_node, set_name
