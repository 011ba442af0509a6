"""Finding the leaves of a network, or of another partition, in a partition of any kind."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mapeq._readers.partitions.paths import Path, number_paths
from mapeq._readers.partitions.rows import Partition
from mapeq._readers.partitions.values import KINDS, Assignment, parse
from mapeq._tables import ids as file_ids
from mapeq._tables.lookup import Positions, last_rows, locate, some
from mapeq._tables.spelling import label_texts
from mapeq.errors import InputError, warn
from mapeq.network import Network, label_array
from mapeq.record import Array
from mapeq.result import Result


class Listing(NamedTuple):
    """A partition, matched to a network."""

    origin: str
    modules: list[Path]
    """Paths from the top; an empty one stands for no module."""
    of_leaf: Array
    """Each leaf's position in `modules`, or -1 if it is not listed."""

    def numbers(self, level: int = 1) -> Array:
        """Each leaf's module at a level (-1 for the finest), numbered from 0 without gaps; -1 if it is not listed."""
        used = np.unique(self.of_leaf[self.of_leaf >= 0])
        number = np.full(len(self.modules) + 1, -1)
        number[used] = number_paths([self.modules[m][: None if level == -1 else level] for m in used.tolist()])[1]
        return number[self.of_leaf]


def match(
    partition: Any,
    network: Network | Array,
    name: str = "The partition",
    *,
    strict: bool = False,
    top_only: bool = False,
) -> Listing:
    """Look up in a partition every leaf of a network, or each of some distinct labels.

    Nodes that the network lacks get a warning, and the last row for a leaf wins. With `strict`, the partition must
    list each leaf once and nothing else. `name` and `top_only` are those of `parse`.
    """
    if not isinstance(network, Network):
        given = parse(partition, name, sizes=(len(network),), top_only=top_only)
        found = locate(given.labels, network, spelt=given.file is not None)
        return Listing(given.origin, given.modules, _modules(given, found, network, strict))
    given = parse(partition, name, sizes=(network.num_states, network.num_nodes), top_only=top_only)
    if given.result is not None and given.result.network.states and not network.states:
        finest, tree = given.result.modules(-1), given.result.tree
        of_bottom = np.zeros(len(tree.parent), dtype=np.int64)
        of_bottom[tree.leaf_module] = given.module
        bottoms = tree.cut(-1)[np.array([*finest.values()]) - 1]
        given = given._replace(labels=label_array(finest), module=of_bottom[bottoms])
    found, by_node = _find_in_file(given.file, network) if given.file else _find(given, network)
    if by_node and given.file and not strict:
        given, found = _by_rising_flow(given, given.file, found, network)
    elif given.file and not strict:
        _warn_of_overlaps(given, found, network.leaf_labels)
    modules = _modules(given, found, network.labels if by_node else network.leaf_labels, strict)
    return Listing(given.origin, given.modules, modules[network.leaf_nodes] if by_node else modules)


def align(partitions: Sequence[Any], names: Sequence[str], *, strict: bool = True) -> tuple[Array, list[Listing]]:
    """Several partitions over the same leaves, with the labels of those.

    The leaves are those of a `Result`, one with states if there is any, and otherwise those of the first partition.
    Modules without labels are in the order of that result's nodes, and otherwise belong to the nodes 0, 1, and so on.
    """
    networks = [partition.network for partition in partitions if isinstance(partition, Result)]
    leaves: Network | Array
    if networks:
        leaves = max(networks, key=lambda network: network.states is not None)
        labels = leaves.leaf_labels
    else:
        first = parse(partitions[0], names[0])
        partitions = [first, *partitions[1:]]
        leaves = labels = first.labels if first.in_order else label_array(dict.fromkeys(first.labels.tolist()))
    return labels, [match(given, leaves, name, strict=strict) for given, name in zip(partitions, names, strict=True)]


def _modules(given: Assignment, found: Array, labels: Array, strict: bool) -> Array:
    """The module of each label, where row `i` of the partition is about `labels[found[i]]`."""
    known = found >= 0
    if not known.any():
        listed = f"lists {some(given.labels)}, but the network has {some(labels)}" if len(found) else "is empty"
        raise InputError(f"{given.origin} {listed}. Use a partition of the same nodes, with the same labels.")
    rows = last_rows(found, len(labels))
    has_module = np.array([len(path) > 0 for path in given.modules])[given.module]
    modules = np.append(np.where(has_module, given.module, -1), -1)[rows]
    if strict:
        _check_exact(given, found, labels, rows, modules)
    elif not known.all():
        warn(
            f"{given.origin} names nodes that are not in the network, which are ignored: {some(given.labels[~known])}."
        )
    return modules


