"""A table with a row for each module."""

from typing import Any

import numpy as np

from mapeq._base.arrays import divide, grouped, run_starts, tally
from mapeq._search.api import score_tree
from mapeq._tables.lookup import node_names
from mapeq.record import Array
from mapeq.result import Result

MAIN_NODES = 5


def module_columns(result: Result, level: int, labels: Any = None) -> dict[str, Any]:
    """The columns of `Result.module_table`."""
    network, tree = result.network, result.tree
    modules, numbers = tree.cut(level), tree.numbers(level) - 1
    first_leaf = np.unique(numbers, return_index=True)[1]
    nodes, of_node, node_flows = result._overlaps(level)
    columns: dict[str, Any] = {"module": np.arange(1, len(modules) + 1)}
    if result.lineage is not None:
        columns["stable_id"] = result._numbers(level, stable=True)[first_leaf]
    if result.num_levels > 2 and level != 1:
        columns["path"] = [":".join(map(str, tree.paths[module])) for module in modules.tolist()]
    columns["size"] = np.bincount(of_node - 1)
    if network.states:
        columns["states"] = np.bincount(numbers)

    plain = tree
    if result.options["markov_time"] != 1 or result.options["variable_markov_time"]:
        plain = score_tree(result, tree.parent, tree.leaf_module, markov_time=1.0, variable_markov_time=False).tree
    flow, leaving = tree.flow[modules], plain.exit[plain.cut(level)][plain.numbers(level)[first_leaf] - 1]
    columns |= {"flow": flow, "exit_flow": leaving}
    columns["conductance"] = divide(leaving, np.minimum(flow, flow.sum() - flow))
    inside = tree.is_bottom | (tree.depth >= level) if level > 0 else tree.is_bottom
    columns["codelength"] = np.bincount(tree.module_numbers(level)[inside] - 1, tree.codelength[inside])

    order = np.lexsort((-node_flows, of_node))
    order = order[np.arange(len(order)) - np.searchsorted(of_node[order], of_node[order]) < MAIN_NODES]
    names = grouped(node_names(network, nodes[order]), of_node[order] - 1, len(modules))
    columns["main_nodes"] = [", ".join(main) for main in names]

    codes, values = result.metadata, result.metadata_labels
    if labels is not None:
        from mapeq._readers.metadata import to_labels

        codes, values = to_labels(labels, network, "labels")
    if codes is not None and values is not None:
        columns["label"], columns["label_share"] = _commonest(numbers, codes, values)
    return columns


def _commonest(numbers: Array, codes: Array, values: Array) -> tuple[Array, Array]:
    """Each module's commonest label, and the share of its labelled leaves that have it."""
    count = int(numbers.max()) + 1
    labelled = np.array([value is not None for value in values.tolist()])[codes]
    keys, counts = tally(numbers[labelled] * len(values) + codes[labelled], None, count * len(values))
    module, code = np.divmod(keys, len(values))
    order = np.lexsort((-counts, module))
    best = order[run_starts(module[order])]
    label, share = np.full(count, None, dtype=object), np.full(count, np.nan)
    label[module[best]] = values[code[best]]
    share[module[best]] = counts[best] / np.bincount(module, counts)[module[best]]
    return label, share
