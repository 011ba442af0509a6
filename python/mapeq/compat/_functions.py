"""The functions beside the `Infomap` class."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from mapeq._base import arrays
from mapeq._readers.objects import kind_of
from mapeq.compat._model import Infomap
from mapeq.compat._settings import merged, settings
from mapeq.compat.errors import InfomapError
from mapeq.compat.network import Network
from mapeq.compat.result import Result
from mapeq.errors import warn


def run(input: Any, *, args: str | None = None, initial_partition: Any = None, **options: Any) -> Result:
    """Search a `Network`, an `Infomap`, a file, a graph, a sparse matrix, an edge index or rows of links.

    An array of whole numbers with two rows is an edge index: the sources and the targets of directed links. The
    keywords are those of `Options`, and `options=` takes one. The result is keyed by ids, not labels.
    """
    if isinstance(input, Infomap | Network):
        return input.run(args=args, initial_partition=initial_partition, **options)
    model, kind, directed = Infomap(), kind_of(input), options.get("directed")
    if isinstance(input, str | os.PathLike):
        model.read_file(input)
    elif kind == "NetworkX graph":
        initial_partition = by_id(initial_partition, model.add_networkx_graph(input))
    elif kind == "igraph graph":
        model.add_igraph_graph(input)
    elif kind == "sparse matrix":
        model.add_scipy_sparse_matrix(input, directed=bool(directed))
        flow_model = settings(args, merged(options.get("options"), {"flow_model": options.get("flow_model")}))
        if not directed and flow_model.get("flow_model", "undirected") != "undirected":
            warn(
                "The matrix is read as undirected, so each pair of nodes has one link, from the lower to the higher "
                "id, and the flow follows it one way. Pass directed=True to read the matrix as directed."
            )
    elif kind == "array":
        _add_array(model, np.asarray(input.detach().cpu() if hasattr(input, "detach") else input), directed)
    elif kind == "table" or (isinstance(input, Iterable) and not isinstance(input, Mapping)):
        model.add_links(input)
    else:
        raise TypeError(
            f"The input is of type {type(input).__name__}. Give a file, a graph, a matrix or rows of links."
        )
    return model.run(args, initial_partition, **options)


def _add_array(model: Infomap, array: Any, directed: bool | None) -> None:
    if array.ndim == 2 and len(array) == 2 and array.dtype.kind in "iu":
        model.add_edge_index(array, directed=directed is None or directed)
    elif array.ndim == 2 and len(array) == array.shape[1] > 2:
        raise TypeError(
            f"An array of shape {array.shape} looks like an adjacency matrix. Give scipy.sparse.csr_array(array) if "
            "it is one, and array.tolist() if its rows are links."
        )
    else:
        model.add_links(array)


def by_id(partition: Any, labels: Mapping[int, Any]) -> Any:
    """A partition of a graph's nodes, keyed by the ids that they were given. Other keys stay as they are."""
    if not isinstance(partition, Mapping):
        return partition
    ids = {label: node for node, label in labels.items()}
    return {ids.get(key, key): module for key, module in partition.items()}


def with_trials(trials: int | None, options: Mapping[str, Any]) -> Infomap:
    """An `Infomap` for a function that calls `num_trials` also `trials`."""
    if trials is not None and options.get("num_trials") is not None:
        raise InfomapError("trials and num_trials are the same option. Give only one of them.")
    keywords: dict[str, Any] = {"num_trials": trials, **options}
    return Infomap(**keywords)


def build_info() -> dict[str, Any]:
    """The optional features of Infomap's engine that are compiled in, of which mapeq has none."""
    return {"enabled_features": ()}


def plogp(p: Iterable[float]) -> Iterator[float]:
    """x log2 x for each x, and 0 for 0."""
    return iter(arrays.plogp(np.fromiter(p, dtype=float).clip(min=0)).tolist())


def entropy(p: Iterable[float]) -> float:
    """The entropy in bits of probabilities that add up to 1."""
    return -sum(plogp(p))


def perplexity(p: Iterable[float]) -> float:
    """Two to the entropy."""
    return 2 ** entropy(p)
