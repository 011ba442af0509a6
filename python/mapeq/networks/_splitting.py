"""Splitting the contexts of a biased walk into states, at all nodes at once.

The row of a context is its node's link weights, each times one of three factors. Most links are of the kind `FAR`,
so only the others are stored, and entropies and divergences follow from those and from the weight of each kind.
"""

from collections.abc import Callable

import numpy as np

from mapeq._base.arrays import divide, offsets, plogp, ranges, run_starts
from mapeq._base.memory import check_size
from mapeq.record import Array

FAR, NEAR, BACK = range(3)
TRIES = 5
NOISE = 1e-12


class Contexts:
    """The rows of all contexts, sorted by node.

    Parameters
    ----------
    nodes, shares
        The node of each context, and its share of that node's incoming weight.
    starts, weights
        Where each node's links start, and their weights, which sum to 1 per node.
    factors
        The factor of each kind of link.
    counts, links, kinds
        How many links of each context are not `FAR`, and then their places and kinds.
    """

    def __init__(
        self, nodes: Array, shares: Array, starts: Array, weights: Array, factors: Array, counts: Array, links: Array,
        kinds: Array,
    ) -> None:  # fmt: skip
        self.nodes, self.shares, self.starts, self.weights, self.factors = nodes, shares, starts, weights, factors
        self.counts, self.links, self.kinds = counts, links, kinds
        self.first, self.degrees = offsets(counts), np.diff(starts)
        size, num_nodes = len(nodes), len(self.degrees)
        rows = np.repeat(np.arange(size), counts)
        self.masses = np.bincount(rows * 3 + kinds, weights[links], size * 3).astype(np.float64).reshape(size, 3)
        self.masses[:, FAR] = np.where(counts < self.degrees[nodes], np.maximum(1 - self.masses.sum(axis=1), 0), 0)
        self.scales = divide(factors[None, :], np.repeat((self.masses * factors).sum(axis=1, keepdims=True), 3, axis=1))
        """What turns the weight of a link of each kind into a probability."""
        terms = plogp(weights)
        own = np.bincount(np.repeat(np.arange(num_nodes), self.degrees), terms, num_nodes)[nodes]
        extra = np.bincount(rows, terms[links] * (self.scales[rows, kinds] - self.scales[rows, FAR]), size)
        self.entropies = -(own * self.scales[:, FAR] + extra + (self.masses * plogp(self.scales)).sum(axis=1))
        self._kind_at = np.zeros(len(weights), dtype=np.int8)

    def entries(self, members: Array) -> tuple[Array, Array, Array]:
        """The stored links of some contexts: the position of the context among them, the link and its kind."""
        index = ranges(self.first[members], self.counts[members])
        return np.repeat(np.arange(len(members)), self.counts[members]), self.links[index], self.kinds[index]

    def sum_rows(self, members: Array, groups: Array, owners: Array) -> tuple[Array, Array, Array]:
        """The sum of the rows in each group, weighted by share, as (group, link, value). An empty one is unbiased."""
        degrees, shares = self.degrees[owners], self.shares[members]
        steps = ranges(self.starts[owners], degrees)
        rows, links, kinds = self.entries(members)
        places = links + (offsets(degrees)[:-1] - self.starts[owners])[groups[rows]]
        extra = np.bincount(places, shares[rows] * (self.factors[kinds] - self.factors[FAR]), len(steps))
        totals = np.bincount(groups, shares, len(owners))
        values = np.repeat(np.where(totals > 0, totals, 1) * self.factors[FAR], degrees) + extra
        return np.repeat(np.arange(len(owners)), degrees), steps, values * self.weights[steps]

    def losses(self, members: Array, groups: Array, owners: Array) -> Array:
        """The bits that each group's node loses by giving it one state."""
        size, shares = len(owners), self.shares[members]
        rows, _, values = self.sum_rows(members, groups, owners)
        entropies = -np.bincount(rows, plogp(values / np.bincount(rows, values, size)[rows]), size)
        losses = np.bincount(groups, shares * (entropies[groups] - self.entropies[members]), size)
        return np.where(np.bincount(groups, minlength=size) > 1, losses, 0)

    def divergences(self, members: Array, groups: Array) -> Callable[[Array], Array]:
        """Gives each member's Jensen-Shannon divergence from its group's anchor. A node has at most one group here.

        The anchors are positions among the members.
        """
        size, (rows, links, kinds) = len(members), self.entries(members)
        cells, weights = kinds.astype(np.int64) * size + rows, self.weights[links]
        masses, halves = self.masses[members].T.copy(), self.scales[members].T.copy() / 2
        alone = (masses * plogp(halves)).sum(axis=0)

        def from_anchors(anchors: Array) -> Array:
            _, marked, marks = self.entries(members[anchors])
            self._kind_at[marked] = marks
            # The weight of the links of each kind for the anchor and each kind for the member.
            joint = np.bincount(self._kind_at[links].astype(np.int64) * (3 * size) + cells, weights, 9 * size)
            self._kind_at[marked] = FAR
            anchor, found = anchors[groups], 1 + alone
            for kind, both in enumerate(joint.astype(np.float64, copy=False).reshape(3, 3, size)):
                both[FAR] = masses[kind][anchor] - both[NEAR] - both[BACK]
                found -= np.einsum("ij,ij->j", both, plogp(halves + halves[kind][anchor]))
            return found + alone[anchor]

        return from_anchors


