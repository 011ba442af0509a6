"""A result as a data frame, as a NetworkX or igraph object, and as a GraphML or GEXF file."""

import math
import re
from os import PathLike
from typing import Any

import numpy as np

from mapeq._base.atomic import open_atomic
from mapeq._base.colors import module_color
from mapeq._readers.objects.graphs import igraph_labels
from mapeq._tables.rows import brief
from mapeq._writers.links import is_directed, merge_links
from mapeq._writers.rows import rows_by_node
from mapeq.errors import InputError, require, warn
from mapeq.record import Array
from mapeq.result import Result

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
# NetworkX reads these node attributes as GEXF's own structure.
_GEXF_WORDS = frozenset(("id", "label", "pid", "start", "end", "parents", "spells", "slices", "viz"))


def to_dataframe(result: Result, *, states: bool = False) -> Any:
    """A row for each node in each of its finest modules, or for each state, in the order of the network.

    The columns are `node`, `module` (at level 1), `finest_module`, `path` and `flow`, and, where they apply, `name`,
    `state`, `state_name` and `layer`.
    """
    pandas = require("pandas", "tables")
    tree = result.tree
    leaves, flows = rows_by_node(result) if result.network.states and not states else _all_leaves(result)
    columns = _identity(result, leaves, states)
    columns |= {"module": tree.numbers(1)[leaves], "finest_module": tree.numbers(-1)[leaves]}
    return pandas.DataFrame(columns | {"path": _paths(result)[leaves], "flow": flows})


def _all_leaves(result: Result) -> tuple[Array, Array]:
    return np.arange(result.network.num_states), result.tree.leaf_flow


def to_networkx(result: Result, graph: Any = None, *, level: int = 1) -> Any:
    """Set `module`, `path` and `flow` on the nodes of `graph`, or of a new graph, and return it."""
    leaves, flows = _main_leaves(result, level)
    labels = result.network.labels[result.network.leaf_nodes[leaves]].tolist()
    if graph is None:
        graph = _new_graph(result, labels, _links(result, leaves, states=False))
        _set_attributes(graph, labels, _own_attributes(result, leaves, states=False))
    elif not hasattr(graph, "add_nodes_from") or not hasattr(graph, "adjacency"):
        raise InputError(f"graph is of type {type(graph).__name__}. Give a NetworkX graph, or nothing for a new one.")
    elif absent := set(graph).difference(labels):
        if len(absent) == len(graph):
            raise InputError(_mismatch(absent.pop(), labels))
        warn(f"{len(absent):,} nodes of the graph, such as {brief(absent.pop())}, are not in the result.")
    found = {"module": result.tree.numbers(level)[leaves], "path": _paths(result)[leaves], "flow": flows}
    _set_attributes(graph, labels, found)
    return graph


def to_igraph(result: Result, graph: Any = None, *, level: int = 1) -> Any:
    """A `VertexClustering` of `graph`, or of a new graph. igraph counts from 0, so cluster 0 is module 1."""
    igraph = require("igraph", "graphs")
    modules = result.modules(level)
    if graph is None:
        leaves, flows = _main_leaves(result, level)
        keys = result.network.labels[result.network.leaf_nodes[leaves]].tolist()
        sources, targets, weights = _links(result, leaves, states=False)
        graph = igraph.Graph(len(keys), np.column_stack([sources, targets]), directed=is_directed(result))
        graph.es["weight"], graph.vs["flow"] = weights.tolist(), flows.tolist()
        for name, column in _own_attributes(result, leaves, states=False).items():
            graph.vs["label" if name == "name" else name] = column.tolist()
        if keys != list(range(len(keys))):
            graph.vs["name"] = keys
    elif not isinstance(graph, igraph.Graph):
        raise InputError(f"graph is of type {type(graph).__name__}. Give an igraph graph, or nothing for a new one.")
    else:
        keys = igraph_labels(graph)
        if absent := [key for key in keys if key not in modules]:
            keys = list(range(graph.vcount()))
            if len(absent) < len(keys) or modules.keys() != set(keys):
                raise InputError(_mismatch(absent[0], list(modules)))
    weighted = {"weights": "weight"} if "weight" in graph.es.attributes() else None
    return igraph.VertexClustering(graph, [modules[key] - 1 for key in keys], modularity_params=weighted)


def write_graph(result: Result, path: str | PathLike[str], format: str, states: bool | None = None) -> None:
    """Write the network with its modules as "graphml" or "gexf": the physical nodes, unless `states` is true.

    Nodes have `label`, `flow`, `path`, `module` and, for each further level, `module_2` and so on. GEXF also colours
    them by module.
    """
    if format not in ("graphml", "gexf"):
        raise InputError(f"format is {format!r}. Use graphml or gexf.")
    networkx = require("networkx", "graphs")
    network, tree = result.network, result.tree
    states = bool(states and network.states)
    leaves, flows = _all_leaves(result) if states else _main_leaves(result, 1)
    keys = network.leaf_labels if states else network.labels[network.leaf_nodes[leaves]]
    texts = [_xml_text(key) for key in keys.tolist()]
    ids = texts if len(set(texts)) == len(texts) else [str(number) for number in range(len(texts))]
    graph = _new_graph(result, ids, _links(result, leaves, states=states))

    own = _own_attributes(result, leaves, states=states)
    names = own.get("name", [None] * len(texts))
    columns = {_xml_text(name) + "_" * (name in _GEXF_WORDS): _xml_column(column) for name, column in own.items()}
    columns["label"] = [text if name is None else _xml_text(name) for text, name in zip(texts, names, strict=True)]
    columns |= {"flow": flows.tolist(), "path": _paths(result)[leaves].tolist()}
    for level in range(1, result.num_levels):
        columns["module" if level == 1 else f"module_{level}"] = tree.numbers(level)[leaves].tolist()
    if format == "gexf":
        colors = (bytes.fromhex(module_color(module)[1:]) for module in columns["module"])
        columns["viz"] = [{"color": {"r": r, "g": g, "b": b, "a": 1.0}} for r, g, b in colors]
    _set_attributes(graph, ids, columns)
    with open_atomic(path, "wb") as file:
        if format == "gexf":
            networkx.write_gexf(graph, file)
        else:
            networkx.write_graphml(graph, file)


