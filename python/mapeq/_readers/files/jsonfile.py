"""Infomap's JSON network format, and the node-link JSON of NetworkX, D3, Cytoscape and others."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from mapeq._options.reading import setting
from mapeq._readers.files.build import link_weights
from mapeq._readers.files.graphs import Edge, Graph, Node
from mapeq._readers.files.sections import Links, Listing, Sections
from mapeq._readers.files.signs import partition_refusal
from mapeq._tables.cells import Table, show
from mapeq._tables.fields import whole_number
from mapeq._tables.source import Content
from mapeq.errors import InputError, warn
from mapeq.network import Network

Item = dict[str, Any]

_LAYER_COUNTS = {"full": (2,), "intra": (1,), "intra-inter": (1, 2)}


def read_json(content: Content, directed: bool | None, options: dict[str, Any]) -> Network:
    """Read a network from a JSON document."""
    origin = content.origin
    try:
        document = json.loads(content.data)
    except (ValueError, RecursionError) as error:
        line, fault = getattr(error, "lineno", 1), getattr(error, "msg", error)
        raise InputError(
            f"{origin}, line {line}: the JSON is faulty ({fault}). Correct it, or export it again."
        ) from None
    document = _unwrapped(origin, document)
    if "incidences" in document:
        raise InputError(f"{origin} is a hypergraph. Build a network from it with mapeq.networks.")
    if "format" in document:
        return _read_infomap(origin, document, directed, options.get("weight"))
    if "links" not in document and "edges" not in document:
        nodes = document.get("nodes")
        if isinstance(nodes, list) and nodes and isinstance(nodes[0], dict) and "path" in nodes[0]:
            raise partition_refusal(origin)
        raise InputError(
            f'{origin} has no "edges" or "links", so it is not a network. Check that it is the right file.'
        )
    return _read_node_link(origin, document).network(directed, options.get("weight"))


def _unwrapped(origin: str, document: Any) -> Item:
    """The object with the nodes and edges. Cytoscape has them under "elements", and JSON Graph Format under "graph"."""
    if isinstance(document, dict) and not {"links", "edges", "nodes"} & set(document):
        document = document.get("elements", document.get("graph", document))
    if not isinstance(document, list):
        return document if isinstance(document, dict) else {}
    objects = [item for item in document if isinstance(item, dict)]
    if any("numberVerification" in item or "CXVersion" in item for item in objects[:1]):
        raise InputError(f"{origin} is in Cytoscape's CX format. Export the network as Cytoscape.js JSON or GraphML.")
    if not objects or len(objects) < len(document) or not all(isinstance(item.get("data"), dict) for item in objects):
        return {"links": document}
    edges = [item for item in objects if "source" in item["data"] or "source" in item]
    return {"edges": edges, "nodes": [item for item in objects if "source" not in item["data"] | item]}


def _flat(item: Any) -> Any:
    """A node or an edge with the values that Cytoscape, Graphology and JSON Graph Format keep one level down."""
    for key in ("data", "attributes", "metadata") if isinstance(item, dict) else ():
        if isinstance(item.get(key), dict):
            item = item.pop(key) | item
    return item


def _items(origin: str, document: Item, key: str, required: tuple[str, ...], short: tuple[str, ...] = ()) -> list[Item]:
    """The objects listed under a key. `short` names the values of an item that is a list or a single value."""
    items = document.get(key)
    if not isinstance(items, list | None):
        raise InputError(f'{origin}: "{key}" is {show(str(items))}. Make it a list.')
    found = []
    for number, item in enumerate(items or (), 1):
        if short and not isinstance(item, dict):
            item = dict(zip(short, item if isinstance(item, list) and len(short) > 1 else [item], strict=False))
        for name in required:
            if not isinstance(item, dict) or item.get(name) in (None, "") or isinstance(item[name], dict | bool):
                raise InputError(
                    f'{origin}, item {number} of "{key}": {show(str(item))} has no valid "{name}". Add it.'
                )
        if item.get("weight", 1) is None:
            raise InputError(f'{origin}, item {number} of "{key}": the weight is null. Give a number, or no "weight".')
        found.append(item)
    return found


def _direction(origin: str, document: Item) -> bool | None:
    if (stated := document.get("directed")) not in (None, True, False):
        raise InputError(f'{origin}: "directed" is {show(stated)}. Use true or false.')
    return None if stated is None else bool(stated)


def _read_node_link(origin: str, document: Item) -> Graph:
    graph, one_way = Graph(origin, unit="item"), _direction(origin, document)
    key = "links" if "links" in document else "edges"
    if isinstance(nodes := document.get("nodes"), dict) and all(isinstance(node, dict) for node in nodes.values()):
        document["nodes"] = [node | {"id": name} for name, node in nodes.items()]
    document |= {part: [*map(_flat, items)] for part in ("nodes", key) if isinstance(items := document.get(part), list)}
    edges = _items(origin, document, key, ("source", "target"), ("source", "target", "weight"))
    for number, edge in enumerate(edges, 1):
        graph.edges.append(Edge(number, edge.pop("source"), edge.pop("target"), one_way, edge))
    by_position = all(type(edge.source) is int for edge in graph.edges)  # as in D3, for nodes without ids
    for number, node in enumerate(_items(origin, document, "nodes", (), ("id",)), 1):
        otherwise = node.get("key", number - 1 if by_position else node.get("name"))
        graph.nodes.append(Node(number, node.pop("id", otherwise), node))
    if by_position:
        _follow_positions(graph)
    return graph


def _follow_positions(graph: Graph) -> None:
    """Older NetworkX and D3 give the ends of links as positions in the list of nodes, even if those have ids."""
    ends, ids = [end for edge in graph.edges for end in edge[1:3]], {str(node.id) for node in graph.nodes}
    if not all(type(end) is int and 0 <= end < len(graph.nodes) for end in ends) or ids.issuperset(map(str, ends)):
        return
    graph.notes.append("Took the ends of the links as positions in the list of nodes.")
    if not ids.isdisjoint(map(str, ends)):
        warn(f"{graph.origin}: {graph.notes[-1]} If they are ids, list every node.")
    nodes = graph.nodes
    graph.edges = [edge._replace(source=nodes[edge.source].id, target=nodes[edge.target].id) for edge in graph.edges]


def _choice(origin: str, document: Item, key: str, choices: tuple[str, ...], required: bool = False) -> str:
    value = document.get(key, None if required else choices[0])
    if str(value) not in choices:
        raise InputError(f'{origin}: "{key}" is {show(value)}. Use {" or ".join(map(json.dumps, choices))}.')
    return str(value)


def _read_infomap(origin: str, document: Item, directed: bool | None, weight: Any) -> Network:
    _choice(origin, document, "format", ("infomap-network",), required=True)
    _choice(origin, document, "version", ("1.0",), required=True)
    kind = _choice(origin, document, "type", ("standard", "bipartite", "state", "multilayer"))
    if "edges" not in document:
        raise InputError(f'{origin} has no "edges". Add the list, even if it is empty.')
    edges = _items(origin, document, "edges", ("source", "target"))
    nodes, states = _items(origin, document, "nodes", ("id",)), _items(origin, document, "states", ("id", "node"))
    if states and kind != "state":
        raise InputError(f'{origin} lists "states", but its "type" is "{kind}". Set "type" to "state".')
    if weight and not any(str(weight) in edge for edge in edges):
        raise InputError(f"{origin}: no edge has the key {weight!r}. Correct {setting('weight')}.")
    key = None if weight is False else str(weight or "weight")
    mode = _choice(origin, document, "multilayer", tuple(_LAYER_COUNTS)) if kind == "multilayer" else None
    layers = [_layers(origin, number, edge, mode) for number, edge in enumerate(edges, 1)]

    rows = [
        (edge["source"], edge["target"], edge.get(key or ""), *pair) for edge, pair in zip(edges, layers, strict=True)
    ]
    rows += [(item["id"], item.get("node"), item.get("weight")) for item in (*nodes, *states)]
    numbers = np.concatenate([np.arange(len(items)) + 1 for items in (edges, nodes, states)])
    table = replace(Table.from_rows(origin, rows, numbers), names=("id", "target", "weight", "layers", "layers"))
    parts = np.split(np.arange(len(rows)), [len(edges), len(edges) + len(nodes)])
    edge_rows, node_rows, state_rows = (
        replace(table.select(part), unit=unit) for part, unit in zip(parts, ("edge", "node", "state"), strict=True)
    )
    sections = Sections(origin, table.fields, table.notes, _listing(node_rows, nodes), _listing(state_rows, states))
    if sections.states:
        sections.states = sections.states._replace(nodes=state_rows.ids(1))
    if kind == "bipartite":
        sections.feature_start = document.get("bipartiteStartId")
        if type(sections.feature_start) is not int:
            raise InputError(f'{origin}: a bipartite network needs "bipartiteStartId", a whole number. Add it.')
    if mode is None or mode == "full":
        sections.links.append(_links(edge_rows, "multilayer" if mode else "links"))
    else:
        inter = edge_rows.counts == 5
        sections.links += [_links(edge_rows.select(~inter), "intra"), _links(edge_rows.select(inter), "inter")]
    network = sections.network(directed)
    defaults = _defaults(origin, nodes, states, has_names=isinstance(network.labels[0], str))
    return replace(network, directed=_direction(origin, document), defaults=defaults)


def _layers(origin: str, number: int, edge: Item, mode: str | None) -> list[Any]:
    layers = edge.get("layers")
    if mode is None:
        if layers is not None:
            raise InputError(f'{origin}, edge {number}: it has "layers". Set the network\'s "type" to "multilayer".')
        return []
    if not isinstance(layers, list) or len(layers) not in _LAYER_COUNTS[mode]:
        count = " or ".join(map(str, _LAYER_COUNTS[mode]))
        raise InputError(f'{origin}, edge {number}: "layers" is {show(layers)}. A "{mode}" network needs {count}.')
    if mode == "intra-inter" and len(layers) == 2 and edge["source"] != edge["target"]:
        raise InputError(
            f"{origin}, edge {number}: an edge between two layers joins a node to itself, but this one joins "
            f'{show(edge["source"])} and {show(edge["target"])}. Correct it, or set "multilayer" to "full".'
        )
    return layers


def _links(rows: Table, kind: str) -> Links:
    layers = None if kind == "links" else (rows.ids(3, "layer"), rows.ids(3 if kind == "intra" else 4, "layer"))
    return Links(rows, rows.ids(0), rows.ids(1), link_weights(rows, 2, rows.filled(2)), kind, layers)


def _listing(rows: Table, items: list[Item]) -> Listing | None:
    if not items:
        return None
    names = [None if item.get("name") is None else str(item["name"]) for item in items]
    named = any(name is not None for name in names)
    return Listing(
        rows, rows.ids(0), np.array(names, dtype=object) if named else None, link_weights(rows, 2, rows.filled(2))
    )


def _defaults(origin: str, nodes: list[Item], states: list[Item], has_names: bool) -> dict[str, Any]:
    """The metadata and the initial partition that the file carries."""

    def key(item: Item) -> Any:
        text = str(item["id"])
        return text if has_names or whole_number(text) is None else whole_number(text)

    meta = {key(node): str(node["meta"]) for node in nodes if node.get("meta") is not None}
    paths = {}
    for item in states if any("path" in state for state in states) else nodes:
        if (path := item.get("path")) is not None:
            if not isinstance(path, list) or not path or not all(type(step) is int and step > 0 for step in path):
                raise InputError(f'{origin}: the "path" of {show(item["id"])} is {path}. Use positive whole numbers.')
            paths[key(item)] = tuple(path[:-1] or path)  # the last step is the node's place in its module
    return {name: value for name, value in (("meta_data", meta), ("cluster_data", paths)) if value}
