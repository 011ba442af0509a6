"""The writer of the Parquet output. It works in row groups, and makes no Python object for a node or a module."""

import json
import os
from typing import Any

import numpy as np

from mapeq import _core
from mapeq._base.atomic import open_atomic
from mapeq._tables import ids
from mapeq._tables.spelling import PARQUET_KEY, label_texts
from mapeq._writers.request import Request
from mapeq._writers.rows import rows_by_node
from mapeq.errors import require
from mapeq.record import Array
from mapeq.tree import Tree

GROUP_ROWS = 1 << 20


def write_parquet(request: Request, path: str | os.PathLike[str]) -> None:
    """Write the columns of `Result.to_dataframe`, with the run's main figures in the file's metadata."""
    arrow, parquet = require("pyarrow", "tables"), require("pyarrow.parquet", "tables")
    network, tree = request.result.network, request.result.tree
    merged, flows = rows_by_node(request.result) if network.states and not request.states else (None, tree.leaf_flow)
    of_node, of_state, layers = {"node": label_texts(network.labels)}, {}, None
    if network.names is not None:
        of_node["name"] = ids.named(network.names, network.labels)
    if network.states and request.states:
        of_state["state"], layers = ids.state_ids(request.result), ids.layer_ids(network)
        if network.states.names is not None:
            of_state["state_name"] = ids.named(network.states.names, of_state["state"])
    paths, cuts = _paths(tree), {"module": tree.cut(1), "finest_module": tree.cut(-1)}
    numbers = {name: np.searchsorted(cut, np.arange(len(tree.parent)), side="right") for name, cut in cuts.items()}

    def group(start: int) -> Any:
        rows = np.arange(start, min(start + GROUP_ROWS, len(flows)))
        if request.hide_bipartite_nodes and network.features is not None:
            rows = rows[~network.features[rows if merged is None else merged[rows]]]
        leaves = rows if merged is None else merged[rows]
        nodes, modules = network.states.nodes[leaves] if network.states else leaves, tree.leaf_module[leaves]
        columns = {name: column[nodes] for name, column in of_node.items()}
        columns |= {name: column[leaves] for name, column in of_state.items()}
        if layers is not None and network.states and network.states.layers is not None:
            columns["layer"] = layers[network.states.layers[leaves]]
        columns |= {name: column[modules] for name, column in numbers.items()}
        converted = {name: _column(arrow, values) for name, values in columns.items()}
        return arrow.table(converted | {"path": paths.take(modules).cast(arrow.string()), "flow": flows[rows]})

    first = group(0)
    schema = first.schema.with_metadata({PARQUET_KEY: json.dumps(_facts(request))})
    repeating = [name for name in ("layer", "module", "finest_module", "path") if name in schema.names]
    with open_atomic(path, "wb") as file, parquet.ParquetWriter(file, schema, use_dictionary=repeating) as writer:
        writer.write_table(first)
        for start in range(GROUP_ROWS, len(flows), GROUP_ROWS):
            writer.write_table(group(start))


def _facts(request: Request) -> dict[str, Any]:
    result = request.result
    return {
        "formatVersion": _core.FORMAT_VERSION,
        "version": f"mapeq {_core.__version__}",
        "args": request.arguments,
        "codelength": result.codelength,
        "oneLevelCodelength": result.one_level_codelength,
        "numLevels": result.num_levels,
        "numTopModules": result.num_top_modules,
        "flowModel": result.options["flow_model"],
        "seed": result.options["seed"],
        "stateLevel": request.states,
    }


def _column(arrow: Any, values: Array) -> Any:
    if values.dtype != object:
        return arrow.array(values, arrow.int64())
    try:
        return arrow.array(values, arrow.string())
    except UnicodeError:  # half of a surrogate pair
        return arrow.array([text.encode(errors="backslashreplace") for text in values.tolist()], arrow.string())


def _paths(tree: Tree) -> Any:
    """Each module's path as text, built a level at a time from the bottom."""
    arrow, compute = require("pyarrow", "tables"), require("pyarrow.compute", "tables")
    paths = steps = arrow.array(tree.rank).cast(arrow.large_string())
    above, colon = tree.parent, arrow.scalar(":", arrow.large_string())
    while above.any():
        paths = compute.if_else(above > 0, compute.binary_join_element_wise(steps.take(above), paths, colon), paths)
        above = tree.parent[above]
    return paths
