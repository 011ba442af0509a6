"""From a table with a link in each row to a network. Files, data frames, arrays, tuples and builders all end here."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mapeq._base.arrays import mirror
from mapeq._base.core import Links
from mapeq._options.reading import setting
from mapeq._readers.doubts import Guesses, guesses_without_header, review, review_names
from mapeq._readers.layers import layer_states, ordered_layers
from mapeq._tables.cells import Table
from mapeq._tables.columns import CHOOSE, Columns
from mapeq._tables.fields import MISSING
from mapeq._tables.labels import Encoded
from mapeq._tables.names import WEIGHT_NAMES, name_key
from mapeq._tables.rows import SAMPLE_ROWS, Rows, show
from mapeq.errors import warn
from mapeq.network import Network
from mapeq.record import Array, give

ROLES = ("source", "target", "weight", "layer")
WEIGHT_REMEDY = (
    f"Weights must be finite and not negative: correct the row, or ignore weights with {setting('weight', 'none')}."
)
_DIRECTIONS = {"directed": False, "undirected": True, "mutual": True}


def link_choices(options: Mapping[str, Any]) -> dict[str, Any]:
    """The roles that `mapeq.read` looks for, with the caller's choices."""
    return {role: options.get(role) for role in ROLES if role != "layer" or options.get(role) is not None}


def table_links(table: Rows, columns: Columns, options: Mapping[str, Any]) -> Links:
    """The labels, the two ends and the weights in these columns."""
    labels, (sources, targets) = table.labels(columns["source"], columns["target"], what="node")
    links = Links(labels, sources, targets, table_weights(table, columns, options))
    if table.is_stored and isinstance(labels[0], str):
        review_names(links, table.place)
    elif labels.dtype == object and len(set(map(type, items := labels.tolist()))) > 1 and table.names:
        texts = {item for item in items if isinstance(item, str)}
        if (
            twin := next((item for item in items if not isinstance(item, str) and str(item) in texts), None)
        ) is not None:
            warn(
                f"{table.origin}: {twin!r} and '{twin}' are different nodes. To join them, give both columns one type."
            )
    return links


def table_weights(table: Rows, columns: Columns, options: Mapping[str, Any]) -> Array | None:
    """The weights, if a column has that role. A row of a file without a header may end before its weight."""
    if (column := columns.get("weight")) is None:
        return None
    head, present = table.select(slice(SAMPLE_ROWS)), None if table.names else table.complete(column)
    if table.names and table.is_stored and not head.filled(column).any() and not table.filled(column).any():
        table.notes.append(f"Every link weighs 1, because {table.describe(column)} is empty.")
        return None
    remedy = WEIGHT_REMEDY
    if not table.names and not head.is_numeric(column):
        remedy = f"Choose the columns with {CHOOSE}, or ignore weights with {setting('weight', 'none')}."
        row = int(np.argmax(head.filled(column)))
        if isinstance(head, Table) and (text := head.text(column)[row]).lower() not in MISSING and row < 100:
            problem = f"the weight {show(text)} in {table.describe(column)} is not a number"
            if np.isnan(head.fields.numbers[head.codes(column)]).all():
                raise table.error(row, f"{problem}. {remedy} Put quotes around names with spaces.")
    rows = table if present is None else table.select(present)
    weights = rows.numbers(column, what="weight", negative="weight_threshold" in options, remedy=remedy)
    if "weight_threshold" in options:
        weights = without_negatives(weights, table.notes)
    if table.is_stored or (table.names and name_key(table.names[column]) != "weight" and not options.get("weight")):
        table.notes.append(f"Took the weights from {table.describe(column)}.")
    if present is None:
        return weights
    table.notes.append(f"Rows without a weight weigh 1; the first is {table.place(int(np.argmin(present)))}.")
    filled = np.ones(len(table))
    filled[present] = weights
    return filled


