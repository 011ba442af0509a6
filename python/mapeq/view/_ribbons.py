"""Alluvial diagrams, laid out and drawn by the `alluvial` package."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from mapeq._base.present import axes
from mapeq.errors import InputError, require
from mapeq.view._blocks import NAMES, Row, bundled, colors_by_flow, inherited_colors, largest, rows_of, stacked
from mapeq.view._columns import check_options, columns_of
from mapeq.view._shown import shorten
from mapeq.view._strands import trace
from mapeq.view.colors import COLORS, FAINT, WHITE, mix


def alluvial(
    partitions: Any,
    ax: Any = None,
    *,
    names: Sequence[Any] | None = None,
    level: int = 1,
    match: str = "auto",
    max_modules: int = 15,
) -> Any:
    """Draw how modules change: a column of blocks for each partition, and ribbons for the nodes that they share.

    Parameters
    ----------
    partitions : sequence or mapping of Result, Significance, path or {node: module}
        From left to right. A mapping's keys name the columns. A single multilayer result gives a column per layer.
        Nodes outside the core of their module, by a `Significance` or by a `;` in a tree file, are pale.
    ax : matplotlib.axes.Axes, optional
        By default those of a new figure.
    names : sequence, optional
        The text under each column.
    level : int
        The level of the modules to show; -1 for the finest. Submodules have the colour of their top module.
    match : {"auto", "id", "name"}
        What makes nodes the same in two partitions. `"auto"` takes ids, unless an id has different names.
    max_modules : int
        Show this many of the largest modules in each column, and those that carry them on in the others.

    Returns
    -------
    matplotlib.axes.Axes
    """
    check_options(level, match, max_modules)
    if isinstance(ax, str | os.PathLike):
        raise InputError(f"ax is {os.fspath(ax)!r}. Use alluvial_page for a page, or alluvial(...).figure.savefig.")
    library = require("alluvial", "plot")
    columns, are_layers = columns_of(partitions, names)
    strands = trace(columns, match)
    whole = [rows_of(column, number, strands, level) for number, column in enumerate(columns)]
    shown = largest(whole, max_modules)
    keyed = bundled(shown)
    colors = [colors_by_flow(keyed)] * len(keyed) if are_layers else inherited_colors(keyed)

    numbers: dict[Hashable, int] = {}
    networks = [_network(library, rows, color, numbers) for rows, color in zip(keyed, colors, strict=True)]
    geometry = library.layout(
        networks,
        names=[shorten(column.title, 60).replace("$", r"\$") for column in columns],
        colors=None,
        module_level=[max(len(row.path) for row in rows.values()) for rows in keyed],
        flow_threshold=0,
        module_size="flow",
        sort_modules_by="flow",
        module_order={
            column: [":".join(str(numbers["module", part]) for part in path) for path in paths]
            for column, paths in enumerate(stacked(keyed))
        },
        module_width=60,
        streamline_fraction=2.5,
        streamline_threshold=0.5,
        margin_exponent=3,
    )
    ax = axes(ax, (min(3.6 + 1.2 * len(columns), 24), 5))
    palette = [shade for color in COLORS for shade in (color, mix(color, WHITE, 0.6))]
    library.draw(geometry, ax, palette=palette, streamline_alpha=0.5, max_label_lines=NAMES, fontsize="x-small")
    notes = list(strands.notes)
    if list(map(len, shown)) != list(map(len, whole)):
        least = min(sum(row.flow for row in rows.values()) for rows in shown)
        share = f"{int(1000 * least + 1e-6) / 10:g}%"
        notes.append(
            f"The {max_modules} largest modules of each column and where they go: at least {share} of the flow."
        )
    if not all(row.significant for rows in keyed for row in rows.values()):
        notes.append("Pale nodes are outside their module's core.")
    ax.set_title("\n".join(notes), loc="right", fontsize="x-small", color=FAINT, parse_math=False)
    return ax


def _network(library: Any, rows: Mapping[Hashable, Row], colors: Mapping[Hashable, int], numbers: dict) -> Any:
    """A column as the package takes it, with the keys and modules numbered by `numbers`."""

    def number(key: Hashable) -> int:
        return numbers.setdefault(key, len(numbers) + 1)

    modules = {number(key): tuple(number(("module", part)) for part in row.path) for key, row in rows.items()}
    network = library.partition(modules, {number(key): row.flow for key, row in rows.items()})
    # The package sums the flows of nodes with one id to name a module, and matches them by their identifiers.
    nodes = [
        replace(
            node,
            id=number(("node", row.node)),
            name=shorten(row.name),
            flow=row.flow,
            highlight_index=2 * colors[row.path[0]] + (not row.significant),
        )
        for node, row in zip(network.nodes, rows.values(), strict=True)
    ]
    return replace(network, nodes=nodes)
