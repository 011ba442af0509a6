"""Finding the leaves of a network in a partition of any kind."""

import os
from collections import Counter
from collections.abc import Iterable, Set
from typing import Any, NamedTuple

import numpy as np

from mapeq._readers.partitions.files import Partition, Path, number_paths, read_partition
from mapeq._tables.fields import whole_number
from mapeq._writers import ids as file_ids
from mapeq._writers.text import label_texts, unescape
from mapeq.errors import InputError, warn
from mapeq.network import Network, label_array
from mapeq.record import Array
from mapeq.result import Result

_KINDS = (
    "Give a file, a mapping from node to module, a list of sets of nodes, each node's module in order, or a Result."
)


class Listing(NamedTuple):
    """A partition, matched to a network."""

    origin: str
    modules: list[Path]
    """Paths from the top; an empty one stands for no module."""
    of_leaf: Array
    """Each leaf's position in `modules`, or -1 if it is not listed."""


def match(partition: Any, network: Network) -> Listing:
    """Look up every leaf in a partition. Warn of the nodes that the network lacks."""
    if isinstance(partition, str | os.PathLike) or hasattr(partition, "read"):
        partition = read_partition(partition)
    if isinstance(partition, Partition):
        return _match_file(partition, network)
    if isinstance(partition, Result):
        return _match_result(partition, network)
    if hasattr(partition, "columns") or isinstance(partition, bytes) or not isinstance(partition, Iterable):
        raise InputError(f"The partition is a {type(partition).__name__}. {_KINDS}")
    if hasattr(partition, "items"):
        pairs = list(partition.items())
        if pairs and all(isinstance(value, Set) for _, value in pairs):
            return _match_groups([value for _, value in pairs], network)
        return _match_keys(label_array(key for key, _ in pairs), *_paths([value for _, value in pairs]), network)
    return _match_sequence(getattr(partition, "membership", partition), network)


def some(labels: Array) -> str:
    """The first few labels, for a message."""
    more = f" and {len(labels) - 5:,} more" if len(labels) > 5 else ""
    return ", ".join(repr(label)[:60] for label in labels[:5].tolist()) + more


def _positions(keys: Array, labels: Array) -> Array:
    """The position of each key among distinct labels, or -1."""
    if keys.dtype != object and labels.dtype != object and len(labels):
        order = np.argsort(labels)
        found = order[np.searchsorted(labels[order], keys).clip(max=len(labels) - 1)]
        return np.where(labels[found] == keys, found, -1)
    index = {label: position for position, label in enumerate(labels.tolist())}
    return np.array([index.get(key, -1) for key in keys.tolist()], dtype=np.int64)


def _spelt_positions(spelt: Array, ids: Array, names: Array | None = None) -> Array:
    """As `_positions`, for the ids of a file. `7.0` is 7, and names count if they fit the file better than ids."""
    if spelt.dtype != object and ids.dtype != object:
        found = _positions(spelt, ids)
    else:
        index = {str(label): position for position, label in enumerate(ids.tolist())}
        texts = [str(text) for text in spelt.tolist()]
        found = np.array([index.get(text, -1) for text in texts], dtype=np.int64)
        for row in np.flatnonzero(found < 0).tolist():
            number = whole_number(texts[row]) if ids.dtype != object else None
            found[row] = index.get(unescape(texts[row]) if number is None else str(number), -1)
    if names is not None and (found < 0).any() and _are_distinct(names):
        by_name = _spelt_positions(spelt, file_ids.named(names, ids).astype(object))
        if (by_name < 0).any():  # names that mapeq wrote into a network file keep their escapes
            plain = label_array(unescape(str(name)) for name in names.tolist())
            by_name = np.where(by_name < 0, _spelt_positions(spelt, plain), by_name)
        return by_name if np.count_nonzero(by_name >= 0) > np.count_nonzero(found >= 0) else found
    return found


def _are_distinct(names: Array) -> bool:
    given = [name for name in names.tolist() if name is not None]
    return len(set(given)) == len(given)


