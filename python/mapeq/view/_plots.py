"""Static figures of a result on matplotlib axes."""

from typing import Any

import numpy as np

from mapeq._writers.links import is_directed
from mapeq.errors import InputError, require
from mapeq.record import Array
from mapeq.result import Result
from mapeq.view._atlas import node_names, ranks_within
from mapeq.view._figure import Figure
from mapeq.view._layout import place
from mapeq.view.colors import FAINT, INK, LINK, PALETTE, WHITE, ink_on, mix, module_color

KINDS = ("auto", "modules", "nodes")
AUTO_NODES = 250
"""`kind="auto"` draws the nodes of networks up to this size."""
MAX_NODES = 2000
MAX_MODULES = 30


def plot(result: Result, ax: Any = None, *, kind: str = "auto", level: int = 1) -> Any:
    """Draw a result.

    Parameters
    ----------
    result : Result
    ax : matplotlib.axes.Axes, optional
        By default those of a new figure.
    kind : {"auto", "modules", "nodes"}
        The map of the 30 largest modules, or the nodes coloured by module. `"auto"` draws up to 250 nodes.
    level : int
        The level of the modules; -1 for the finest.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if kind not in KINDS:
        raise InputError(f"kind is {kind!r}. Use one of {', '.join(KINDS)}.")
    if kind == "nodes" and result.num_nodes > MAX_NODES:
        raise InputError(
            f"{result.num_nodes:,} nodes are too many to draw one by one; the limit is {MAX_NODES:,}. "
            "Use kind='modules', or result.explore()."
        )
    result.tree.cut(level)  # refuses what is not a level before a figure is made
    if ax is None:
        ax = require("matplotlib.pyplot", "plot").subplots(figsize=(7.2, 5), layout="constrained")[1]
    draws_nodes = kind == "nodes" or (kind == "auto" and result.num_nodes <= AUTO_NODES)
    (_draw_nodes if draws_nodes else _draw_modules)(result, ax, level)
    return ax


def _flow_matrix(result: Result, group_of_leaf: Array, size: int) -> Array:
    """The link flow between the first `size` groups of leaves. An undirected link is above the diagonal."""
    sources, targets = group_of_leaf[result.network.sources], group_of_leaf[result.network.targets]
    kept = (sources < size) & (targets < size) & (sources != targets)
    flows = np.bincount(sources[kept] * size + targets[kept], result._link_flows()[kept], size * size)
    matrix = flows.reshape(size, size).astype(np.float64)
    return matrix if is_directed(result) else np.triu(matrix + matrix.T)


def _shares(flows: Array, least: float) -> Array:
    """Flows relative to the largest, and no smaller than can be seen."""
    return np.maximum(flows / flows.max(), least) if flows.max() > 0 else np.ones(len(flows))


def _draw_modules(result: Result, ax: Any, level: int) -> None:
    tree = result.tree
    cut = tree.cut(level)
    order = np.argsort(-tree.flow[cut], kind="stable")
    shown, position = cut[order[:MAX_MODULES]], np.argsort(order)
    flows = _flow_matrix(result, position[tree.numbers(level) - 1], len(shown))
    radii = np.sqrt(_shares(tree.flow[shown], 1e-3))
    figure = Figure(ax, place(flows, 1.1 * radii + 0.5 * np.sqrt(np.mean(radii**2)) + 0.08), radii, margin=0.3)

    # Each module's strongest link, and the strongest of all.
    strongest = np.maximum(flows.max(axis=0), flows.max(axis=1))
    cutoff = np.sort(flows, axis=None)[::-1][: (3 if is_directed(result) else 2) * len(shown)][-1]
    sources, targets = np.nonzero((flows > 0) & (flows >= np.minimum(np.minimum.outer(strongest, strongest), cutoff)))
    strength = np.sqrt(flows[sources, targets] / (flows.max() or 1))
    widths = np.minimum(min(0.3, 11 / figure.scale) * strength, 1.2 * np.minimum(radii[sources], radii[targets]))
    figure.links(sources, targets, widths, [mix(WHITE, LINK, 0.25 + 0.5 * s) for s in strength], is_directed(result))

    # Submodules take the colour of their top module.
    colors = [module_color(tree.paths[module][0]) for module in shown.tolist()]
    use = tree.flow[shown] + tree.exit[shown]
    cores = radii * np.sqrt(np.divide(tree.flow[shown], use, out=np.ones(len(use)), where=tree.flow[shown] > 0))
    figure.discs(radii, [mix(color, INK, 0.35) for color in colors])
    figure.discs(cores, colors)

    nodes, numbers, node_flows = result._overlaps(level)
    by_flow = np.argsort(-node_flows, kind="stable")
    largest = by_flow[(ranks_within(numbers[by_flow]) < 3) & (position[numbers[by_flow] - 1] < len(shown))]
    names = node_names(result.network)
    texts: list[list[str]] = [[] for _ in shown]
    for node, number in zip(nodes[largest].tolist(), numbers[largest].tolist(), strict=True):
        texts[position[number - 1]].append(names[node])
    figure.labels(range(len(shown)), texts, cores, [ink_on(color) for color in colors], bold=True)
    if len(cut) > len(shown):
        share = tree.flow[shown].sum() / tree.flow[cut].sum()
        note = f"The {len(shown)} largest of {len(cut):,} modules, with {np.floor(1000 * share) / 10:g}% of the flow"
        ax.text(1, 0, note, transform=ax.transAxes, ha="right", va="top", fontsize="x-small", color=FAINT)


def _draw_nodes(result: Result, ax: Any, level: int) -> None:
    size = result.num_nodes
    nodes, numbers, parts = result._overlaps(level)
    by_flow = np.lexsort((-parts, nodes))
    nodes, numbers, parts = nodes[by_flow], numbers[by_flow], parts[by_flow]
    main = np.zeros(size, dtype=np.int64)  # stays 0 for a node without states
    main[nodes[::-1]] = numbers[::-1]
    visits = np.bincount(nodes, parts, size)
    flows = _flow_matrix(result, result.network.leaf_nodes.astype(np.int64), size)
    radii = np.sqrt(_shares(visits, 0.02))
    radii *= min(0.55 / np.sqrt(np.mean(radii**2)), 1.6)
    figure = Figure(ax, place(flows, 0.8 * radii + 0.5, main), radii, margin=0.9)

    sources, targets = np.nonzero(flows)
    strength = np.sqrt(flows[sources, targets] / (flows.max() or 1))
    thinning = min(1.0, np.sqrt(3 * size / max(len(sources), 1)))
    inside = main[sources] == main[targets]
    colors = [_node_color(number) for number in main.tolist()]
    link_colors = [
        mix(WHITE, colors[source], 0.5) if is_inside else mix(WHITE, LINK, 0.1 + 0.25 * thinning)
        for source, is_inside in zip(sources.tolist(), inside.tolist(), strict=True)
    ]
    widths = (
        thinning
        * min(0.2, 3 / figure.scale)
        * strength
        * (1 if np.ptp(strength if len(strength) else 0) > 0.1 else 0.5)
    )
    figure.links(sources, targets, widths, link_colors, is_directed(result) and len(sources) <= 1000, inside)

    figure.discs(radii, colors, edge="white")
    for node in np.flatnonzero(np.bincount(nodes) > 1).tolist():
        figure.pie(node, parts[nodes == node], [_node_color(number) for number in numbers[nodes == node].tolist()])

    # In a larger network, only the largest nodes and the largest of each module are named.
    order = np.argsort(-visits, kind="stable")
    named = order if size <= 50 else order[(np.arange(size) < 20) | (ranks_within(main[order]) < 2)][:80]
    texts = [[name] for name in node_names(result.network)]
    figure.labels(named.tolist(), texts, radii, [ink_on(color) for color in colors], bold=False)


def _node_color(number: int) -> str:
    """Past the palette its colours return darker: the modules of neighbouring nodes have to differ."""
    turn, position = divmod(number - 1, len(PALETTE))
    return mix(PALETTE[position], INK, 0.55) if turn == 1 else module_color(number)
