"""From samples to links: thresholded correlations, or the partial correlations of the graphical lasso."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mapeq.errors import require
from mapeq.record import Array

LEAST_SAMPLES = 4
"""Fewer samples give no correlation worth the name."""

_BLOCK_ENTRIES = 2**21
_ROUNDING = 1e-12
_LASSO_ITERATIONS = 100
_INNER_TOLERANCE = 1e-8  # at scikit-learn's default the outer iterations stall short of their own tolerance


class Links(NamedTuple):
    """Each pair of features at most once."""

    sources: Array
    targets: Array
    weights: Array

    def above(self, threshold: float) -> "Links":
        """The links that weigh more than the threshold, by more than a rounding error."""
        keep = self.weights > threshold + _ROUNDING
        return Links(self.sources[keep], self.targets[keep], self.weights[keep])


class Model(NamedTuple):
    """How links are made from samples."""

    lasso: bool
    ranks: bool
    signed: bool
    """Whether only positive correlations link."""
    max_links: int


def ranked(values: Array) -> Array:
    """The ranks within each column, which keeps its NaN."""
    from scipy.stats import rankdata

    gaps = np.isnan(values)
    return np.where(gaps, np.nan, rankdata(np.where(gaps, np.inf, values), axis=0))


class Correlations:
    """The correlation matrix of the columns, made some rows at a time so that it need not fit in memory.

    Each pair uses the samples in which neither is NaN. A pair with too few of them, or without variation, gets 0.
    """

    def __init__(self, values: Array, ranks: bool) -> None:
        values = ranked(values) if ranks else values
        present = ~np.isnan(values)
        self.size = values.shape[1]
        self._present = None if present.all() else present.astype(np.float64)
        scaled = np.where(present, values, 0.0)
        scaled /= np.abs(scaled).max(axis=0).clip(1e-300)  # no square overflows, and a constant is exactly ±1
        scaled = np.where(present, scaled - scaled.sum(axis=0) / present.sum(axis=0).clip(1), 0.0)
        self._scaled = scaled / np.linalg.norm(scaled, axis=0).clip(1e-300)

    def block(self, rows: slice, columns: slice) -> Array:
        """Part of the matrix."""
        left, right = self._scaled[:, rows].T, self._scaled[:, columns]
        products = left @ right
        if self._present is None:
            return products
        has_left, has_right = self._present[:, rows].T, self._present[:, columns]
        shared = has_left @ has_right
        divisor = shared.clip(1)
        left_sum, right_sum = left @ has_right, has_left @ right
        left_spread = left**2 @ has_right - left_sum**2 / divisor
        right_spread = has_left @ right**2 - right_sum**2 / divisor
        valid = (shared >= LEAST_SAMPLES) & (left_spread > _ROUNDING) & (right_spread > _ROUNDING)
        spread = np.sqrt(np.where(valid, left_spread * right_spread, np.inf))
        return (products - left_sum * right_sum / divisor) / spread


def link_sets(values: Array, grid: Sequence[float], model: Model) -> Iterator[Links | str]:
    """The links at each value of an ascending grid, or the reason why there are none to be had."""
    correlations = Correlations(values, model.ranks)
    if model.lasso:
        matrix = correlations.block(slice(None), slice(None))
        np.fill_diagonal(matrix, 1.0)
        for penalty in grid:
            found = _partial_correlations(matrix, penalty, model.signed)
            yield _too_many(model) if isinstance(found, Links) and len(found.weights) > model.max_links else found
        return
    skipped, links = _strongest(correlations, grid, model)
    yield from [_too_many(model)] * skipped
    for threshold in grid[skipped:]:
        links = links.above(threshold)
        yield links


def _too_many(model: Model) -> str:
    return f"the network has more than {model.max_links:,} links (max_links, --max-links)"


def _strongest(correlations: Correlations, grid: Sequence[float], model: Model) -> tuple[int, Links]:
    """How many thresholds give too many links, and the links above the next one."""
    skipped, parts = 0, []
    height = max(1, _BLOCK_ENTRIES // correlations.size)
    for start in range(0, correlations.size, height):
        block = correlations.block(slice(start, start + height), slice(start, None))
        strength = block if model.signed else np.abs(block, out=block)
        rows, columns = np.nonzero(np.triu(strength > grid[skipped] + _ROUNDING, 1))
        ends = ((end + start).astype(np.uint32) for end in (rows, columns))
        parts.append(Links(next(ends), next(ends), strength[rows, columns].clip(None, 1.0)))
        while sum(len(part.weights) for part in parts) > model.max_links:
            skipped += 1
            if skipped == len(grid):
                return skipped, parts[0]
            parts = [part.above(grid[skipped]) for part in parts]
    return skipped, Links(*map(np.concatenate, zip(*parts, strict=True)))


def _partial_correlations(matrix: Array, penalty: float, signed: bool) -> Links | str:
    """The solution links no two components of the graph |r| > penalty, so each is solved alone."""
    solve = require("sklearn.covariance", "learn").graphical_lasso
    _, component = connected_components(sparse.csr_array(np.abs(matrix) > penalty), directed=False)
    partial = np.zeros_like(matrix)
    for number in np.flatnonzero(np.bincount(component) > 1):
        members = np.ix_(*[np.flatnonzero(component == number)] * 2)
        try:
            _, precision, steps = solve(
                matrix[members], penalty, enet_tol=_INNER_TOLERANCE, max_iter=_LASSO_ITERATIONS, return_n_iter=True
            )
        except (FloatingPointError, np.linalg.LinAlgError):
            return "the correlations are too ill-conditioned for the graphical lasso"
        if steps >= _LASSO_ITERATIONS:
            return "the graphical lasso did not converge"
        scale = np.sqrt(np.diag(precision))
        partial[members] = -precision / np.outer(scale, scale)
    strength = partial if signed else np.abs(partial)
    sources, targets = np.nonzero(np.triu(strength > _ROUNDING, 1))
    return Links(sources, targets, strength[sources, targets])
