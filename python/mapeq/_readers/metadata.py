"""Node metadata, from a file, a mapping, a sequence or an attribute, as one code per leaf."""

import os
from collections.abc import Hashable, Iterable
from numbers import Real
from typing import Any

import numpy as np

from mapeq._base.missing import is_blank, is_missing
from mapeq._tables.cells import Table
from mapeq._tables.fields import is_number, parse_numbers, whole_number
from mapeq._tables.lookup import Positions, last_rows, locate, some
from mapeq._tables.rows import SAMPLE_ROWS, Rows, show
from mapeq._tables.table import is_file, is_frame, open_table
from mapeq.errors import InputError, warn
from mapeq.network import Network, label_array
from mapeq.record import Array, objects

__all__ = ["match_leaves", "to_codes", "to_labels", "warn_of_quantities"]

_ID_NAMES = ("node", "node_id", "id", "state_id", "vertex")
_LABEL_NAMES = ("meta", "metadata", "meta_data", "category", "class", "group", "label", "type")
_FEW, _MANY = 4, 20


def to_codes(meta_data: Any, network: Network, name: str = "meta_data") -> Array:
    """Give each leaf the code of its metadata label.

    Parameters
    ----------
    meta_data
        The name of one of `network.attributes`; a file or data frame of `node label` rows; a mapping or pandas Series
        from node to label; or a sequence of labels in the order of the nodes. Labels are any hashable values. In a
        state network the ids are those of the states. In a multilayer network they are nodes, or `(layer, node)` in a
        mapping.
    network
        The network. Ids that it lacks are ignored with a warning.
    name
        What messages call the argument.

    Returns
    -------
    numpy.ndarray
        One uint32 per leaf, numbered from 0 without gaps. Leaves without a label share the last code.
    """
    codes, labels = to_labels(meta_data, network, name)
    warn_of_quantities(codes, labels, name)
    return codes


def to_labels(meta_data: Any, network: Network, name: str = "meta_data") -> tuple[Array, Array]:
    """The codes of `to_codes`, and the label that each code stands for: None for the leaves without one."""
    if isinstance(meta_data, str) and meta_data in network.attributes:
        return _encode(network.attributes[meta_data].tolist(), network.leaf_nodes, name)
    if is_file(meta_data) or is_frame(meta_data):
        return _from_table(meta_data, network, name)
    if isinstance(meta_data, set | frozenset | bytes) or not isinstance(meta_data, Iterable):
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


def _from_table(path: Any, network: Network, name: str) -> tuple[Array, Array]:
    if isinstance(path, str) and path != "-" and network.attributes and not os.path.exists(os.path.expanduser(path)):
        raise InputError(
            f"{name} {path!r} is neither a file nor a node attribute. Use one of {list(network.attributes)}."
        )
    table = open_table(path, name, names=_ID_NAMES + _LABEL_NAMES)
    if table.find(names=_ID_NAMES) is None and (table.width < 2 or table.find(names=_LABEL_NAMES) == 0):
        table = table.with_index()
    ids, column = _columns(table, network)
    keys, (key_of_row,) = table.labels(ids, what="node")
    labels = _texts(table, column) if isinstance(table, Table) else table.values(column).tolist()
    is_text = isinstance(table, Table)
    leaves = match_leaves(keys[key_of_row], network, table.origin, is_text and table.names is None, spelt=is_text)
    if len(keys) < len(table) - 1 and len(set(zip(key_of_row.tolist(), map(str, labels), strict=True))) > len(keys) + 1:
        warn(
            f"{table.origin} gives some nodes several labels; the last row for each counts. Keep one row for each node."
        )
    return _encode(labels, leaves, name)


def _columns(table: Rows, network: Network) -> tuple[int, int]:
    """The columns of the nodes and of their labels."""
    if table.width < 2:
        raise table.error(0, f"{show(table.row(0)[0])} has no label beside it. Give rows of `node label`.")
    ids, column = table.find(names=_ID_NAMES), table.find(names=_LABEL_NAMES)
    if ids is None and table.names is not None:  # the first of the columns that name the most nodes
        others = [at for at in range(min(table.width, 20)) if at != column or table.width == 2]
        ids = max(others, key=lambda at: _count_nodes(table.select(slice(SAMPLE_ROWS)), at, network))
    ids = ids or 0
    free = [at for at in range(table.width) if at != ids and (not table.names or table.names[at] or table.width == 2)]
    free = [at for at in free if table.width == 2 or at != table.find(names=("name",))] or [int(ids == 0)]
    # Gephi's and Cytoscape's `label` is the node's name, with the category in another column.
    is_name = column in free and len(free) > 1 and len(set(table.text(column))) == len(table) > 2
    if column is None or column == ids or is_name:
        column = next(at for at in free if at != column)
        if table.names is not None and (len(free) > 1 or is_name):
            warn(f"{table.origin}: took the labels from {table.describe(column)}. To use another, name it 'meta'.")
    return ids, column


