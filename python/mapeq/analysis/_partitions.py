"""The distance between two partitions, in whichever form the caller has them."""

import os
from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any

import numpy as np

from mapeq._base.declare import Option
from mapeq.analysis._hierarchy import Hierarchy, Stack
from mapeq.errors import InputError
from mapeq.network import label_array
from mapeq.record import Array
from mapeq.result import Result

_LEVEL = Option("level", int, None, "Compare only the modules at this level.", -1)


def partition_distance(a: Any, b: Any, *, level: int | None = None) -> float:
    """One minus the weighted mean of each module's best Jaccard index in the other partition, taken both ways.

    The modules of all levels take part, weighted by their number of nodes, and may match at any level.

    Parameters
    ----------
    a, b
        Partitions of the same nodes: a `Result`, a partition file, a list of sets of labels, `{label: module}`, or
        the modules of nodes 0, 1, ... in order. A module in a hierarchy is a path, as `(1, 2)` or `"1:2"`. The
        `Result` of a higher-order network stands for the partition of its states.
    level
        Compare only the modules at this level: 1 for the top, -1 for the finest.

    Returns
    -------
    float
        0 for equal partitions, and always below 1.

    Examples
    --------
    >>> round(partition_distance([1, 1, 1, 2, 2, 2], [1, 1, 2, 2, 2, 2]), 6)
    0.284722
    """
    if _LEVEL.check(level) == 0:
        raise InputError("level=0 is not a level. Use 1 for top modules, 2 and up, or -1 for the finest.")
    labels, first = _parse(a, "The first partition")
    pair = [first, hierarchy_of(b, labels, "The second partition")]
    if level is not None:
        pair = [_flatten(hierarchy, level) for hierarchy in pair]
    return float(Stack(pair[1:]).distances(Stack(pair[:1]).members())[0])


def hierarchy_of(partition: Any, labels: Array, name: str) -> Hierarchy:
    """A partition of exactly these labels, with its leaves in their order. `name` starts the messages."""
    own, hierarchy = _parse(partition, name)
    if own is labels or np.array_equal(own, labels):
        return hierarchy
    position = {label: index for index, label in enumerate(own.tolist())}
    order = [position.pop(label, -1) for label in labels.tolist()]
    if -1 in order or position:
        fault = f"lacks the node {labels.tolist()[order.index(-1)]!r}" if -1 in order else ""
        fault += " and " if fault and position else ""
        fault += f"has the extra node {next(iter(position))!r}" if position else ""
        raise InputError(f"{name} {fault}. Give partitions of the same nodes, with labels of the same type.")
    return Hierarchy(hierarchy.parent, hierarchy.leaf_module[order])


def _parse(partition: Any, name: str) -> tuple[Array, Hierarchy]:
    if isinstance(partition, Result):
        return partition.network.leaf_labels, Hierarchy.of_tree(partition.tree)
    labels, modules = _rows(partition, name)
    if not labels:
        raise InputError(f"{name} is empty. Give a module for each node.")
    seen: set[Hashable] = set()
    for label in labels:
        if label in seen:
            raise InputError(
                f"{name} has the node {label!r} more than once. Give each node one module; for a higher-order "
                "network, give the partition of its states."
            )
        seen.add(label)
    paths = [_path(module, label, name) for label, module in zip(labels, modules, strict=True)]
    return label_array(labels), _nest(paths)


def _rows(partition: Any, name: str) -> tuple[list[Any], list[Any]]:
    """The labels and the module of each."""
    if isinstance(partition, str | os.PathLike):
        from mapeq._readers.partitions import read_partition

        file = read_partition(partition)
        return file.labels.tolist(), file.paths
    if isinstance(partition, Mapping) or (hasattr(partition, "items") and getattr(partition, "ndim", 1) == 1):
        rows = list(partition.items())
    elif isinstance(partition, Iterable) and not hasattr(partition, "items"):
        entries = partition.tolist() if isinstance(partition, np.ndarray) else list(partition)
        if all(isinstance(entry, Set) for entry in entries):
            rows = [(label, module) for module, group in enumerate(entries) for label in group]
        elif isinstance(partition, np.ndarray) or not any(isinstance(entry, list | Set) for entry in entries):
            rows = list(enumerate(entries))
        else:
            raise InputError(f"{name} is a list of lists, which is ambiguous. Use sets for groups, tuples for paths.")
    else:
        raise InputError(
            f"{name} is of type {type(partition).__name__}. Use a Result, a file, a list of sets, or a mapping from "
            "node to module."
        )
    return [label for label, _ in rows], [module for _, module in rows]


def _path(module: Any, label: Hashable, name: str) -> tuple[Any, ...]:
    steps = module.split(":") if isinstance(module, str) else module if isinstance(module, tuple | list) else [module]
    try:
        valid = len(steps) > 0 and all(
            isinstance(step, Hashable) and step is not None and step == step for step in steps
        )
    except TypeError:  # the missing value of pandas has no truth value
        valid = False
    if not valid:
        raise InputError(f"{name} gives the node {label!r} the module {module!r}. Use a number, a name or a path.")
    return tuple(steps)


def _nest(paths: list[tuple[Any, ...]]) -> Hierarchy:
    codes: dict[Any, int] = {}
    coded = {path: tuple(codes.setdefault(step, len(codes)) for step in path) for path in dict.fromkeys(paths)}
    modules = sorted({path[:depth] for path in coded.values() for depth in range(len(path) + 1)})  # depth first
    number = {module: index for index, module in enumerate(modules)}
    dtype = np.min_scalar_type(len(modules))
    parent = np.array([number[module[:-1]] for module in modules], dtype=dtype)
    return Hierarchy(parent, np.array([number[coded[path]] for path in paths], dtype=dtype))


def _flatten(hierarchy: Hierarchy, level: int) -> Hierarchy:
    """The modules at a level as top modules."""
    depths, tops = [0], [0]
    for module, parent in enumerate(hierarchy.parent[1:].tolist(), 1):
        depths.append(depths[parent] + 1)
        tops.append(module if level == -1 or depths[-1] <= level else tops[parent])
    used, leaf_module = np.unique(np.array(tops)[hierarchy.leaf_module], return_inverse=True)
    return Hierarchy(np.zeros(len(used) + 1, dtype=np.intp), leaf_module + 1)
