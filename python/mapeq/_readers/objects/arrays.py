"""Networks from arrays of links and from adjacency matrices, dense or sparse."""

from typing import Any

import numpy as np

from mapeq._readers.objects.columns import AUTO, as_integers, brief, link_network
from mapeq.errors import InputError
from mapeq.network import Network
from mapeq.record import Array, give

_MEANINGS = {
    "links": "a link in each row",
    "edge_index": "a link in each column",
    "matrix": "an adjacency matrix",
}
_BLOCK = 1 << 13
_INCIDENCE_HINT = "For a matrix between two kinds of node, use mapeq.networks.from_bipartite."


def from_array(array: Any, *, directed: bool | None, weight: Any = AUTO, layout: str | None = None) -> Network:
    """A NumPy array or a tensor. `weight` may be a vector with a weight for each link."""
    if hasattr(array, "detach"):
        array = array.detach().cpu().numpy()
    if np.ma.is_masked(array):
        raise InputError("array: some entries are masked. Fill them with array.filled(0), or remove their rows.")
    array = np.asarray(array)
    if array.dtype.names and array.ndim == 1:
        from mapeq._readers.objects.tables import from_table

        return from_table(array, directed=directed, weight=weight, layout=layout)
    if array.ndim != 2:
        raise InputError(
            f"array: the shape {array.shape} holds no network. Give two dimensions: a row (source, target) or "
            "(source, target, weight) for each link, or a square adjacency matrix."
        )
    given, layout = layout, _layout(array, layout)
    if layout == "matrix":
        return from_sparse(array, directed=directed, weight=weight)
    columns = array.T if layout == "links" else array
    if not given and array.size and array.dtype.kind in "fb" and any(as_integers(c) is None for c in columns[:2]):
        ends = columns[:2].T.astype(float)
        row, end = np.argwhere(~(np.abs(ends) < 2**63) | (ends != np.round(ends)) | (array.dtype == bool))[0]
        raise InputError(
            f"array: link {row + 1} has the node {columns[end, row]}, which is not a whole number. Correct it, or "
            f"pass layout={layout!r} if such labels are meant. {_INCIDENCE_HINT}"
        )
    weights = link_weights(weight, columns[2] if len(columns) == 3 else None, columns.shape[1], "array")
    return link_network(columns[0], columns[1], weights, "array")


def link_weights(weight: Any, own: Any, count: int, origin: str) -> Any:
    """The weights that the option chooses where nothing has a name: the input's own, none, or a vector."""
    if weight is AUTO or weight is None:
        return own if weight is AUTO else None
    if hasattr(weight, "detach"):
        weight = weight.detach().cpu().numpy()
    if np.shape(weight) != (count,):
        found = f"has shape {np.shape(weight)}" if np.ndim(weight) else f"is {brief(weight)}"
        raise InputError(
            f"{origin}: weight {found}. Give one number for each of the {count:,} links, or None for no weights."
        )
    return np.asarray(weight)


def _layout(array: Array, given: str | None) -> str:
    rows, columns = array.shape
    # Weights in a third row are unusual, so they have to be asked for.
    fits = {"links": columns in (2, 3), "edge_index": rows == 2 or (rows == 3 and given), "matrix": rows == columns}
    if given:
        if not fits[given]:
            wanted = {"links": "2 or 3 columns", "edge_index": "2 or 3 rows", "matrix": "a square array"}[given]
            raise InputError(f"array: layout={given!r} needs {wanted}, but the shape is {array.shape}.")
        return given
    if array.dtype.kind in "US":
        fits["matrix"] = False
    possible = [name for name, fit in fits.items() if fit]
    if len(possible) == 1:
        return possible[0]
    if possible:
        choices = ", or ".join(f"layout={name!r} for {_MEANINGS[name]}" for name in possible)
        raise InputError(f"array: the shape {array.shape} is ambiguous. Pass {choices}.")
    hint = "For rows of sources, targets and weights, pass layout='edge_index'. " if rows == 3 else ""
    raise InputError(
        f"array: the shape {array.shape} is neither links (2 or 3 columns), an edge index (2 rows) nor a square "
        f"matrix. {hint}{_INCIDENCE_HINT}"
    )


