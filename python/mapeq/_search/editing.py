"""A network with some links added and removed, in time that hardly depends on its size."""

from collections.abc import Mapping, Sized
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mapeq import _core
from mapeq._base.machine import thread_count
from mapeq._options.running import OPTIONS
from mapeq._readers.objects import as_network, kind_of
from mapeq._tables.lookup import Positions, locate, some
from mapeq.errors import InputError, warn
from mapeq.network import Network, label_array
from mapeq.record import Array, give, objects
from mapeq.result import Result

_AFRESH = "Build the changed network and run it with initial_partition=result, which also keeps the stable ids."
_SIDES = ("left", "right")
_NO_LEAVES = np.zeros(0, dtype=np.uint32)


class Edit(NamedTuple):
    """A changed network. Its leaves are the earlier ones that stay, in their order, and then the new ones."""

    network: Network
    kept: Array | None
    """A mask of the earlier leaves that stay; None if all do."""
    num_new: int
    touched: Array
    """The ends of the added and removed links that are in the network."""
    notes: tuple[str, ...]

    def carry(self, values: Array, fill: Any) -> Array:
        """A value for each leaf, from those of the earlier leaves and `fill` for the new ones."""
        return _carried(values, self.kept, np.full(self.num_new, fill, dtype=values.dtype))


class _Links(NamedTuple):
    """Links whose ends are positions in their own few labels."""

    labels: Array
    sources: Array
    targets: Array
    weights: Array | None
    leaves: Array
    """The leaf of each label in the network, or -1."""
    notes: tuple[str, ...] = ()

    def pair(self, row: int) -> str:
        return repr(tuple(self.labels[[self.sources[row], self.targets[row]]].tolist()))


def edit(result: Result, added: Any, removed: Any, reading: Mapping[str, Any], call: str) -> Edit:
    """Remove every row between the pairs of `removed`, and then add `added`. `call` names the method in messages."""
    network, options = result.network, result.options
    if network.states or options["flow_model"] == "precomputed" or network.defaults.get("flow_model") == "rawdir":
        kind = "a network with states or layers" if network.states else "flows that were computed beforehand"
        raise InputError(f"{call} cannot take {kind}, where one change reaches the flow of many links. {_AFRESH}")
    if fixed := [name for name in reading if name in OPTIONS]:
        raise InputError(
            f"{call} keeps the options of the result, so it takes no {fixed[0]}. Leave it out, or use run."
        )
    plus = _wanted(_read(added, result, reading, "added" if call == "update" else "links"), options)
    minus = _read(removed, result, {**reading, "weight": None} if "weight" in reading else reading, "removed")
    if len(unknown := np.flatnonzero((minus.leaves[minus.sources] < 0) | (minus.leaves[minus.targets] < 0))):
        raise _not_there(minus, unknown, options)

    size, new = network.num_nodes, plus.leaves < 0
    labels, leaves = plus.labels[new], np.where(new, size + np.cumsum(new) - 1, plus.leaves).astype(np.uint32)
    if len(labels) and (result.metadata is not None or network.node_weights is not None):
        needed = "a weight" if result.metadata is None else "a metadata label"
        raise InputError(
            f"{call} cannot add nodes ({some(labels)}) to this network, where each needs {needed}. {_AFRESH}"
        )
    more = leaves[plus.sources], leaves[plus.targets]
    less = minus.leaves[minus.sources].astype(np.uint32), minus.leaves[minus.targets].astype(np.uint32)
    sides = None if network.features is None else _new_sides(network.features, plus, more, len(labels))
    total, declared = size + len(labels), None
    if len(minus.sources) and network.declared is not True:  # only the ends of removed links can be left bare
        declared = np.ones(total, dtype=bool)
        declared[minus.leaves[minus.leaves >= 0]] = False
        declared[:size] |= network.declared
    sources, targets, weights, missing, kept = _core.edit_links(
        (size, network.sources, network.targets, network.weights),
        (total, *more, plus.weights),
        removed=less,
        either_way=not options["directed"],
        declared=declared,
        num_threads=thread_count(options["num_threads"]),
    )
    if len(missing):
        raise _not_there(minus, missing, options)
    touched = np.unique(np.concatenate([leaves, *less]))
    if kept is not None:
        if not kept.any():
            raise InputError("removed holds every link, so no network would be left. Keep or add at least one.")
        touched = touched[kept[touched]]
        touched, kept = (touched - np.searchsorted(np.flatnonzero(~kept), touched)).astype(np.uint32), kept[:size]

    def carried(values: Any, tail: Array | None = None) -> Any:
        if not isinstance(values, np.ndarray):
            return values
        return _carried(values, kept, np.full(len(labels), None) if tail is None else tail)

    own = label_array(label for _, label in labels.tolist()) if _is_tagged(network) else None
    changed = replace(
        network,
        labels=carried(network.labels, labels),
        sources=give(sources),
        targets=give(targets),
        weights=None if weights is None else give(weights),
        names=carried(network.names, None if own is None else objects(map(str, own.tolist()), len(own))),
        node_weights=carried(network.node_weights),
        declared=carried(network.declared, np.zeros(len(labels), dtype=bool)),
        features=carried(network.features, sides),
        attributes={name: carried(values, own) for name, values in network.attributes.items()},
    )
    return Edit(changed, kept, len(labels), touched, (*plus.notes, *minus.notes))


def _carried(values: Array, kept: Array | None, tail: Array) -> Array:
    values = values if kept is None else values[kept]
    return give(np.concatenate([values, tail]) if len(tail) else values)


