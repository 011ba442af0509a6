"""Flow divergence (Blöcker and Scholtes, arXiv:2401.09052): the cost of one partition's code for another's walk."""

import numpy as np

from mapeq._base.arrays import batches, divide, factorize
from mapeq.analysis._mapsim import Mapsim
from mapeq.record import Array
from mapeq.result import Result


class _Code(Mapsim):
    """Mapsim in factors. Two nodes whose paths part at a depth are `up[u] + down[v]` bits apart."""

    @property
    def overlaps(self) -> bool:
        """Whether a node lies in several modules, so that there are no such factors."""
        return not self._one_word_each

    def groups(self) -> list[Array]:
        """Each node's module at each depth from the root, and then the node itself."""
        nodes = np.arange(len(self._module))
        return [np.zeros_like(nodes), *(row[self._module].astype(np.int64) for row in self._ancestors), nodes]

    def bits(self, depth: int) -> tuple[Array, Array]:
        """The bits from each node up to its module at a depth, and from there down to the node."""
        return self._up[depth][self._module], self._down[depth][self._module] + self._word_bits


def flow_divergence(reference: Result, other: Result) -> float:
    """From `reference` to `other`, which partition one network. Infinite if `other` has no code for a step."""
    first, second = _Code(reference), _Code(other)
    size = reference.num_nodes
    flows = np.bincount(reference.network.leaf_nodes, reference.tree.leaf_flow, size)
    sums = _by_pairs if first.overlaps or second.overlaps else _by_modules
    rates, extra_bits, uncoded = sums(first, second, size)
    return np.inf if flows[uncoded].any() else float((flows * divide(extra_bits, rates)).sum())


def _by_modules(first: _Code, second: _Code, size: int) -> tuple[Array, Array, Array]:
    """For each node u, sums over v ≠ u: of sA, of sA log2(sA / sB), and whether sB is 0 where sA is not.

    The nodes that part from u at given depths of both trees are a difference of intersections of modules, so each
    pair of depths takes a few passes over the nodes.
    """
    rates, extra_bits, uncoded = np.zeros(size), np.zeros(size), np.zeros(size, dtype=bool)
    rows, columns = first.groups(), second.groups()
    cells = [[_intersections(row, column) for column in columns] for row in rows]
    for i in range(len(rows) - 1):
        up, down = first.bits(i)
        leave, arrive = np.exp2(-up), np.exp2(-down)
        for j in range(len(columns) - 1):
            around = cells[i][j], cells[i + 1][j], cells[i][j + 1], cells[i + 1][j + 1]
            other_up, other_down = second.bits(j)
            # Counts are exact, so rounding in the differences cannot make up a step that does not exist.
            steps = (leave > 0) & (_parting(around, arrive > 0) > 0)
            uncoded |= steps & (np.isinf(other_up) | (_parting(around, (arrive > 0) & np.isinf(other_down)) > 0))
            arriving = _parting(around, arrive)
            bits = _gap(other_up, up) * arriving + _parting(around, arrive * _gap(other_down, down))
            rates += steps * leave * arriving
            extra_bits += steps * leave * bits
    return rates, extra_bits, uncoded


def _intersections(first: Array, second: Array) -> Array:
    width = int(second.max()) + 1
    return factorize(first * width + second, (int(first.max()) + 1) * width)[1]


def _parting(around: tuple[Array, ...], values: Array) -> Array:
    """For each node, the sum over its cell, without the nodes that stay with it one level further in either tree."""
    both, deeper_first, deeper_second, deeper_both = (np.bincount(cell, values)[cell] for cell in around)
    return (both - deeper_first) - (deeper_second - deeper_both)


def _gap(bits: Array, reference: Array) -> Array:
    """The difference, and 0 where either has no codeword."""
    return np.subtract(bits, reference, out=np.zeros(len(bits)), where=np.isfinite(bits) & np.isfinite(reference))


def _by_pairs(first: _Code, second: _Code, size: int) -> tuple[Array, Array, Array]:
    """The same sums pair by pair, a few rows at a time."""
    sums = np.zeros((3, size))
    nodes = np.arange(size)
    for part in batches(np.full(size, size)):
        sources, targets = np.repeat(nodes[part], size), np.tile(nodes, len(nodes[part]))
        bits, other_bits = first.between(sources, targets), second.between(sources, targets)
        rates = np.exp2(-bits) * (sources != targets)
        terms = rates, rates * _gap(other_bits, bits), (rates > 0) & np.isinf(other_bits)
        sums[:, part] = [term.reshape(-1, size).sum(axis=1) for term in terms]
    return sums[0], sums[1], sums[2] > 0