def _paths(result: Result) -> Array:
    """Each leaf's finest module as text, such as "2:1" for the first submodule of the second top module."""
    texts = np.array([":".join(map(str, path)) for path in result.tree.paths], dtype=object)
    return texts[result.tree.leaf_module]


def _main_leaves(result: Result, level: int) -> tuple[Array, Array]:
    """For each physical node, a leaf in the module that `Result.modules` gives it, and the node's whole flow."""
    network, tree = result.network, result.tree
    if not network.states:
        return np.arange(network.num_nodes), tree.leaf_flow
    nodes, numbers = network.leaf_nodes.astype(np.int64), tree.numbers(level)

    def flow_in(modules: Array) -> Array:
        pair_of_leaf = np.unique(nodes * (len(tree.parent) + 1) + modules, return_inverse=True)[1]
        return np.bincount(pair_of_leaf, tree.leaf_flow)[pair_of_leaf]

    order = np.lexsort((tree.leaf_module, -flow_in(tree.leaf_module), numbers, -flow_in(numbers), nodes))
    leaves = order[np.unique(nodes[order], return_index=True)[1]]
    return leaves, np.bincount(nodes, tree.leaf_flow)[nodes[leaves]]


def _identity(result: Result, leaves: Array, states: bool) -> dict[str, Any]:
    """The columns that say what each leaf is."""
    network, nodes = result.network, result.network.leaf_nodes[leaves]
    columns = {"node": network.labels[nodes]}
    if network.names is not None:
        columns["name"] = network.names[nodes]
    if states and network.states:
        columns["state"] = network.leaf_labels[leaves]
        if network.states.names is not None:
            columns["state_name"] = network.states.names[leaves]
        if network.states.layers is not None and network.states.layer_labels is not None:
            columns["layer"] = network.states.layer_labels[network.states.layers[leaves]]
    return columns


def _own_attributes(result: Result, leaves: Array, *, states: bool) -> dict[str, Array]:
    """What the input says about each leaf, apart from the key that it has in a graph."""
    network = result.network
    columns = {name: column[network.leaf_nodes[leaves]] for name, column in network.attributes.items()}
    if network.features is not None:
        columns["bipartite"] = network.features[leaves].astype(np.int64)
    identity = _identity(result, leaves, states)
    del identity["state" if states else "node"]
    return columns | identity


def _links(result: Result, leaves: Array, *, states: bool) -> tuple[Array, Array, Array]:
    """Merged links between the positions of `leaves`, which stand for physical nodes unless `states` is true."""
    network = result.network
    sources, targets = network.sources, network.targets
    if network.states and not states:
        position = np.searchsorted(network.leaf_nodes[leaves], network.leaf_nodes)
        sources, targets = position[sources], position[targets]
    if not is_directed(result):
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    return merge_links(sources, targets, network.link_weights, len(leaves))


def _new_graph(result: Result, keys: list[Any], links: tuple[Array, Array, Array]) -> Any:
    networkx = require("networkx", "graphs")
    graph = networkx.DiGraph() if is_directed(result) else networkx.Graph()
    graph.add_nodes_from(keys)
    rows = zip(*(column.tolist() for column in links), strict=True)
    graph.add_weighted_edges_from((keys[source], keys[target], weight) for source, target, weight in rows)
    return graph


def _set_attributes(graph: Any, keys: list[Any], columns: dict[str, Any]) -> None:
    values = [column.tolist() if isinstance(column, np.ndarray) else column for column in columns.values()]
    nodes = graph.nodes
    for key, *row in zip(keys, *values, strict=True):
        if key in nodes:
            nodes[key].update((name, value) for name, value in zip(columns, row, strict=True) if value is not None)


def _mismatch(node: Any, labels: list[Any]) -> str:
    return (
        f"The graph's node {brief(node)} is not in the result, whose labels are like {brief(labels[0])}. "
        "Pass the graph that was clustered, or nothing for a new one."
    )


def _xml_text(value: Any) -> str:
    return _NOT_XML.sub("\ufffd", str(value))


def _xml_column(column: Array) -> list[Any]:
    """A column in the one type that each attribute of these formats must have: bool, int, float or text."""
    values = [value.item() if isinstance(value, np.generic) else value for value in column.tolist()]
    values = [None if isinstance(value, float) and math.isnan(value) else value for value in values]
    kinds = {type(value) for value in values if value is not None}
    convert = kinds.pop() if kinds in ({bool}, {int}, {float}) else float if kinds == {int, float} else _xml_text
    return [None if value is None else convert(value) for value in values]