def _read(links: Any, result: Result, reading: Mapping[str, Any], name: str) -> _Links:
    """Any input of `run`, with its nodes looked up in the result's network."""
    kind = kind_of(links)
    if links is None or (kind in ("array", "table", "list of links") and isinstance(links, Sized) and not len(links)):
        return _Links(np.zeros(0, dtype=np.int64), _NO_LEAVES, _NO_LEAVES, None, np.zeros(0, dtype=np.int64))
    is_grid = links.ndim == 2 if kind == "array" else isinstance(links, list) and isinstance(links[0], list)
    if is_grid and len(links[0]) in (2, 3):
        reading = {"layout": "links", **reading}  # two or three links have the shape of a matrix
    try:
        table = as_network(links, directed=result.options["directed"], **reading)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if table.states:
        raise InputError(f"{name} has states or layers, and the network has none. Give plain links.")
    network, labels = result.network, table.labels
    if kind == "file" and labels.dtype != network.labels.dtype:  # a file does not say whether 7 is a number or a name
        labels = _respelt(labels, network.labels)
    sources, targets = table.sources, table.targets
    if _is_tagged(network) and not all(map(_has_side, labels.tolist())):  # each link goes from left to right
        used, ends = np.unique([sources, targets + len(labels)], return_inverse=True)
        sources, targets = ends.reshape(2, -1)
        labels = label_array((side, label) for side in _SIDES for label in labels.tolist())[used]
    leaves = _find(labels, network.labels)
    if labels.dtype != network.labels.dtype and len(new := labels[leaves < 0]):
        alike = new[locate(new, network.labels, network.names) >= 0]
        if len(alike):
            warn(
                f"{name}: {some(alike)} are taken as new nodes, but are spelt like nodes of the network. To mean "
                f"those, use its own labels, such as {some(network.labels[:3])}."
            )
    return _Links(labels, sources, targets, table.weights, leaves, table.notes)


def _is_tagged(network: Network) -> bool:
    """Whether the labels carry their side, as those of `from_bipartite` do if the sides have any in common."""
    return network.features is not None and _has_side(network.labels[0])


def _has_side(label: object) -> bool:
    return isinstance(label, tuple) and len(label) == 2 and label[0] in _SIDES


def _respelt(labels: Array, known: Array) -> Array:
    """Ids from a file, as text among names and as numbers among numbers."""
    from mapeq._tables.fields import whole_number

    if known.dtype == object:
        leaves = locate(labels, known, spelt=True).tolist()
        return label_array(str(label) if leaf < 0 else known[leaf] for label, leaf in zip(labels, leaves, strict=True))
    return label_array(text if str(number := whole_number(text)) != text else number for text in labels.tolist())


def _find(few: Array, labels: Array) -> Array:
    """The position of each of a few labels, or -1. The many are looked up among the few, so they need no index."""
    candidates = None
    if few.dtype != object and labels.dtype != object:
        mask = (1 << (len(few).bit_length() + 6)) - 1
        possible = np.zeros(mask + 1, dtype=bool)
        possible[few & mask] = True
        candidates = np.flatnonzero(possible.take(labels & mask))
    among_few = Positions(few).exactly(labels if candidates is None else labels[candidates])
    hits = np.flatnonzero(among_few >= 0)
    leaves = np.full(len(few), -1)
    leaves[among_few[hits]] = hits if candidates is None else candidates[hits]
    return leaves


def _wanted(links: _Links, options: Mapping[str, Any]) -> _Links:
    """Without the rows that a run with these options drops."""
    weights = np.ones(len(links.sources)) if links.weights is None else links.weights
    dropped = (weights < options["weight_threshold"]) | (weights == 0)
    if options["no_self_links"]:
        dropped |= links.sources == links.targets
    if not dropped.any():
        return links
    used, ends = np.unique([links.sources[~dropped], links.targets[~dropped]], return_inverse=True)
    note = f"Dropped {np.count_nonzero(dropped):,} of the added links, for their weight or as self-links."
    sources, targets = ends.reshape(2, -1)
    kept = None if links.weights is None else weights[~dropped]
    return _Links(links.labels[used], sources, targets, kept, links.leaves[used], (*links.notes, note))


def _not_there(links: _Links, rows: Array, options: Mapping[str, Any]) -> InputError:
    more = f", nor are {len(rows) - 1:,} more" if len(rows) > 1 else ""
    hints = ["Links are directed here."] if options["directed"] else []
    if options["weight_threshold"] or options["no_self_links"]:
        hints.append("Those that weight_threshold or no_self_links dropped are gone already.")
    return InputError(
        " ".join(
            [
                f"removed: the link {links.pair(rows[0])} is not in the network{more}.",
                *hints,
                "Remove only links of result.network.",
            ]
        )
    )


def _new_sides(features: Array, links: _Links, ends: tuple[Array, Array], num_new: int) -> Array:
    """Whether each new node is a feature node: opposite its neighbours, or else as in (primary, feature) pairs."""
    sources, targets = ends
    side = np.append(np.where(features, 1, -1), np.zeros(num_new, dtype=np.int64))
    while len(unsettled := np.flatnonzero((side[sources] == 0) | (side[targets] == 0))):
        known = unsettled[side[sources[unsettled]] != side[targets[unsettled]]]
        if len(known):
            settled = side[sources[known]] + side[targets[known]]
            side[np.where(side[sources[known]] == 0, sources[known], targets[known])] = -settled
        else:
            side[sources[unsettled[0]]] = -1
    if len(wrong := np.flatnonzero(side[sources] == side[targets])):
        raise InputError(
            f"The link {links.pair(wrong[0])} joins two nodes on one side of a bipartite network. Leave it out."
        )
    if not side.all():
        raise InputError("A new node without links has no side in a bipartite network. Add it with its links.")
    return side[len(features) :] > 0
