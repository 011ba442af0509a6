"""Alluvial diagrams, laid out and drawn by the `alluvial` package."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from mapeq._base.declare import Option
from mapeq.errors import InputError, require
from mapeq.view._atlas import shorten
from mapeq.view._blocks import COLORS, NAMES, bundled, colors_by_flow, inherited_colors, largest, stacked
from mapeq.view._columns import Row, column_of, identify, split_layers
from mapeq.view.colors import FAINT, WHITE, mix

# fmt: off
ALLUVIAL_OPTIONS = (
    Option("level", int, 1, "The level of the modules to show; -1 for the finest.", -1),
    Option("match", str, "auto", "What makes nodes the same in two partitions. Automatically their ids, unless an id "
           "has different names.", choices=("auto", "id", "name")),
    Option("max_modules", int, 15, "Show this many of the largest modules in each column.", 1),
)
# fmt: on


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
    partitions : sequence or mapping of Result, Significance or path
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
        Show this many of the largest modules in each column.

    Returns
    -------
    matplotlib.axes.Axes
    """
    for option, value in zip(ALLUVIAL_OPTIONS, (level, match, max_modules), strict=True):
        option.check(value)
    if level == 0:
        raise InputError("level (--level) is 0. Use 1 for top modules, 2 and up, or -1 for the finest.")
    library = require("alluvial", "plot")
    if isinstance(partitions, Mapping):
        names, partitions = list(partitions) if names is None else names, partitions.values()
    sources = list(partitions) if isinstance(partitions, Iterable) and not isinstance(partitions, str) else [partitions]
    if not sources:
        raise InputError("There are no partitions to draw. Give two or more, or one of a network with layers.")

    columns = [column_of(source, level) for source in sources]
    if are_layers := len(columns) == 1:
        columns = split_layers(columns[0])
    titles = [column.title for column in columns]
    if names is None:
        names = titles if len(set(titles)) == len(titles) else range(1, len(titles) + 1)
    if len(names) != len(columns):
        raise InputError(f"names (--names) has {len(names)} entries for {len(columns)} columns. Give one for each.")
    whole = identify(columns, match)
    shown = [largest(rows, max_modules) for rows in whole]
    keyed = bundled(shown)
    colors = [colors_by_flow(keyed)] * len(keyed) if are_layers else inherited_colors(keyed)

    numbers: dict[Hashable, int] = {}
    networks = [_network(library, rows, color, numbers) for rows, color in zip(keyed, colors, strict=True)]
    geometry = library.layout(
        networks,
        names=[str(name).replace("$", r"\$") for name in names],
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
    if ax is None:
        size = (min(3.6 + 1.2 * len(columns), 24), 5)
        ax = require("matplotlib.pyplot", "plot").subplots(figsize=size, layout="constrained")[1]
    palette = [shade for color in COLORS for shade in (color, mix(color, WHITE, 0.6))]
    library.draw(geometry, ax, palette=palette, streamline_alpha=0.5, max_label_lines=NAMES, fontsize="x-small")
    notes = []
    if list(map(len, shown)) != list(map(len, whole)):
        notes.append(f"The {max_modules} largest modules of each column.")
    if not all(row.significant for rows in keyed for row in rows.values()):
        notes.append("Pale nodes are outside their module's core.")
    ax.set_title(" ".join(notes), loc="right", fontsize="x-small", color=FAINT)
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
