"""From the nodes and edges of a GML, GraphML, GEXF or node-link JSON document to a network."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from mapeq._options.reading import setting
from mapeq._readers.files.build import link_weights
from mapeq._readers.links import orient
from mapeq._tables.cells import Table, show
from mapeq._tables.fields import is_number
from mapeq._tables.names import may_be_weight_name, name_key
from mapeq.errors import InputError, warn
from mapeq.network import Network


class Node(NamedTuple):
    line: int
    id: Any
    values: dict[str, Any]


class Edge(NamedTuple):
    line: int
    source: Any
    target: Any
    directed: bool | None
    values: dict[str, Any]


@dataclass
class Graph:
    """A document's nodes and edges as its parser found them. `unit` is what their `line` counts."""

    origin: str
    nodes: list[Node] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    unit: str = "line"
    notes: list[str] = field(default_factory=list)

    def network(self, directed: bool | None, weight: Any) -> Network:
        """The network, with the weights of the edge attribute `weight`: None for the usual ones, False for none."""
        if not self.nodes and not self.edges:
            raise InputError(f"{self.origin} has no nodes and no links. Check that it is the right file.")
        items: list[Node | Edge] = [*self.nodes, *self.edges]
        for item in items:
            for part in ("id",) if isinstance(item, Node) else ("source", "target"):
                if getattr(item, part) in (None, ""):
                    kind = type(item).__name__.lower()
                    raise InputError(f"{self.origin}, {self.unit} {item.line}: the {kind} has no {part}. Add it.")
        key = self._weight_key(weight)
        rows = [(node.id,) for node in self.nodes] + [(e.source, e.target, e.values.get(key)) for e in self.edges]
        lines = [item.line for item in items]
        table = replace(Table.from_rows(self.origin, rows, lines), names=("id", "target", key or ""), unit=self.unit)
        nodes, edges = table.select(slice(len(self.nodes))), table.select(slice(len(self.nodes), None))
        labels, (listed, sources, targets) = table.fields.labels(nodes.ids(0), edges.ids(0), edges.ids(1))
        if len(listed) and (repeats := np.bincount(listed)).max() > 1:
            row = np.flatnonzero(listed == repeats.argmax())[1]
            raise nodes.error(row, f"the node id {show(self.nodes[row].id)} is used twice. Give each node its own.")
        weights = link_weights(edges, 2, edges.filled(2))
        table.notes.extend(self.notes)
        if key:
            table.notes.append(f"Took the weights from the attribute {key!r}.")
        if self.nodes and len(listed) < len(labels):
            table.notes.append(f"{len(labels) - len(listed):,} nodes occur in edges but are not listed.")
            unlisted = labels.tolist()[np.argmin(np.bincount(listed, minlength=len(labels)))]
            warn(f"{self.origin}: {table.notes[-1]} One is {show(unlisted)}; list it, or correct the edge.")
        links = orient(
            sources, targets, weights, np.array([not e.directed for e in self.edges], dtype=bool), directed, table.notes
        )
        if all(edge.directed is None for edge in self.edges):
            links["directed"] = None
        attributes: dict[str, Any] = {}
        nested = set()
        for node, position in zip(self.nodes, listed.tolist(), strict=True):
            for name, value in node.values.items():
                if isinstance(value, list | dict):
                    nested.add(name)
                    continue
                if name not in attributes:
                    attributes[name] = np.full(len(labels), None)
                attributes[name][position] = value
        if nested:
            table.notes.append(f"Left out the node attributes with several values: {', '.join(sorted(nested))}.")
        if "weight" in attributes:
            table.notes.append("The nodes' attribute 'weight' is kept as an attribute, and has no effect on the flow.")
        names = attributes.get("label", attributes.get("name"))
        if names is not None:
            names = np.array([name if name is None else str(name) for name in names], dtype=object)
        return Network(
            labels, **links, names=names, attributes=attributes, notes=tuple(table.notes), origin=self.origin
        )

    def _weight_key(self, weight: Any) -> Any:
        if weight is False:
            return None
        keys = list(dict.fromkeys(key for edge in self.edges for key in edge.values))
        for wanted in ("weight", "value") if weight is None else (str(weight),):
            if found := [key for key in keys if key == wanted] or [k for k in keys if k.lower() == wanted.lower()]:
                return found[0]
        if weight is not None:
            raise InputError(
                f"{self.origin}: no edge has the attribute {weight!r}. Set {setting('weight')} to one of {keys}, or "
                "to 'none'."
            )
        if numeric := [key for key in keys if self._may_be_weight(key)]:
            warn(
                f"{self.origin}: every link weighs 1, although the edges have numbers in {numeric}. "
                f"Use them with {setting('weight', numeric[0])}, or confirm with {setting('weight', 'none')}."
            )
        return None

    def _may_be_weight(self, key: str) -> bool:
        if key != "label" and not may_be_weight_name(name_key(key)):
            return False
        values = {str(edge.values[key]) for edge in self.edges if key in edge.values}
        return len(values) > 1 and all(map(is_number, values))
