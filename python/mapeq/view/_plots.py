"""Static figures of a result on matplotlib axes."""

from typing import Any

import numpy as np

from mapeq._base.present import axes, choose
from mapeq._writers.links import is_directed, merge_links
from mapeq.errors import InputError, warn
from mapeq.record import Array
from mapeq.result import Result
from mapeq.view._choices import chosen_nodes, given_positions
from mapeq.view._figure import Figure
from mapeq.view._key import Key, add_legend, add_note, side_handles
from mapeq.view._layout import place
from mapeq.view._names import name_modules, name_nodes, number_modules
from mapeq.view._shown import ModuleNames
from mapeq.view.colors import INK, LINK, WHITE, mix

KINDS = ("auto", "modules", "nodes")
AUTO_NODES = 250
"""`kind="auto"` draws the nodes of networks up to this size."""
MAX_NODES = 2000
"""The most nodes that are laid out."""
MAX_MODULES = 30
MAX_LINKS = 3000
"""This many of the strongest links between nodes are drawn, beside each node's strongest."""


def plot(
    result: Result,
    ax: Any = None,
    *,
    kind: str = "auto",
    level: int = 1,
    positions: Any = None,
    labels: Any = None,
    colors: Any = None,
    module_names: ModuleNames | None = None,
    legend: bool | None = None,
) -> Any:
    """Draw a result. A note under the figure says what it leaves out.

    Parameters
    ----------
    result : Result
    ax : matplotlib.axes.Axes, optional
        By default those of a new figure.
    kind : {"auto", "modules", "nodes"}
        The map of the 30 largest modules, or the nodes coloured by module. `"auto"` draws the nodes if there are at
        most 250, or if `positions` or `labels` are given.
    level : int
        The level of the modules; -1 for the finest.
    positions : mapping, array or data frame, optional
        `{node: (x, y)}`, or a row for each node, such as coordinates or a UMAP. Nodes without one are left out. A
        module stands at the middle of its nodes. Both axes get the same scale.
    labels : collection, mapping, int or bool, optional
        The nodes to name, `{node: text}`, how many of the largest to name, or all or none. By default the largest.
    colors : list, mapping or colour map, optional
        The colours of the modules in order, or `{module: colour}`. Other modules are grey.
    module_names : mapping, optional
        `{module: name}`. A module goes by its number in `result.modules(level)`, or by its path such as `"2:1"`.
    legend : bool, optional
        Whether to list the modules. By default, in a figure of nodes that has positions, module names or two sides.

    Returns
    -------
    matplotlib.axes.Axes
    """
    choose("kind", kind, dict.fromkeys(KINDS))
    if kind == "auto":
        is_small = result.num_nodes <= AUTO_NODES and result.module_links is None
        kind = "nodes" if is_small or positions is not None or labels is not None else "modules"
    if kind == "nodes" and positions is None and result.num_nodes > MAX_NODES:
        raise InputError(
            f"{result.num_nodes:,} nodes are too many to lay out; the limit is {MAX_NODES:,}. Give positions, or use "
            "kind='modules' or result.explore()."
        )
    key = Key(result, level, colors, module_names)
    points = None if positions is None else given_positions(result.network, positions)
    if kind == "modules":
        if labels is not None:
            warn("labels names nodes, so it has no effect on a map of modules. Use module_names, or kind='nodes'.")
        return _draw_modules(result, ax, level, key, points, bool(legend))
    if legend is None:
        legend = points is not None or module_names is not None or result.network.features is not None
    return _draw_nodes(result, ax, key, points, chosen_nodes(result, labels), legend)


def _links(
    result: Result, links: tuple[Array, Array, Array], group_of_leaf: Array, size: int
) -> tuple[Array, Array, Array]:
    """The links between different groups of leaves. Groups from `size` on are left out."""
    sources, targets, flows = group_of_leaf[links[0]], group_of_leaf[links[1]], links[2]
    kept = (sources < size) & (targets < size) & (sources != targets) & (flows > 0)
    if not is_directed(result):
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    return merge_links(sources[kept], targets[kept], flows[kept], size)


def _matrix(links: tuple[Array, Array, Array], size: int) -> Array:
    matrix = np.zeros((size, size))
    matrix[links[:2]] = links[2]
    return matrix


def _strongest(links: tuple[Array, Array, Array], size: int, most: int) -> Array:
    """The positions of the `most` strongest links, and of each circle's strongest if there are not too many."""
    sources, targets, flows = links
    order = np.argsort(-flows, kind="stable")
    if size > MAX_LINKS:
        return order[:most]
    firsts = np.unique(np.column_stack([sources, targets])[order], return_index=True)[1] // 2
    return order[np.union1d(np.arange(min(most, len(order))), firsts)]