def _check_exact(given: Assignment, found: Array, labels: Array, rows: Array, modules: Array) -> None:
    known = found >= 0
    if len(twice := np.flatnonzero(np.bincount(found[known]) > 1)):
        raise InputError(
            f"{given.origin} has the node {some(labels[twice[:1]])} more than once. Give each node one module; for a "
            "higher-order network, give the partition of its states."
        )
    faults = [f"lacks the node {some(labels[rows < 0][:1])}"] if (rows < 0).any() else []
    faults += [] if known.all() else [f"has the extra node {some(given.labels[~known][:1])}"]
    if faults:
        raise InputError(f"{given.origin} {' and '.join(faults)}. Give partitions of the same nodes.")
    if (modules < 0).any():
        raise InputError(
            f"{given.origin} gives the node {some(labels[modules < 0][:1])} the module None or NaN. Use a number, a "
            "name or a path."
        )


def _find(given: Assignment, network: Network) -> tuple[Array, bool]:
    """The leaf of each label, or its physical node if the flag is set. All states of a node then follow it."""
    keys = given.labels
    if given.in_order:
        if len(keys) and len(keys) not in (network.num_states, network.num_nodes):
            raise InputError(
                f"{given.origin} is a sequence of {len(keys):,} modules, and the network has {network.num_states:,} "
                f"{'states' if network.states else 'nodes'}. {KINDS}"
            )
        return keys, len(keys) != network.num_states
    if not network.states:
        return locate(keys, network.labels, network.names), False
    if given.result is not None:
        by_node = not given.result.network.states
        return locate(keys, network.labels if by_node else network.leaf_labels), by_node
    as_states, as_nodes = locate(keys, network.leaf_labels, network.states.names), locate(keys, network.labels)
    states, nodes = np.count_nonzero(as_states >= 0), np.count_nonzero(as_nodes >= 0)
    # Keys that could be either are physical nodes if they fit those better, or cover only those in full.
    by_node = bool(nodes > states or (nodes == states and network.num_nodes == nodes < network.num_states))
    return as_nodes if by_node else as_states, by_node


def _find_in_file(file: Partition, network: Network) -> tuple[Array, bool]:
    """As `_find`, for the ids of a file."""
    states, layers, node_ids = network.states, file_ids.layer_ids(network), label_texts(network.labels)
    if states is None:
        return locate(file.ids, node_ids, network.names, spelt=True), False
    if layers is not None and states.layers is not None and file.layer_ids is not None and file.node_ids is not None:
        layer, node = locate(file.layer_ids, layers, spelt=True), locate(file.node_ids, node_ids, spelt=True)
        pairs = np.where((layer < 0) | (node < 0), -1, layer * network.num_nodes + node)
        return Positions(states.layers.astype(np.int64) * network.num_nodes + states.nodes).exactly(pairs), False
    as_nodes = locate(file.ids, node_ids, network.names, spelt=True)
    as_states = locate(file.ids, file_ids.leaf_ids(network), states.names, spelt=True)
    if layers is not None and (file.states or (file.states is None and _are_many(file.ids, network))):
        # Each program numbers the states of a multilayer network in its own way.
        raise InputError(
            f"{file.origin} lists states without their layers, but {network.origin} has layers. Use a _states tree "
            "or clu file, whose rows end in `node_id layer_id`."
        )
    fits_nodes = layers is not None or np.count_nonzero(as_nodes >= 0) > np.count_nonzero(as_states >= 0)
    by_node = bool(file.states is False or (file.states is None and fits_nodes))
    return as_nodes if by_node else as_states, by_node


def _are_many(ids: Array, network: Network) -> bool:
    """Whether there are as many different ids as states, and too many for nodes."""
    return len(set(ids.tolist())) == network.num_states > network.num_nodes


def _in_several(given: Assignment, found: Array) -> Array:
    """The positions that the rows put in more than one module."""
    known, count = found >= 0, len(given.modules)
    if np.bincount(found[known]).max(initial=0) < 2:
        return found[:0]
    return np.flatnonzero(np.bincount(np.unique(found[known] * count + given.module[known]) // count) > 1)


def _warn_of_overlaps(given: Assignment, found: Array, labels: Array) -> None:
    """A second row for one node is a correction. For more, the file is likely something else than a partition."""
    if len(shared := _in_several(given, found)) > 1:
        warn(
            f"{given.origin} puts nodes in several modules ({some(labels[shared])}); the last row for each counts. If "
            "it is a list of links, give a partition in its place."
        )


def _by_rising_flow(given: Assignment, file: Partition, found: Array, network: Network) -> tuple[Assignment, Array]:
    """The rows of a physical file in the order that gives each node the module with most of its flow."""
    if len(shared := _in_several(given, found)):
        chosen = "is listed last" if file.flows is None else "has most of its flow"
        warn(
            f"{file.origin} has physical nodes in several modules ({some(network.labels[shared])}) and cannot say "
            f"which states are where. Each node goes to the module that {chosen}. The _states file has the exact "
            "partition."
        )
    order = np.arange(len(found)) if file.flows is None else np.argsort(file.flows, kind="stable")
    return given._replace(labels=given.labels[order], module=given.module[order]), found[order]
