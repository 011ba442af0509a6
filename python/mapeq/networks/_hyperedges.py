"""Hypergraphs in their many forms, brought to one list of incidences."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mapeq._base.arrays import offsets
from mapeq._options.reading import setting
from mapeq._readers.objects import kind_of
from mapeq._tables.cells import Table
from mapeq._tables.labels import encode, encode_groups
from mapeq._tables.names import WEIGHT_NAMES
from mapeq._tables.rows import SAMPLE_ROWS, Place, Rows, brief, show
from mapeq._tables.source import Content
from mapeq._tables.table import is_frame, is_json_lines, load_file, open_table
from mapeq._tables.values import checked_weights, one_weight_each, to_list
from mapeq.errors import InputError, warn
from mapeq.network import label_array
from mapeq.networks import _lists as lists
from mapeq.record import Array

_EDGE_NAMES = ("hyperedge", "hyperedgeid", "edge", "edgeid", "group")
_NODE_NAMES = ("node", "nodeid", "member", "vertex")


class Hypergraph(NamedTuple):
    """Each incidence is one node in one hyperedge."""

    origin: str
    labels: Array
    edge_labels: Array
    edges: Array
    nodes: Array
    edge_weights: Array | None = None
    node_weights: Array | None = None
    """One per incidence."""
    names: Array | None = None
    notes: tuple[str, ...] = ()


def as_hypergraph(
    data: Any, weights: Any, node_weights: Any, columns: tuple[Any, Any], options: Mapping[str, Any]
) -> Hypergraph:
    """The hypergraph in any input of `from_hypergraph`. The caller's weights replace those of the input.

    `columns` are the caller's choices for the hyperedges and the nodes of a table with a row for each member.
    """
    content = load_file(data, options)
    if is_frame(data) or columns != (None, None):
        names = (*columns, *_EDGE_NAMES, *_NODE_NAMES)
        graph = _from_incidences(
            open_table(content or data, "hyperedges", names=names, **(options if content else {})), columns
        )
    elif content:
        graph = _read(content, options)
    elif any(base.__module__.partition(".")[0] == "xgi" for base in type(data).__mro__):
        graph = _from_xgi(data)
    elif kind_of(data) == "sparse matrix" or (isinstance(data, np.ndarray) and _is_incidence_matrix(data)):
        raise InputError(
            "hyperedges is an incidence matrix. Give the members of each hyperedge, as in "
            "[row.nonzero()[-1] for row in matrix] if the rows are hyperedges, or use from_bipartite."
        )
    elif isinstance(data, Mapping) and "incidences" in data:
        graph = _from_hif(data, "hypergraph")
    else:
        if hasattr(data, "iloc") and data.index.is_unique:  # a series, as from table.groupby("paper").agg(list)
            data = data.to_dict()
        keys = label_array(data) if isinstance(data, Mapping) else None
        graph = _from_groups(to_list(data if keys is None else data.values(), "hyperedges"), keys)
    if weights is not None:
        values = _by_hyperedge(weights, graph, "weights", 1)
        graph = graph._replace(edge_weights=one_weight_each(values, len(graph.edge_labels), "hyperedge", _place(graph)))
    if node_weights is not None:
        graph = graph._replace(
            node_weights=_member_weights(_by_hyperedge(node_weights, graph, "node_weights", {}), graph)
        )
    return graph


def _is_incidence_matrix(array: Array) -> bool:
    return array.ndim == 2 and array.dtype.kind in "biuf" and bool(((array == 0) | (array == 1)).all())


def _place(graph: Hypergraph) -> Place:
    return lambda edge: f"{graph.origin}: hyperedge {graph.edge_labels.tolist()[edge]!r}"


def _by_hyperedge(values: Any, graph: Hypergraph, name: str, default: Any) -> Any:
    keys = graph.edge_labels.tolist()
    if hasattr(values, "iloc") and set(values.index) == set(keys):
        values = values.to_dict()
    if not isinstance(values, Mapping):
        return values
    if unknown := values.keys() - set(keys):
        raise InputError(f"{name} has {brief(unknown.pop())}, which is no hyperedge. Use keys such as {keys[0]!r}.")
    return [values.get(key, default) for key in keys]


def _member_weights(mappings: Any, graph: Hypergraph) -> Array:
    mappings, place = to_list(mappings, "mappings from node to weight"), _place(graph)
    mappings = [{} if mapping is None else mapping for mapping in mappings]
    if len(mappings) != len(graph.edge_labels) or not all(isinstance(mapping, Mapping) for mapping in mappings):
        raise InputError(
            f"node_weights is {brief(mappings)}. Give one mapping from node to weight for each of the "
            f"{len(graph.edge_labels):,} hyperedges."
        )
    edges, members = graph.edges.tolist(), graph.labels[graph.nodes].tolist()
    starts = offsets(np.bincount(graph.edges, minlength=len(mappings))).tolist()
    by_edge = graph.labels[graph.nodes[np.argsort(graph.edges, kind="stable")]].tolist()
    for edge, mapping in enumerate(mappings):
        if mapping and (unknown := mapping.keys() - by_edge[starts[edge] : starts[edge + 1]]):
            raise InputError(f"{place(edge)} has no node {brief(unknown.pop())}. Remove it from node_weights.")
    values = [mappings[edge].get(node, 1) for edge, node in zip(edges, members, strict=True)]
    return checked_weights(values, lambda row: f"{place(edges[row])}, node {members[row]!r},")


def _from_groups(groups: list[Any], keys: Array | None) -> Hypergraph:
    keys = np.arange(len(groups)) if keys is None else keys
    if not {set, frozenset}.isdisjoint(map(type, groups)):  # the order of a set of strings differs from run to run
        groups = [sorted(group, key=repr) if isinstance(group, set | frozenset) else group for group in groups]
    labels, nodes, sizes = encode_groups(groups, lambda edge: f"hyperedge {keys.tolist()[edge]!r}", "hyperedge")
    graph = Hypergraph("hyperedges", labels, keys, np.repeat(np.arange(len(groups)), sizes), nodes)
    if dict in map(type, groups):
        own = [group if isinstance(group, dict) else None for group in groups]
        graph = graph._replace(node_weights=_member_weights(own, graph))
    return graph


def _from_xgi(graph: Any) -> Hypergraph:
    edges = graph.edges.members(dtype=dict)
    document = {
        "network-type": "directed" if hasattr(graph.edges, "dimembers") else "undirected",
        "nodes": [{"node": node, "attrs": graph.nodes[node]} for node in graph.nodes],
        "edges": [{"edge": edge, "attrs": graph.edges[edge]} for edge in edges],
        "incidences": [{"edge": edge, "node": node} for edge, members in edges.items() for node in members],
    }
    return _from_hif(document, "hypergraph")


def _from_hif(document: Any, origin: str) -> Hypergraph:
    """The Hypergraph Interchange Format. A weight is the item's `weight`, or that of its attributes, or 1."""
    if not isinstance(document, Mapping) or "incidences" not in document:
        raise InputError(f'{origin} is JSON without "incidences". Give a hypergraph in the HIF format.')
    parts = {name: document.get(name) or [] for name in ("nodes", "edges", "incidences")}
    for name, items in parts.items():
        if not isinstance(items, list) or not all(isinstance(item, Mapping) for item in items):
            raise InputError(f'{origin}: "{name}" is {brief(items)}. Make it a list of objects, as the HIF format has.')
    incidences = parts["incidences"]

    def attribute(item: Mapping[str, Any], name: str, default: Any) -> Any:
        attributes = item.get("attrs")
        value = item.get(name, attributes.get(name) if isinstance(attributes, Mapping) else None)
        return default if value is None else value

    def weights(name: str) -> Array:
        values = [attribute(item, "weight", 1) for item in parts[name]]
        return checked_weights(values, lambda row: f'{origin}: item {row + 1} of "{name}"')

    def identify(key: str) -> tuple[Array, Array, Array]:
        listed = parts[key + "s"]

        def place(row: int) -> str:
            name, row = (key + "s", row) if row < len(listed) else ("incidences", row - len(listed))
            return f'{origin}: item {row + 1} of "{name}"'

        ids = [item.get(key) for item in (*listed, *incidences)]
        labels, (codes,) = encode([ids], place, key.replace("edge", "hyperedge"))
        codes = codes.astype(np.int64)
        return labels, codes[: len(listed)], codes[len(listed) :]

    (labels, listed_nodes, nodes), (edge_labels, listed_edges, edges) = identify("node"), identify("edge")
    edge_weights, names = np.ones(len(edge_labels)), np.full(len(labels), None, dtype=object)
    edge_weights[listed_edges] = weights("edges")
    given_names = [name if isinstance(name := attribute(item, "name", None), str) else None for item in parts["nodes"]]
    names[listed_nodes] = given_names
    if document.get("network-type") == "directed":
        warn(f"{origin} is a directed hypergraph. The walk does not tell heads from tails.")
    notes = ("Left out the nodes' own weights; only those within hyperedges count.",) * bool(
        (weights("nodes") != 1).any()
    )
    named = names if any(given_names) else None
    return Hypergraph(origin, labels, edge_labels, edges, nodes, edge_weights, weights("incidences"), named, notes)