def _link_note(drawn: Array, flows: Array, between: str) -> list[str]:
    if len(drawn) == len(flows):
        return []
    share = _percent(flows[drawn].sum() / flows.sum())
    return [f"Drawn: {len(drawn):,} of the {len(flows):,} links{between}, with {share} of their flow."]


def _percent(share: float) -> str:
    return f"{np.floor(1000 * share) / 10:g}%"


def _radii(flows: Array, least: float) -> Array:
    """Areas relative to the largest flow, and no smaller than can be seen."""
    return np.sqrt(np.maximum(flows / flows.max(), least)) if flows.max() > 0 else np.ones(len(flows))


def _extent(points: Array) -> float:
    """The side of a square as large as the box around some points."""
    sides = np.ptp(points, axis=0)
    return float(np.sqrt(np.maximum(sides, sides.max() / 4).prod())) or 1.0


def _axes(ax: Any, points: Array, has_legend: bool) -> Any:
    """A new figure is as high as its points need."""
    width, height = np.ptp(points, axis=0) + 0.2 * _extent(points)
    return axes(ax, (7.2, float(np.clip((5.7 if has_legend else 7.2) * height / width + 0.3, 3, 5.6))))


def _draw_modules(result: Result, ax: Any, level: int, key: Key, points: Array | None, legend: bool) -> Any:
    shown, notes = key.by_flow, []
    if points is not None:
        weights = (key.parts + 1e-300) * ~np.isnan(points[key.nodes, 0])
        totals = np.bincount(key.modules, weights)
        sums = np.column_stack(
            [np.bincount(key.modules, weights * axis) for axis in np.nan_to_num(points[key.nodes]).T]
        )
        shown = shown[totals[shown] > 0]
    shown = shown[:MAX_MODULES]
    position = np.full(len(key.flows), len(shown))
    position[shown] = np.arange(len(shown))
    links = _links(result, result._links_for_modules(), position[result.tree.numbers(level) - 1], len(shown))
    radii = _radii(key.flows[shown], 1e-3)
    if points is None:
        unit, centres = 1.0, place(_matrix(links, len(shown)), 1.1 * radii + 0.5 * np.sqrt(np.mean(radii**2)) + 0.08)
    else:
        centres = sums[shown] / totals[shown, None]
        unit = _extent(centres) * min(0.12, 0.2 / float(np.linalg.norm(radii)))
    radii *= unit
    drawn = _strongest(links, len(shown), (3 if is_directed(result) else 2) * len(shown))
    if len(key.flows) > len(shown):
        share = _percent(key.flows[shown].sum() / key.flows.sum())
        which = "largest" if points is None else "largest with positions"
        notes.append(f"The {len(shown)} {which} of {len(key.flows):,} modules, with {share} of the flow.")

    ax, palette = _axes(ax, centres, legend), key.colors(by_top_module=True)
    if legend:
        add_legend(ax, key.handles(palette, shown))
    add_note(ax, notes + _link_note(drawn, links[2], " between these modules"))
    figure = Figure(ax, centres, radii, margin=0.3 * unit)
    sources, targets, flows = (array[drawn] for array in links)
    strength = np.sqrt(flows / flows.max(initial=0))
    widths = np.minimum(min(0.3 * unit, 11 / figure.scale) * strength, 1.2 * np.minimum(radii[sources], radii[targets]))
    figure.links(sources, targets, widths, [mix(WHITE, LINK, 0.25 + 0.5 * s) for s in strength], is_directed(result))

    colors, flow = [palette[module] for module in shown.tolist()], key.flows[shown]
    use = flow + result.tree.exit[result.tree.cut(level)[shown]]
    cores = radii * np.sqrt(np.divide(flow, use, out=np.ones(len(use)), where=flow > 0))
    figure.discs(radii, [mix(color, INK, 0.35) for color in colors])
    figure.discs(cores, colors)
    name_modules(figure, key, shown.tolist(), cores, colors)
    return ax


