"""The constraints of a search: from the caller's sets to arrays, and the checks that need no search."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from mapeq._base.arrays import factorize, ranges
from mapeq._base.present import count
from mapeq._tables.lookup import last_rows, locate, some
from mapeq.errors import InputError
from mapeq.network import Network, label_array
from mapeq.record import Array, give
from mapeq.tree import Tree


class Pins(NamedTuple):
    """For each leaf, its set of `together` and its module of `fixed`, numbered from 1, or 0. No leaf has both."""

    together: Array | None = None
    fixed: Array | None = None


def pins_of(options: Mapping[str, Any], network: Network) -> Pins:
    """Read `together` and `fixed`. Sets that overlap become one, and a set with a fixed node joins its module."""
    fixed = None if options["fixed"] is None else _fixed_modules(options["fixed"], network)
    if options["together"] is None:
        return Pins(None, numbered(fixed))
    groups, leaves = _members(options["together"], network)
    size = network.num_states
    unit = _components(size + int(groups.max(initial=0)) + 1, leaves, size + groups)[:size]
    if fixed is not None:
        pinned = np.flatnonzero(fixed)
        first = np.full(int(unit.max()) + 1, -1)
        first[unit[pinned[::-1]]] = pinned[::-1]
        if len(clash := pinned[fixed[pinned] != fixed[first[unit[pinned]]]]):
            one, other = network.leaf_labels[[first[unit[clash[0]]], clash[0]]].tolist()
            raise InputError(
                f"together joins {one!r} and {other!r}, directly or by sets that overlap, but fixed puts them in "
                "different modules. Take one of them out of either."
            )
        fixed = np.append(fixed, 0)[first[unit]]
    free = np.bincount(unit)[unit] > 1
    return Pins(numbered(np.where(free if fixed is None else free & (fixed == 0), unit + 1, 0)), numbered(fixed))


def numbered(groups: Array | None) -> Array | None:
    """Groups from 1 without gaps, with 0 left as it is; None if there is no group."""
    if groups is None or not groups.any():
        return None
    return give(factorize(np.append(groups, 0), int(groups.max()) + 1)[1][:-1].astype(np.uint32))


def _fixed_modules(fixed: Any, network: Network) -> Array:
    from mapeq._readers.partitions import match, parse

    if isinstance(fixed, Mapping | list | tuple) and not fixed:
        return np.zeros(network.num_states, dtype=np.int64)
    given = parse(fixed, "fixed", sizes=(network.num_states, network.num_nodes))
    if not given.in_order and not (network.states and given.file):  # a partition may have such faults, but not this
        found = locate(given.labels, network.labels, network.names, spelt=given.file is not None)
        if network.states:
            found = np.maximum(found, locate(given.labels, network.leaf_labels, network.states.names))
        elif len(
            twice := np.flatnonzero(
                (found >= 0) & (given.module != given.module[last_rows(found, network.num_nodes)[found]])
            )
        ):
            raise InputError(
                f"{given.origin} puts {some(given.labels[twice])} in two modules. Keep one row for each node."
            )
        _refuse_unknown(given.origin, given.labels[found < 0], network)
    return match(given, network).numbers(-1) + 1


def _members(together: Any, network: Network) -> tuple[Array, Array]:
    """The number of a set, and a leaf in it, for every such pair.

    As in a partition, ids are states unless more of them fit the physical nodes, which stand for all their states.
    """
    spelt = isinstance(together, str | os.PathLike) or hasattr(together, "read")
    origin, sets = _read_sets(together) if spelt else ("together", _as_sets(together))
    keys = label_array(node for members in sets for node in members)
    groups = np.repeat(np.arange(len(sets)), [len(members) for members in sets])
    if not len(keys):
        return groups, groups
    nodes = locate(keys, network.labels, network.names, spelt=spelt)
    leaves = locate(keys, network.leaf_labels, network.states.names, spelt=spelt) if network.states else nodes
    if network.states and np.count_nonzero(nodes >= 0) > np.count_nonzero(leaves >= 0):
        _refuse_unknown(origin, keys[nodes < 0], network)
        order = np.argsort(network.leaf_nodes, kind="stable")
        starts = np.searchsorted(network.leaf_nodes[order], np.arange(network.num_nodes + 1))
        counts = np.diff(starts)[nodes]
        return np.repeat(groups, counts), order[ranges(starts[nodes], counts)]
    _refuse_unknown(origin, keys[leaves < 0], network)
    return groups, leaves


def _refuse_unknown(origin: str, unknown: Array, network: Network) -> None:
    if len(unknown):
        raise InputError(
            f"{origin} names nodes that are not in the network: {some(unknown)}. Use the network's own labels, such "
            f"as {some(network.labels[:3])}."
        )


def _as_sets(together: Any) -> list[list[Any]]:
    remedy = "Give a list of sets of nodes, such as [{1, 2}, {7, 8, 9}], or a file with a set on each line."
    if hasattr(together, "columns"):
        together = together.to_numpy()
    if hasattr(together, "items") or isinstance(together, bytes) or not isinstance(together, Iterable):
        raise InputError(f"together is a {type(together).__name__}. {remedy}")
    sets = []
    for members in together:
        if isinstance(members, str | bytes) or not isinstance(members, Iterable):
            raise InputError(f"together holds {members!r:.60}, which is no set. {remedy}")
        sets.append(members.tolist() if hasattr(members, "tolist") else list(members))
        try:
            hash(tuple(sets[-1]))
        except TypeError:
            raise InputError(f"together holds {members!r:.60}, which is no set of nodes. {remedy}") from None
    return sets


def _read_sets(path: Any) -> tuple[str, list[list[Any]]]:
    from mapeq._tables.table import read_table

    table = read_table(path, header=False)
    return table.origin, [[cell for cell in table.row(row) if cell] for row in range(len(table))]


def _components(size: int, sources: Array, targets: Array) -> Array:
    """The number of each leaf's component, with links taken both ways."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(sources), dtype=bool), (sources, targets)), shape=(size, size))
    return connected_components(links, directed=False)[1].astype(np.int64)


def check_sizes(options: Mapping[str, Any], pins: Pins, network: Network) -> None:
    """Refuse a largest size that the smallest, or a group of pinned nodes, is above."""
    least, most = options["min_module_size"], options["max_module_size"]
    if most is None:
        return
    if least is not None and least > most:
        raise InputError(f"min_module_size={least} is above max_module_size={most}. Lower the one or raise the other.")
    for name, group in pins._asdict().items():
        if group is not None and (sizes := np.bincount(group)[1:]).max() > most:
            members = network.leaf_labels[group == sizes.argmax() + 1]
            raise InputError(
                f"{name} keeps {count(len(members), _unit(network))} in one module ({some(members)}), but "
                f"max_module_size is {most}. Raise it, or name fewer nodes."
            )


def too_small(least: int, network: Network, tree: Tree) -> list[str]:
    """A note on the modules below the smallest size, which the search leaves only where they are whole components."""
    small = tree.is_bottom & (tree.sizes < least)
    if not (number := int(np.count_nonzero(small))):
        return []
    return [
        f"{count(number, 'component')} of fewer than min_module_size={least} {_unit(network)}s "
        f"{'stays' if number == 1 else 'stay'} apart: {some(network.leaf_labels[small[tree.leaf_module]])}."
    ]


def _unit(network: Network) -> str:
    return "state" if network.states else "node"
