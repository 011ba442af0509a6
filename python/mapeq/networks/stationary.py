"""The stationary flow of a walk whose transition matrix is too large to form, but is a product of sparse ones."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, bicgstab, splu

from mapeq.networks.arrays import run_starts
from mapeq.record import Array

RESIDUAL = 1e-13
"""The share of the flow that one more step may still move."""


def stationary(
    left: sparse.sparray, right: sparse.sparray, minus: sparse.sparray, guess: Array, components: Array
) -> Array:
    """The flow that the transitions `left @ right - minus` keep, with the guess's total in each component.

    The guess is positive and sums to 1. A walk that mixes well is solved by iteration. One that does not has narrow
    cuts, which make its factorisation cheap.
    """
    first, second, back = (sparse.csr_array(matrix.T) for matrix in (left, right, minus))

    def change(flow: Array) -> Array:
        return second @ (first @ flow) - back @ flow - flow

    def balanced(flow: Array) -> Array:
        flow = np.maximum(flow, 0)
        return flow * (np.bincount(components, guess) / np.bincount(components, flow))[components]

    size, root, flow = len(guess), np.sqrt(guess), guess
    leaving = 1 - sparse.csr_array(left).multiply(second).sum(axis=1) + back.diagonal()
    scale = root / np.maximum(leaving, 1e-6)
    before_step, after_step = sparse.diags_array(scale), sparse.diags_array(-1 / root)
    into, out = _compact(first @ before_step), _compact(after_step @ second)
    rest = _compact(-after_step @ (back + sparse.eye_array(size)) @ before_step)
    operator = LinearOperator((size, size), lambda x: out @ np.atleast_1d(into @ x) + rest @ x, dtype=np.float64)
    error = np.abs(change(flow)).sum()
    while error >= RESIDUAL:
        with np.errstate(all="ignore"):  # a breakdown shows in the error
            step, _ = bicgstab(operator, change(flow) / root, rtol=0, atol=RESIDUAL / 2, maxiter=600)
            better = balanced(flow + step * scale)
        before, error = error, np.abs(change(better)).sum()
        flow = better if error < before else flow
        if not error < max(before / 100, RESIDUAL):
            break
    if error < RESIDUAL:
        return flow

    # The unknowns are the flow and its first half step. The largest flow of each component is fixed at 1.
    order = np.lexsort((-flow, components))
    fixed = np.zeros(size)
    fixed[order[run_starts(components[order])]] = 1
    free, middle = sparse.diags_array(1 - fixed), first.shape[0]
    system = sparse.block_array(
        [[sparse.eye_array(size) + free @ back, -free @ second], [-first, sparse.eye_array(middle)]]
    )
    return balanced(splu(system.tocsc()).solve(np.append(fixed, np.zeros(middle)))[:size])


def _compact(matrix: sparse.sparray) -> sparse.coo_array:
    """The matrix as it is quickest to multiply by: many short rows of uneven length are slow in compressed form."""
    entries = sparse.csr_array(matrix).tocoo()
    kind = np.int32 if max(entries.shape) < 2**31 else np.int64
    return sparse.coo_array((entries.data, (entries.row.astype(kind), entries.col.astype(kind))), entries.shape)
