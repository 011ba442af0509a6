"""The distance between two partitions, in whichever form the caller has them."""

from typing import Any

import numpy as np

from mapeq._base.declare import Option
from mapeq._readers.partitions import Listing, align, match, nest
from mapeq.analysis._hierarchy import Hierarchy, Stack
from mapeq.errors import InputError
from mapeq.network import Network
from mapeq.record import Array
from mapeq.result import Result

_LEVEL = Option("level", int, None, "Compare only the modules at this level.", -1)


def partition_distance(a: Any, b: Any, *, level: int | None = None) -> float:
    """One minus the weighted mean of each module's best Jaccard index in the other partition, taken both ways.

    The modules of all levels take part, weighted by their number of nodes, and may match at any level.

    Parameters
    ----------
    a, b
        Partitions of the same nodes, in any form that `mapeq.score` takes: a `Result`, a file, a list of sets of
        labels, `{label: module}`, or each node's module in order. The order is that of the other's network if the
        other is a `Result`, and otherwise that of the nodes 0, 1, ... A module in a hierarchy is a path, as `(1, 2)`
        or `"1:2"`. The `Result` of a higher-order network stands for the partition of its states.
    level
        Compare only the modules at this level: 1 for the top, -1 for the finest.

    Returns
    -------
    float
        0 for equal partitions, and always below 1.

    Examples
    --------
    >>> round(partition_distance([1, 1, 1, 2, 2, 2], [1, 1, 2, 2, 2, 2]), 6)
    0.284722
    """
    if _LEVEL.check(level) == 0:
        raise InputError("level=0 is not a level. Use 1 for top modules, 2 and up, or -1 for the finest.")
    pair = [_hierarchy(listing, level) for listing in align((a, b), ("The first partition", "The second partition"))[1]]
    return float(Stack(pair[1:]).distances(Stack(pair[:1]).members())[0])


def hierarchy_of(partition: Any, leaves: Network | Array, name: str) -> Hierarchy:
    """A partition of exactly the leaves of a network, or of these labels, in their order. `name` starts messages."""
    if isinstance(partition, Result):
        own, labels = partition.network.leaf_labels, leaves.leaf_labels if isinstance(leaves, Network) else leaves
        if own is labels or np.array_equal(own, labels):
            return Hierarchy.of_tree(partition.tree)
    return _hierarchy(match(partition, leaves, name, strict=True), None)


def _hierarchy(listing: Listing, level: int | None) -> Hierarchy:
    """All levels, or the modules at one level as top modules."""
    if level is None:
        return Hierarchy.depth_first(*nest(listing))
    numbers = listing.numbers(level)
    return Hierarchy(np.zeros(numbers.max() + 2, dtype=np.intp), numbers + 1)
