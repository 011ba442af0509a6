"""The writer of the JSON output: the run, the nodes and the modules in one document."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from mapeq import _core
from mapeq._base.arrays import codeword_savings
from mapeq._writers.links import is_directed, sibling_links
from mapeq._writers.modules import joined_paths, num_children
from mapeq._writers.printing import fill, fill_each
from mapeq._writers.request import Request, planned_trials
from mapeq.record import Array, objects
from mapeq.tree import Tree

_KEYS = {"state_id": "stateId", "layer_id": "layerId", "node_id": "id"}


def json_text(request: Request) -> Iterator[str]:
    """One object with Infomap's keys."""
    yield json.dumps(_run(request), separators=(",", ":"))[:-1] + ',"nodes":['
    yield from _without_first_comma(_nodes(request))
    yield '],"modules":['
    yield from _without_first_comma(_modules(request))
    yield "]}\n"


def _without_first_comma(chunks: Iterator[str]) -> Iterator[str]:
    yield next(chunks, "")[1:]
    yield from chunks


def _run(request: Request) -> dict[str, Any]:
    result, provenance = request.result, request.provenance
    run = {
        "version": f"mapeq {_core.__version__}",
        "formatVersion": _core.FORMAT_VERSION,
        "args": request.arguments,
        "startedAt": request.started_at,
        "completedIn": result.seconds,
        "codelength": result.codelength,
        "seed": result.options["seed"],
        "trials": len(result.codelengths),
        "numTrials": planned_trials(result.options),
        **({"configFingerprint": provenance.config_fingerprint, **provenance.inputs} if provenance else {}),
        "numLevels": result.num_levels,
        "numTopModules": result.num_top_modules,
        "numModules": [*np.bincount(result.tree.depth)[1:].tolist(), 0],
        "relativeCodelengthSavings": result.relative_codelength_savings,
        "directed": is_directed(result),
        "flowModel": result.options["flow_model"],
        "higherOrder": result.network.states is not None,
    }
    if result.network.states:
        run["stateLevel"] = request.states
    if (start := request.bipartite_start) is not None:
        run["bipartiteStartId"] = start
    return run


def _nodes(request: Request) -> Iterator[str]:
    result, rows = request.result, request.shown
    tree, per_leaf = result.tree, request.states or not result.network.states
    template, columns = ',{"path":[%s,%d]', [joined_paths(tree, tree.rank, ",")[rows.module], rows.rank]
    if per_leaf:
        template += ',"modules":[%s]'
        columns.append(_numbers_by_level(tree)[rows.module])
    names = request.names(rows, _literals)
    template += ',"name":%s' if names.dtype == object else ',"name":"%s"'
    template += ',"flow":%g,"mec":%g'
    columns += [names, rows.flow, codeword_savings(rows.flow, tree.flow[rows.module])]
    if per_leaf and result.metadata is not None:
        template += ',"metadata":{"0":"%d"}'
        columns.append(result.metadata[rows.leaf])
    ids = request.columns(rows, _literals)
    for column, key in _KEYS.items():
        if column in ids:
            template += f',"{key}":%s'
            columns.append(ids[column])
    return fill(template + "}", *columns)


def _modules(request: Request) -> Iterator[str]:
    tree = request.result.tree
    paths = joined_paths(tree, tree.rank, ",", "0")
    counts = np.diff(sibling_links(request.result, rows=request.rows).starts)
    template = ',{"path":[%s],"enterFlow":%g,"exitFlow":%g,"numEdges":%d,"numChildren":%d,"codelength":%g}'
    return fill(template, paths, tree.enter, tree.exit, counts, num_children(tree), tree.codelength)


def _numbers_by_level(tree: Tree) -> Array:
    """For each bottom module, its number in a clu file of each level."""
    levels = range(1, int(tree.depth.max()) + 1)
    modules = np.arange(len(tree.parent))
    numbers = [np.searchsorted(tree.cut(level), modules, side="right") for level in levels]
    return objects(fill_each(",".join(["%d"] * len(levels)), *numbers))


def _literals(texts: Array) -> Array:
    return objects(list(map(json.JSONEncoder().encode, texts.tolist()))) if texts.dtype == object else texts
