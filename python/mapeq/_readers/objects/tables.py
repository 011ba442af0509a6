"""Networks from the tables of pandas, Polars and Arrow, and from NumPy's structured arrays."""

from dataclasses import replace
from typing import Any

import numpy as np

from mapeq._readers.objects.arrays import from_array, from_sparse, link_weights
from mapeq._readers.objects.columns import AUTO, brief, encode, link_network
from mapeq._tables.cells import Table
from mapeq._tables.columns import choose_columns
from mapeq._tables.layout import SOURCE_NAMES, TARGET_NAMES, name_key
from mapeq.errors import InputError, warn
from mapeq.network import Network, States, label_array
from mapeq.record import Array

_ORIGIN = "table"
_SAMPLE = 20


def from_table(
    table: Any,
    *,
    directed: bool | None,
    source: Any = None,
    target: Any = None,
    layer: Any = None,
    weight: Any = AUTO,
    layout: str | None = None,
) -> Network:
    """A table with a link in each row, or an adjacency matrix whose rows and columns have the same labels."""
    if type(table).__name__ == "LazyFrame":
        table = table.collect()
    names = _column_names(table)
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{_ORIGIN}: two columns are called {repeated!r}. Rename one.")
    row_labels = list(table.index) if hasattr(table, "iloc") and len(table) == len(names) else None
    unnamed = names == list(range(len(names)))
    if source is None and target is None and layer is None and layout != "links":
        # Labels 0, 1, 2 on both sides may be no more than the default ones.
        labelled = row_labels is not None and _are_alike(row_labels, names) and not (unnamed and len(names) <= 3)
        if labelled or layout == "matrix":
            return _from_matrix(table, names, row_labels if labelled else None, directed, weight)
        if layout or (unnamed and row_labels and all(_column(table, name).dtype.kind in "biuf" for name in names)):
            return from_array(table.to_numpy(), directed=directed, weight=weight, layout=layout)

    by_vector = isinstance(weight, list | np.ndarray) or hasattr(weight, "to_numpy")
    given = {"source": source, "target": target, "layer": layer, "weight": None if by_vector else weight}
    chosen = {role: _find(names, role, name) for role, name in given.items() if name is not None and name is not AUTO}
    if not chosen.keys() & {"source", "target"} and layout != "links":
        _refuse_matrix(table, names)
    chosen, notes = _choose_rest(table, names, chosen, weighted=weight is not None and not by_vector)
    columns = {role: _column(table, name) for role, name in chosen.items()}
    weights = link_weights(weight, None, len(table), _ORIGIN) if by_vector else columns.get("weight")
    network = link_network(columns["source"], columns["target"], weights, _ORIGIN, notes)
    _check_labels(network.labels, chosen=source is not None or target is not None)
    return _in_layers(network, columns["layer"]) if "layer" in columns else network


def _are_alike(rows: list[Any], names: list[Any]) -> bool:
    """Whether rows and columns have the same labels. Read from CSV, the columns' are text even if they are numbers."""
    return set(rows) == set(names) or list(map(str, rows)) == names


def _check_labels(labels: Array, *, chosen: bool) -> None:
    """Catch columns of measurements, and ids that were read as numbers in one column and as text in the other."""
    if labels.dtype != object:
        return
    items = labels.tolist()
    if not chosen and (fraction := next((x for x in items if isinstance(x, float) and x % 1), None)):
        raise InputError(
            f"{_ORIGIN}: the node {fraction} is not a whole number. Pass source= and target= if such labels are meant. "
            "To cluster samples by their features, use mapeq.sklearn."
        )
    texts = {x for x in items if isinstance(x, str)}
    if (twin := next((x for x in items if not isinstance(x, str) and str(x) in texts), None)) is not None:
        warn(f"{_ORIGIN}: {twin!r} and {str(twin)!r} are different nodes. To join them, give both columns one type.")


def _column_names(table: Any) -> list[Any]:
    if isinstance(table, np.ndarray):
        return list(table.dtype.names or ())
    return list(table.column_names if hasattr(table, "column_names") else table.columns)


def _head(table: Any) -> Any:
    return table.head(_SAMPLE) if hasattr(table, "head") else table[:_SAMPLE]


