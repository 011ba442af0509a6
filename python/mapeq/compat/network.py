"""`Network`: a network under construction, without options and without a result."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any, Concatenate, NoReturn, ParamSpec, Self

from mapeq.compat._model import Infomap
from mapeq.compat.errors import UnsupportedError
from mapeq.compat.result import Result

__all__ = ["Network"]

_P = ParamSpec("_P")


def _chained(method: Callable[Concatenate[Infomap, _P], object]) -> Callable[Concatenate["Network", _P], "Network"]:
    """A method of `Infomap` as one that returns the network."""

    def call(network: "Network", /, *args: _P.args, **keywords: _P.kwargs) -> "Network":
        method(network._model, *args, **keywords)
        return network

    return wraps(method)(call)


def _shared(name: str) -> property:
    return property(lambda self: getattr(self._model, name), lambda self, value: setattr(self._model, name, value))


class Network:
    """Build a network with calls that chain, and run it any number of times with any options.

    Examples
    --------
    >>> network = Network().add_links([(1, 2), (1, 3), (2, 3), (4, 5), (4, 6), (5, 6)]).add_link(3, 4)
    >>> network.run(two_level=True).num_top_modules
    2
    """

    def __init__(self) -> None:
        self._model = Infomap()

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], *, accumulate: bool = True) -> "Network":
        """The network in a file."""
        return cls().read_file(path, accumulate)

    @classmethod
    def from_networkx(
        cls,
        g: Any,
        *,
        weight: str | None = "weight",
        node_id_attribute: str = "node_id",
        layer_id_attribute: str = "layer_id",
        multilayer_inter_intra_format: bool = True,
        meta_attribute: str | None = None,
        node_id: str | None = None,
        layer_id: str | None = None,
    ) -> Self:
        """A graph, as by `Infomap.add_networkx_graph`. `node_id` and `layer_id` are the older names of keywords."""
        network, names = cls(), (node_id or node_id_attribute, layer_id or layer_id_attribute)
        network._model.add_networkx_graph(g, weight, *names, multilayer_inter_intra_format, meta_attribute)
        return network

    @classmethod
    def from_igraph(
        cls,
        g: Any,
        *,
        edge_weights: Any = None,
        vertex_weights: Any = None,
        node_id_attribute: str = "node_id",
        layer_id_attribute: str = "layer_id",
        multilayer_inter_intra_format: bool = True,
        meta_attribute: str | None = None,
        node_id: str | None = None,
        layer_id: str | None = None,
    ) -> Self:
        """A graph, as by `Infomap.add_igraph_graph`."""
        network, names = cls(), (node_id or node_id_attribute, layer_id or layer_id_attribute)
        network._model.add_igraph_graph(
            g, edge_weights, vertex_weights, *names, meta_attribute, multilayer_inter_intra_format
        )
        return network

    @classmethod
    def from_scipy_sparse_matrix(
        cls,
        A: Any,
        *,
        directed: bool = False,
        weighted: bool = True,
        node_labels: Sequence[Any] | None = None,
        node_ids: Sequence[Any] | None = None,
    ) -> Self:
        """A matrix, as by `Infomap.add_scipy_sparse_matrix`. `node_ids` is the older name of `node_labels`."""
        network = cls()
        network._model.add_scipy_sparse_matrix(A, directed, weighted, node_ids if node_labels is None else node_labels)
        return network

    @classmethod
    def from_edge_index(
        cls,
        edge_index: Any,
        *,
        edge_weight: Any = None,
        num_nodes: int | None = None,
        directed: bool = True,
        node_labels: Sequence[Any] | None = None,
        node_ids: Sequence[Any] | None = None,
    ) -> Self:
        """An array with a row of sources and a row of targets, as by `Infomap.add_edge_index`."""
        network, labels = cls(), node_ids if node_labels is None else node_labels
        network._model.add_edge_index(edge_index, edge_weight, num_nodes, directed, labels)
        return network

    read_file = _chained(Infomap.read_file)
    add_node, add_nodes = _chained(Infomap.add_node), _chained(Infomap.add_nodes)
    add_state_node, add_state_nodes = _chained(Infomap.add_state_node), _chained(Infomap.add_state_nodes)
    add_link, add_links = _chained(Infomap.add_link), _chained(Infomap.add_links)
    remove_link, remove_links = _chained(Infomap.remove_link), _chained(Infomap.remove_links)
    add_multilayer_link = _chained(Infomap.add_multilayer_link)
    add_multilayer_links = _chained(Infomap.add_multilayer_links)
    add_multilayer_intra_link = _chained(Infomap.add_multilayer_intra_link)
    add_multilayer_intra_links = _chained(Infomap.add_multilayer_intra_links)
    add_multilayer_inter_link = _chained(Infomap.add_multilayer_inter_link)
    add_multilayer_inter_links = _chained(Infomap.add_multilayer_inter_links)
    remove_multilayer_link = _chained(Infomap.remove_multilayer_link)
    set_name, set_names = _chained(Infomap.set_name), _chained(Infomap.set_names)
    set_meta_data = _chained(Infomap.set_meta_data)

    num_nodes, num_links = _shared("num_nodes"), _shared("num_links")
    bipartite_start_id, node_id_to_label = _shared("bipartite_start_id"), _shared("node_id_to_label")

    def set_bipartite_start_id(self, start_id: int) -> Self:
        """Make the nodes from this id on the feature side of a bipartite network."""
        self.bipartite_start_id = start_id
        return self

    def run(
        self, *, args: str | None = None, initial_partition: Mapping[Any, int] | None = None, **options: Any
    ) -> Result:
        """Search for modules. The keywords are those of `Options`, and `options=` takes one."""
        return self._model.run(args, initial_partition, **options)

    def write_pajek(self, filename: str, flow: bool = False) -> None:
        """Write the network with its weights or its flows."""
        self._model.write_pajek(filename, flow)

    def write_state_network(self, filename: str) -> None:
        """Write the network as states and the links between them."""
        self._model.write_state_network(filename)

    def write_clu(self, *args: Any, **keywords: Any) -> NoReturn:
        """Refused: modules belong to a result."""
        raise UnsupportedError("A Network has no modules to write. Use the methods of the result that run() returns.")

    write_tree = write_flow_tree = write_clu

    def __repr__(self) -> str:
        return f"Network(num_nodes={self.num_nodes}, num_links={self.num_links})"
