"""Networks from the graphs of NetworkX, igraph and rustworkx."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mapeq._base.arrays import mirror
from mapeq._readers.objects.arrays import link_weights
from mapeq._readers.objects.columns import AUTO, attribute_weights
from mapeq._tables.rows import brief
from mapeq._tables.values import checked_weights
from mapeq.errors import InputError
from mapeq.network import Network, label_array
from mapeq.record import Array, objects


def from_networkx(graph: Any, *, weight: Any = AUTO, **options: Any) -> Network:
    """A graph or multigraph, keyed by its nodes."""
    origin = "NetworkX graph"
    position = {node: index for index, node in enumerate(graph)}
    ends: list[int] = []
    data = []
    for source, target, attributes in graph.edges(data=True):
        ends += position[source], position[target]
        data.append(attributes)
    weights, notes = attribute_weights(data, weight, origin)
    columns = _columns([attributes for _, attributes in graph.nodes(data=True)])
    return _build(
        list(position), ends, weights, columns, graph.is_directed(), "bipartite", notes, origin=origin, **options
    )


def igraph_labels(graph: Any) -> list[Any]:
    """The keys of an igraph graph's vertices: their names if all have different ones, otherwise their indices."""
    for key in ("_nx_name", "name"):
        if key in graph.vs.attributes():
            names = graph.vs[key]
            if all(name is not None and isinstance(name, Hashable) for name in names) and len(set(names)) == len(names):
                return names
    return list(range(graph.vcount()))


def from_igraph(graph: Any, *, weight: Any = AUTO, **options: Any) -> Network:
    """An igraph graph. As in igraph, `weight` may also be a sequence with a number for each edge."""
    origin = "igraph graph"
    notes: list[str] = []
    name = "weight" if weight is AUTO else weight
    if not isinstance(name, str) and not callable(name):
        weights = link_weights(weight, None, graph.ecount(), origin)
    elif name in graph.es.attributes():
        weights, notes = attribute_weights(graph.es[name], AUTO, origin)
    else:
        data = [edge.attributes() for edge in graph.es] if graph.es.attributes() or weight is not AUTO else []
        weights, notes = attribute_weights(data, weight, origin)
    columns = {key: graph.vs[key] for key in graph.vs.attributes() if key != "_nx_name"}
    labels, ends = igraph_labels(graph), graph.get_edgelist()
    return _build(labels, ends, weights, columns, graph.is_directed(), "type", notes, origin=origin, **options)


def from_rustworkx(graph: Any, *, weight: Any = AUTO, **options: Any) -> Network:
    """A rustworkx graph, keyed by node index as its own algorithms are. Payloads are attributes, or names."""
    origin = "rustworkx graph"
    indices, payloads, data = list(graph.node_indices()), graph.nodes(), graph.edges()
    ends = np.searchsorted(indices, np.array(list(graph.edge_list()), dtype=np.int64))
    if weight is AUTO and not any(isinstance(item, Mapping) or hasattr(item, "__float__") for item in data):
        weight = None  # the payloads are labels or other objects
    weights, notes = attribute_weights(data, weight, origin)
    columns = _columns([p if isinstance(p, Mapping) else {"name": p} if isinstance(p, str) else {} for p in payloads])
    is_directed = any(base.__name__ == "PyDiGraph" for base in type(graph).__mro__)
    return _build(indices, ends, weights, columns, is_directed, "bipartite", notes, origin=origin, **options)


def _columns(records: Sequence[Mapping[Any, Any]]) -> dict[str, list[Any]]:
    keys = dict.fromkeys(key for record in records for key in record if isinstance(key, str))
    return {key: [record.get(key) for record in records] for key in keys}


