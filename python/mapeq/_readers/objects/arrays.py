"""Networks from arrays of links and from adjacency matrices, dense or sparse."""

from typing import Any

import numpy as np

from mapeq._readers.links import without_negatives
from mapeq._readers.matrix import square_links
from mapeq._readers.objects.columns import AUTO
from mapeq._tables.labels import as_integers
from mapeq._tables.rows import brief
from mapeq.errors import InputError
from mapeq.network import Network
from mapeq.record import Array, give

_MEANINGS = {
    "links": "a link in each row",
    "edge_index": "a link in each column",
    "matrix": "an adjacency matrix",
}
_INCIDENCE_HINT = "For a matrix between two kinds of node, use mapeq.networks.from_bipartite."


def from_array(
    array: Any, *, directed: bool | None, weight: Any = AUTO, layout: str | None = None, **options: Any
) -> Network:
    """A NumPy array or a tensor. `weight` may be a vector with a weight for each link."""
    from mapeq._readers.objects.tables import from_links, from_table

    if hasattr(array, "detach"):
        array = array.detach().cpu().numpy()
    if np.ma.is_masked(array):
        raise InputError("array: some entries are masked. Fill them with array.filled(0), or remove their rows.")
    array = np.asarray(array)
    if array.dtype.names and array.ndim == 1:
        return from_table(array, directed=directed, weight=weight, layout=layout, **options)
    if array.ndim != 2:
        raise InputError(
            f"array: the shape {array.shape} holds no network. Give two dimensions: a row (source, target) or "
            "(source, target, weight) for each link, or a square adjacency matrix."
        )
    if options.keys() & {"source", "target", "layer"} and layout in (None, "links"):
        return from_links(array, "array", directed, weight, options)
    given, layout = layout, _layout(array, layout)
    if layout == "matrix":
        return from_sparse(array, directed=directed, weight=weight, weight_threshold=options.get("weight_threshold"))
    columns = array.T if layout == "links" else array
    if not given and array.size and array.dtype.kind in "fb" and any(as_integers(c) is None for c in columns[:2]):
        ends = columns[:2].T.astype(float)
        row, end = np.argwhere(~(np.abs(ends) < 2**63) | (ends != np.round(ends)) | (array.dtype == bool))[0]
        raise InputError(
            f"array: link {row + 1} has the node {columns[end, row]}, which is not a whole number. Correct it, or "
            f"pass layout={layout!r} if such labels are meant. {_INCIDENCE_HINT}"
        )
    return from_links(columns.T, "array", directed, weight, options)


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
        f"matrix. {hint}Choose among more columns with source= and target=. {_INCIDENCE_HINT}"
    )


def from_sparse(
    adjacency: Any,
    *,
    directed: bool | None,
    weight: Any = AUTO,
    layout: str | None = None,
    labels: Array | None = None,
    weight_threshold: float | None = None,
) -> Network:
    """An adjacency matrix, sparse or dense, in which entry (i, j) is the link from i to j. Every row is a node."""
    if layout not in (None, "matrix"):
        raise InputError(f"matrix: a sparse matrix is always an adjacency matrix. Remove layout={layout!r}.")
    if weight is not AUTO and weight is not None:
        raise InputError("matrix: the entries are the weights. Remove weight=, or pass None to count each link as 1.")
    csr = _canonical(adjacency)
    notes: list[str] = []
    if weight_threshold and csr.nnz and csr.data.min() < 0:
        csr = _canonical(type(csr)((without_negatives(csr.data, notes), csr.indices, csr.indptr), shape=csr.shape))
    size = csr.shape[0]
    sources = np.repeat(np.arange(size, dtype=np.uint32), np.diff(csr.indptr))
    targets, weights = csr.indices.astype(np.uint32), csr.data
    sound = not csr.nnz or (weights.min() > 0 and weights.max() < np.inf)
    if not sound:
        entry = int(np.argmin((weights > 0) & (weights < np.inf)))
        row, column = (labels if labels is not None else np.arange(size))[[sources[entry], targets[entry]]].tolist()
        raise InputError(
            f"matrix: the entry in row {row!r}, column {column!r} is {weights[entry]}. Weights must be finite and "
            "not negative; set it to 0 for no link, or give run a weight_threshold above 0."
        )
    values = np.ones(len(weights), dtype=np.int8) if weight is None else weights
    sources, targets, weights, symmetric = square_links(sources, targets, values, directed)
    if not symmetric and directed is None and ((sources <= targets).all() or (sources >= targets).all()):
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