def _from_incidences(rows: Rows, columns: tuple[Any, Any] = (None, None)) -> Hypergraph:
    """A table with a row for each member of each hyperedge."""
    edge, node = rows.find(columns[0], _EDGE_NAMES, option="edge"), rows.find(columns[1], _NODE_NAMES, option="node")
    weight = rows.find(names=WEIGHT_NAMES)
    if len(free := [column for column in range(rows.width) if column not in (edge, node, weight)]) == 1:
        edge, node = free[0] if edge is None else edge, free[0] if node is None else node
    if edge is None or node is None or edge == node or not len(rows):
        raise InputError(
            f"{rows.origin}: a table needs the columns 'edge' and 'node', with a row for each member. Choose others "
            f"with {setting('edge')} and {setting('node')}."
        )
    (edge_labels, (edges,)), (labels, (nodes,)) = rows.labels(edge, what="hyperedge"), rows.labels(node, what="node")
    weights = None
    if weight is not None and weight not in (edge, node):
        rows.notes.append(f"Took {rows.describe(weight)} as the weight of the node within its hyperedge.")
        weights = rows.numbers(weight, what="weight", negative=False)
    if unused := [rows.describe(column) for column in free if column not in (edge, node)]:
        rows.notes.append(f"Did not use {', '.join(unused[:6])}.")
    edges, nodes = edges.astype(np.int64), nodes.astype(np.int64)
    return Hypergraph(rows.origin, labels, edge_labels, edges, nodes, None, weights, notes=tuple(rows.notes))


