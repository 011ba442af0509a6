"""The stationary flow of a walk whose transition matrix is too large to form, but is a product of sparse ones.

Iteration is slow to move flow between the sets of nodes in which a walk lingers. Those sets are modules, so a quick
search finds them, and each iteration then corrects the flow of whole modules along with that of single nodes.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from mapeq._base.arrays import divide, run_starts
from mapeq._search.api import run
from mapeq.errors import warn
from mapeq.network import Network
from mapeq.record import Array

RESIDUAL = 1e-13
"""The share of the flow that one more step may still move."""
SWEEPS = 20
"""Plain steps that give the flow its shape inside the modules."""
ROUNDS = (100, 100, 100, 200, 200, 400, 400, 800, 800)
"""The most iterations in each round. What is still not solved then is factorised."""

Operator = Callable[[Array], Array]


def stationary(
    left: sparse.sparray, right: sparse.sparray, minus: sparse.sparray, guess: Array, components: Array
) -> Array:
    """The flow that the transitions `left @ right - minus` keep, with the guess's total in each component.

    The guess is positive and sums to 1. Each round of iteration finds its modules in the flow so far, which matters
    where weights of very different sizes make the guess poor.
    """
    chain, totals = _Chain(left, right, minus), np.bincount(components, guess)

    def balanced(found: Array, otherwise: Array) -> Array:
        """The flow found, with the right total in each component, unless its solver broke down."""
        found = np.maximum(found, 0)
        sums = np.bincount(components, found)
        return found / sums[components] * totals[components] if ((sums > 0) & (sums < np.inf)).all() else otherwise

    if (error := chain.error(guess)) < RESIDUAL:
        return guess
    size, flow = len(guess), guess
    stays = 1 / np.maximum(chain.leaving(np.arange(size), np.ones(size)), 1e-6)
    for number, iterations in enumerate(ROUNDS, 1):
        smooth = flow
        for _ in range(SWEEPS):
            smooth = smooth + 0.8 * stays * chain.change(smooth)  # a full step could swing back and forth for ever
        flow = balanced(smooth, flow)
        if (remaining := chain.error(flow)) < RESIDUAL:
            return flow
        correct = partial(np.multiply, stays) if remaining < error * 1e-5 else _with_modules(chain, flow, stays)
        with np.errstate(all="ignore"):
            flow = balanced(_bicgstab(chain.change, correct, flow, iterations), flow)
        if chain.error(flow) >= RESIDUAL and (number == len(ROUNDS) or chain.is_narrow()):
            with suppress(RuntimeError):  # singular, since rounding has cut a link
                flow = min(flow, balanced(chain.solve(flow, components), flow), key=chain.error)
        if (error := chain.error(flow)) < RESIDUAL:
            return flow
    warn(f"A further step would move {error:.1g} of the walk's flow. For an exact flow, use less extreme weights.")
    return flow


class _Chain:
    """The transitions `left @ right - minus`: a step to a middle index, and one from there."""

    def __init__(self, left: sparse.sparray, right: sparse.sparray, minus: sparse.sparray) -> None:
        self.first, self.second, self.back = (_compact(matrix.T) for matrix in (left, right, minus))

    def halfway(self, flow: Array) -> Array:
        return np.atleast_1d(self.first @ flow)

    def change(self, flow: Array) -> Array:
        """What a step adds to the flow."""
        change = np.atleast_1d(self.second @ self.halfway(flow))
        change -= flow
        if self.back.nnz:
            change -= self.back @ flow
        return change

    def error(self, flow: Array) -> float:
        return float(np.abs(self.change(flow)).sum())

    def leaving(self, groups: Array, flow: Array) -> Array:
        """The flow that leaves each group in a step."""
        first, second, back = self.first, self.second, self.back
        shape = int(groups.max()) + 1, first.shape[0]
        out = sparse.csr_array((first.data * flow[first.col], (groups[first.col], first.row)), shape)
        home = sparse.csr_array((second.data, (groups[second.row], second.col)), shape)
        taken = back.data * flow[back.col] * (groups[back.row] == groups[back.col])
        return (
            np.bincount(groups, flow) - out.multiply(home).sum(axis=1) + np.bincount(groups[back.col], taken, shape[0])
        )

    def half_steps(self, flow: Array) -> tuple[Array, Array, Array]:
        """The links that carry the flow between the nodes and the middle indices, which are numbered after them."""
        first, second = self.first, self.second
        return (
            np.append(first.col, second.row),
            np.append(first.row, second.col).astype(np.int64) + len(flow),
            np.append(first.data * flow[first.col], second.data * self.halfway(flow)[second.col]),
        )

    def is_narrow(self) -> bool:
        """Whether the nodes can be lined up with all links short, so that factorising costs less than iterating."""
        sources, targets, weights = self.half_steps(np.ones(self.second.shape[0]))
        size = sum(self.second.shape)
        rank = np.argsort(reverse_cuthill_mckee(sparse.csr_array((weights, (sources, targets)), (size, size))))
        widths = np.zeros(size)
        np.maximum.at(widths, np.maximum(rank[sources], rank[targets]), np.abs(rank[sources] - rank[targets]))
        return bool((widths**2).sum() < 1e5 * len(sources))

    def solve(self, estimate: Array, components: Array) -> Array:
        """The flow by factorisation, as 1 where the estimate is largest in each component."""
        size, middle = self.second.shape
        order = np.lexsort((-estimate, components))
        fixed = np.zeros(size)
        fixed[order[run_starts(components[order])]] = 1
        free = sparse.diags_array(1 - fixed)
        # The unknowns are the flow and its first half step.
        system = sparse.block_array(
            [[sparse.eye_array(size) + free @ self.back, -free @ self.second], [-self.first, sparse.eye_array(middle)]]
        )
        return splu(system.tocsc()).solve(np.append(fixed, np.zeros(middle)))[:size]


def _with_modules(chain: _Chain, flow: Array, stays: Array) -> Operator:
    """The correction for a change: what each node and each module gains, times the steps for which it holds flow."""
    finest, *coarser = _nested_modules(*chain.half_steps(flow), sum(chain.second.shape))
    used, modules = np.unique(finest[: len(flow)], return_inverse=True)
    levels = []
    for groups in (np.arange(len(used)), *(level[used] for level in coarser)):
        leaving = chain.leaving(groups[modules], flow)
        leaving[leaving < 1e-12 * np.bincount(groups[modules], flow)] = 0  # a whole component
        levels.append((groups, divide(1, leaving)[groups]))

    def correct(change: Array) -> Array:
        gains = np.bincount(modules, change)
        growth = np.sum([np.bincount(groups, gains)[groups] * holds for groups, holds in levels], axis=0)
        return stays * change + flow * growth[modules]

    return correct


def _nested_modules(sources: Array, targets: Array, weights: Array, size: int) -> list[Array]:
    """The module of each node, and then ever coarser groups of those modules, for as long as they halve in number."""
    levels: list[Array] = []
    while weights.any():
        network = Network(np.arange(size), sources, targets, weights)
        found = run(network, two_level=True, effort="fast", num_threads=1).tree.numbers(1).astype(np.int64) - 1
        levels.append(found if len(levels) < 2 else found[levels[-1]])
        if 2 * (count := int(found.max()) + 1) > size:
            break
        between = (found[sources] != found[targets]) & (weights > 0)
        sources, targets, weights, size = found[sources[between]], found[targets[between]], weights[between], count
    return levels


def _bicgstab(change: Operator, correct: Operator, flow: Array, iterations: int) -> Array:
    """A flow with less change, by van der Vorst's BiCGSTAB in the norm that makes a reversible walk symmetric.

    SciPy's version wakes the threads of BLAS for each inner product, which doubles the CPU time.
    """

    def inner(a: Array, b: Array) -> np.float64:
        return np.einsum("i,i", a, b)

    flow, residual, weights = flow.copy(), change(flow), 1 / np.maximum(flow, 1e-30)
    shadow, direction = residual * weights, residual.copy()
    rho = inner(shadow, residual)
    for _ in range(iterations):
        step = correct(direction)
        moved = change(step)
        if not np.isfinite(alpha := rho / inner(shadow, moved)):
            break
        flow -= alpha * step
        residual -= alpha * moved
        if not np.abs(residual).sum() > RESIDUAL / 4:
            break
        step = correct(residual)
        smoothed = change(step)
        weighted = smoothed * weights
        omega = inner(weighted, residual) / inner(weighted, smoothed)
        flow -= omega * step
        residual -= omega * smoothed
        before, rho = rho, inner(shadow, residual)
        direction -= omega * moved
        direction *= rho / before * alpha / omega
        direction += residual
    return flow


def _compact(matrix: sparse.sparray) -> sparse.coo_array:
    """The matrix as it is quickest to multiply by: many short rows of uneven length are slow in compressed form."""
    entries = sparse.csr_array(matrix).tocoo()
    kind = np.int32 if max(entries.shape) < 2**31 else np.int64
    return sparse.coo_array((entries.data, (entries.row.astype(kind), entries.col.astype(kind))), entries.shape)
