"""A partition as the pictures need it, alike from a result and from a file."""

import os
import re
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from mapeq._readers.partitions import Partition
from mapeq._tables.lookup import node_names
from mapeq.errors import InputError
from mapeq.record import Array
from mapeq.result import Result

ModuleNames = Mapping[Any, Any]
"""Names by a module's number, or by its path such as `"2:1"` or `(2, 1)`."""

_UNNUMBERED = re.compile(r"\.(nwk|newick|tre)(\.\w{2,3})?\Z", re.IGNORECASE)


class Shown(NamedTuple):
    """Modules depth first from the root 0, siblings by falling flow, and the leaves (nodes or states) in them."""

    origin: str
    parent: Array
    paths: list[tuple[Hashable, ...]]
    """What each module and those above it are called."""
    module: Array
    """The bottom module of each leaf."""
    node: Array
    flow: Array
    ids: list[str]
    """The id of each node. It is text, so that results and files can be compared."""
    names: list[str]
    states: Array | None = None
    """The label of each leaf, if the leaves are states."""
    layer: Array | None = None
    """Each leaf's position in `layers`."""
    layers: tuple[str, ...] = ()
    has_flows: bool = True
    """If not, all leaves count alike."""

    @property
    def title(self) -> str:
        """The file's name without its folder."""
        return os.path.basename(self.origin)


def of_result(result: Result) -> Shown:
    """The partition of a result."""
    network, tree, states = result.network, result.tree, result.network.states
    ids = [str(label) for label in network.labels.tolist()]
    names = ids if network.names is None else node_names(network, np.arange(network.num_nodes))
    paths: list[Any] = tree.paths
    shown = Shown(network.origin, tree.parent, paths, tree.leaf_module, network.leaf_nodes, tree.leaf_flow, ids, names)
    if states is None:
        return shown
    if states.layers is None or states.layer_labels is None:
        return shown._replace(states=network.leaf_labels)
    return shown._replace(states=network.leaf_labels, layer=states.layers, layers=tuple(map(str, states.layer_labels)))


def of_file(rows: Partition) -> Shown:
    """The partition in a file, with a leaf for each row."""
    ids = [str(node) for node in (rows.ids if rows.node_ids is None else rows.node_ids).tolist()]
    flows = rows.flows
    if flows is not None and flows.min() < 0:
        raise InputError(f"{rows.origin}: node {ids[flows.argmin()]} has a negative flow. Correct it.")
    has_flows = flows is not None and bool(flows.sum() > 0)
    if flows is None or not has_flows:
        flows = np.full(len(ids), 1 / len(ids))
    names = dict(zip(ids, ids if rows.names is None else map(str, rows.names.tolist()), strict=True))
    parent, paths, bottoms = _hierarchy(rows, flows)
    shown = Shown(
        rows.origin,
        parent,
        paths,
        bottoms[rows.module],
        positions_in(list(names), ids),
        flows,
        list(names),
        list(names.values()),
        None if rows.node_ids is None else rows.labels,
        has_flows=has_flows,
    )
    if rows.layer_ids is None:
        return shown
    # A file is in the order of its modules, so the layers are sorted, with the numbers in their names as numbers.
    texts = [str(layer) for layer in rows.layer_ids.tolist()]
    layers = sorted(set(texts), key=lambda text: re.sub("[0-9]+", lambda digits: digits[0].zfill(20), text))
    return shown._replace(layer=positions_in(layers, texts), layers=tuple(layers))


def _hierarchy(rows: Partition, flows: Array) -> tuple[Array, list[tuple[Hashable, ...]], Array]:
    """The parent and the path of each module, and the module that each of `rows.modules` is."""
    sums: dict[tuple[Hashable, ...], float] = {}
    for bottom, flow in zip(rows.modules, np.bincount(rows.module, flows, len(rows.modules)).tolist(), strict=True):
        for depth in range(len(bottom) + 1):
            sums[bottom[:depth]] = sums.get(bottom[:depth], 0.0) + flow
    place = {module: (-round(flow, 6), seen) for seen, (module, flow) in enumerate(sums.items())}
    paths = sorted(sums, key=lambda module: [place[module[: depth + 1]] for depth in range(len(module))])
    return positions_in(paths, [path[:-1] for path in paths]), paths, positions_in(paths, rows.modules)


def positions_in(distinct: list[Any], items: list[Any]) -> Array:
    """The position of each item among distinct ones."""
    index = {item: position for position, item in enumerate(distinct)}
    return np.fromiter(map(index.__getitem__, items), dtype=np.int64, count=len(items))


def own_ids(shown: Shown) -> list[str] | None:
    """What the source calls each module among its siblings, unless that is its rank by flow or means nothing."""
    ranks = [0, *(ranks_within(shown.parent[1:]) + 1).tolist()]
    ids = [path[-1] if path else 0 for path in shown.paths]
    return None if ids == ranks or _UNNUMBERED.search(shown.origin) else list(map(str, ids))


def spell(path: Any) -> str:
    """A module's path as in a tree file."""
    return ":".join(map(str, path)) if isinstance(path, tuple) else str(path)


def by_module(given: ModuleNames | None, known: list[str], argument: str) -> dict[str, Any]:
    """The values of a mapping by the spelt paths of the `known` modules. A list has them in that order."""
    if given is None:
        return {}
    if isinstance(given, list | tuple | np.ndarray):
        return dict(zip(known, given, strict=False))
    if not hasattr(given, "items"):
        raise InputError(f"{argument} is {given!r:.60}. Give a list, or a mapping from the modules' numbers.")
    found = {spell(module): value for module, value in given.items()}
    if unknown := found.keys() - set(known):
        raise InputError(
            f"{argument} names module {min(unknown)}, which is not there. Use numbers or paths such as "
            f"{', '.join(known[:3])}."
        )
    return found


def shorten(name: str, length: int = 26) -> str:
    """A name that is short enough for a figure, cut where a phrase ends if there is such a place."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    if len(name) <= length:
        return name
    phrase = re.match(r"(.{5,}?)(?:: |; | \(| [-–] )", name[:length])
    return (phrase[1] if phrase else name[: length - 1]) + "…"


def ranks_within(groups: Array) -> Array:
    """The position from 0 of each entry among the entries of its group, which keep their order."""
    order = np.argsort(groups, kind="stable")
    ranks = np.empty(len(groups), dtype=np.int64)
    ranks[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return ranks
