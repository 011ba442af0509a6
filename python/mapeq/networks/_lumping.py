"""Lumping the states of each node so that the least is lost about where the walker goes next."""

import heapq

import numpy as np

from mapeq._base.arrays import merge_links, mixing, offsets
from mapeq._base.memory import check_size
from mapeq.record import Array

Merge = tuple[float, int, int]
"""The cost of a merge, the state that stands for the union, and the state that joins it."""


def lump(nodes: Array, sources: Array, nexts: Array, weights: Array, wanted: int, origin: str) -> tuple[Array, float]:
    """The lumped state of each state, and the bits per step that are lost.

    `nodes` has the node of each state, and the links lead from a state to the next node. The states of each node
    are merged into a binary tree, and the dearest merges are undone until there are `wanted` states.
    """
    size, num_nodes = len(nodes), int(nodes.max()) + 1
    order = np.argsort(nodes, kind="stable")
    rank = np.argsort(order)
    nodes = nodes[order]
    sources, nexts, weights = merge_links(rank[sources], nexts, weights / weights.sum(), size)
    starts = offsets(np.bincount(nodes[sources], minlength=num_nodes)).tolist()
    continued = np.bincount(sources, minlength=size) > 0
    counts = np.bincount(nodes[continued], minlength=num_nodes)
    most = int(counts.max())
    what = f"{origin}: lumping the {most:,} states of one node"
    check_size(most * most, what, "Use a lower order, or no lumping.", unit="pairs", each=24)

    merges: list[Merge] = []
    for node in np.flatnonzero(counts > 1).tolist():
        links = slice(starts[node], starts[node + 1])
        states, rows = np.unique(sources[links], return_inverse=True)
        columns = np.unique(nexts[links], return_inverse=True)[1]
        table = np.zeros((columns.max() + 1, len(states)))
        table[columns, rows] = weights[links]
        names = states.tolist()
        merges += [(cost, names[kept], names[joined]) for cost, kept, joined in merge_tree(table)]

    groups, loss = np.arange(size), 0.0
    for cost, kept, joined in reversed(_cut(merges, wanted - num_nodes)):
        groups[joined] = groups[kept]
        loss += cost
    # A state that nothing was seen to leave joins its node's lumped state with the most members.
    members = np.bincount(groups[continued], minlength=size)
    largest = np.lexsort((-members, nodes))[offsets(np.bincount(nodes))[:-1]]
    groups[~continued] = largest[nodes[~continued]]
    return np.unique(groups, return_inverse=True)[1][rank], loss


def merge_tree(table: Array) -> list[Merge]:
    """Merge the cheapest two columns of a table of next node by state, until one is left. The table is used up."""
    size = table.shape[1]
    totals = table.sum(axis=0)
    costs = mixing(totals[:, None], totals)
    for row in table:
        if len(shared := row.nonzero()[0]) > 1:
            costs[shared[:, None], shared] -= mixing(row[shared, None], row[shared])
    np.fill_diagonal(costs, np.inf)
    # `least` is a lower bound on each row of `costs`, made exact only when that row comes up.
    least, gone = costs.min(axis=1), np.zeros(size)
    merges: list[Merge] = []
    while len(merges) < size - 1:
        kept = int(least.argmin())
        joined = int(costs[kept].argmin())
        if (cost := costs[kept, joined]) > least[kept]:
            least[kept] = cost
            continue
        merges.append((max(float(cost), 0.0), kept, joined))
        table[:, kept] += table[:, joined]
        totals[kept] += totals[joined]
        gone[joined] = least[joined] = costs[:, joined] = np.inf
        used = table[table[:, kept].nonzero()[0]]
        row = mixing(totals[kept], totals) - mixing(used[:, kept, None], used).sum(axis=0) + gone
        row[kept] = np.inf
        costs[kept] = costs[:, kept] = row
        np.minimum(least, row, out=least)
        least[kept] = row.min()
    return merges


def _cut(merges: list[Merge], undo: int) -> list[Merge]:
    """The merges that stay after undoing, `undo` times, the dearest one that no other rests on."""
    latest: dict[int, int] = {}
    below = []
    for index, (_, kept, joined) in enumerate(merges):
        below.append([latest.pop(state) for state in (kept, joined) if state in latest])
        latest[kept] = index
    heap = sorted((-merges[index][0], index) for index in latest.values())
    undone: set[int] = set()
    while heap and len(undone) < undo:
        _, index = heapq.heappop(heap)
        undone.add(index)
        for child in below[index]:
            heapq.heappush(heap, (-merges[child][0], child))
    return [merge for index, merge in enumerate(merges) if index not in undone]
