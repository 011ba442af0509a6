"""Where a walk is first encoded, if the chance of that at each node depends on the node where it started."""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse

from mapeq._base.arrays import CHUNK, offsets
from mapeq._base.memory import check_size
from mapeq.record import Array

Chance = Callable[[Array, Array], Array]
"""The probability that a walk from each start is encoded as it arrives at each node."""

MAX_STEPS = 2000


def solve(steps: sparse.csr_array, chance: Chance, kinds: Array, closed: Array, tolerance: float) -> sparse.csr_array:
    """The exact probabilities, by one dense factorisation for each kind of start node.

    A walk that is encoded back at its start begins anew, so leaving those out only rescales a row. `closed` numbers
    the sets of nodes that a walk cannot leave, and is -1 elsewhere.
    """
    size = len(kinds)
    dense, nodes, found = steps.toarray(), np.arange(size), np.zeros((size, size))
    for kind in np.unique(kinds):
        starts = np.flatnonzero(kinds == kind)
        stop = chance(np.full(size, starts[0]), nodes)
        # A closed set where nothing is encoded would make the system singular, although these walks never get there.
        stop[(closed >= 0) & (np.bincount(closed + 1, stop)[closed + 1] < 1e-12)] = 1
        system = dense * (stop - 1)[:, None]
        system[nodes, nodes] += 1
        found[starts] = linalg.lu_solve(linalg.lu_factor(system.T, overwrite_a=True), dense[starts].T).T * stop
    found[nodes, nodes] = 0
    found /= np.maximum(found.sum(axis=1, keepdims=True), 1e-300)
    found[found <= tolerance / size] = 0
    return sparse.csr_array(found)


def follow(steps: sparse.csr_array, chance: Chance, tolerance: float, cutoff: float, origin: str) -> sparse.csr_array:
    """The probabilities, by following the walks from a block of starts at a time. What a row lacks is its error.

    A walk is followed until at most `tolerance` of it is missing, but not from a node where it has less than `cutoff`
    for each link. Blocks are drawn from the whole network, so that the first ones tell the size of the result.
    """
    size, degrees = steps.shape[0], np.diff(steps.indptr)
    cutoffs = cutoff * np.minimum(1, degrees.mean() / np.maximum(degrees, 1))  # a hub spreads its walk more thinly
    order = np.random.default_rng(0).permutation(size)
    blocks, done, links, count = [], 0, 0, 16
    while done < size:
        starts = order[done : done + count]
        block, widest = _follow_block(steps, degrees, chance, starts, tolerance, cutoffs[starts])
        blocks.append(block)
        done, links, count = done + len(starts), links + block.nnz, min(8 * count, max(16, CHUNK * count // widest))
        remedy = "Set a cutoff such as 1e-3, or raise it, to follow each walk less far."
        check_size(links * size / done, f"{origin}: the metadata walk", remedy)
    return sparse.csr_array(sparse.vstack(blocks, format="csr"))[np.argsort(order)]


def _follow_block(
    steps: sparse.csr_array, degrees: Array, chance: Chance, starts: Array, tolerance: float, cutoffs: Array
) -> tuple[sparse.csr_array, int]:
    """The rows of some starts, and the most entries that were held at once."""
    arrived = steps[starts]
    waiting = sparse.csr_array(arrived.shape)
    encoded: list[sparse.csr_array] = []
    widest = 1
    for step in range(MAX_STEPS):
        origins = np.repeat(starts, np.diff(arrived.indptr))
        stopped = arrived.data * chance(origins, arrived.indices) * (origins != arrived.indices)
        encoded.append(sparse.csr_array((stopped, arrived.indices, arrived.indptr), arrived.shape))
        while step > 1 and len(encoded) > 2 and 2 * encoded[-1].nnz >= encoded[-2].nnz:  # add parts of like size
            encoded.append(encoded.pop() + encoded.pop())
        waiting = waiting + sparse.csr_array((arrived.data - stopped, arrived.indices, arrived.indptr), arrived.shape)
        widest = max(widest, waiting.nnz)

        counts = np.diff(waiting.indptr)
        rows = np.repeat(np.arange(len(starts)), counts)
        least = np.where(np.bincount(rows, waiting.data, len(starts)) > tolerance / 2, tolerance / 2, np.inf)
        moves = waiting.data >= np.maximum(
            (least / np.maximum(counts, 1))[rows], cutoffs[rows] * degrees[waiting.indices]
        )
        if not moves.any():
            break
        arrived = _where(waiting, moves) @ steps
        waiting = _where(waiting, ~moves & (np.diff(arrived.indptr) > 0)[rows])
    later = sum(encoded[1:], sparse.csr_array(arrived.shape))
    counts = np.diff(later.indptr)
    large = later.data >= np.repeat(np.maximum(tolerance / 2 / np.maximum(counts, 1), cutoffs), counts)
    return encoded[0] + _where(later, large), max(widest, later.nnz)


def _where(matrix: sparse.csr_array, keep: Array) -> sparse.csr_array:
    starts = offsets(keep)[matrix.indptr].astype(matrix.indices.dtype)
    return sparse.csr_array((matrix.data[keep], matrix.indices[keep], starts), matrix.shape)
