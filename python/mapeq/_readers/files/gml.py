"""GML, as NetworkX, igraph, Gephi and yEd write it."""

import html
import re
from typing import Any

from mapeq._readers.files.graphs import Edge, Graph, Node
from mapeq._tables.cells import show
from mapeq._tables.source import Content
from mapeq.errors import InputError
from mapeq.network import Network

# A key with its value or opening bracket, a closing bracket, a comment, or anything else, which is a fault.
_TOKEN = re.compile(r'([A-Za-z_][^\s\[\]"]*)(?:\s*(\[)|\s*"([^"]*)"|\s+([^\s\[\]"]+))|(\])|#.*|(\S+)')


def read_gml(content: Content, directed: bool | None, options: dict[str, Any]) -> Network:
    """Read the first graph. Nodes are keyed by their labels if each has its own, and otherwise by their ids."""
    settings, items = _parse(content.origin, content.data.decode())
    one_way = settings.get("directed", 0) not in (0, "0", "false")
    graph = Graph(content.origin)
    for line, kind, values in items:
        if kind == "node":
            graph.nodes.append(Node(line, values.pop("id", None), values))
        else:
            ends = values.pop("source", None), values.pop("target", None)
            graph.edges.append(Edge(line, *ends, bool(values.pop("directed", one_way)), values))
    labels = {node.id: node.values.get("label") for node in graph.nodes}
    listed = all(edge.source in labels and edge.target in labels for edge in graph.edges)
    if listed and len({str(label).strip() for label in labels.values() if label is not None} - {""}) == len(
        graph.nodes
    ):
        graph.nodes = [Node(node.line, labels[node.id], {"id": node.id, **node.values}) for node in graph.nodes]
        graph.edges = [edge._replace(source=labels[edge.source], target=labels[edge.target]) for edge in graph.edges]
    return graph.network(directed, options.get("weight"))


def _parse(origin: str, text: str) -> tuple[dict[str, Any], list[tuple[int, str, dict[str, Any]]]]:
    """The graph's own keys, and its nodes and edges with their lines."""
    items: list[tuple[int, str, dict[str, Any]]] = []
    stack: list[tuple[str, dict[str, Any]]] = [("", {})]
    line, counted = 1, 0
    for token in _TOKEN.finditer(text):
        key, opening, string, word, closing, stray = token.groups()
        if string is not None:
            stack[-1][1][key] = html.unescape(string) if "&" in string else string
        elif word:
            stack[-1][1][key] = _value(word)
        elif opening:
            stack.append((key.lower(), {}))
            if len(stack) == 3 and stack[1][0] == "graph" and stack[2][0] in ("node", "edge"):
                line, counted = line + text.count("\n", counted, token.start()), token.start()
                items.append((line, *stack[2]))
        elif closing and len(stack) > 1:
            name, values = stack.pop()
            if name == "graph" and len(stack) == 1:
                return values, items
        elif closing or stray:
            line = text.count("\n", 0, token.start()) + 1
            raise InputError(f"{origin}, line {line}: {show(token[0])} is not a GML key with a value. Correct it.")
    line = text.rstrip().count("\n") + 1
    raise InputError(f"{origin}, line {line}: the file ends with no complete GML graph. Check that it is complete.")


def _value(word: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(word)
        except ValueError:
            pass
    return word
