"""What the navigator shows of a result or of a partition file, under the names that `static/atlas.js` reads."""

from typing import Any

import numpy as np

from mapeq import _core
from mapeq._base.machine import thread_count
from mapeq._base.present import count
from mapeq._readers.partitions import Partition, tree_links
from mapeq._writers.links import is_directed
from mapeq._writers.summary import advice
from mapeq.errors import InputError, warn
from mapeq.network import label_array
from mapeq.record import Array
from mapeq.result import Result
from mapeq.view._attributes import Nodes, page_attributes
from mapeq.view._shown import Shown, of_file, of_result, own_ids, positions_in, spell
from mapeq.view.colors import PALETTE

MAX_LINKS = 2_000_000
"""A page holds about this many links at most, so that its size follows the number of nodes."""

Links = tuple[Array, Array, Array]
"""Sources, targets and flows. An end is a leaf, or the number of leaves plus a module."""


def result_nodes(result: Result, attributes: Any = None) -> dict[str, Any]:
    """What a map says of the nodes, whatever their modules."""
    network, own = result.network, dict(result.network.attributes)
    data = _nodes(of_result(result))
    if network.features is not None:
        data["features"] = np.bincount(network.leaf_nodes, network.features, network.num_nodes) > 0
        own.setdefault("Node type", np.where(data["features"], "second (squares)", "first (circles)"))
    return data | {"attributes": page_attributes(Nodes(network.labels, network.names), own, attributes)}


def result_modules(result: Result, max_links: int | None = None) -> dict[str, Any]:
    """The modules and links of a result's map."""
    tree, network, options = result.tree, result.network, result.options
    facts = [
        ("Nodes", f"{network.num_nodes:,}"),
        *([("State nodes", f"{network.num_states:,}")] if network.states else []),
        ("Links", f"{network.num_links:,}"),
        ("Flow model", options["flow_model"] + ", regularized" * bool(options["regularized"])),
        *([("Markov time", f"{options['markov_time']:.4g}")] if options["markov_time"] != 1 else []),
        ("Levels", str(result.num_levels)),
        ("Codelength", f"{result.codelength:.4f} bits"),
        ("In one module", f"{result.one_level_codelength:.4f} bits"),
    ]
    notes = list(dict.fromkeys((*network.notes, *result.notes)))
    if result.module_links is None:
        if loops := np.count_nonzero(network.sources == network.targets):
            notes.append(f"The map leaves out {count(int(loops), 'link')} from a node to itself.")
        links = (network.sources, network.targets, result._link_flows())
    else:
        sources, targets, flows = result.module_links
        links = (sources + network.num_nodes, targets + network.num_nodes, flows.astype(np.float64))
        notes.append("The run was in shards, so the map has links between modules only.")
    return _modules(of_result(result), links, is_directed(result), max_links) | {
        "moduleFlow": tree.flow,
        "enter": tree.enter,
        "exit": tree.exit,
        "facts": facts,
        "notes": notes,
        "advice": advice(result),
    }


def file_atlas(rows: Partition, attributes: Any = None) -> tuple[dict[str, Any], Shown]:
    """The map in an ftree file. Any other partition gives a map without links."""
    shown = of_file(rows)
    if len(mixed := np.intersect1d(shown.module, shown.parent)):
        raise InputError(
            f"{rows.origin}: module {spell(shown.paths[mixed[0]])} holds both nodes and submodules. Put its nodes in "
            "a submodule."
        )
    flow = np.bincount(shown.module, shown.flow, len(shown.parent))
    for module in range(len(flow) - 1, 0, -1):
        flow[shown.parent[module]] += flow[module]
    enter, exit = np.zeros((2, len(flow)))
    facts = [("Nodes", f"{len(shown.ids):,}"), ("Levels", str(max(map(len, shown.paths)) + 1))]
    facts += [("Codelength", f"{rows.codelength:.4f} bits")] if rows.codelength is not None else []

    if (found := tree_links(rows)) is None:
        warn(
            f"{rows.origin} is a partition with no links or exit flows, so the map shows none. For those, view an "
            "ftree file, or the network with --cluster-data and --no-infomap."
        )
        data = _modules(shown, (np.zeros(0), np.zeros(0), np.zeros(0)), False, None)
        data["linkNote"] = "The file has no links" + ("." if shown.has_flows else " or flows, so areas count nodes.")
    else:
        modules = positions_in(shown.paths, found.modules)
        enter[modules], exit[modules] = found.enter, found.exit
        ends = np.concatenate([np.arange(len(shown.flow)), len(shown.flow) + modules[::-1]])
        flows = found.flows if found.directed else found.flows / 2  # the file adds up both directions
        data = _modules(shown, (ends[found.sources], ends[found.targets], flows), found.directed, None)
        data["linkNote"] = "The file has a node's links only within its module."
        facts.insert(1, ("Flow model", "directed" if found.directed else "undirected"))
    nodes = Nodes(label_array(shown.ids), None if rows.names is None else label_array(shown.names))
    data |= {"moduleFlow": flow, "enter": enter, "exit": exit, "facts": facts, "moduleIds": own_ids(shown)}
    return data | _nodes(shown) | {"attributes": page_attributes(nodes, {}, attributes)}, shown


def _nodes(shown: Shown) -> dict[str, Any]:
    data = {"palette": PALETTE, "names": shown.names, "labels": None if shown.ids == shown.names else shown.ids}
    return data if shown.layer is None else data | {"layers": shown.layers, "stateLayer": shown.layer}


def _modules(shown: Shown, links: Links, directed: bool, max_links: int | None) -> dict[str, Any]:
    def whole(array: Array) -> Array:
        return np.ascontiguousarray(array, dtype=np.uint32)

    leaves = (whole(shown.node), np.ascontiguousarray(shown.flow), None if shown.layer is None else whole(shown.layer))
    data = _core.atlas(
        (whole(shown.parent), whole(shown.module)),
        leaves,
        (whole(links[0]), whole(links[1]), np.ascontiguousarray(links[2])),
        directed,
        MAX_LINKS if max_links is None else max_links,
        thread_count(),
    )._asdict()
    if shown.layer is None:
        del data["item"]
    if omitted := int(data["omitted"].sum()) // 2:
        data["linkNote"] = f"To keep the page small, {omitted:,} weak links count only in the flows between modules."
        if max_links is None:
            warn(data["linkNote"])
    return data | {"directed": directed}
