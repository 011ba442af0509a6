"""Turning whatever the caller has into a `Network`.

Types are recognised by the package that defines them, so that no package is imported only to ask.
"""

import importlib
from typing import Any

from mapeq._base.declare import check_all
from mapeq._base.launch import np
from mapeq._options.objects import OBJECT_OPTIONS
from mapeq._options.reading import READ_OPTIONS, is_none
from mapeq._readers.files import read_file
from mapeq._tables.source import is_file, reading_with
from mapeq.errors import warn
from mapeq.network import Network

__all__ = ["as_network"]

_GRAPH_OPTIONS = ("weight", "bipartite", "node_weight")
_MATRIX_OPTIONS = ("weight", "layout")
_TABLE_OPTIONS = ("source", "target", "layer", *_MATRIX_OPTIONS)

# For each kind of object: the module and function of its adapter, and the read options that it takes.
_ADAPTERS = {
    "NetworkX graph": ("graphs", "from_networkx", _GRAPH_OPTIONS),
    "igraph graph": ("graphs", "from_igraph", _GRAPH_OPTIONS),
    "rustworkx graph": ("graphs", "from_rustworkx", _GRAPH_OPTIONS),
    "sparse matrix": ("arrays", "from_sparse", _MATRIX_OPTIONS),
    "array": ("arrays", "from_array", _TABLE_OPTIONS),
    "table": ("tables", "from_table", _TABLE_OPTIONS),
    "list of links": ("links", "from_iterable", _TABLE_OPTIONS),
}

# The package and the name of a base class of each kind.
_KINDS = {
    ("networkx", "Graph"): "NetworkX graph",
    ("igraph", "Graph"): "igraph graph",
    ("rustworkx", "PyGraph"): "rustworkx graph",
    ("rustworkx", "PyDiGraph"): "rustworkx graph",
    ("scipy", "sparray"): "sparse matrix",
    ("scipy", "spmatrix"): "sparse matrix",
    ("torch", "Tensor"): "array",
    ("pandas", "DataFrame"): "table",
    ("polars", "DataFrame"): "table",
    ("polars", "LazyFrame"): "table",
    ("pyarrow", "Table"): "table",
    ("pyarrow", "RecordBatch"): "table",
    ("pyarrow", "RecordBatchReader"): "table",
}


def as_network(
    obj: Any,
    *,
    directed: bool | None = None,
    num_threads: int | None = None,
    weight_threshold: float | None = None,
    **options: Any,
) -> Network:
    """The `Network` for any input of `mapeq.run`.

    Parameters
    ----------
    obj
        A `Network`, a path or an open file, an iterable of links, an array, a sparse matrix, a table or a graph.
    directed
        The caller's choice. If it is True, the edges of an undirected graph go both ways.
    num_threads
        Threads for reading.
    weight_threshold
        That of the run. If it is above 0, negative weights in a table or a matrix are read as 0.
    **options
        Read options. One that does not apply to `obj` gives a warning.
    """
    if options:
        options = check_all(options, READ_OPTIONS | OBJECT_OPTIONS)
    weight = options.get("weight", True)
    if weight is True:
        options.pop("weight", None)
    elif is_none(weight):
        options["weight"] = None
    if isinstance(obj, Network):
        _applicable(options, (), "a Network, which is already read")
        return obj
    kind = kind_of(obj)
    if kind == "file":
        options = _applicable(options, tuple(options.keys() - OBJECT_OPTIONS.keys()), "a file")
        return read_file(obj, directed, num_threads, options, weight_threshold)
    module, function, names = _ADAPTERS[kind]
    if "layout" in names and not options.get("layout") and options.get("input_format") in ("links", "matrix"):
        options["layout"] = options.pop("input_format")
    adapter = getattr(importlib.import_module(f"mapeq._readers.objects.{module}"), function)
    options = _applicable(options, names, f"this {kind}")
    options = {name: value for name, value in options.items() if value is not None or name == "weight"}
    if weight_threshold and "layout" in names:
        options["weight_threshold"] = weight_threshold
    with reading_with(num_threads):
        return adapter(obj, directed=directed, **options)


def kind_of(obj: Any) -> str:
    """A key of `_ADAPTERS`, or "file". Anything unknown is tried as a list of links."""
    for base in type(obj).__mro__:
        if kind := _KINDS.get((base.__module__.partition(".")[0], base.__name__)):
            return kind
    if is_file(obj):
        return "file"
    return "array" if isinstance(obj, np.ndarray) else "list of links"


def _applicable(options: dict[str, Any], names: tuple[str, ...], what: str) -> dict[str, Any]:
    for name, value in options.items():
        if name not in names and (name == "weight" or (value is not None and value is not False)):
            warn(f"{name} has no effect on {what}.")
    return {name: value for name, value in options.items() if name in names}