def _listing(
    origin: str, keys: Array, found: Array, modules: list[Path], module: Array, network: Network, *, by_node: bool
) -> Listing:
    """The last row for a leaf wins. With `by_node`, `found` holds physical nodes, whose states all follow them."""
    known = found >= 0
    if not known.any():
        listed = f"lists {some(keys)}, but the network has {some(network.leaf_labels)}" if len(keys) else "is empty"
        raise InputError(f"{origin} {listed}. Use a partition of this network, with the same labels.")
    if not known.all():
        warn(f"{origin} names nodes that are not in the network, which are ignored: {some(keys[~known])}.")
    last = np.full(network.num_nodes if by_node else network.num_states, -1)
    np.maximum.at(last, found[known], np.flatnonzero(known))
    listed_in = np.append(np.where(np.array([len(path) > 0 for path in modules])[module], module, -1), -1)[last]
    return Listing(origin, modules, listed_in[network.leaf_nodes] if by_node else listed_in)


def _means_nodes(as_states: Array, as_nodes: Array, network: Network) -> bool:
    """Whether keys that could be either are physical nodes: they fit those better, or cover only those in full."""
    states, nodes = np.count_nonzero(as_states >= 0), np.count_nonzero(as_nodes >= 0)
    return bool(nodes > states or (nodes == states and network.num_nodes == nodes < network.num_states))


def _match_keys(keys: Array, modules: list[Path], module: Array, network: Network) -> Listing:
    found, by_node = _positions(keys, network.leaf_labels), False
    if network.states and _means_nodes(found, as_nodes := _positions(keys, network.labels), network):
        found, by_node = as_nodes, True
    elif not network.states and network.names is not None and (found < 0).all() and _are_distinct(network.names):
        found = _positions(keys, network.names)
    return _listing("The partition", keys, found, modules, module, network, by_node=by_node)


def _match_result(result: Result, network: Network) -> Listing:
    tree, keys = result.tree, result.network.leaf_labels
    if result.network.states and not network.states:
        finest = result.modules(-1)
        return _match_keys(label_array(finest), tree.paths, tree.cut(-1)[np.array([*finest.values()]) - 1], network)
    by_node = bool(network.states and not result.network.states)
    found = _positions(keys, network.labels if by_node else network.leaf_labels)
    return _listing(
        "The partition", keys, found, tree.paths, tree.leaf_module.astype(np.int64), network, by_node=by_node
    )


def _match_file(file: Partition, network: Network) -> Listing:
    states, layers, node_ids = network.states, file_ids.layer_ids(network), label_texts(network.labels)
    if states is None:
        found = _spelt_positions(file.ids, node_ids, network.names)
    elif layers is not None and states.layers is not None and file.layer_ids is not None and file.node_ids is not None:
        layer, node = _spelt_positions(file.layer_ids, layers), _spelt_positions(file.node_ids, node_ids)
        pairs = np.where((layer < 0) | (node < 0), -1, layer * network.num_nodes + node)
        found = _positions(pairs, states.layers.astype(np.int64) * network.num_nodes + states.nodes)
    else:
        as_nodes = _spelt_positions(file.ids, node_ids, network.names)
        found = _spelt_positions(file.ids, file_ids.leaf_ids(network), states.names)
        if layers is not None and (file.states or (file.states is None and _are_many(file.ids, network))):
            # Each program numbers the states of a multilayer network in its own way.
            raise InputError(
                f"{file.origin} lists states without their layers, but {network.origin} has layers. Use a _states tree "
                "or clu file, whose rows end in `node_id layer_id`."
            )
        fits_nodes = layers is not None or np.count_nonzero(as_nodes >= 0) > np.count_nonzero(found >= 0)
        if file.states is False or (file.states is None and fits_nodes):
            return _match_physical(file, as_nodes, network)
    return _listing(file.origin, file.labels, found, file.modules, file.module, network, by_node=False)


def _are_many(ids: Array, network: Network) -> bool:
    """Whether there are as many different ids as states, and too many for nodes."""
    return len(set(ids.tolist())) == network.num_states > network.num_nodes


