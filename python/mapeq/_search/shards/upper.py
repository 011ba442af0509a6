"""The flows of a tree's modules, and what those above the bottom ones mean for the moves of units."""

from typing import NamedTuple

import numpy as np

from mapeq._base.core import Start
from mapeq._search.shards.level import Level, look_up, sums
from mapeq.record import Array, give

_NO_FLOW = 1e-30


def tree_flows(level: Level, tree: Start) -> tuple[Array, Array]:
    """Count the flows into and out of the modules, in a round for each depth."""
    parent, module_of = tree
    depth, above = np.zeros(len(parent), dtype=np.int64), np.arange(len(parent))
    while above.any():
        depth, above = depth + (above > 0), parent[above]
    enter, leave, labels = np.zeros(len(parent)), np.zeros(len(parent)), np.arange(len(parent), dtype=np.uint32)
    for height in range(depth.max(), 0, -1):
        flows, here = level.boundaries(look_up(labels, module_of), len(parent)), depth == height
        enter[here], leave[here] = flows[0][here], flows[1][here]
        labels = np.where(here[labels], parent[labels], labels)
    return enter, leave


class Upper(NamedTuple):
    """A tree as the units see it while they move. Its flows are taken to stay as they are."""

    parent: Array
    fixed: Array
    """The rate of each module's codewords, without those of its bottom modules."""
    slopes: Array
    """For each module, the bits that one more unit of flow into it costs, and one more out of it."""

    @classmethod
    def of(cls, tree: Start, enter: Array, leave: Array) -> "Upper":
        """From the flows into and out of a tree's modules."""
        parent, count = tree[0], len(enter)
        is_upper = sums(tree[1], 1.0, count) == 0
        logs = np.log2(np.maximum([leave + sums(parent, enter, count), enter, leave], _NO_FLOW))
        slopes = np.column_stack([logs[0][parent] - logs[1], logs[0] - logs[2]]).astype(np.float32)
        slopes[0] = 0
        return cls(parent, leave + sums(parent, enter * is_upper, count), give(slopes.ravel()))
