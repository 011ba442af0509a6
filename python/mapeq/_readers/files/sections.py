"""From the sections of a Pajek or JSON file to a network: nodes, states, sides and layers."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mapeq._readers.files.build import check_sides, join_weights
from mapeq._readers.layers import layer_states
from mapeq._readers.links import link_fields, orient
from mapeq._tables.cells import Table, show
from mapeq._tables.fields import Fields
from mapeq.errors import InputError, warn
from mapeq.network import Network, States
from mapeq.record import Array


class Listing(NamedTuple):
    """Rows that declare nodes or states. Ids are field codes."""

    rows: Table
    ids: Array
    names: Array | None
    weights: Array | None
    nodes: Array | None = None
    """The physical node of each state."""


class Links(NamedTuple):
    """A run of links, one for each row of `rows`. Ids and layers are field codes."""

    rows: Table
    sources: Array
    targets: Array
    weights: Array | None
    kind: str = "links"
    """ "links", "arcs", "edges", "multilayer", "intra" or "inter"."""
    layers: tuple[Array, Array] | None = None


@dataclass
class Sections:
    """Everything that a file declares."""

    origin: str
    fields: Fields
    notes: list[str]
    vertices: Listing | None = None
    states: Listing | None = None
    links: list[Links] = field(default_factory=list)
    count: int = 0
    """The number of vertices that a heading states."""
    feature_start: int | None = None

    def network(self, directed: bool | None) -> Network:
        """The network, with `directed` as the caller chose it or None."""
        self.links = [links for links in self.links if len(links.sources)]
        if not (self.links or self.vertices or self.states or self.count):
            raise InputError(f"{self.origin} has no nodes and no links. Check that it is the right file, and complete.")
        if any(links.layers for links in self.links):
            parts = self._multilayer()
        else:
            parts, ends = self._with_states(self.states) if self.states else self._ordinary()
            leaf_labels = parts["states"].labels if self.states else parts["labels"]
            if self.feature_start is not None:
                parts["features"] = self._features(leaf_labels, ends)
            parts |= self._oriented(ends, directed)
        return Network(**parts, notes=tuple(self.notes), origin=self.origin)

    def _labels(self, listed: Array | None, *others: Array) -> tuple[Array, Array, list[Array]]:
        """The labels of the listed ids and the links' ends, with the positions of each."""
        listed = np.empty(0, dtype=np.uint32) if listed is None else listed
        labels, (first, *rest) = self.fields.labels(listed, *others)
        return labels, first, rest

    def _ends(self) -> list[Array]:
        return [end for links in self.links for end in (links.sources, links.targets)]

    def _weights(self) -> Array | None:
        return join_weights([(len(links.sources), links.weights) for links in self.links])

    def _check_ids(self, listing: Listing) -> None:
        """Where the listed ids are numbers, a word at the end of a link is a fault, not another node."""
        fields = self.fields
        if all(fields.is_integer[end].all() for end in self._ends()):
            return
        if fields.whole_numbers(fields.distinct(listing.ids)) is None:
            return
        for links in self.links:
            for end in (links.sources, links.targets):
                for row in np.flatnonzero(~fields.is_integer[end])[np.unique(end[~fields.is_integer[end]], True)[1]]:
                    if fields.whole_numbers(end[row : row + 1]) is None:
                        raise links.rows.error(
                            row,
                            f"{show(fields.text(end[row]))} is not among the ids that the file lists, which are "
                            "numbers. Correct the row; start a comment with #.",
                        )

    def _ordinary(self) -> tuple[dict[str, Any], list[Array]]:
        vertices = self.vertices
        if vertices:
            self._check_ids(vertices)
        labels, listed, ends = self._labels(vertices.ids if vertices else None, *self._ends())
        declared: Array | bool = _spread(len(labels), listed, True, False)
        if self.count and len(listed) < self.count and labels.dtype != object:
            first = 0 if len(labels) and labels[0] == 0 else 1
            if not len(labels) or (labels[0] >= first and labels[-1] < first + self.count):
                if len(labels) < self.count:
                    self.notes.append(
                        f"{self.count - len(labels):,} of the {self.count:,} vertices have no row or link."
                    )
                position = (labels - first).astype(np.uint32)
                labels, declared = np.arange(first, first + self.count), True
                listed, ends = position[listed], [position[end] for end in ends]
        parts = {"labels": labels, "declared": _simplest(declared)}
        if vertices:
            parts["names"] = _spread(len(labels), listed, vertices.names, None)
            parts["node_weights"] = _spread(len(labels), listed, vertices.weights, 1.0)
        return parts, ends

    def _with_states(self, listing: Listing) -> tuple[dict[str, Any], list[Array]]:
        assert listing.nodes is not None
        self._check_ids(listing)
        state_labels, listed, ends = self._labels(listing.ids, *self._ends())
        size = len(state_labels)
        node_codes = np.empty(size, dtype=np.uint32)
        declared = _spread(size, listed, True, False)
        if not declared.all():  # an undeclared state belongs to the node with the same id
            for end, codes in zip(ends, self._ends(), strict=True):
                node_codes[end] = codes
            self.notes.append(f"{size - declared.sum():,} undeclared states belong to the nodes with the same ids.")
        node_codes[listed] = listing.nodes
        labels, (nodes, stated) = self.fields.labels(node_codes, listing.nodes)
        if (nodes[listed] != stated).any():
            state = listed[np.argmax(nodes[listed] != stated)]
            rows = np.flatnonzero(listed == state)
            row = rows[np.argmax(stated[rows] != stated[rows[0]])]
            one, other = labels[stated[[rows[0], row]]].tolist()
            raise listing.rows.error(
                row,
                f"state {show(state_labels.tolist()[state])} is given two physical nodes, {show(one)} and "
                f"{show(other)}. A state belongs to one node: give one of them another state id.",
            )
        parts = {
            "labels": labels,
            "names": self._physical_names(labels),
            "states": States(nodes, state_labels, _spread(size, listed, listing.names, None)),
            "node_weights": _spread(size, listed, listing.weights, 1.0),
            "declared": _simplest(declared),
        }
        return parts, ends

    def _physical_names(self, labels: Array) -> Array | None:
        """In a higher-order network the vertices add no nodes; they only name them."""
        weights = self.vertices.weights if self.vertices else None
        if weights is not None and weights.min() < weights.max():
            self.notes.append("Left out the weights of the vertices, since only states have weights in this network.")
            warn(f"{self.origin}: {self.notes[-1]} Give them after the names in *States, or remove them.")
        if not self.vertices or self.vertices.names is None:
            return None
        ids, (listed,) = self.fields.labels(self.vertices.ids)
        names = dict(zip(map(str, ids[listed].tolist()), self.vertices.names, strict=True))
        return np.array([names.get(str(label)) for label in labels.tolist()], dtype=object)

    def _multilayer(self) -> dict[str, Any]:
        first = {links.kind: links for links in reversed(self.links)}
        layered = next(links for links in self.links if links.layers)
        if (
            self.states
            or self.feature_start is not None
            or not (set(first) == {"multilayer"} or set(first) <= {"intra", "inter"})
        ):
            other = next((links for links in self.links if links.kind != self.links[0].kind), layered)
            raise other.rows.error(
                0,
                "layered links are mixed with another kind of links or with states. Use either *Multilayer alone, or "
                "*Intra with or without *Inter.",
            )
        if "inter" in first and "intra" not in first:
            raise layered.rows.error(0, "there are links between layers but none inside them. Add an *Intra section.")
        labels, nodes = self.fields.labels(*self._ends())
        layer_labels, layers = self.fields.labels(*(end for links in self.links for end in links.layers or ()))
        for links, start, end in zip(self.links, layers[::2], layers[1::2], strict=True):
            if links.kind == "inter" and (start == end).any():
                row = int(np.argmax(start == end))
                layer = show(layer_labels.tolist()[start[row]])
                raise links.rows.error(row, f"this inter-layer link stays in layer {layer}. Give it two layers.")
        states, ends = layer_states(layers, nodes, layer_labels, len(labels))
        coupled = "multilayer" in first
        return {
            "labels": labels,
            "names": self._physical_names(labels),
            **link_fields(np.concatenate(ends[::2]), np.concatenate(ends[1::2]), self._weights()),
            "states": states,
            "declared": coupled,
            "uncoupled": not coupled,
        }

    def _features(self, labels: Array, ends: list[Array]) -> Array:
        if len(labels) and isinstance(labels[0], str):
            raise InputError(f"{self.origin}: the ids of a bipartite network must be whole numbers. Number the nodes.")
        features = np.asarray(labels >= self.feature_start, dtype=bool)
        rule = f"the second side starts at id {self.feature_start}"
        for links, sources, targets in zip(self.links, ends[::2], ends[1::2], strict=True):
            check_sides(links.rows, features, labels, sources, targets, rule)
        return features

    def _oriented(self, ends: list[Array], directed: bool | None) -> dict[str, Any]:
        empty = [np.empty(0, dtype=np.uint32)]
        sources, targets = np.concatenate(ends[::2] or empty), np.concatenate(ends[1::2] or empty)
        kinds = [links.kind for links in self.links]
        if "arcs" in kinds:
            edges = np.repeat([kind == "edges" for kind in kinds], [len(links.sources) for links in self.links])
            return orient(sources, targets, self._weights(), edges, directed, self.notes)
        return {**link_fields(sources, targets, self._weights()), "directed": False if "edges" in kinds else None}


def _spread(size: int, positions: Array, values: Any, default: Any) -> Any:
    """An array with these values at these positions, where the last of several wins; None without values."""
    if values is None:
        return None
    spread = np.full(size, default)
    spread[positions] = values
    return spread


def _simplest(mask: Array | bool) -> Array | bool:
    return True if np.all(mask) else mask if np.any(mask) else False