def _column(table: Any, name: Any) -> Array:
    column = table[name]
    if type(column).__module__.startswith("pyarrow"):
        return np.array(column.to_pylist(), dtype=object) if column.null_count else column.to_numpy()
    return column if isinstance(column, np.ndarray) else column.to_numpy()


def _find(names: list[Any], role: str, wanted: Any) -> Any:
    """The column that an option means: by name, by name in another letter case, or by position from 1."""
    if isinstance(wanted, str | int | np.integer | tuple):
        if wanted in names:
            return wanted
        alike = [name for name in names if str(name).casefold() == str(wanted).casefold()]
        if len(alike) == 1:
            return alike[0]
        if isinstance(wanted, int | np.integer) and 1 <= wanted <= len(names):
            return names[wanted - 1]
    raise InputError(f"{_ORIGIN}: {role}={brief(wanted)} is not a column. Choose among {brief(names)}.")


def _refuse_matrix(table: Any, names: list[Any]) -> None:
    """Columns of numbers without the usual names, if square or with named rows, are more likely a matrix than links."""
    rows_are_named = hasattr(table, "iloc") and table.index.dtype.kind not in "iumM"
    suspect = rows_are_named or len(table) == len(names) > 3
    suspect = suspect and not any(name_key(str(name)) in SOURCE_NAMES + TARGET_NAMES for name in names)
    if suspect and all(_column(_head(table), name).dtype.kind in "biuf" for name in names):
        raise InputError(
            f"{_ORIGIN}: it is not clear that the columns {brief(names)} hold links. Pass source= and target=, or "
            "layout='matrix' for an adjacency matrix. For a matrix between two kinds of node, use "
            "mapeq.networks.from_bipartite."
        )


def _choose_rest(
    table: Any, names: list[Any], chosen: dict[str, Any], *, weighted: bool
) -> tuple[dict[str, Any], list[str]]:
    """The column of each role, and what was assumed. The rules are those for a file that has the table's first rows."""
    usable = [name for name in names if name in chosen.values() or not str(name).startswith("Unnamed: ")]
    if len(usable) < 2 + len(chosen.keys() - {"source", "target"}):
        raise InputError(f"{_ORIGIN}: the columns {brief(names)} are too few. Give one of sources and one of targets.")
    if not len(table):
        raise InputError(f"{_ORIGIN}: there are no rows. Give at least one link.")
    head = _head(table)
    rows = zip(*(_column(head, name).tolist() for name in usable), strict=True)
    sample = replace(Table.from_rows(_ORIGIN, rows, range(1, len(head) + 1)), names=tuple(map(str, usable)))
    options = {role: usable.index(name) + 1 for role, name in chosen.items()} | ({} if weighted else {"weight": False})
    found = choose_columns(sample, options, is_konect=False)
    return {role: usable[place] for role, place in found._asdict().items() if place is not None}, sample.notes


def _from_matrix(table: Any, names: list[Any], rows: list[Any] | None, directed: bool | None, weight: Any) -> Network:
    if rows is not None:
        table, names = table[rows] if set(rows) == set(names) else table, rows
    elif hasattr(table, "iloc") and len(table) == len(names) and list(table.index) != list(range(len(table))):
        raise InputError(
            f"{_ORIGIN}: the rows {brief(list(table.index))} and the columns {brief(names)} are not the same "
            "nodes. Label them alike, or use mapeq.networks.from_bipartite."
        )
    if not names:
        raise InputError(f"{_ORIGIN}: there are no columns. Give one of sources and one of targets.")
    values = table.to_numpy() if hasattr(table, "to_numpy") else np.column_stack([_column(table, n) for n in names])
    return from_sparse(values, directed=directed, weight=weight, labels=label_array(names))


def _in_layers(network: Network, column: Array) -> Network:
    """The links as intra-layer links of a network that a run will couple. Layers come in sorted order if they can."""
    layer_labels, layers, _ = encode(column, column, f"{_ORIGIN}, layer column")
    try:
        order = np.argsort(layer_labels)
        layer_labels, layers = layer_labels[order], np.argsort(order)[layers]
    except TypeError:
        pass
    base = layers.astype(np.int64) * network.num_nodes
    keys, sources, targets = encode(base + network.sources, base + network.targets, _ORIGIN)
    states = States(nodes=keys % network.num_nodes, layers=keys // network.num_nodes, layer_labels=layer_labels)
    return replace(network, sources=sources, targets=targets, states=states, uncoupled=True)