def split(contexts: Contexts, max_loss: float, random: np.random.Generator, origin: str) -> tuple[Array, Array, float]:
    """The state of each context, the node of each state, and the largest loss of a node before splitting.

    In each round, every node that loses too much has its worst group bisected.
    """
    size = len(contexts.degrees)
    groups, owners = contexts.nodes.copy(), np.arange(size)
    pending = np.arange(len(groups))
    losses = contexts.losses(pending, groups, owners)
    largest, open_states, num_links = max(float(losses.max()), 0.0), np.arange(size), len(contexts.weights)
    over = losses > max_loss + NOISE
    while over.any():
        open_states, pending = open_states[over[owners[open_states]]], pending[over[contexts.nodes[pending]]]
        ranked = open_states[np.lexsort((-losses[open_states], owners[open_states]))]
        worst = ranked[run_starts(owners[ranked])]
        num_links += contexts.degrees[owners[worst]].sum()
        check_size(num_links, f"{origin}: the biased walk", "Raise max_loss.")

        slots = np.searchsorted(owners[worst], contexts.nodes[pending])
        chosen = groups[pending] == worst[slots]
        members, slots = pending[chosen], slots[chosen]
        moved, halves = _bisect(contexts, members, slots, owners[worst], random)
        groups[members[moved]] = len(owners) + slots[moved]
        open_states = np.append(open_states, len(owners) + np.arange(len(worst)))
        losses[worst] = halves[:, 0]
        owners, losses = np.append(owners, owners[worst]), np.append(losses, halves[:, 1])
        over = np.bincount(owners[open_states], losses[open_states], size) > max_loss + NOISE
    order = np.argsort(owners, kind="stable")
    return np.argsort(order)[groups], owners[order], largest


def _bisect(
    contexts: Contexts, members: Array, groups: Array, owners: Array, random: np.random.Generator
) -> tuple[Array, Array]:
    """The best of some splits of each group around two members far apart: the second halves, and the two losses."""
    starts, sizes, divergences = run_starts(groups), np.bincount(groups), contexts.divergences(members, groups)

    def farthest(distances: Array) -> Array:
        at_top = np.flatnonzero(distances == np.maximum.reduceat(distances, starts)[groups])
        return at_top[run_starts(groups[at_top])]

    best_moved, best = np.zeros(len(members), dtype=bool), np.full((len(owners), 2), np.inf)
    for _ in range(TRIES):
        a = farthest(divergences(starts + random.integers(sizes)))
        from_a = divergences(a)
        from_a[a] = -1
        b = farthest(from_a)
        lead = from_a - divergences(b)
        lead[a], lead[b] = -1, 1
        moved, tied = lead > NOISE, np.abs(lead) <= NOISE
        # Ties fill up the smaller side.
        before = np.cumsum(tied) - tied
        room = sizes // 2 - np.bincount(groups, moved)
        moved |= tied & (before - before[starts][groups] < room[groups])
        halves = contexts.losses(members, 2 * groups + moved, np.repeat(owners, 2)).reshape(-1, 2)
        better = halves.sum(axis=1) < best.sum(axis=1) - NOISE
        best[better] = halves[better]
        best_moved = np.where(better[groups], moved, best_moved)
    return best_moved, best