def without_negatives(weights: Array, notes: list[str]) -> Array:
    """Weights or a matrix with 0 for what is negative, for a run whose weight threshold drops both."""
    if count := np.count_nonzero(negative := (weights < 0) & (weights > -np.inf)):
        notes.append(f"Negative weights are below the threshold, and were left out: {count:,}.")
        return np.where(negative, 0, weights)
    return weights


def table_guesses(table: Rows, columns: Columns, options: Mapping[str, Any]) -> Guesses:
    """What the choice of these columns left open."""
    weight = columns.get("weight")
    if not table.names and list(columns.values()) in ([0, 1], [0, 1, 2]):
        return guesses_without_header(options, (table.choice(1), table.choice(2)), isinstance(table, Table))
    if weight is None or options.get("weight") is not None:
        return Guesses()
    is_named = table.names and name_key(table.names[weight]).startswith(WEIGHT_NAMES[:4] + WEIGHT_NAMES[6:-1])
    return Guesses(weight=None if is_named else table.choice(weight))


def link_network(
    table: Rows, columns: Columns, directed: bool | None, options: Mapping[str, Any], layers: Encoded | None = None
) -> Network:
    """The network of a table's links. Its nodes are the labels that occur, and `layers` replaces a column of them."""
    links = table_links(table, columns, options)
    review(links, table_guesses(table, columns, options), table.origin, table.place)
    labels, sources, targets, weights = links
    fields: dict[str, Any] = {"declared": False, "directed": None}
    if "layer" in columns:
        layers = ordered_layers(table, *(columns[role] for role in ("layer", "target_layer") if role in columns))
    if layers is not None:
        layer_labels, codes = layers
        states, (sources, targets) = layer_states([codes[0], codes[-1]], [sources, targets], layer_labels, len(labels))
        is_coupled = len(codes) == 2
        fields |= {"states": states, "uncoupled": not is_coupled, "declared": is_coupled}
        if is_coupled and np.array_equal(codes[0], codes[1]) and len(layer_labels) > 1:
            table.notes.append(
                "No link joins two layers, so they stay apart. With one column of layers a run couples them."
            )
    if (edges := undirected_rows(table)) is not None and table.find(names=["type"]) not in columns.values():
        fields |= orient(sources, targets, weights, edges, directed, table.notes)
    else:
        fields |= link_fields(sources, targets, weights)
    if table.is_stored and (arrow := sys.modules.get("pyarrow")):
        arrow.default_memory_pool().release_unused()  # or it keeps the room of the columns all through the search
    return Network(labels, **fields, notes=tuple(table.notes), origin=table.origin)


def with_direction(network: Network, directed: bool | None) -> Network:
    """The network with the caller's direction, if there is one."""
    return network if directed is None else replace(network, directed=directed)


def undirected_rows(table: Rows) -> Array | None:
    """The rows that Gephi's `Type` column calls undirected, if the table has that column."""
    column = table.find(names=["type"])
    if column is None or table.select(slice(1)).text(column)[0].lower() not in _DIRECTIONS:
        return None
    if not table.filled(column).all():
        return None
    words, (codes,) = table.labels(column)
    kinds = [_DIRECTIONS.get(str(word).lower()) for word in words[:10]]
    return None if len(words) > 10 or None in kinds else np.array(kinds)[codes]


def link_fields(sources: Array, targets: Array, weights: Array | None) -> dict[str, Any]:
    """New link arrays as fields of a `Network`, which takes them without a copy."""
    return {"sources": give(sources), "targets": give(targets), "weights": None if weights is None else give(weights)}


def orient(
    sources: Array, targets: Array, weights: Array | None, edges: Array, directed: bool | None, notes: list[str]
) -> dict[str, Any]:
    """The link fields and `directed` of a `Network` whose rows in the mask `edges` are undirected and the rest arcs.

    Among arcs an edge goes both ways, unless the caller reads everything as undirected.
    """
    if edges.any() and not edges.all() and directed is not False:
        sources, targets, weights = mirror(sources, targets, weights, where=edges)
        notes.append("The file has both arcs and edges; its edges go both ways.")
    return {**link_fields(sources, targets, weights), "directed": not edges.all() if len(edges) else None}
