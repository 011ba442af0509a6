"""Writers of a partition: tree, ftree, clu, CSV and Newick."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Literal

from mapeq import _core
from mapeq._base.launch import np
from mapeq._tables.spelling import escape_all
from mapeq._writers.links import sibling_links
from mapeq._writers.printing import cells, chunks, fill, fill_each
from mapeq._writers.request import Request
from mapeq._writers.rows import Rows
from mapeq.record import Array, bare, is_bare, objects
from mapeq.tree import Tree

_NEWICK_BARE = re.compile(r"[^\s()\[\]':;,_]+\Z")  # a bare underscore stands for a space


def joined_paths(tree: Tree, steps: Array, separator: str, root: str = "") -> Array:
    """For each module, the `steps` of the modules on the way down to it, joined; `root` for the root."""
    paths = [root]
    for parent, step in zip(tree.parent[1:].tolist(), steps[1:].tolist(), strict=True):
        paths.append(f"{paths[parent]}{separator}{step}" if parent else str(step))
    return objects(paths)


def num_children(tree: Tree) -> Array:
    """The number of submodules or leaves in each module."""
    return np.bincount(np.concatenate([tree.parent[1:], tree.leaf_module]), minlength=len(tree.parent))


def tree_text(request: Request) -> Iterator[str]:
    """Rows of `path flow "name" ids`."""
    if _is_bare(request):
        return iter([request.header("path flow name node_id"), _numbered_rows("tree", request)])
    return _tree_rows(request, request.shown)


def _is_bare(request: Request) -> bool:
    """Only a plain list of numbered links is, so there are no names, states or sides."""
    return is_bare(bare(request.result.network, "labels"))


def _numbered_rows(format: Literal["tree", "clu"], request: Request) -> str:
    tree = request.result.tree
    return _core.numbered_rows(format, tree.shape, bare(tree, "leaf_flow"), bare(request.result.network, "labels"))


def _tree_rows(request: Request, rows: Rows) -> Iterator[str]:
    columns = request.columns(rows)
    yield request.header("path flow name " + " ".join(columns))
    yield from _listing("tree", request, rows, columns.values())


def _listing(
    format: Literal["tree", "clu", "csv"], request: Request, rows: Rows, ids: Iterable[Array]
) -> Iterator[str]:
    tree, columns = request.result.tree, [cells(column) for column in ids]
    if format == "clu":  # it has no names
        modules, names = tree.numbers(request.level)[rows.leaf], columns[0]
    else:
        modules, names = rows.module, cells(request.names(rows))
    parent, module_rank, module, rank = (
        np.ascontiguousarray(numbers, dtype=np.uint32) for numbers in (tree.parent, tree.rank, modules, rows.rank)
    )
    for part in chunks(len(module)):
        numbers = module[part], rank[part], rows.flow[part]
        yield _core.partition_rows(
            format, (parent, module_rank), numbers, names[part], [each[part] for each in columns]
        )


def ftree_text(request: Request) -> Iterator[str]:
    """The tree, then for each module the links between its children."""
    yield from _tree_rows(request, request.rows)
    tree, links = request.result.tree, sibling_links(request.result, rows=request.rows)
    if links.directed:
        yield "*Links directed\n"
    else:
        yield "*Links undirected\n# each pair has one row, with the flow of both directions\n"
    yield "#*Links path enterFlow exitFlow numEdges numChildren\n"
    paths = joined_paths(tree, tree.rank, ":", "root")
    counts = np.diff(links.starts)
    headings = fill_each("*Links %s %g %g %d %d\n", paths, tree.enter, tree.exit, counts, num_children(tree))

    # Each heading goes in front of the first link that follows it.
    before = np.full(len(links.flow) + 1, "", dtype=object)
    places, first = np.unique(links.starts[:-1], return_index=True)
    bounds = [*first.tolist(), len(headings)]
    before[places] = objects(["".join(headings[a:b]) for a, b in pairwise(bounds)])
    yield from fill("%s%d %d %g\n", before[:-1], links.source_rank, links.target_rank, links.flow)
    yield before[-1]


def clu_text(request: Request) -> Iterator[str]:
    """Rows of `id module flow`, and for states the ids of their node and layer."""
    if _is_bare(request) and request.level == 1:
        yield request.header("module level 1", "node_id module flow") + _numbered_rows("clu", request)
        return
    columns = request.columns(request.shown)
    first, *rest = columns
    yield request.header(f"module level {request.level}", " ".join([first, "module flow", *rest]))
    yield from _listing("clu", request, request.shown, columns.values())


def csv_text(request: Request) -> Iterator[str]:
    """The rows of the tree with commas, the layer before the node."""
    columns = request.columns(request.shown)
    columns["node_id"] = columns.pop("node_id")
    yield ",".join(["path", "flow", "name", *columns]) + "\n"
    yield from _listing("csv", request, request.shown, columns.values())


def newick_text(request: Request) -> Iterator[str]:
    """The tree in brackets, with flows as branch lengths."""
    tree, rows = request.result.tree, request.rows
    labels = next(iter(request.columns(rows, _newick_labels).values()))
    parents, ranks, flows = tree.parent.tolist(), tree.rank.tolist(), tree.flow.tolist()
    last = (tree.rank == num_children(tree)[tree.parent]).tolist()

    def opening(module: int) -> str:
        brackets = "("
        while ranks[module] == 1:
            module, brackets = parents[module], brackets + "("
        return ("," if module else "(") + brackets

    def closing(module: int) -> str:
        text = f"):{flows[module]:g}"
        while last[module]:
            module = parents[module]
            text += f"):{flows[module]:g}"
        return text

    before, after = np.full(len(labels), ",", dtype=object), np.full(len(labels), "", dtype=object)
    firsts = np.flatnonzero(rows.rank == 1)
    bottom = rows.module[firsts].tolist()
    before[firsts] = objects([opening(module) for module in bottom])
    after[np.append(firsts[1:], len(labels)) - 1] = objects([closing(module) for module in bottom])
    yield from fill("%s%s:%g%s", before, labels, rows.flow, after)
    yield ");\n"


def _newick_labels(texts: Array) -> Array:
    if texts.dtype != object:
        return texts
    items = escape_all(texts).tolist()
    return objects([text if _NEWICK_BARE.match(text) else "'" + text.replace("'", "''") + "'" for text in items])
