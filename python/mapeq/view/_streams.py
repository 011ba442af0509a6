"""The interactive alluvial diagram as one self-contained page."""

import os
from collections.abc import Sequence
from typing import Any

from mapeq.view._columns import check_options, columns_of
from mapeq.view._page import build_page, pack, saved
from mapeq.view._shown import own_ids
from mapeq.view._strands import trace
from mapeq.view.colors import COLORS
from mapeq.view.page import Page, check_page_name


def alluvial_page(
    partitions: Any,
    path: str | os.PathLike[str] | None = None,
    *,
    names: Sequence[Any] | None = None,
    level: int = 1,
    match: str = "auto",
    max_modules: int = 15,
    title: str = "Alluvial diagram",
) -> Page:
    """An alluvial diagram to explore: open, reorder, rename and colour modules, and follow a node.

    Parameters
    ----------
    partitions, names, match
        As for `alluvial`.
    path : path, optional
        Where to write the page.
    level, max_modules : int
        The level and the number of modules in each column that the page starts with.
    title : str

    Returns
    -------
    Page
        A notebook shows it inline.
    """
    check_options(level, match, max_modules)
    check_page_name(path)
    columns, are_layers = columns_of(partitions, names)
    strands = trace(columns, match)
    shared = {
        "title": str(title),
        "palette": COLORS[:-1],
        "level": int(level),
        "maxModules": int(max_modules),
        "areLayers": are_layers,
        "unit": strands.unit,
        "notes": strands.notes,
        "node": strands.node,
        "names": strands.names,
        "labels": None if strands.ids == strands.names else strands.ids,
    }
    tables = {"module": strands.module, "flow": strands.flow, "count": strands.weight, "pale": strands.pale}
    packed = [
        pack(
            {"title": column.title, "parent": column.shown.parent, "moduleIds": own_ids(column.shown)}
            | {name: table[number] for name, table in tables.items()}
        )
        for number, column in enumerate(columns)
    ]
    return saved(build_page(("drawing", "alluvial"), str(title), {"shared": pack(shared), "columns": packed}), path)
