"""The columns of an alluvial diagram, and which of their rows are the same node."""

import os
import re
from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from mapeq.errors import InputError, warn
from mapeq.result import Result
from mapeq.view._atlas import node_names
from mapeq.view._ftree import read_tree_file


class Row(NamedTuple):
    """A node or a state in one partition. Ids are text, so that results and files can be compared."""

    node: str
    name: str
    state: str | None
    layer: str | None
    path: tuple[Hashable, ...]
    """The modules from the top down to the level of the diagram."""
    flow: float
    significant: bool


class Column(NamedTuple):
    """One partition."""

    title: str
    rows: list[Row]


def column_of(source: Any, level: int) -> Column:
    """The column of a result, of a significance clustering or of a partition file."""
    depth = None if level == -1 else level
    if isinstance(source, Result):
        return _of_result(source, depth, set())
    if isinstance(source, str | os.PathLike):
        return _of_file(source, depth)
    from mapeq.analysis import Significance  # slow to load, and not needed for files

    if not isinstance(source, Significance):
        raise InputError(
            f"A {type(source).__name__} cannot be drawn in an alluvial diagram. Use a Result, a Significance or a file."
        )
    return _of_result(source.reference, depth, source.insignificant(level))


def _texts(labels: Any, size: int) -> Sequence[str | None]:
    return [None] * size if labels is None else [str(label) for label in labels.tolist()]


def _stem(path: str) -> str:
    return re.sub(r"(\.[A-Za-z]\w{0,7}){1,2}\Z", "", os.path.basename(path))


def _of_result(result: Result, depth: int | None, insignificant: set[Any]) -> Column:
    network, tree, size = result.network, result.tree, result.network.num_states
    states, nodes, names = network.states, network.leaf_nodes.tolist(), node_names(network)
    layers, order = None, list(range(size))
    if states and states.layers is not None and states.layer_labels is not None:
        layers, order = states.layer_labels[states.layers], states.layers.argsort(kind="stable").tolist()
    fields = zip(
        [str(label) for label in network.labels[network.leaf_nodes].tolist()],
        [names[node] for node in nodes],
        _texts(network.leaf_labels if states else None, size),
        _texts(layers, size),
        [tree.paths[module][:depth] for module in tree.leaf_module.tolist()],
        tree.leaf_flow.tolist(),
        [label not in insignificant for label in network.leaf_labels.tolist()],
        strict=True,
    )
    rows = [Row(*row) for row in fields]
    return Column(_stem(network.origin), [rows[leaf] for leaf in order])


def _of_file(path: str | os.PathLike[str], depth: int | None) -> Column:
    file = read_tree_file(path)
    rows, size = file.rows, len(file.rows.ids)
    paths = [modules[:depth] for modules in rows.paths]
    marks = [re.sub("[0-9]", "", text) for text in file.paths] or [""] * size
    fields = zip(
        file.ids,
        file.names,
        _texts(None if rows.node_ids is None else rows.labels, size),
        _texts(rows.layer_ids, size),
        paths,
        file.flows.tolist(),
        [mark[len(modules) - 1 : len(modules)] != ";" for mark, modules in zip(marks, paths, strict=True)],
        strict=True,
    )
    found = [Row(*row) for row in fields]
    if rows.layer_ids is not None:  # a file is in the order of its modules, and numbers in names sort as numbers
        found.sort(key=lambda row: re.sub("[0-9]+", lambda digits: digits[0].zfill(20), row.layer or ""))
    return Column(_stem(rows.origin), found)


def split_layers(column: Column) -> list[Column]:
    """A column for each layer."""
    layers: dict[str | None, list[Row]] = {}
    for row in column.rows:
        layers.setdefault(row.layer, []).append(row._replace(state=None))
    if len(layers) < 2:
        raise InputError(
            "An alluvial diagram needs two or more partitions, or one of a network with layers (as a file, the one "
            f"with a row per state), but there is only {column.title}."
        )
    return [Column(str(layer), rows) for layer, rows in layers.items()]


def identify(columns: Sequence[Column], match: str) -> list[dict[Hashable, Row]]:
    """Each column's rows by keys that are equal for the same node, or the same state, in different columns."""
    rows = [row for column in columns for row in column.rows]
    if match == "auto":
        # Ids that stand for different names in different columns were given out separately.
        named = {(row.node, row.name) for row in rows if row.name != row.node}
        match = "name" if len(named) > len(dict(named)) else "id"
    nodes = [[row.name if match == "name" else row.node for row in column.rows] for column in columns]
    owners = set(zip((row.state for row in rows), (node for column in nodes for node in column), strict=True))
    by_state = all(row.state is not None for row in rows) and len(owners) == len(dict(owners))
    keyed: list[dict[Hashable, Row]] = [
        {row.state: row for row in column.rows} if by_state else _by_part(column.rows, keys)
        for column, keys in zip(columns, nodes, strict=True)
    ]
    for (left, a), (right, b) in pairwise(zip(columns, keyed, strict=True)):
        if a.keys().isdisjoint(b):
            warn(f"{left.title} and {right.title} have no node {match} in common, so no ribbon joins them.")
    return keyed


def _by_part(rows: list[Row], nodes: list[str]) -> dict[Hashable, Row]:
    """Without matching states, a node's largest part in any module follows its largest part, and so on down."""
    parts: dict[tuple[str, Hashable, bool], Row] = {}
    for node, row in zip(nodes, rows, strict=True):
        key = (node, row.path, row.significant)
        parts[key] = row._replace(flow=row.flow + parts[key].flow) if key in parts else row
    taken: Counter[str] = Counter()
    keyed: dict[Hashable, Row] = {}
    for (node, _, _), row in sorted(parts.items(), key=lambda part: -part[1].flow):
        taken[node] += 1
        keyed[node, taken[node]] = row
    return keyed
