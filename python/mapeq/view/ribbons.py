"""Alluvial diagrams, laid out and drawn by the `alluvial` package."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from mapeq.declare import Option
from mapeq.errors import InputError, require
from mapeq.result import Result
from mapeq.view.colors import INK, OTHER, PALETTE, WHITE, mix
from mapeq.view.columns import Row, column_of, identify, split_layers

# fmt: off
ALLUVIAL_OPTIONS = (
    Option("level", int, 1, "The level of the modules to show; -1 for the finest.", -1),
    Option("match", str, "auto", "What makes nodes the same in two partitions. Automatically their ids, unless an id "
           "has different names.", choices=("auto", "id", "name")),
    Option("min_flow", float, 0.005, "Hide modules with less than this share of the flow.", 0, 1),
)
# fmt: on

_COLORS = (*PALETTE, *(mix(color, INK, 0.45) for color in PALETTE[:7]), OTHER)
_GREY = len(_COLORS) - 1


def alluvial(
    partitions: Any,
    ax: Any = None,
    *,
    names: Sequence[Any] | None = None,
    level: int = 1,
    significance: Any = None,
    match: str = "auto",
    min_flow: float = 0.005,
) -> Any:
    """Draw how modules change: a column of blocks for each partition, and ribbons for the nodes that they share.

    Parameters
    ----------
    partitions : sequence or mapping of Result or path
        From left to right. A mapping's keys name the columns. A single multilayer result gives a column per layer.
    ax : matplotlib.axes.Axes, optional
        By default those of a new figure.
    names : sequence, optional
        The text under each column.
    level : int
        The level of the modules to show; -1 for the finest. Submodules have the colour of their top module.
    significance : Significance or sequence of them, optional
        One for each result, or None. Nodes outside the core of their module are pale, as are those that a tree file
        marks with `;`.
    match : {"auto", "id", "name"}
        What makes nodes the same in two partitions. `"auto"` takes ids, unless an id has different names.
    min_flow : float
        Hide modules with less than this share of the flow.

    Returns
    -------
    matplotlib.axes.Axes
    """
    for option, value in zip(ALLUVIAL_OPTIONS, (level, match, min_flow), strict=True):
        option.check(value)
    if level == 0:
        raise InputError("level (--level) is 0. Use 1 for top modules, 2 and up, or -1 for the finest.")
    library = require("alluvial", "plot")
    if isinstance(partitions, Mapping):
        names, partitions = list(partitions) if names is None else names, partitions.values()
    sources = [partitions] if isinstance(partitions, Result | str | os.PathLike) else list(partitions)
    if not sources:
        raise InputError("There are no partitions to draw. Give two or more, or one of a network with layers.")
    if not isinstance(significance, Sequence):
        significance = [None] * len(sources) if significance is None else [significance]
    _check_count("significance", significance, len(sources))

    columns = [column_of(source, level, cores) for source, cores in zip(sources, significance, strict=True)]
    if are_layers := len(columns) == 1:
        columns = split_layers(columns[0])
    titles = [column.title for column in columns]
    if names is None:
        names = titles if len(set(titles)) == len(titles) else range(1, len(titles) + 1)
    _check_count("names", names, len(columns))
    keyed = identify(columns, match)
    colors = [_by_flow(keyed)] * len(keyed) if are_layers else _inherited(keyed, min_flow)

    numbers: dict[Hashable, int] = {}
    networks = [_network(library, rows, color, numbers) for rows, color in zip(keyed, colors, strict=True)]
    geometry = library.layout(
        networks,
        names=[str(name).replace("$", r"\$") for name in names],
        colors=None,
        module_level=[max(len(row.path) for row in rows.values()) for rows in keyed],
        flow_threshold=min_flow,
        module_size="flow",
        sort_modules_by="flow",
        module_width=60,
        streamline_fraction=2.5,
        streamline_threshold=0.5,
        margin_exponent=3,
    )
    if ax is None:
        size = (min(3.6 + 1.2 * len(columns), 24), 5)
        ax = require("matplotlib.pyplot", "plot").subplots(figsize=size, layout="constrained")[1]
    palette = [shade for color in _COLORS for shade in (color, mix(color, WHITE, 0.6))]
    return library.draw(geometry, ax, palette=palette, streamline_alpha=0.5, max_label_lines=3, fontsize="x-small")


def _check_count(name: str, values: Sequence[Any], wanted: int) -> None:
    if len(values) != wanted:
        raise InputError(f"{name} has {len(values)} entries, but {wanted} are needed. Give one for each.")


def _top_flows(columns: Sequence[Mapping[Hashable, Row]]) -> list[tuple[Hashable, float]]:
    """The top modules with their flows, the largest first."""
    flows: dict[Hashable, float] = {}
    for rows in columns:
        for row in rows.values():
            flows[row.path[0]] = flows.get(row.path[0], 0.0) + row.flow
    return sorted(flows.items(), key=lambda module: -module[1])


def _by_flow(columns: Sequence[Mapping[Hashable, Row]]) -> dict[Hashable, int]:
    """The colour of each top module, where the columns are layers and share their modules."""
    return {module: min(rank, _GREY) for rank, (module, _) in enumerate(_top_flows(columns))}


def _inherited(columns: Sequence[Mapping[Hashable, Row]], min_flow: float) -> list[dict[Hashable, int]]:
    """The colour of each column's top modules. A colour passes on to the module that takes most of its flow."""
    fresh = iter(range(_GREY))
    earlier: dict[Hashable, int] = {}
    found = []
    for rows in columns:
        shared: dict[tuple[Hashable, int], float] = {}
        for key, row in rows.items():
            pair = (row.path[0], earlier.get(key, _GREY))
            shared[pair] = shared.get(pair, 0.0) + row.flow
        colors: dict[Hashable, int] = {}
        for module, color in sorted(shared, key=lambda pair: -shared[pair]):
            if color != _GREY and module not in colors and color not in colors.values():
                colors[module] = color
        flows = _top_flows([rows])
        least = min_flow * sum(flow for _, flow in flows)
        for module, flow in flows:
            if module not in colors:
                colors[module] = next(fresh, _GREY) if flow >= least else _GREY
        earlier |= {key: colors[row.path[0]] for key, row in rows.items()}
        found.append(colors)
    return found


def _network(library: Any, rows: Mapping[Hashable, Row], colors: Mapping[Hashable, int], numbers: dict) -> Any:
    """A column as the package takes it, with the keys and modules numbered by `numbers`."""

    def number(key: Hashable) -> int:
        return numbers.setdefault(key, len(numbers) + 1)

    modules = {number(key): tuple(number(("module", part)) for part in row.path) for key, row in rows.items()}
    flows = {number(key): row.flow for key, row in rows.items()}
    network = library.partition(modules, flows if any(flows.values()) else None)
    # The package sums the flows of nodes with one id to name a module, and matches them by their identifiers.
    nodes = [
        replace(
            node,
            id=number(("node", row.node)),
            name=row.name,
            highlight_index=2 * colors[row.path[0]] + (not row.significant),
        )
        for node, row in zip(network.nodes, rows.values(), strict=True)
    ]
    return replace(network, nodes=nodes)
