"""The rows of a result in the order of its files: depth first, then by position in the module."""

from typing import NamedTuple

from mapeq import _core
from mapeq._base.launch import np
from mapeq.record import Array
from mapeq.result import Result


class Rows(NamedTuple):
    """One row per leaf or, at the physical level of a higher-order network, per node in each bottom module."""

    leaf: Array
    """A leaf of the row: its only one, except at the physical level."""
    module: Array
    """The bottom module, as an index into `Result.tree`."""
    rank: Array
    """The position in the module, from 1."""
    flow: Array
    of_leaf: Array
    """The row of each leaf."""

    def where(self, keep: Array) -> "Rows":
        """Only the rows in a mask, with their positions as they were. `of_leaf` still counts all rows."""
        return Rows(self.leaf[keep], self.module[keep], self.rank[keep], self.flow[keep], self.of_leaf)


def ordered_rows(result: Result, *, states: bool = True) -> Rows:
    """Leaves by falling flow in each module; with `states=False`, a node's states merged and nodes in label order."""
    tree, network = result.tree, result.network
    if states or not network.states:
        modules = np.ascontiguousarray(tree.leaf_module, dtype=np.uint32)
        leaf = _core.file_order(modules, np.ascontiguousarray(tree.leaf_flow)).astype(np.int64)
        of_leaf = np.empty_like(leaf)
        of_leaf[leaf] = np.arange(len(leaf))
        flow = tree.leaf_flow[leaf]
    else:
        nodes = network.leaf_nodes.astype(np.int64)
        if network.labels.dtype != object:
            nodes = np.unique(network.labels, return_inverse=True)[1][nodes]
        keys = tree.leaf_module.astype(np.int64) * network.num_nodes + nodes
        _, leaf, of_leaf = np.unique(keys, return_index=True, return_inverse=True)
        flow = np.bincount(of_leaf, tree.leaf_flow)
    module = tree.leaf_module[leaf].astype(np.int64)
    sizes = np.bincount(module)
    rank = np.arange(1, len(module) + 1) - (np.cumsum(sizes) - sizes)[module]
    return Rows(leaf, module, rank, flow, of_leaf)


def rows_by_node(result: Result) -> tuple[Array, Array]:
    """For each physical node in each of its bottom modules, in the order of the network: a leaf, and the flow."""
    tree = result.tree
    keys = result.network.leaf_nodes.astype(np.int64) * len(tree.parent) + tree.leaf_module
    _, leaves, row_of_leaf = np.unique(keys, return_index=True, return_inverse=True)
    return leaves, np.bincount(row_of_leaf, tree.leaf_flow)
