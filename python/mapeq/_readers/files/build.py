"""What the readers of several formats share: weights and sides."""

from collections.abc import Sequence

import numpy as np

from mapeq._readers.links import WEIGHT_REMEDY
from mapeq._tables.cells import Table, show
from mapeq.record import Array


def link_weights(table: Table, column: int, present: Array | None = None) -> Array | None:
    """The weights in a column. Rows outside the mask `present` weigh 1; None if that is all of them."""
    if present is None or (len(table) and present.all()):
        return table.numbers(column, what="weight", negative=False, remedy=WEIGHT_REMEDY)
    if not present.any():
        return None
    weights = np.ones(len(table))
    weights[present] = link_weights(table.select(present), column)
    return weights


def join_weights(parts: Sequence[tuple[int, Array | None]]) -> Array | None:
    """The weights of several runs of links, each given as its length and its weights or None."""
    if all(weights is None for _, weights in parts):
        return None
    return np.concatenate([np.ones(size) if weights is None else weights for size, weights in parts])


def check_sides(table: Table, features: Array, labels: Array, sources: Array, targets: Array, rule: str) -> None:
    """Refuse a link inside one side of a bipartite network. Link `i` is row `i` of the table."""
    same = features[sources] == features[targets]
    if same.any():
        row = int(np.argmax(same))
        source, target = labels[[sources[row], targets[row]]].tolist()
        raise table.error(
            row,
            f"the link from {show(source)} to {show(target)} stays inside one side of the bipartite network ({rule}). "
            "Remove the link, or correct where the second side starts.",
        )
