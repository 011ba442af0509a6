"""From the entries of a square matrix to links, for files and arrays alike."""

import numpy as np

from mapeq._base.arrays import sort_keys
from mapeq.record import Array

_BLOCK = 1 << 13


def square_links(rows: Array, columns: Array, values: Array, directed: bool | None) -> tuple[Array, Array, Array, bool]:
    """The links of a square matrix, given by its entries, and whether it is symmetric.

    A symmetric matrix gives each pair once, unless the caller reads it as directed.
    """
    symmetric = bool(rows.sum(dtype=np.uint64) == columns.sum(dtype=np.uint64)) and (
        _entries_cancel(rows, columns, values) or _is_nearly_symmetric(rows, columns, values)
    )
    keep = rows <= columns if symmetric and not directed else slice(None)
    return rows[keep], columns[keep], values[keep], symmetric


def _entries_cancel(rows: Array, columns: Array, values: Array) -> bool:
    """Exact symmetry in one pass, where transposing would miss the cache at every entry.

    Mirrored entries get the same 64-bit hash with opposite signs. Any other matrix sums to 0 by a chance of 2**-64.
    """
    total = 0
    for start in range(0, len(rows), _BLOCK):
        i, j = (ends[start : start + _BLOCK].astype(np.uint64) for ends in (rows, columns))
        hashes = _scramble(np.minimum(i, j) << np.uint64(32) | np.maximum(i, j))
        hashes = _scramble(hashes ^ values[start : start + _BLOCK].astype(np.float64).view(np.uint64))
        total += int(hashes @ np.sign((i - j).view(np.int64)).view(np.uint64))
    return total % 2**64 == 0


def _scramble(bits: Array) -> Array:
    """The finalizer of SplitMix64."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    return bits ^ bits >> np.uint64(31)


def _is_nearly_symmetric(rows: Array, columns: Array, values: Array) -> bool:
    """Symmetry up to rounding, which a computed matrix such as `numpy.corrcoef` rarely escapes."""
    size = int(max(rows.max(), columns.max())) + 1
    (keys, forward), (mirrored, backward) = (
        sort_keys(major.astype(np.int64) * size + minor, size * size)
        for major, minor in ((rows, columns), (columns, rows))
    )
    tolerance = 1e-5 if values.dtype == np.float32 else 1e-10 if values.dtype.kind == "f" else 0
    return np.array_equal(keys, mirrored) and np.allclose(values[forward], values[backward], rtol=tolerance, atol=0)