def _match_physical(file: Partition, found: Array, network: Network) -> Listing:
    order = np.arange(len(found)) if file.flows is None else np.argsort(file.flows, kind="stable")
    pairs = np.unique(found[found >= 0] * len(file.modules) + file.module[found >= 0])
    if len(shared := np.flatnonzero(np.bincount(pairs // len(file.modules)) > 1)):
        chosen = "is listed last" if file.flows is None else "has most of its flow"
        warn(
            f"{file.origin} has physical nodes in several modules ({some(network.labels[shared])}) and cannot say "
            f"which states are where. Each node goes to the module that {chosen}. The _states file has the exact "
            "partition."
        )
    labels, module = file.labels[order], file.module[order]
    return _listing(file.origin, labels, found[order], file.modules, module, network, by_node=True)


def _match_sequence(sequence: Any, network: Network) -> Listing:
    if getattr(sequence, "ndim", 1) not in (1, 2):
        raise InputError(f"The partition is an array of shape {tuple(sequence.shape)}. {_KINDS}")
    items = sequence.tolist() if hasattr(sequence, "tolist") else list(sequence)
    in_order = len(items) in (network.num_states, network.num_nodes)
    groups = (Set, list, range, np.ndarray) if in_order else (Set, list, range, np.ndarray, tuple)
    if getattr(sequence, "ndim", 1) == 1 and items and all(isinstance(item, groups) for item in items):
        return _match_groups(items, network)
    if not in_order or isinstance(sequence, Set):
        raise InputError(
            f"The partition is a {type(sequence).__name__} of {len(items):,} modules, and the network has "
            f"{network.num_states:,} {'states' if network.states else 'nodes'}. {_KINDS}"
        )
    modules, module = _paths(items)
    by_node = len(items) != network.num_states
    rows = np.arange(len(items))
    return _listing("The partition", rows, rows, modules, module, network, by_node=by_node)


def _match_groups(groups: list[Any], network: Network) -> Listing:
    number: dict[Any, int] = {}
    for position, group in enumerate(groups):
        for node in group.tolist() if isinstance(group, np.ndarray) else group:
            if not _is_hashable(node):
                raise InputError(f"Set {position + 1} of the partition holds {node!r:.60}, which is no node. {_KINDS}")
            if number.setdefault(node, position) != position:
                remedy = (
                    "Use sets of states, such as communities(states=True)." if network.states else "Keep it in one."
                )
                raise InputError(f"The partition has {node!r} in sets {number[node] + 1} and {position + 1}. {remedy}")
    modules: list[Path] = [(position + 1,) for position in range(len(groups))]
    return _match_keys(label_array(number), modules, np.array([*number.values()], dtype=np.int64), network)


def _is_hashable(value: object) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True


def _paths(values: list[Any]) -> tuple[list[Path], Array]:
    """Distinct modules as paths. A tuple or list is a path already; None and NaN mean no module."""
    values = [tuple(value) if isinstance(value, list | np.ndarray) else value for value in values]
    try:
        distinct, module = number_paths(values)
    except TypeError:
        bad = next(value for value in values if not _is_hashable(value))
        raise InputError(
            f"The partition has the module {bad!r:.60}. Use a number, a name or a tuple of them."
        ) from None
    paths = [value if isinstance(value, tuple) else () if _is_missing(value) else (value,) for value in distinct]
    return _without_padding(paths), module


def _is_missing(value: object) -> bool:
    return value is None or (isinstance(value, float | np.floating) and bool(np.isnan(value))) or repr(value) == "<NA>"


def _without_padding(paths: list[Path]) -> list[Path]:
    """Undo `Result.multilevel_modules`, which numbers modules through each level and repeats shallow ones below."""
    lengths = set(map(len, paths))
    if len(lengths) > 1 or max(lengths, default=0) < 2 or {path[-1] for path in paths} != {*range(1, len(paths) + 1)}:
        return paths
    below = Counter(path[:depth] for path in paths for depth in range(1, len(path) + 1))
    return [next(path[:depth] for depth in range(1, len(path) + 1) if below[path[:depth]] == 1) for path in paths]
