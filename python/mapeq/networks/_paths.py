"""Memory networks from observed paths."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Unpack

import numpy as np

from mapeq._base.arrays import offsets, ranges, tally
from mapeq._options.reading import setting
from mapeq._tables.labels import encode, encode_groups
from mapeq._tables.source import Content
from mapeq._tables.table import is_frame, load_file
from mapeq._tables.values import one_weight_each, switch, to_list, whole
from mapeq.errors import InputError, warn
from mapeq.network import Network
from mapeq.networks import _lists as lists
from mapeq.networks._tables import Data, TableKeywords
from mapeq.networks._windows import check_windows, memory_network, pack
from mapeq.record import Array


class _Paths(NamedTuple):
    origin: str
    labels: Array
    nodes: Array
    """All paths end to end, as positions in `labels`."""
    lengths: Array
    weights: Array | None = None
    names: Array | None = None
    notes: tuple[str, ...] = ()


def from_paths(
    paths: Data,
    weights: Iterable[float] | None = None,
    order: int = 2,
    *,
    num_states: int | None = None,
    weighted: bool | None = None,
    **read_options: Unpack[TableKeywords],
) -> Network:
    """A memory network in which the next step depends on the last `order` nodes, as it does in observed paths.

    Each run of `order + 1` nodes adds its path's weight to the link from its first to its last `order` nodes. The
    flow is the observed traffic, without teleportation.

    Parameters
    ----------
    paths
        Sequences of nodes, a mapping from path to weight, an array with a path in each row, or a file with a path on
        each line, bare or under `*Paths`.
    weights
        How often each path was taken; once by default.
    order
        The number of nodes in a state. Order 1 gives an ordinary directed network.
    num_states
        Lump states of the same node, losing the least information, until there are this many in all.
    weighted
        Whether the lines of a file end in a weight. By default they do under `*Paths`, and where only the last
        fields are numbers.
    **read_options
        `delimiter`, `encoding` and the other options of `mapeq.read` for tables.

    Returns
    -------
    Network
        A state is labelled with its tuple of nodes, and a lumped state with the tuple of the states that it stands
        for. `notes` says how many paths were too short.
    """
    order, weighted = whole("order", order, 1), switch("weighted", weighted)
    num_states = None if num_states is None else whole("num_states", num_states, 1)
    if content := load_file(paths, read_options):
        data = _read(content, weighted, read_options)
    else:
        if weighted is not None:
            warn("weighted has no effect, because the paths are not a file. Pass their weights as weights=.")
        data = _convert(paths)
    if weights is not None and data.weights is not None:
        raise InputError(f"{data.origin}: the paths come with weights already. Leave out weights=.")
    nodes, lengths, notes = data.nodes, data.lengths, list(data.notes)
    counts = data.weights if weights is None else one_weight_each(weights, len(lengths), "path", _place)

    if lengths.max(initial=0) <= order:
        longest = lengths.max(initial=0)
        remedy = f"Use an order below {longest}" if longest > 1 else "Give each path as a sequence of nodes"
        raise InputError(
            f"{data.origin}: order {order} needs paths of over {order} nodes, and there are none. {remedy}."
        )
    windows = np.maximum(lengths - order, 0)
    if short := np.count_nonzero(windows == 0):
        notes.append(
            f"Left out {short:,} of {len(lengths):,} paths as too short: order {order} needs {order + 1} nodes."
        )
    if counts is not None:
        windows[counts == 0] = 0
        if not windows.any():
            raise InputError(f"{data.origin}: every path that is long enough has weight 0. Give some a weight.")
        counts = np.repeat(counts, windows)
    check_windows(min(windows.sum(), len(data.labels) ** min(order + 1, 64)), order, data.origin, "Use a lower order.")

    count = len(nodes) - order
    if 4 * windows.sum() < count:
        starts = ranges(offsets(lengths)[:-1], windows)
        keys, bound, unpack = pack([nodes[starts + step] for step in range(order + 1)], len(data.labels))
    else:  # it is cheaper to pack every window, and then drop those that span two paths
        keys, bound, unpack = pack([nodes[step : step + count] for step in range(order + 1)], len(data.labels))
        runs = np.column_stack([windows, lengths - windows]).ravel()
        keys = keys[np.repeat(np.tile([True, False], len(lengths)), runs)[:count]]
    keys, totals = tally(keys, counts, bound)
    return memory_network(
        unpack(keys), totals, data.labels, names=data.names, num_states=num_states, notes=notes, origin=data.origin
    )


def _place(position: int) -> str:
    return f"path {position + 1}"


def _convert(paths: Any) -> _Paths:
    if is_frame(paths):
        raise InputError(
            "paths is a table. Make a sequence of each path first, as with table.groupby('trip')['stop'].agg(list), or "
            "pass table.to_numpy() if each row is a path."
        )
    if isinstance(paths, np.ndarray) and paths.ndim == 2:
        size, length = paths.shape
        labels, (nodes,) = encode([np.ravel(paths)], lambda at: _place(at // length))
        return _Paths("paths", labels, nodes, np.full(size, length))
    groups = to_list(paths, "paths")
    if not {set, frozenset, dict}.isdisjoint(map(type, groups[:100])):
        raise InputError("paths: a set has no order. Give each path as a list, or use from_hypergraph for groups.")
    weights = one_weight_each(paths.values(), len(groups), "path", _place) if isinstance(paths, Mapping) else None
    return _Paths("paths", *encode_groups(groups, _place, "path"), weights)


def _read(content: Content, weighted: bool | None, options: Mapping[str, Any]) -> _Paths:
    vertices = None
    if lists.has_heading(content, "paths", "vertices"):
        sections = lists.read_sections(content, ("vertices", "paths"), options)
        if "paths" not in sections:
            raise InputError(
                f"{content.origin} has no rows under *Paths. Check that it is the right file, and complete."
            )
        table, vertices, guess = sections["paths"], sections.get("vertices"), True
    else:
        table = lists.read_lists(content, "path", options)
        guess = weighted is None and lists.last_column(table).is_numeric(0) and table.counts.min() > 1
        if guess:
            fields, last = table.fields, lists.last_column(table).codes(0)
            others = fields.distinct(lists.members(table, 0, 1)[0])
            fractions = fields.whole_numbers(fields.distinct(last)) is None and fields.whole_numbers(others) is not None
            guess = fractions or bool(np.isnan(fields.numbers[others]).mean() > 0.5)
    if weighted is None and guess:
        table.notes.append(f"Took the last number of each path as its weight; {setting('weighted', False)} does not.")
    weighted = guess if weighted is None else weighted
    codes, lengths = lists.members(table, 0, int(weighted))
    weights = lists.last_column(table).numbers(0, what="weight", negative=False) if weighted else None
    labels, nodes, names = lists.named_nodes(table, codes, vertices)
    return _Paths(content.origin, labels, nodes, lengths, weights, names, tuple(table.notes))
