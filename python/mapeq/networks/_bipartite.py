"""Bipartite networks from two-sided tables and incidence matrices."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple, Unpack

import numpy as np

from mapeq._base.core import Links
from mapeq._options.reading import is_none, setting
from mapeq._readers.doubts import Guesses, review
from mapeq._readers.files import read_file
from mapeq._readers.files.crosstabs import with_names, without_margins
from mapeq._readers.links import table_guesses, table_weights
from mapeq._readers.objects import as_network, kind_of
from mapeq._tables.columns import choose_columns
from mapeq._tables.rows import SAMPLE_ROWS, Rows
from mapeq._tables.table import load_file
from mapeq._tables.values import checked_weights, counted, switch
from mapeq.errors import InputError, warn
from mapeq.network import Network, label_array
from mapeq.networks._lists import has_heading
from mapeq.networks._tables import Choice, Data, TableKeywords, WeightChoice, open_rows, weight_choice
from mapeq.record import Array, objects

SIDE_LABEL = "side_label"
"""The node attribute that holds a node's label on its own side, where that is not its label in the network."""


class _Sides(NamedTuple):
    origin: str
    left: Array
    right: Array
    sources: Array
    targets: Array
    weights: Array | None
    notes: list[str]


def from_bipartite(
    data: Data | Network,
    *,
    matrix: bool | None = None,
    source: Choice = None,
    target: Choice = None,
    weight: WeightChoice = True,
    **read_options: Unpack[TableKeywords],
) -> Network:
    """An undirected network between two kinds of node, such as plants and pollinators, which may reuse ids.

    The flow is that of the left side. `node_type_memory` and `prior="bipartite"` of `mapeq.run` apply, and
    `Result.modules_by_side` gives the modules by each side's own labels.

    Parameters
    ----------
    data
        Rows `(left, right)` with an optional weight, or an incidence matrix with a row for each left node and a column
        for each right node; as a list, an array, a sparse matrix, a data frame or a file.
    matrix
        Whether the data are an incidence matrix. It has to be set only where both readings fit.
    source, target, weight
        The columns of the left nodes, the right nodes and the weights, by name or by position from 1.
        `weight=None` ignores weights.
    **read_options
        `delimiter`, `encoding` and the other options of `mapeq.read` for tables.

    Returns
    -------
    Network
        If a label occurs on both sides, all nodes are labelled `("left", label)` or `("right", label)`.
    """
    choices = {"source": source, "target": target, "weight": weight_choice(weight)}
    matrix = switch("matrix", matrix)
    content, kind = load_file(data, read_options), kind_of(data)
    if (content and has_heading(content, "bipartite")) or kind.endswith("graph") or isinstance(data, Network):
        if matrix is not None or any(choice is not None for choice in choices.values()):
            warn("matrix and the choice of columns have no effect on a network that marks its own sides.")
        network = read_file(content, None, None, {}) if content else as_network(data)
        if network.features is None:
            raise InputError(f"{network.origin} does not mark its sides. Give its links as rows (left, right).")
        return network
    if isinstance(data, Mapping) and source is None and "source" not in data and "left" not in data:
        raise InputError(
            "A mapping may hold columns or neighbours. Name its columns with source= and target=, or give rows, as in "
            "[(left, right) for left in mapping for right in mapping[left]]."
        )
    if kind == "sparse matrix":
        sparse: Any = data
        entries = sparse.tocoo()
        weights = checked_weights(entries.data, lambda at: f"matrix: entry ({entries.row[at]}, {entries.col[at]})")
        left, right = (np.arange(size) for size in entries.shape)
        sides = _Sides("matrix", left, right, entries.row, entries.col, weights, [])
    else:
        rows = open_rows(content or data, "table", choices, read_options if content else {})
        if matrix or (matrix is None and source is None and target is None and _is_matrix(rows, data)):
            sides = _from_matrix(rows)
        else:
            return _network(_from_table(rows, choices))
    if source is not None or target is not None or (choices["weight"] and not is_none(weight)) or matrix is False:
        warn("matrix=False and the choice of columns have no effect on a matrix.")
    if is_none(choices["weight"]) and sides.weights is not None:
        sides = sides._replace(weights=(sides.weights > 0).astype(np.float64))
    return _network(sides)


