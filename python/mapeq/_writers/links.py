"""Link flow between the children of every module."""

from typing import NamedTuple

from mapeq._base.launch import np
from mapeq._writers.rows import Rows, ordered_rows
from mapeq.record import Array
from mapeq.result import Result


class SiblingLinks(NamedTuple):
    """Aggregated links, one per entry, sorted by module, source rank and target rank."""

    module: Array
    """The module whose children the link joins, as an index into `Result.tree`; 0 is the root."""
    source: Array
    """The child: a module's index or, where `module` is a bottom module, a leaf's (see `Rows.leaf`)."""
    target: Array
    source_rank: Array
    """The child's number among its siblings, from 1, as in a tree file."""
    target_rank: Array
    flow: Array
    starts: Array
    """The links of module m are the entries `starts[m]:starts[m + 1]`."""
    directed: bool
    """If false, each pair comes once, the lower rank first, with the flow of both directions added."""


def is_directed(result: Result) -> bool:
    """Whether the flow along a link runs one way only."""
    return bool(result.options["flow_model"] != "undirected")


def merge_links(sources: Array, targets: Array, values: Array, size: int) -> tuple[Array, Array, Array]:
    """Add up repeated links between `size` nodes, and sort them by source and target."""
    pairs, pair_of_link = np.unique(sources.astype(np.uint64) * size + targets.astype(np.uint64), return_inverse=True)
    sums = np.bincount(pair_of_link, values, len(pairs))
    return (pairs // size).astype(np.int64), (pairs % size).astype(np.int64), sums


def sibling_links(result: Result, *, states: bool = True, rows: Rows | None = None) -> SiblingLinks:
    """The flow between each two different children of a module, for the root and every module.

    Flows include Markov time and leave out teleportation. With `states=False`, the states of one node in one bottom
    module are one child. `rows` saves ordering them again.
    """
    tree = result.tree
    rows = ordered_rows(result, states=states) if rows is None else rows
    directed = is_directed(result)

    # Modules and rows form one tree of items, modules first.
    num_modules = len(tree.parent)
    parent = np.concatenate([tree.parent.astype(np.int64), rows.module])
    rank = np.concatenate([tree.rank, rows.rank])
    depth = np.concatenate([tree.depth, tree.depth[rows.module] + 1])
    item_of_leaf = rows.of_leaf + num_modules
    sources, targets, flows = result._links_for_modules()
    sources, targets = item_of_leaf[sources], item_of_leaf[targets]
    apart = sources != targets
    sources, targets, flows = sources[apart], targets[apart], flows[apart]

    climbing = np.flatnonzero(parent[sources] != parent[targets])
    while len(climbing):
        a, b = sources[climbing], targets[climbing]
        a, b = np.where(depth[a] >= depth[b], parent[a], a), np.where(depth[b] >= depth[a], parent[b], b)
        sources[climbing], targets[climbing] = a, b
        climbing = climbing[parent[a] != parent[b]]

    item_at = np.argsort(parent, kind="stable")  # siblings are in the order of their ranks already
    place = np.empty_like(item_at)
    place[item_at] = np.arange(len(item_at))
    sources, targets = place[sources], place[targets]
    if not directed:
        sources, targets, flows = np.minimum(sources, targets), np.maximum(sources, targets), 2 * flows
    sources, targets, flows = merge_links(sources, targets, flows, len(place))
    sources, targets = item_at[sources], item_at[targets]

    child = np.concatenate([np.arange(num_modules), rows.leaf])
    module = parent[sources]
    starts = np.searchsorted(module, np.arange(num_modules + 1))
    return SiblingLinks(module, child[sources], child[targets], rank[sources], rank[targets], flows, starts, directed)
