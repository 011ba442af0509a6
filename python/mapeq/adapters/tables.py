"""Networks from the tables of pandas, Polars and Arrow, and from NumPy's structured arrays."""

from dataclasses import replace
from typing import Any

import numpy as np

from mapeq.adapters.arrays import from_array, from_sparse, link_weights
from mapeq.adapters.columns import AUTO, brief, encode, link_network
from mapeq.errors import InputError
from mapeq.io.layout import SOURCE_NAMES, TARGET_NAMES, WEIGHT_NAMES, name_key
from mapeq.network import Network, States, label_array
from mapeq.record import Array

_ORIGIN = "table"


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
        labelled = row_labels is not None and set(row_labels) == set(names) and not (unnamed and len(names) <= 3)
        if labelled or layout == "matrix":
            return _from_matrix(table, names, row_labels if labelled else None, directed, weight)
        if layout or (unnamed and row_labels and all(_column(table, name).dtype.kind in "biuf" for name in names)):
            return from_array(table.to_numpy(), directed=directed, weight=weight, layout=layout)

    by_vector = isinstance(weight, list | np.ndarray) or hasattr(weight, "to_numpy")
    given = {"source": source, "target": target, "layer": layer, "weight": None if by_vector else weight}
    chosen = {role: _find(names, role, name) for role, name in given.items() if name is not None and name is not AUTO}
    if len(set(chosen.values())) < len(chosen):
        raise InputError(f"{_ORIGIN}: one column is chosen twice in {chosen}. Choose different ones.")
    notes = _choose_rest(table, names, chosen, find_weight=weight is AUTO, sure=layout == "links")
    columns = {role: _column(table, name) for role, name in chosen.items()}
    weights = link_weights(weight, None, len(table), _ORIGIN) if by_vector else columns.get("weight")
    network = link_network(columns["source"], columns["target"], weights, _ORIGIN, notes)
    return _in_layers(network, columns["layer"]) if "layer" in columns else network


def _column_names(table: Any) -> list[Any]:
    if isinstance(table, np.ndarray):
        return list(table.dtype.names or ())
    return list(table.column_names if hasattr(table, "column_names") else table.columns)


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


def _choose_rest(table: Any, names: list[Any], chosen: dict[str, Any], *, find_weight: bool, sure: bool) -> list[str]:
    """Add the columns that were not chosen to `chosen`, and say what was assumed."""
    free = [name for name in names if name not in chosen.values() and not str(name).startswith("Unnamed: ")]
    notes = []
    usual = {"source": SOURCE_NAMES, "target": TARGET_NAMES, "weight": WEIGHT_NAMES if find_weight else ()}
    for role, keys in usual.items():
        found = [name for key in keys for name in free if name_key(str(name)) == key]
        if found and role not in chosen:
            chosen[role] = found[0]
            free.remove(found[0])
            if role == "weight" and str(found[0]).casefold() != "weight":
                notes.append(f"Took the weights from the column {found[0]!r}.")
    if open_ends := [role for role in ("source", "target") if role not in chosen]:
        if len(free) < len(open_ends):
            raise InputError(
                f"{_ORIGIN}: the columns {brief(names)} are too few. Give one of sources and one of targets."
            )
        numbers = all(_column(table, name).dtype.kind in "biuf" for name in free)
        rows_are_named = hasattr(table, "iloc") and table.index.dtype.kind not in "iu"
        if len(open_ends) == 2 and numbers and (len(free) > 3 or rows_are_named) and not sure:
            raise InputError(
                f"{_ORIGIN}: it is not clear which of {brief(names)} hold the links. Pass source= and target=, or "
                "layout='matrix' for an adjacency matrix. For a matrix between two kinds of node, use "
                "mapeq.networks.from_bipartite."
            )
        chosen.update({role: free.pop(0) for role in open_ends})
        if free:
            notes.append(f"Took the links from the column {chosen['source']!r} to {chosen['target']!r}.")
    if find_weight and "weight" not in chosen:
        numeric = [name for name in free if _column(table, name).dtype.kind in "iuf"]
        if free == [2] and names == [0, 1, 2]:
            chosen["weight"] = 2
        elif numeric:
            notes.append(f"The links were taken as unweighted. For weights, pass weight={numeric[0]!r}.")
    if "layer" not in chosen and (layers := [name for name in free if name_key(str(name)) == "layer"]):
        notes.append(f"The layers were merged. To keep them apart, pass layer={layers[0]!r}.")
    return notes


def _from_matrix(table: Any, names: list[Any], rows: list[Any] | None, directed: bool | None, weight: Any) -> Network:
    if rows is not None:
        table, names = table[rows], rows
    elif hasattr(table, "iloc") and len(table) == len(names) and list(table.index) != list(range(len(table))):
        if list(map(str, table.index)) != list(map(str, names)):
            raise InputError(
                f"{_ORIGIN}: the rows {brief(list(table.index))} and the columns {brief(names)} are not the same "
                "nodes. Label them alike, or use mapeq.networks.from_bipartite."
            )
        names = list(table.index)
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
