"""Which leaves are the same in the columns of an alluvial diagram. A strand is one such course through them."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mapeq.errors import warn
from mapeq.record import Array
from mapeq.view._columns import Column
from mapeq.view._shown import positions_in


class Strands(NamedTuple):
    """The tables have a row for each column and an entry for each strand, which is 0 where it is absent."""

    module: Array
    flow: Array
    """The share of the column's flow."""
    weight: Array
    """1 for a whole leaf, and less where a leaf is divided between strands."""
    pale: Array
    node: Array
    """The position of each strand's node in `ids` and `names`."""
    ids: list[str]
    names: list[str]
    unit: str
    """What the leaves are: "node" or "state"."""
    notes: list[str]


class _Leaves(NamedTuple):
    node: Array
    module: Array
    flow: Array
    pale: Array


def trace(columns: Sequence[Column], match: str) -> Strands:
    """Follow each state through the columns if they have the same states, and otherwise each node."""
    sources = list({id(column.shown.ids): column.shown for column in columns}.values())  # layers share their nodes
    if match == "auto":
        # Ids that stand for different names in different columns were given out separately.
        named = {pair for shown in sources for pair in zip(shown.ids, shown.names, strict=True) if pair[0] != pair[1]}
        match = "name" if len(named) > len(dict(named)) else "id"
    known: dict[str, tuple[str, str]] = {}
    for shown in sorted(sources, key=lambda shown: shown.ids != shown.names):  # real names win over ids
        known |= zip(
            shown.names if match == "name" else shown.ids, zip(shown.ids, shown.names, strict=True), strict=True
        )
    codes = {id(each.ids): positions_in(list(known), each.names if match == "name" else each.ids) for each in sources}
    leaves = [
        _Leaves(codes[id(shown.ids)][shown.node], shown.module, _shares(shown.flow), pale) for _, shown, pale in columns
    ]

    notes = []
    unit, table = "state", _by_state(columns, leaves)
    if table is None:
        leaves = [_merged(each) for each in leaves]
        unit, table = "node", _by_node(leaves, len(known))
        if shared := np.count_nonzero(np.any([np.bincount(each.node, minlength=len(known)) > 1 for each in leaves], 0)):
            notes.append(f"Ribbons of nodes in several modules ({shared:,}) are estimated: they join alike modules.")
            if any(column.shown.states is None for column in columns):
                warn(f"{notes[0]} For exact ones give the files with a row per state, such as net_states.tree.")
    for (left, a), (right, b) in pairwise(zip(columns, table >= 0, strict=True)):
        if not (a & b).any():
            warn(f"{left.title} and {right.title} have no node {match} in common, so no ribbon joins them.")
    if counted := [column.title for column in columns if not column.shown.has_flows]:
        notes.append(f"Without flows, all nodes count alike in {', '.join(counted)}.")

    def spread(field: str, absent: float) -> Array:
        return np.array([np.append(getattr(each, field), absent)[row] for each, row in zip(leaves, table, strict=True)])

    # A leaf in several strands is divided in proportion to the least flow along each.
    weight = np.maximum(spread("flow", np.inf).min(axis=0), 1e-300)
    count = np.array([(row >= 0) * weight / np.bincount(row + 1, weight)[row + 1] for row in table])
    ids, names = (list(texts) for texts in zip(*known.values(), strict=True))
    node = spread("node", 0).max(axis=0)
    return Strands(
        spread("module", 0), spread("flow", 0) * count, count, spread("pale", 0), node, ids, names, unit, notes
    )


def _shares(flows: Array) -> Array:
    return flows / flows.sum() if flows.sum() > 0 else np.full(len(flows), 1 / len(flows))


def _table(keys: Sequence[Array], size: int) -> Array:
    """For each column and key, the leaf that has it, or -1."""
    table = np.full((len(keys), size), -1)
    for row, key in zip(table, keys, strict=True):
        row[key] = np.arange(len(key))
    return table


def _by_state(columns: Sequence[Column], leaves: Sequence[_Leaves]) -> Array | None:
    """The strands of the states, if each state stands for one node in all columns."""
    labels = [list(map(str, column.shown.states.tolist())) for column in columns if column.shown.states is not None]
    if len(labels) < len(columns):
        return None
    distinct = list(dict.fromkeys(label for each in labels for label in each))
    states = [positions_in(distinct, each) for each in labels]
    every, nodes = np.concatenate(states), np.concatenate([each.node for each in leaves])
    owner = np.zeros(len(distinct), dtype=np.int64)
    owner[every] = nodes
    return _table(states, len(distinct)) if (owner[every] == nodes).all() and len(distinct) < len(every) else None