def _count_nodes(table: Rows, column: int, network: Network) -> int:
    found = locate(label_array(set(table.text(column))), network.labels, network.names, spelt=True)
    return int(np.count_nonzero(found >= 0))


def _texts(table: Table, column: int) -> list[Any]:
    """The labels in a file: whole numbers as such, and None for an empty cell."""
    if table.names is None:
        table.ids(column, "label")
    texts = table.text(column).tolist()
    if table.names is None and table.width > 2:
        if table.delimiter is None and not table.is_numeric(column):  # a label of several words needs no quotes
            texts = [" ".join(table.row(row)[1:]) for row in range(len(table))]
        elif table.delimiter is not None or not any("module level" in comment for comment in table.comments):
            warn(f"{table.origin}: took the labels from column 2. To use another, add a header that names it 'meta'.")
    labels = {text: text if whole_number(text) is None else whole_number(text) for text in set(texts)} | {"": None}
    return [labels[text] for text in texts]


def match_leaves(
    keys: Iterable[Any], network: Network, origin: str, first_may_be_header: bool = False, *, spelt: bool = False
) -> Array:
    """For each leaf, the position of the last key that names it, or -1. `spelt` is that of `locate`."""
    given, states = label_array(keys), network.states
    by_node = states is not None and states.layers is not None and states.labels is None
    by_node = by_node and not (Positions(network.leaf_labels).exactly(given[:1]) >= 0).any()
    known = network.labels if by_node else network.leaf_labels
    found = locate(given, known, network.names if by_node or states is None else states.names, spelt=spelt)
    kind = "state" if states and not by_node else "node"
    if (found < 0).all():
        example = f"its ids are like {some(given[-1:])}" if len(given) else "it is empty"
        raise InputError(
            f"{origin} names no {kind} of {network.origin}: {example}, and the network's are like {some(known[:1])}. "
            "Use the same ids in both."
        )
    unknown = given[found < 0]
    is_header = first_may_be_header and found[0] < 0 and len(unknown) == 1 and whole_number(str(given[0])) is None
    if len(unknown) and not is_header:
        warn(f"{origin} names {kind}s that the network lacks, which are ignored: {some(unknown)}.")
    rows = last_rows(found, len(known))
    return rows[network.leaf_nodes] if by_node else rows


def _encode(labels: list[Any], rows: Array, name: str) -> tuple[Array, Array]:
    """The code of `labels[row]` for each row and the label of each code. Row -1 and missing values have no label."""
    codes: dict[Hashable, int] = {}
    try:
        coded = [-1 if is_missing(label) else codes.setdefault(label, len(codes)) for label in labels]
    except (TypeError, ValueError):
        odd = next((label for label in labels if not isinstance(label, Hashable)), labels[0])
        raise InputError(f"{name} has the label {show(str(odd))}. Give each node one string or number.") from None
    used, of_row = np.unique(np.array([*coded, -1])[rows] % (len(codes) + 1), return_inverse=True)
    if used[0] == len(codes):
        warn(f"{name} gives no node a label, so all nodes count as alike. Check that its labels are filled in.")
    return of_row.astype(np.uint32), objects([*codes, None])[used]


def warn_of_quantities(codes: Array, labels: Array, name: str) -> None:
    """Measurements make poor categories: 0.30 is then as far from 0.31 as from 9."""
    present = [label for label in labels.tolist() if label is not None]
    texts = [label for label in present if isinstance(label, str) and not is_blank(label)]
    numbers = [label for label in present if isinstance(label, Real)]
    count = len(texts) + len(numbers)
    if count < _FEW or not all(map(is_number, texts)) or not all(isinstance(label, str | Real) for label in present):
        return
    values = np.append(np.array(numbers, dtype=np.float64), parse_numbers([t.replace(",", ".") for t in texts], "."))
    labelled = np.count_nonzero(codes < len(present))
    fractions = bool((values != np.rint(values))[np.isfinite(values)].any())
    if (fractions and (count > _MANY or 3 * count > labelled)) or (count > _MANY and 2 * count > labelled):
        warn(
            f"{name} has {count:,} different numbers for {labelled:,} nodes. Each is taken as a category of its own, "
            "so near values count as no more alike than distant ones. For a quantity use "
            "mapeq.networks.metadata_walk with a scale, or put the values in a few classes."
        )
