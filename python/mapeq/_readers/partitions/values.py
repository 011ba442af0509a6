"""A partition in any form, as labels and their modules."""

import os
from collections.abc import Collection, Iterable, Set
from typing import Any, NamedTuple

import numpy as np

from mapeq._readers.partitions.files import read_frame, read_rows
from mapeq._readers.partitions.paths import Path, check_depth, is_hashable, paths_of, renumbered
from mapeq._readers.partitions.rows import Partition
from mapeq._tables.table import is_frame
from mapeq.errors import InputError
from mapeq.network import label_array
from mapeq.record import Array
from mapeq.result import Result

KINDS = "Give a file, a mapping from node to module, a list of sets of nodes, each node's module in order, or a Result."


class Assignment(NamedTuple):
    """A partition without its network."""

    origin: str
    labels: Array
    modules: list[Path]
    """Paths from the top; an empty one stands for no module."""
    module: Array
    """Each label's position in `modules`."""
    in_order: bool = False
    """Whether the modules came without labels, so that `labels` only counts them from 0."""
    file: Partition | None = None
    """The rows of the file or table that it came from."""
    result: Result | None = None


def parse(
    partition: Any, name: str = "The partition", *, sizes: Collection[int] = (), top_only: bool = False
) -> Assignment:
    """The labels and modules of a partition in any form.

    `name` starts the messages. `sizes` holds the numbers of states and nodes, if they are known: they tell groups of
    nodes from paths. `top_only` drops all levels but the first.
    """
    found = _parse(partition, name, sizes, top_only)
    if top_only:
        modules, module = renumbered([path[:1] for path in found.modules], found.module)
        return found._replace(modules=modules, module=module)
    check_depth(found.origin, max(map(len, found.modules), default=0))
    return found


def _parse(partition: Any, name: str, sizes: Collection[int], top_only: bool) -> Assignment:
    if isinstance(partition, Assignment):
        return partition
    if isinstance(partition, Result):
        tree, labels = partition.tree, partition.network.leaf_labels
        return Assignment(name, labels, tree.paths, tree.leaf_module.astype(np.int64), result=partition)
    if isinstance(partition, str | os.PathLike) or hasattr(partition, "read"):
        partition = read_rows(partition, top_only)
    elif is_frame(partition):
        partition = read_frame(partition, name)
    if isinstance(partition, Partition):
        return Assignment(partition.origin, partition.labels, partition.modules, partition.module, file=partition)
    if isinstance(partition, bytes) or not isinstance(partition, Iterable):
        raise InputError(f"{name} is of type {type(partition).__name__}. {KINDS}")
    if not hasattr(partition, "items"):
        return _of_sequence(getattr(partition, "membership", partition), name, sizes)
    pairs = list(partition.items())
    values = [value for _, value in pairs]
    if values and (all(isinstance(value, Set) for value in values) or _are_members(values, sizes)):
        return _of_groups(values, name)
    return Assignment(name, label_array(key for key, _ in pairs), *paths_of(values, name))


def _are_members(values: list[Any], sizes: Collection[int]) -> bool:
    """Whether the lists of a mapping hold every node once, as in `{module: [nodes]}`."""
    if len(values) in sizes or not all(isinstance(value, list | np.ndarray) for value in values):
        return False
    members = [member for value in values for member in value]
    return len(members) in sizes and all(map(is_hashable, members)) and len(set(members)) == len(members)


def _of_sequence(sequence: Any, name: str, sizes: Collection[int]) -> Assignment:
    dimensions = getattr(sequence, "ndim", 1)
    if dimensions not in (1, 2):
        raise InputError(f"{name} is an array of shape {tuple(sequence.shape)}. {KINDS}")
    if isinstance(sequence, np.ndarray) and dimensions == 1 and sequence.dtype.kind in "iu":
        distinct, first, module = np.unique(sequence, return_index=True, return_inverse=True)
        order = np.argsort(first)
        paths: list[Path] = [(number,) for number in distinct[order].tolist()]
        return Assignment(name, np.arange(len(module)), paths, np.argsort(order)[module], in_order=True)
    items = next((getattr(sequence, way)() for way in ("tolist", "to_list") if hasattr(sequence, way)), None)
    items = list(sequence) if items is None else items
    groups = (Set, list, range, np.ndarray, *([tuple] if sizes and len(items) not in sizes else []))
    if dimensions == 1 and items and all(isinstance(item, groups) for item in items):
        return _of_groups(items, name)
    if isinstance(sequence, Set):
        raise InputError(f"{name} is a set of modules, which has no order. {KINDS}")
    return Assignment(name, np.arange(len(items)), *paths_of(items, name), in_order=True)


def _of_groups(groups: list[Any], name: str) -> Assignment:
    number: dict[Any, int] = {}
    for position, group in enumerate(groups):
        for node in group.tolist() if isinstance(group, np.ndarray) else group:
            if not is_hashable(node):
                raise InputError(f"{name} holds {node!r:.60} in set {position + 1}, which is no node. {KINDS}")
            if number.setdefault(node, position) != position:
                raise InputError(
                    f"{name} has the node {node!r} more than once: {node!r} in sets {number[node] + 1} and "
                    f"{position + 1}. Keep it in one. For a higher-order network use sets of states, such as "
                    "communities(states=True)."
                )
    modules: list[Path] = [(position + 1,) for position in range(len(groups))]
    return Assignment(name, label_array(number), modules, np.array([*number.values()], dtype=np.int64))