def _merged(leaves: _Leaves) -> _Leaves:
    """The states of a node in one module as one leaf, by node and module."""
    order = np.lexsort((leaves.pale, leaves.module, leaves.node))
    keys = np.array([leaves.node, leaves.module, leaves.pale], dtype=np.int64)[:, order]
    starts = np.flatnonzero(np.append(True, np.diff(keys).any(axis=0)))
    node, module, pale = keys[:, starts]
    return _Leaves(node, module, np.add.reduceat(leaves.flow[order], starts), pale)


def _by_node(columns: Sequence[_Leaves], size: int) -> Array:
    """One strand for each node, and several for a node that lies in several modules."""
    table = _table([leaves.node for leaves in columns], size)
    is_shared = np.any([np.bincount(leaves.node, minlength=size) > 1 for leaves in columns], axis=0)
    likeness: dict[tuple[int, int], dict[tuple[int, int], float]] = {}
    bounds = [np.searchsorted(leaves.node, np.arange(size + 1)).tolist() for leaves in columns]
    places = [list(zip(leaves.module.tolist(), leaves.pale.tolist(), strict=True)) for leaves in columns]
    courses: list[list[int]] = []
    for node in np.flatnonzero(is_shared).tolist():
        own, last = [[-1] * len(columns)], None
        for column, starts in enumerate(bounds):
            if not (parts := range(starts[node], starts[node + 1])):
                continue
            if last is None:
                pairs = [(-1, part) for part in parts]
            else:
                if (last, column) not in likeness:
                    likeness[last, column] = _likeness(columns[last], columns[column])
                alike = likeness[last, column]
                before = {a: places[last][a] for a in range(bounds[last][node], bounds[last][node + 1])}
                after = {b: places[column][b] for b in parts}
                pairs = _pair_up(
                    {(a, b): (alike[m, n], p == q) for a, (m, p) in before.items() for b, (n, q) in after.items()}
                )
            own, last = _extended(own, last or 0, column, pairs), column
        courses += own
    whole = table[:, ~is_shared & (table >= 0).any(axis=0)]
    return np.hstack([whole, np.array(courses, dtype=np.int64).reshape(-1, len(columns)).T])


def _likeness(left: _Leaves, right: _Leaves) -> dict[tuple[int, int], float]:
    """For modules that share nodes, the Jaccard index of their sets of nodes times the cosine of their flows."""
    from scipy.sparse import csr_array

    size = int(max(left.node.max(), right.node.max())) + 1
    flows = [
        csr_array((np.sqrt(x.flow) + 1e-12, (x.module, x.node)), (x.module.max() + 1, size)) for x in (left, right)
    ]
    members = [(matrix > 0).astype(np.float64) for matrix in flows]
    shared = (members[0] @ members[1].T).tocoo()
    a, b = shared.row, shared.col
    jaccard = shared.data / (members[0].sum(axis=1)[a] + members[1].sum(axis=1)[b] - shared.data)
    norms = [np.sqrt((matrix * matrix).sum(axis=1)) for matrix in flows]
    cosine = np.asarray((flows[0] @ flows[1].T)[a, b]).ravel() / (norms[0][a] * norms[1][b])
    return dict(zip(zip(a.tolist(), b.tolist(), strict=True), (jaccard * cosine).tolist(), strict=True))


def _pair_up(scores: dict[tuple[int, int], tuple[float, bool]]) -> list[tuple[int, int]]:
    """Pairs one to one, the best first. What is then left over on either side joins its best partner."""
    ranked = sorted(scores, key=scores.__getitem__, reverse=True)
    pairs, lefts, rights = [], set(), set()
    for most_taken in (0, 1):
        for a, b in ranked:
            if (a in lefts) + (b in rights) <= most_taken:
                pairs.append((a, b))
                lefts.add(a)
                rights.add(b)
    return pairs


def _extended(courses: list[list[int]], last: int, column: int, pairs: list[tuple[int, int]]) -> list[list[int]]:
    """Lead the courses from their leaves in column `last` on to the paired ones, with as few new courses as will do."""
    arriving, onward = defaultdict(list), defaultdict(list)
    for course in courses:
        arriving[course[last]].append(course)
    for a, b in pairs:
        onward[a].append(b)
    found = []
    for leaf, group in arriving.items():
        for turn in range(max(len(group), len(onward[leaf]))):
            found.append(list(group[turn % len(group)]))
            found[-1][column] = onward[leaf][turn % len(onward[leaf])]
    return found