def _build(
    nodes: list[Any],
    ends: Any,
    weights: Any,
    columns: dict[str, list[Any]],
    is_directed: bool,
    side_mark: str,
    notes: list[str],
    *,
    origin: str,
    directed: bool | None,
    bipartite: Any = None,
    node_weight: Any = None,
) -> Network:
    """Assemble a graph. `ends` has two positions in `nodes` per edge; `side_mark` is the library's bipartite mark."""
    if not nodes:
        raise InputError(f"{origin}: there are no nodes. Give a graph with at least one.")
    sources, targets = np.array(ends, dtype=np.uint32).reshape(-1, 2).T

    def place(row: int) -> str:
        return f"{origin}: link {row + 1} ({nodes[sources[row]]!r} to {nodes[targets[row]]!r})"

    if weights is not None:
        weights = checked_weights(weights, place)
    if bipartite is None:
        features = _sides(columns.get(side_mark, ()))
        if features is not None and (features[sources] == features[targets]).any():
            features = None  # a projection, say, which keeps the marks of the graph that it came from
        if features is not None:
            notes.append(
                f"The node attribute {side_mark!r} makes the network bipartite. To ignore it, pass bipartite=False."
            )
    else:
        features = _chosen_features(side_mark if bipartite is True else bipartite, nodes, columns, origin)
    if features is not None and (inside := np.flatnonzero(features[sources] == features[targets])).size:
        raise InputError(f"{place(inside[0])} lies inside one side. Correct bipartite=, or remove the link.")
    if directed and not is_directed:
        sources, targets, weights = mirror(sources, targets, weights)
    node_weights = None
    if node_weight is not None:
        values = [1 if value is None else value for value in _column(columns, node_weight, "node_weight", origin)]
        node_weights = checked_weights(values, lambda row: f"{origin}: node {nodes[row]!r}")
    return Network(
        labels=label_array(nodes),
        sources=sources,
        targets=targets,
        weights=weights,
        directed=is_directed or bool(directed),
        names=_names(nodes, columns),
        node_weights=node_weights,
        features=features,
        attributes={key: objects(values, len(values)) for key, values in columns.items() if _are_labels(values)},
        notes=tuple(notes),
        origin=origin,
    )


def _are_labels(values: list[Any]) -> bool:
    """Whether a column can serve as metadata. Lists, arrays and the like would also tie the result to the graph."""
    return all(issubclass(kind, Hashable) for kind in set(map(type, values)))


def _names(nodes: list[Any], columns: dict[str, list[Any]]) -> Array | None:
    names = [name if isinstance(name, str) else None for name in columns.get("name") or columns.get("label") or []]
    return objects(names, len(names)) if any(names) and names != nodes else None


def _column(columns: dict[str, list[Any]], name: Any, option: str, origin: str) -> list[Any]:
    if not isinstance(name, str) or name not in columns:
        found = f"Choose among {brief(list(columns))}" if columns else "The nodes have no attributes"
        raise InputError(f"{origin}: {option}={brief(name)} is not a node attribute. {found}.")
    return columns[name]


def _sides(values: Sequence[Any]) -> Array | None:
    """The mask of the nodes marked 1, if every node is marked 0 or 1 and both occur."""
    if not _are_labels(list(values)) or set(values) != {0, 1}:
        return None
    return np.array(values, dtype=bool)


def _chosen_features(choice: Any, nodes: list[Any], columns: dict[str, list[Any]], origin: str) -> Array | None:
    if choice is False:
        return None
    if isinstance(choice, str) or not isinstance(choice, Iterable):
        features = _sides(_column(columns, choice, "bipartite", origin))
        if features is None:
            raise InputError(
                f"{origin}: the node attribute {choice!r} does not mark two sides. Make it 0 on every primary node "
                "and 1 on every feature node, or pass the feature nodes as bipartite=."
            )
        return features
    chosen = set(choice)
    if unknown := chosen.difference(nodes):
        raise InputError(f"{origin}: bipartite= holds {brief(unknown.pop())}, which is not a node. Remove it.")
    return np.array([node in chosen for node in nodes])