def _warn_of_long_form(table: Table) -> None:
    """Point out pairs whose first cells repeat and are never second, as in rows of a paper and an author."""
    head = table.select(slice(SAMPLE_ROWS))
    if len(head) < 3 or (head.counts != 2).any():
        return
    groups, members = set(head.text(0)), set(head.text(1))
    if len(groups) < len(head) and groups.isdisjoint(members):
        warn(
            f"{table.origin}: each line is read as a hyperedge of two nodes, but may be a hyperedge and one member. If "
            f"so, set {setting('edge', 1)} and {setting('node', 2)}, and {setting('header', True)} if the first line "
            f"is a header. {setting('header', False)} alone keeps this reading."
        )


def _read(content: Content, options: Mapping[str, Any]) -> Hypergraph:
    if content.data[:1000].lstrip()[:1] in (b"{", b"[") and not is_json_lines(content):
        try:
            document = json.loads(content.data)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{content.origin} is not valid JSON ({error}). Check that it is complete.") from None
        return _from_hif(document, content.origin)
    if lists.has_heading(content, "hyperedges", "vertices"):
        return _from_sections(
            lists.read_sections(content, ("vertices", "hyperedges", "weights"), options), content.origin
        )
    rows = open_table(content, names=(*_EDGE_NAMES, *_NODE_NAMES), ragged=True, **options)
    if not isinstance(rows, Table) or None not in (rows.find(names=_EDGE_NAMES), rows.find(names=_NODE_NAMES)):
        return _from_incidences(rows)
    table = lists.read_lists(content, "hyperedge", options)
    if options.get("header") is not False:
        _warn_of_long_form(table)
    codes, sizes = lists.members(table, 0, 0)
    labels, nodes, _ = lists.named_nodes(table, codes, None)
    edges, notes = np.repeat(np.arange(len(table)), sizes), (*table.notes, "Took each line as one hyperedge.")
    return Hypergraph(content.origin, labels, np.arange(1, len(table) + 1), edges, nodes, notes=notes)


def _from_sections(sections: dict[str, Table], origin: str) -> Hypergraph:
    if "hyperedges" not in sections:
        raise InputError(f"{origin} has no rows under *Hyperedges. Check that it is the right file, and complete.")
    table, given = sections["hyperedges"], sections.get("weights")
    codes, sizes = lists.members(table, 1, 1)
    given_codes = [np.empty(0, dtype=np.uint32) if given is None else given.ids(column, "id") for column in (0, 1)]
    labels, nodes, names = lists.named_nodes(table, np.concatenate([codes, given_codes[1]]), sections.get("vertices"))
    edge_labels, (own, given_edges) = table.fields.labels(table.codes(0), given_codes[0])
    if (repeated := np.bincount(own)[own] > 1).any():
        row = int(np.flatnonzero(own == own[repeated.argmax()])[1])
        raise table.error(row, f"the hyperedge id {show(table.row(row)[0])} is used twice. Give each its own.")
    edges, nodes, given_nodes = np.repeat(own.astype(np.int64), sizes), nodes[: len(codes)], nodes[len(codes) :]
    edge_weights, weights = np.ones(len(edge_labels)), np.ones(len(nodes))
    edge_weights[own] = lists.last_column(table).numbers(0, what="weight", negative=False)
    if given is not None:
        keys, wanted = edges * len(labels) + nodes, given_edges.astype(np.int64) * len(labels) + given_nodes
        order = np.argsort(keys, kind="stable")
        places = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
        if (stray := keys[places] != wanted).any():
            edge, node = given.row(row := int(stray.argmax()))[:2]
            raise given.error(row, f"node {show(node)} is not in hyperedge {show(edge)}. Correct or remove the row.")
        weights[places] = given.numbers(2, what="weight", negative=False)
    return Hypergraph(origin, labels, edge_labels, edges, nodes, edge_weights, weights, names, tuple(table.notes))