def _draw_nodes(
    result: Result, ax: Any, key: Key, points: Array | None, chosen: dict[int, str] | None, legend: bool
) -> Any:
    network, notes = result.network, []
    by_flow = np.lexsort((-key.parts, key.nodes))
    nodes, modules, parts = key.nodes[by_flow], key.modules[by_flow], key.parts[by_flow]
    main = np.full(result.num_nodes, -1)  # stays so for a node without states
    main[nodes[::-1]] = modules[::-1]
    visits = np.bincount(nodes, parts, result.num_nodes)
    is_square = np.zeros(result.num_nodes, dtype=bool)
    if network.features is not None:
        is_square[network.leaf_nodes[network.features]] = True
        if not visits[is_square].any():  # the walk is not coded there, but it passes through
            ends = network.leaf_nodes[np.concatenate([network.sources, network.targets])]
            passing = np.bincount(ends, np.tile(result._link_flows(), 2), result.num_nodes) * is_square
            visits += passing * visits.sum() / (passing.sum() or 1)
            notes.append("Squares are sized by the flow that passes through them.")
    shown = np.flatnonzero(main >= 0)
    if points is not None:  # given positions may overlap, so the small go on top
        shown = shown[~np.isnan(points[shown, 0])]
        shown = shown[np.argsort(-visits[shown], kind="stable")]
    if (size := len(shown)) < result.num_nodes:
        lack, share = "states" if points is None else "a position", _percent(1 - visits[shown].sum() / visits.sum())
        notes.append(
            f"Left out: {result.num_nodes - size:,} of {result.num_nodes:,} nodes without {lack} ({share} of the flow)."
        )
    position = np.full(result.num_nodes, size)
    position[shown] = np.arange(size)
    main, visits = main[shown], visits[shown]
    links = _links(result, (network.sources, network.targets, result._link_flows()), position[network.leaf_nodes], size)

    radii = _radii(visits, 0.02 if points is None else 0.012)
    if points is None:
        radii *= min(0.55 / np.sqrt(np.mean(radii**2)), 1.6)
        centres, margin = place(_matrix(links, size), 0.8 * radii + 0.5, main), 0.9
    else:
        centres = points[shown]
        radii *= _extent(centres) * min(0.04, 0.125 / float(np.linalg.norm(radii)))
        margin = 0.02 * _extent(centres)
    drawn = _strongest(links, size, min(MAX_LINKS, max(600, size)) if points is not None else MAX_LINKS)
    shared = np.flatnonzero((np.bincount(nodes, minlength=result.num_nodes) > 1) & (position < size))
    if len(shared):
        notes.append(
            "A pie shows the modules that share a node"
            + f" (the {MAX_NODES:,} largest)" * (len(shared) > MAX_NODES)
            + "."
        )

    ax, palette = _axes(ax, centres, legend), key.colors(by_top_module=False)
    if legend:
        add_legend(
            ax,
            key.handles(palette, modules[position[nodes] < size])
            + ([] if network.features is None else side_handles()),
        )
    add_note(ax, notes + _link_note(drawn, links[2], ""))
    figure = Figure(ax, centres, radii, margin=margin)
    _draw_links(figure, tuple(array[drawn] for array in links), main, palette, is_directed(result), points is not None)
    colors = [palette[module] for module in main.tolist()]
    figure.discs(radii, colors, edge="white", squares=is_square[shown])
    for node in shared[np.argsort(-visits[position[shared]], kind="stable")][:MAX_NODES].tolist():
        own = slice(*np.searchsorted(nodes, [node, node + 1]))
        figure.pie(position[node], parts[own], [palette[module] for module in modules[own].tolist()])

    if chosen is not None:
        chosen = {int(position[node]): text for node, text in chosen.items() if position[node] < size}
    name_nodes(figure, network, shown, visits, main, colors, chosen)
    number_modules(figure, key, main, palette, with_names=not legend)
    return ax


def _draw_links(
    figure: Figure, links: tuple[Array, ...], module: Array, palette: list[str], directed: bool, is_placed: bool
) -> None:
    """A link within a module has its colour."""
    sources, targets, flows = links
    strength = np.sqrt(flows / flows.max(initial=0))
    thinning = min(1.0, np.sqrt(3 * len(module) / max(len(sources), 1)))
    inside = module[sources] == module[targets]
    shades = {m: mix(WHITE, palette[m], 0.9 if is_placed else 0.5) for m in np.unique(module[sources]).tolist()}
    grey = mix(WHITE, LINK, 0.3 if is_placed else 0.1 + 0.25 * thinning)
    colors = [
        shades[m] if within else grey for m, within in zip(module[sources].tolist(), inside.tolist(), strict=True)
    ]
    widest = min(0.25 * figure.radii.max(), 1.6 / figure.scale) if is_placed else min(0.2, 3 / figure.scale)
    widths = thinning * widest * strength * (1 if np.ptp(strength if len(strength) else 0) > 0.1 else 0.5)
    figure.links(sources, targets, widths, colors, directed and len(sources) <= 500, inside, 0.35 if is_placed else 1.0)
