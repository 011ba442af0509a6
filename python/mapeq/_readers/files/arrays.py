"""Matrices that NumPy, SciPy and MATLAB saved."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from mapeq._base.memory import require_memory
from mapeq._options.reading import setting
from mapeq._readers.files.matrices import BYTES_PER_NODE, MAX_UNLISTED, from_entries
from mapeq._readers.links import without_negatives
from mapeq._readers.objects import as_network
from mapeq._tables.source import Content
from mapeq.errors import InputError
from mapeq.network import Network


def read_array(content: Content, directed: bool | None, options: dict[str, Any]) -> Network:
    """Read an npz, npy or mat file as its matrix would be read. MATLAB numbers the nodes from 1, the others from 0."""
    origin, first = content.origin, int(content.kind == "mat")
    if content.data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{origin} is in MATLAB's format 7.3. Save the matrix again with save('x.mat', 'A', '-v7').")
    try:
        arrays = _matlab(content.data) if first else _numpy(content.data)
    except MemoryError:
        raise
    except Exception as error:  # these libraries raise all kinds for a damaged file
        raise InputError(
            f"{origin} is a damaged {'MATLAB' if first else 'NumPy or SciPy'} file, or holds something other than "
            f"numbers ({error}). Save the matrix again."
        ) from None
    name = _choose(origin, arrays, options.get("sheet"))
    matrix, notes = arrays[name], [f"Read the matrix {name!r}."] if name else []
    height, width = matrix.shape
    if max(height, width) > MAX_UNLISTED + matrix.size:
        raise InputError(f"{origin}: a matrix of {height:,} by {width:,} has too few entries. Correct its shape.")
    require_memory(BYTES_PER_NODE * (height + width), f"{origin}: its nodes", "Leave out those without links.")
    weighted = options.get("weight") is not False
    is_list = not sparse.issparse(matrix) and height != width and (width <= 3 or height == 2)
    if is_list and options.get("input_format") != "matrix":
        network = as_network(matrix, directed=directed, **({} if weighted else {"weight": None}))
        return replace(network, origin=origin, notes=(*notes, *network.notes))
    entries = sparse.coo_array(matrix, dtype=np.float64)
    entries.sum_duplicates()
    if "weight_threshold" in options:
        entries.data = without_negatives(entries.data, notes)
    entries.eliminate_zeros()
    network = from_entries(origin, matrix.shape, (entries.row, entries.col, entries.data), directed, weighted, first)
    return replace(network, notes=(*notes, *network.notes))


def _numpy(data: bytes) -> dict[str, Any]:
    loaded = np.load(io.BytesIO(data), allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return {"": loaded}
    with loaded:
        if {"format", "shape", "data"} <= set(loaded.files):
            return {"": _checked(sparse.load_npz(io.BytesIO(data)))}
        return {name: loaded[name] for name in loaded.files}


def _matlab(data: bytes) -> dict[str, Any]:
    """The variables, and the fields of those that are a struct, as in the SuiteSparse collection's `Problem.A`."""
    from scipy.io import loadmat

    found: dict[str, Any] = {}
    for name, value in loadmat(io.BytesIO(data)).items():
        if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
            found |= {f"{name}.{field}": _checked(value.flat[0][field]) for field in value.dtype.names}
        else:
            found[name] = _checked(value)
    return found


def _checked(value: Any) -> Any:
    if sparse.issparse(value) and hasattr(value, "check_format"):
        value.check_format(full_check=True)
    return value


def _choose(origin: str, arrays: dict[str, Any], wanted: str | None) -> str:
    """The name of the matrix that the caller chose, or of the only one, or of the only square one."""
    names = [name for name, value in arrays.items() if getattr(value, "ndim", 0) == 2 and value.dtype.kind in "biuf"]
    if wanted is not None and names != [""]:
        found = [name for name in names if name == wanted]
    else:
        names = [name for name in names if min(arrays[name].shape) > 1] or names
        found = [name for name in names if len(set(arrays[name].shape)) == 1] or names
    if not names:
        raise InputError(f"{origin} holds no matrix of real numbers. Save an adjacency matrix or an array of links.")
    if len(found) != 1:
        raise InputError(f"{origin} holds the matrices {', '.join(names[:12])}. Choose one with {setting('sheet')}.")
    return found[0]
