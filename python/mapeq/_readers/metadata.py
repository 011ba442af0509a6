"""Node metadata, from a file, a mapping, a sequence or an attribute, as one code per leaf."""

import os
from collections.abc import Hashable, Iterable, Mapping
from typing import Any
from unicodedata import normalize

import numpy as np

from mapeq._tables.cells import show
from mapeq._tables.fields import whole_number
from mapeq._tables.table import read_table
from mapeq.errors import InputError, warn
from mapeq.network import Network
from mapeq.record import Array

__all__ = ["to_codes"]

_ID_NAMES = ("node", "node_id", "id", "state_id", "vertex")
_LABEL_NAMES = ("meta", "metadata", "meta_data", "category", "class", "group", "label", "type")


def to_codes(meta_data: Any, network: Network, name: str = "meta_data") -> Array:
    """Give each leaf the code of its metadata label.

    Parameters
    ----------
    meta_data
        The name of one of `network.attributes`; a file of `node label` rows; a mapping or pandas Series from node to
        label; or a sequence of labels in the order of the nodes. Labels are any hashable values. In a state network
        the ids are those of the states. In a multilayer network they are nodes, or `(layer, node)` in a mapping.
    network
        The network. Ids that it lacks are ignored with a warning.
    name
        What messages call the argument.

    Returns
    -------
    numpy.ndarray
        One uint32 per leaf, numbered from 0 without gaps. Leaves without a label share the last code.
    """
    if isinstance(meta_data, str) and meta_data in network.attributes:
        return _encode(network.attributes[meta_data].tolist(), network.leaf_nodes, name)
    if isinstance(meta_data, str | os.PathLike) or hasattr(meta_data, "read"):
        return _from_file(meta_data, network, name)
    if (
        hasattr(meta_data, "columns")
        or isinstance(meta_data, set | frozenset | bytes)
        or not isinstance(meta_data, Iterable)
    ):
        raise InputError(
            f"{name} is a {type(meta_data).__name__}. Give a file, a mapping from node to label, one label for each "
            "node, or the name of a node attribute."
        )
    if hasattr(meta_data, "items"):
        pairs = list(meta_data.items())
        leaves = match_leaves([key for key, _ in pairs], network, name)
        return _encode([label for _, label in pairs], leaves, name)
    labels = meta_data.tolist() if hasattr(meta_data, "tolist") else list(meta_data)
    if len(labels) == network.num_states:
        return _encode(labels, np.arange(len(labels)), name)
    if len(labels) == network.num_nodes:
        return _encode(labels, network.leaf_nodes, name)
    raise InputError(
        f"{name} has {len(labels):,} labels, but {network.origin} has {network.num_nodes:,} nodes. Give one label "
        "for each node, or a mapping from node to label."
    )


def _from_file(path: Any, network: Network, name: str) -> Array:
    if isinstance(path, str) and path != "-" and network.attributes and not os.path.exists(os.path.expanduser(path)):
        raise InputError(
            f"{name} {path!r} is neither a file nor a node attribute. Use one of {list(network.attributes)}."
        )
    table = read_table(path, names=_ID_NAMES + _LABEL_NAMES)
    ids = table.find(names=_ID_NAMES) or 0
    column = table.find(names=_LABEL_NAMES)
    if column is None or column == ids:
        column = int(ids == 0)
    if table.names is None or table.width < 2:
        table.ids(column, "label")
    if table.width > 2 and table.names is not None and table.find(names=_LABEL_NAMES) is None:
        warn(f"{table.origin}: took the labels from {table.describe(column)}. To use another, name it 'label'.")
    codes = table.ids(ids, "node")
    integers = network.leaf_labels.dtype.kind == "i" and table.fields.is_integer[codes].all()
    keys = (table.fields.integers if integers else table.fields.texts)[codes].tolist()
    # A label of several words needs no quotes in a file of two columns.
    spaced = table.delimiter is None and table.names is None and table.width > 2 and not table.is_numeric(column)
    texts = [" ".join(table.row(row)[1:]) for row in range(len(table))] if spaced else table.text(column).tolist()
    labels = {text: text if whole_number(text) is None else whole_number(text) for text in set(texts)} | {"": None}
    leaves = match_leaves(keys, network, table.origin, first_may_be_header=table.names is None)
    return _encode([labels[text] for text in texts], leaves, name)


def match_leaves(keys: list[Any], network: Network, origin: str, first_may_be_header: bool = False) -> Array:
    """For each leaf, the position of the last key that names it, or -1."""
    states = network.states
    by_node = states is not None and states.layers is not None and states.labels is None
    by_node = by_node and not any(key in set(network.leaf_labels.tolist()) for key in keys[:1])
    known = (network.labels if by_node else network.leaf_labels).tolist()
    position: Mapping[Hashable, int] = {label: index for index, label in enumerate(known)}
    found = np.array([position.get(key, -1) for key in keys], dtype=np.int64)
    if (found < 0).any():  # a file's ids are text, and may be written in several ways
        position = {normalize("NFC", str(label)): index for index, label in enumerate(known)}
        for index in np.flatnonzero(found < 0).tolist():
            text = normalize("NFC", str(keys[index]))
            found[index] = position.get(text, position.get(str(whole_number(text)) if text[-1:].isdigit() else "", -1))
    names = network.names if by_node or states is None else states.names
    if (found < 0).all() and names is not None:
        position = {name: index for index, name in enumerate(names.tolist())}
        found = np.array([position.get(key, -1) for key in keys], dtype=np.int64)
    kind = "state" if states and not by_node else "node"
    if (found < 0).all():
        example = f"its ids are like {show(keys[-1])}" if keys else "it is empty"
        raise InputError(
            f"{origin} names no {kind} of {network.origin}: {example}, and the network's are like {show(known[0])}. "
            "Use the same ids in both."
        )
    unknown = [keys[index] for index in np.flatnonzero(found < 0)]
    if first_may_be_header and found[0] < 0 and whole_number(keys[0]) is None and len(unknown) == 1:
        unknown = []
    if unknown:
        listed = ", ".join(map(show, unknown[:5])) + (f" and {len(unknown) - 5:,} more" if len(unknown) > 5 else "")
        warn(f"{origin} names {kind}s that the network lacks, which are ignored: {listed}.")
    rows = np.full(len(known), -1)
    np.maximum.at(rows, found[found >= 0], np.flatnonzero(found >= 0))
    return rows[network.leaf_nodes] if by_node else rows


def _encode(labels: list[Any], rows: Array, name: str) -> Array:
    """The code of `labels[row]` for each row, where row -1 and missing values stand for no label."""
    codes: dict[Hashable, int] = {}
    try:
        coded = [len(labels) if _is_missing(label) else codes.setdefault(label, len(codes)) for label in labels]
    except (TypeError, ValueError):
        odd = next((label for label in labels if not isinstance(label, Hashable)), labels[0])
        raise InputError(f"{name} has the label {show(str(odd))}. Give each node one string or number.") from None
    return np.unique(np.array([*coded, len(labels)])[rows], return_inverse=True)[1].astype(np.uint32)


def _is_missing(label: Any) -> bool:
    return label is None or type(label).__name__ == "NAType" or bool(label != label)
