"""From a partition to the arrays of a tree."""

from typing import Any

import numpy as np

from mapeq._readers.partitions.matching import Listing, match
from mapeq._tables.lookup import some
from mapeq.errors import InputError, warn
from mapeq.network import Network
from mapeq.record import Array


def to_tree(
    partition: Any, network: Network, *, two_level: bool = False, assign_to_neighbours: bool = False
) -> tuple[Array, Array]:
    """Turn a partition of any kind into a tree over the leaves of a network.

    Parameters
    ----------
    partition
        A file (see `read_partition`), a data frame, a mapping from label to module or to a tuple of modules from the
        top down, a list of sets of labels, each node's module in node order, or a `Result`. For a higher-order network
        it may list states, or physical nodes, whose states then stay together.
    network : Network
    two_level : bool
        Keep only the top modules.
    assign_to_neighbours : bool
        Put an unlisted leaf with the listed leaf to which it has its heaviest link, instead of in a module of its own.

    Returns
    -------
    parent, leaf_module : ndarray of uint32
        Module 0 is the root and its own parent, and a parent comes before its children.
    """
    listing = match(partition, network, top_only=two_level)
    parent, leaf_module = nest(listing)
    if len(mixed := np.flatnonzero(np.isin(leaf_module, parent))):
        path_text = ":".join(map(str, listing.modules[listing.of_leaf[mixed[0]]]))
        raise InputError(
            f"{listing.origin}: module {path_text} holds both submodules and the node "
            f"{some(network.leaf_labels[mixed[:1]])}. Put the node in a submodule."
        )
    if assign_to_neighbours and (leaf_module < 0).any():
        _join_neighbours(leaf_module, network)
    alone = np.flatnonzero(leaf_module < 0)
    if len(alone):
        warn(f"{listing.origin} leaves out {some(network.leaf_labels[alone])}. Each gets a top module of its own.")
    leaf_module[alone] = np.arange(len(alone)) + len(parent)
    return np.append(parent, np.zeros_like(alone)).astype(np.uint32), leaf_module.astype(np.uint32)


def nest(listing: Listing) -> tuple[Array, Array]:
    """The parent of each module that holds a listed leaf or lies above one, and each leaf's module or -1."""
    parents = [0]
    child: dict[tuple[int, Any], int] = {}
    bottom = np.full(len(listing.modules) + 1, -1)
    for used in np.unique(listing.of_leaf[listing.of_leaf >= 0]).tolist():
        module = 0
        for step in listing.modules[used]:
            above, module = module, child.setdefault((module, step), len(parents))
            if module == len(parents):
                parents.append(above)
        bottom[used] = module
    return np.array(parents), bottom[listing.of_leaf]


def _join_neighbours(leaf_module: Array, network: Network) -> None:
    listed = leaf_module >= 0
    rows = np.flatnonzero(listed[network.sources] != listed[network.targets])
    rows = rows[np.argsort(-network.link_weights[rows], kind="stable")]
    sources, targets = network.sources[rows], network.targets[rows]
    unlisted, heaviest = np.unique(np.where(listed[sources], targets, sources), return_index=True)
    leaf_module[unlisted] = leaf_module[np.where(listed[sources], sources, targets)[heaviest]]