def _is_matrix(rows: Rows, data: Any) -> bool:
    """Whether a table can only be a matrix. One that may as well be a list of links is refused."""
    head = rows.select(slice(SAMPLE_ROWS))
    if not all(head.is_numeric(column) or not head.filled(column).any() for column in range(1, min(rows.width, 50))):
        return False
    if rows.find(None, ("source", "from", "left")) is not None:
        return False
    is_array, has_row_names = isinstance(data, np.ndarray) and not rows.names, bool(rows.names and not rows.names[0])
    if hasattr(data, "iloc") and head.is_numeric(0) and min(rows.places) == 0:
        has_row_names = data.index.dtype.kind not in "iu" or data.columns.name is not None  # as in a pivot table
    if has_row_names or (is_array and rows.width > 3):
        return True
    if is_array or rows.width > 3:
        raise InputError(
            f"{rows.origin} may be a list of links or an incidence matrix. Set {setting('matrix', False)} or "
            f"{setting('matrix', True)}."
        )
    return False


def _from_table(rows: Rows, choices: Mapping[str, Any]) -> _Sides:
    columns = choose_columns(rows, choices, is_builder=True)
    (left, (sources,)), (right, (targets,)) = (rows.labels(columns[end], what="node") for end in ("source", "target"))
    weights = table_weights(rows, columns, choices)
    guesses = Guesses(weight=table_guesses(rows, columns, choices).weight)
    review(Links(left, sources, targets, weights), guesses, rows.origin, rows.place)
    return _Sides(rows.origin, left, right, sources, targets, weights, rows.notes)


def _from_matrix(rows: Rows) -> _Sides:
    """Rows are named by a data frame's index or by a first column of names. Others are numbered, in a file from 1."""
    start = int(rows.is_stored)
    rows = rows if rows.names else with_names(rows)
    is_named = not rows.is_numeric(0) or bool(rows.names and re.fullmatch(r"|(?:.*[\W_])?(?:id|ID|Id)", rows.names[0]))
    if not is_named and (indexed := rows.with_index()).width > rows.width:
        rows, is_named = indexed, True
    if is_named:
        labels, (codes,) = rows.labels(0, what="name")
    elif start and rows.names:
        rows.notes.append(f"Took {rows.describe(0)} as part of the matrix. Row names need an empty cell above them.")
    left, first = labels[codes] if is_named else np.arange(len(rows)) + start, int(is_named)
    right = label_array(rows.keys[first:]) if rows.keys else np.arange(rows.width - first) + start
    for side, labels in (("rows", left), ("columns", right)):
        if twice := [label for label, count in Counter(labels.tolist()).items() if count > 1]:
            raise InputError(f"{rows.origin}: two {side} of the matrix are named {twice[0]!r}. Give each its own name.")
    values = rows.matrix(range(first, rows.width), what="weight", negative=False, missing=0)
    kept = without_margins(rows, values, *(list(map(str, side.tolist())) for side in (left, right)))
    left, right, values = left[kept[0]], right[kept[1]], values[np.ix_(*kept)]
    rows.notes.append(f"Read an incidence matrix of {len(left):,} left and {len(right):,} right nodes.")
    sources, targets = np.nonzero(values)
    return _Sides(rows.origin, left, right, sources, targets, values[sources, targets], rows.notes)


def _network(sides: _Sides) -> Network:
    if not len(sides.sources) or (sides.weights is not None and not sides.weights.any()):
        raise InputError(f"{sides.origin}: there are no links. Give at least one with a weight above 0.")
    left, right = sides.left.tolist(), sides.right.tolist()
    labels, names, attributes = label_array(left + right), None, {}
    if shared := set(left).intersection(right):
        sides.notes.append(f"The sides have {counted(len(shared), 'label')} in common, taken to be different nodes.")
        attributes, names = {SIDE_LABEL: labels}, objects(map(str, left + right), len(labels))
        labels = objects([*(("left", key) for key in left), *(("right", key) for key in right)], len(labels))
    return Network(
        labels=labels,
        names=names,
        attributes=attributes,
        sources=sides.sources,
        targets=sides.targets + len(left),
        weights=sides.weights,
        directed=False,
        features=np.arange(len(labels)) >= len(left),
        notes=tuple(sides.notes),
        origin=sides.origin,
    )