def from_sparse(
    adjacency: Any,
    *,
    directed: bool | None,
    weight: Any = AUTO,
    layout: str | None = None,
    labels: Array | None = None,
) -> Network:
    """An adjacency matrix, sparse or dense, in which entry (i, j) is the link from i to j. Every row is a node."""
    if layout not in (None, "matrix"):
        raise InputError(f"matrix: a sparse matrix is always an adjacency matrix. Remove layout={layout!r}.")
    if weight is not AUTO and weight is not None:
        raise InputError("matrix: the entries are the weights. Remove weight=, or pass None to count each link as 1.")
    csr = _canonical(adjacency)
    size = csr.shape[0]
    sources = np.repeat(np.arange(size, dtype=np.uint32), np.diff(csr.indptr))
    targets, weights = csr.indices.astype(np.uint32), csr.data
    sound = not csr.nnz or (weights.min() > 0 and weights.max() < np.inf)
    if not sound:
        entry = int(np.argmin((weights > 0) & (weights < np.inf)))
        row, column = (labels if labels is not None else np.arange(size))[[sources[entry], targets[entry]]].tolist()
        raise InputError(
            f"matrix: the entry in row {row!r}, column {column!r} is {weights[entry]}. Weights must be finite and "
            "not negative; set it to 0 for no link."
        )
    symmetric = sources.sum(dtype=np.uint64) == targets.sum(dtype=np.uint64) and (
        _entries_cancel(sources, targets, weights) or _is_symmetric(csr, weighted=weight is not None)
    )
    notes = []
    if symmetric and not directed:
        upper = sources <= targets
        sources, targets, weights = sources[upper], targets[upper], weights[upper]
    elif directed is None and ((sources <= targets).all() or (sources >= targets).all()):
        notes.append("The matrix is triangular. If it is one half of an undirected network, pass directed=False.")
    return Network(
        labels=give(np.arange(size, dtype=np.int64)) if labels is None else labels,
        sources=give(sources),
        targets=give(targets),
        weights=None if weight is None else give(weights.astype(np.float64)),
        directed=bool(directed) or not symmetric,
        notes=tuple(notes),
        origin="matrix",
    )


def _canonical(adjacency: Any) -> Any:
    """Compressed rows, sorted, without repeats or zeros. The caller's matrix is never changed."""
    from scipy import sparse

    shape = adjacency.shape
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"matrix: the shape {shape} is not square, as an adjacency matrix must be. {_INCIDENCE_HINT}")
    if not shape[0]:
        raise InputError("matrix: there are no nodes. Give at least one row.")
    if adjacency.dtype.kind in "OUS" or adjacency.dtype == np.float16:
        try:
            adjacency = adjacency.astype(np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"matrix: not all entries are numbers ({error}). Use 0 for no link.") from None
    if adjacency.dtype.kind not in "biuf":
        raise InputError(f"matrix: the entries are of type {adjacency.dtype}. Use real numbers.")
    if sparse.issparse(adjacency) and adjacency.format == "coo" and adjacency.dtype.kind != "f":
        adjacency = adjacency.astype(np.float64)  # repeated entries could overflow a narrow integer as they add up
    csr = sparse.csr_array(adjacency)
    if not csr.has_canonical_format or not csr.data.all():
        csr = csr.astype(np.float64 if csr.dtype.kind != "f" else csr.dtype, copy=True)
        csr.sum_duplicates()
        csr.eliminate_zeros()
    return csr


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


def _is_symmetric(csr: Any, *, weighted: bool) -> bool:
    """Symmetry up to rounding, which a computed matrix such as `numpy.corrcoef` rarely escapes."""
    if not np.array_equal(np.bincount(csr.indices, minlength=csr.shape[0]), np.diff(csr.indptr)):
        return False
    mirror = csr.tocsc()
    if not np.array_equal(csr.indices, mirror.indices):
        return False
    if not weighted or np.array_equal(csr.data, mirror.data):
        return True
    tolerance = 1e-5 if csr.dtype == np.float32 else 1e-10
    return csr.dtype.kind == "f" and np.allclose(csr.data, mirror.data, rtol=tolerance, atol=0)
