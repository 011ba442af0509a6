"""The methods by which a script adds a whole file, graph or matrix."""

import os
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from mapeq._readers.files import read
from mapeq._readers.objects import kind_of
from mapeq._readers.objects.arrays import from_sparse, link_weights
from mapeq._readers.objects.columns import AUTO
from mapeq._readers.objects.graphs import igraph_labels
from mapeq._tables.ids import MAX_ID, bipartite_start, fit_infomap
from mapeq._tables.rows import brief
from mapeq.compat._builder import Builder, Parts
from mapeq.compat._reports import describe_file
from mapeq.compat._rows import Rows
from mapeq.compat.errors import InfomapError, NetworkParseError, reported_as
from mapeq.network import Network
from mapeq.record import Array


class Loader(Builder):
    """A builder that also takes whole networks. The methods for objects return `{id: the caller's label}`."""

    def __init__(self) -> None:
        super().__init__()
        self.node_id_to_label: dict[int, Any] = {}
        self._file_name = "no-name"

    def read_file(self, filename: str | os.PathLike[str], accumulate: bool = True) -> None:
        """Add the network in a file, or with `accumulate=False` replace the present one. Only options set direction."""
        with reported_as(NetworkParseError):
            network = read(filename, directed=False)
            if not all(fit_infomap(ids) for ids in _id_columns(network)):
                raise NetworkParseError(
                    f"{network.origin}: the ids are not all whole numbers from 0 to {MAX_ID}. "
                    "Use mapeq.run for such labels."
                )
        if not accumulate:
            self._parts = Parts()
        self._file_name = os.path.splitext(os.path.basename(filename))[0]
        self._add_network(network)
        self._parts.file = describe_file(filename)

    def _add_network(self, network: Network) -> None:
        parts, states = self._parts, network.states
        parts.names.update(_present(network.labels, network.names))
        parts.options.update({key: value for key, value in network.defaults.items() if key != "meta_data"})
        labels = network.defaults.get("meta_data", {})
        parts.meta_data.update({node: int(label) if label.isdecimal() else label for node, label in labels.items()})
        ends, weights = np.column_stack([network.sources, network.targets]), network.link_weights
        if states is not None and states.layers is not None and states.layer_labels is not None:
            ids = np.column_stack([states.layer_labels[states.layers], network.labels[states.nodes]])[ends].reshape(
                -1, 4
            )
            if network.uncoupled:
                inside = ids[:, 0] == ids[:, 2]
                parts.intra.add_arrays(ids[inside][:, [0, 1, 3]], weights[inside])
                parts.inter.add_arrays(ids[~inside][:, :3], weights[~inside])
            else:
                parts.multilayer.add_arrays(ids, weights)
            return
        leaves = network.leaf_labels
        parts.links.add_arrays(leaves[ends], weights)
        if states is None:
            declared = leaves[np.broadcast_to(network.declared, len(leaves))].tolist()
            parts.nodes.update(
                {node: parts.nodes.get(node) for node in declared} | _present(leaves, network.node_weights)
            )
        else:
            self.add_state_nodes(zip(leaves.tolist(), network.labels[states.nodes].tolist(), strict=True))
            parts.state_names.update(_present(leaves, states.names))
            parts.state_weights.update(_present(leaves, network.node_weights))
        parts.bipartite_start_id = bipartite_start(network.features, leaves) or parts.bipartite_start_id

    def add_networkx_graph(
        self,
        g: Any,
        weight: str | None = "weight",
        node_id: str = "node_id",
        layer_id: str = "layer_id",
        multilayer_inter_intra_format: bool = True,
        meta_attribute: str | None = None,
        phys_id: str | None = None,
    ) -> dict[int, Any]:
        """Add a graph. Integer nodes keep their numbers as ids, and any others are numbered from 0.

        Nodes with the attribute `node_id` (or `phys_id`) are states, and with `layer_id` too they lie in layers.
        """
        _check_kind(g, "NetworkX graph")
        labels = list(g)
        ids = _ids(labels)
        id_of = dict(zip(labels, ids, strict=True))
        links = [(id_of[u], id_of[v], data.get(weight, 1.0)) for u, v, data in g.edges(data=True)]
        keys = ("name", phys_id or node_id, layer_id, meta_attribute)
        columns = [[data.get(key) for _, data in g.nodes(data=True)] for key in keys]
        self._parts.directed |= g.is_directed()
        return self._add_graph(ids, labels, links, columns, multilayer_inter_intra_format, meta_attribute)

    def add_igraph_graph(
        self,
        g: Any,
        edge_weights: Any = None,
        vertex_weights: Any = None,
        node_id: str = "node_id",
        layer_id: str = "layer_id",
        meta_attribute: str | None = None,
        multilayer_inter_intra_format: bool = True,
    ) -> dict[int, Any]:
        """Add a graph, with its vertex indices as ids. Weights are an attribute's name or a sequence."""
        _check_kind(g, "igraph graph")
        for given, owner in ((edge_weights, g.es), (vertex_weights, g.vs)):
            if isinstance(given, str) and given not in owner.attributes():
                raise InfomapError(f"The graph has no attribute {given!r}. Choose among {owner.attributes()}.")
        if edge_weights is None:
            edge_weights = "weight" if "weight" in g.es.attributes() else [1.0] * g.ecount()
        weights = g.es[edge_weights] if isinstance(edge_weights, str) else edge_weights
        weights = link_weights(weights, None, g.ecount(), "igraph graph").tolist()
        links = [(*ends, weight) for ends, weight in zip(g.get_edgelist(), weights, strict=True)]
        ids, keys = list(range(g.vcount())), ("name", node_id, layer_id, meta_attribute)
        columns = [g.vs[key] if key in g.vs.attributes() else [None] * len(ids) for key in keys]
        self._parts.directed |= g.is_directed()
        mapping = self._add_graph(ids, igraph_labels(g), links, columns, multilayer_inter_intra_format, meta_attribute)
        if vertex_weights is not None:
            weights = g.vs[vertex_weights] if isinstance(vertex_weights, str) else vertex_weights
            own: Any = self._parts.state_weights if self._parts.states else self._parts.nodes
            own.update(zip(ids, map(float, weights), strict=True))
        return mapping

    def add_scipy_sparse_matrix(
        self, A: Any, directed: bool = False, weighted: bool = True, node_ids: Sequence[Any] | None = None
    ) -> dict[int, Any]:
        """Add an adjacency matrix. Undirected, a pair of nodes gets the larger of its two entries."""
        if kind_of(A) != "sparse matrix" or A.shape[0] != A.shape[-1]:
            raise InfomapError(f"A is {type(A).__name__} of shape {np.shape(A)}. Give a square SciPy sparse matrix.")
        with reported_as(InfomapError):
            network = from_sparse(A, directed=True, weight=AUTO if weighted else None)
        return self._add_numbered(
            network.sources, network.targets, network.link_weights, A.shape[0], directed, node_ids
        )

    def add_edge_index(
        self,
        edge_index: Any,
        edge_weight: Any = None,
        num_nodes: int | None = None,
        directed: bool = True,
        node_ids: Sequence[Any] | None = None,
    ) -> dict[int, Any]:
        """Add the links in the columns of a two-row array. Undirected, a pair of nodes gets its largest weight."""
        index = np.asarray(edge_index.detach().cpu() if hasattr(edge_index, "detach") else edge_index)
        if index.ndim != 2 or len(index) != 2:
            raise InfomapError(f"edge_index has shape {index.shape}. Give a row of sources and a row of targets.")
        if index.size and (index.dtype.kind not in "iuf" or index.min() < 0 or (index % 1).any()):
            raise InfomapError("edge_index holds values that are not node ids. Use whole numbers from 0.")
        weights = link_weights(edge_weight, None, index.shape[1], "edge_index")
        rows = Rows(2)
        rows.add_arrays(index.T, np.ones(index.shape[1]) if weights is None else weights)
        ids, weights = rows.arrays()
        needed = int(ids.max()) + 1 if ids.size else 0
        size = num_nodes if num_nodes is not None else needed if node_ids is None else len(node_ids)
        if size < needed:
            raise InfomapError(f"edge_index has the node {needed - 1}, but there are only {size} nodes. Give more.")
        return self._add_numbered(ids[:, 0], ids[:, 1], weights, size, directed, node_ids)

    def _add_numbered(
        self, sources: Array, targets: Array, weights: Array, size: int, directed: bool, labels: Sequence[Any] | None
    ) -> dict[int, Any]:
        if labels is not None and len(labels) != size:
            raise InfomapError(f"There are {len(labels)} node labels. Give one for each of the {size} nodes.")
        if not directed:
            sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
            order = np.argsort(-weights, kind="stable")
            kept = order[np.unique((sources.astype(np.uint64) << 32 | targets)[order], return_index=True)[1]]
            sources, targets, weights = sources[kept], targets[kept], weights[kept]
        mapping = dict(enumerate(range(size) if labels is None else labels))
        self.add_nodes({node: label if isinstance(label, str) else None for node, label in mapping.items()})
        self._parts.links.add_arrays(np.column_stack([sources, targets]), weights)
        self._parts.directed |= directed
        self.node_id_to_label = mapping
        return mapping

    def _add_graph(
        self, ids: list[int], labels: list[Any], links: list[Any], columns: list[Any], couple: bool, meta: str | None
    ) -> dict[int, Any]:
        names, physical, layers, categories = columns
        names = [x if name is None and isinstance(x, str) else name for name, x in zip(names, labels, strict=True)]
        if all(node is None for node in physical):
            self.add_nodes(zip(ids, names, strict=True))
            self.add_links(links)
        else:
            nodes = self._physical_ids(physical, labels)
            if all(layer is None for layer in layers):
                self.add_state_nodes(zip(ids, nodes, names, strict=True))
                self.add_links(links)
            else:
                self._add_layered(dict(zip(ids, zip(layers, nodes, strict=True), strict=True)), links, couple)
        if meta is not None:
            known = {node: label for node, label in zip(ids, categories, strict=True) if label is not None}
            if not known:
                raise InfomapError(f"No node has the attribute {meta!r}. Correct meta_attribute.")
            code = {label: number for number, label in enumerate(dict.fromkeys(known.values()))}
            self.set_meta_data({node: code[label] for node, label in known.items()})
        self.node_id_to_label = dict(zip(ids, labels, strict=True))
        return self.node_id_to_label

    def _physical_ids(self, physical: list[Any], labels: list[Any]) -> list[int]:
        if None in physical:
            label = labels[physical.index(None)]
            raise InfomapError(f"Node {brief(label)} has no physical node, although others do. Give all or none one.")
        distinct = list(dict.fromkeys(physical))
        id_of = dict(zip(distinct, _ids(distinct), strict=True))
        self.set_names({node: str(label) for label, node in id_of.items()})
        return [id_of[label] for label in physical]

    def _add_layered(self, pairs: dict[int, tuple[int, int]], links: list[Any], couple: bool) -> None:
        self._parts.layer_states.update({pair: state for state, pair in pairs.items()})
        for u, v, weight in links:
            (layer, source), (target_layer, target) = pairs[u], pairs[v]
            if not couple:
                self.add_multilayer_link(pairs[u], pairs[v], weight)
            elif layer == target_layer:
                self.add_multilayer_intra_link(layer, source, target, weight)
            elif source == target:
                self.add_multilayer_inter_link(layer, source, target_layer, weight)
            else:
                raise InfomapError(
                    f"The link from {pairs[u]} to {pairs[v]} changes both layer and node. "
                    "Pass multilayer_inter_intra_format=False."
                )


def _check_kind(graph: Any, kind: str) -> None:
    if kind_of(graph) != kind:
        raise TypeError(f"The graph is of type {type(graph).__name__}. This call takes only a {kind}.")


def _ids(labels: list[Any]) -> list[int]:
    if all(isinstance(label, Integral) and 0 <= int(label) <= MAX_ID for label in labels):
        return [int(label) for label in labels]
    return list(range(len(labels)))


def _id_columns(network: Network) -> list[Array]:
    layers = network.states.layer_labels if network.states else None
    return [network.labels, network.leaf_labels if layers is None else layers]


def _present(keys: Array, values: Array | None) -> dict[int, Any]:
    pairs = () if values is None else zip(keys.tolist(), values.tolist(), strict=True)
    return {key: value for key, value in pairs if value is not None}
