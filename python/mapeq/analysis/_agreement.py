"""How well two flat partitions agree, from the overlaps of their modules."""

import numpy as np

from mapeq._base.arrays import ranges
from mapeq._base.overlaps import Overlaps
from mapeq.record import Array


def mutual_information_scores(overlaps: Overlaps) -> tuple[float, float]:
    """The adjusted and the normalised mutual information, both against the mean of the two entropies."""
    rows, columns = overlaps.row_sizes, overlaps.column_sizes
    if len(overlaps.shared) == len(rows) == len(columns):
        return 1.0, 1.0
    mean = (_entropy(rows) + _entropy(columns)) / 2
    mutual = max(2 * mean - _entropy(overlaps.shared), 0.0)
    expected = _expected_information(rows, columns)
    return (mutual - expected) / (mean - expected), mutual / mean


def adjusted_rand_index(overlaps: Overlaps) -> float:
    """The share of pairs of nodes on which the partitions agree, with chance at 0 and equality at 1."""
    both, first, second = map(_pairs, (overlaps.shared, overlaps.row_sizes, overlaps.column_sizes))
    if both == first == second:
        return 1.0
    every = _pairs(overlaps.row_sizes.sum(keepdims=True))
    return 2 * (both * every - first * second) / ((first + second) * every - 2 * first * second)


def _pairs(sizes: Array) -> int:
    return int((sizes * (sizes - 1) // 2).sum())


def _entropy(sizes: Array) -> float:
    shares = sizes / sizes.sum()
    return float(-(shares * np.log(shares)).sum())


def _expected_information(rows: Array, columns: Array) -> float:
    """The mean mutual information of random partitions with these module sizes (Vinh, Epps and Bailey, 2010).

    Modules of one size are summed once, and overlaps whose chance is below rounding error are left out.
    """
    from scipy.special import gammaln

    total = int(rows.sum())
    log_factorial = gammaln(np.arange(1, total + 2))
    sizes, repeats = np.unique(columns, return_counts=True)
    expected = 0.0
    for a, times in zip(*np.unique(rows, return_counts=True), strict=True):
        mean = a * sizes / total
        reach = 12 * np.sqrt(mean) + 40  # Bernstein's bound on the tails is then below 1e-25
        low = np.maximum(np.maximum(a + sizes - total, 1), (mean - reach).astype(np.int64))
        counts = np.minimum(np.minimum(a, sizes), (mean + reach).astype(np.int64)) - low + 1
        n, b = ranges(low, counts), np.repeat(sizes, counts)
        log_chance = log_factorial[a] + log_factorial[b] + log_factorial[total - a] + log_factorial[total - b]
        for count in (total, n, a - n, b - n, total - a - b + n):
            log_chance = log_chance - log_factorial[count]
        terms = np.exp(log_chance) * n / total * np.log(n / a * total / b)
        expected += float(times * (np.repeat(repeats, counts) * terms).sum())
    return expected
