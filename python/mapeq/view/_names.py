"""Which names and numbers a static figure shows."""

from collections.abc import Sequence

import numpy as np

from mapeq._tables.lookup import node_names
from mapeq.errors import warn
from mapeq.network import Network
from mapeq.record import Array
from mapeq.view._figure import Figure
from mapeq.view._key import Key
from mapeq.view._shown import ranks_within, shorten
from mapeq.view.colors import OTHER

ALL_NAMED = 50
"""Up to this many nodes, all are named."""
MAIN_NODES = 15
"""This many of the largest nodes are named even where it is crowded."""


def name_modules(figure: Figure, key: Key, modules: Sequence[int], room: Array, colors: Sequence[str]) -> None:
    """Each module's number, and its name where there is room."""
    outside = []
    for circle, (module, names) in enumerate(zip(modules, key.names(modules), strict=True)):
        lines = figure.write_inside(circle, [key.numbers[module], *names], room[circle], colors[circle], bold=1)
        if lines < 2:
            outside.append((circle, "" if lines else f"{key.numbers[module]}: ", names, key.is_named(module)))
    for circle, number, names, is_given in outside:
        both = ", ".join(names[:2])
        if not (len(both) < 22 and figure.write_beside(circle, number + both)):
            figure.write_beside(circle, number + names[0], insist=bool(number) or is_given or circle < MAIN_NODES)


def name_nodes(
    figure: Figure,
    network: Network,
    nodes: Array,
    flows: Array,
    modules: Array,
    colors: Sequence[str],
    chosen: dict[int, str] | None,
) -> None:
    """Name the `chosen` circles, or else those with most flow and the largest of each module that matters."""
    texts, main = chosen, set()
    if texts is None:
        order = np.argsort(-flows, kind="stable")
        main = set(order[: None if len(order) <= ALL_NAMED else MAIN_NODES].tolist())
        if len(order) > ALL_NAMED:
            matters = np.bincount(modules, flows)[modules[order]] >= 0.01 * flows.sum()
            order = order[(np.arange(len(order)) < 20) | (matters & (ranks_within(modules[order]) < 1))][:ALL_NAMED]
        texts = dict(zip(order.tolist(), map(shorten, node_names(network, nodes[order])), strict=True))
    rest = [c for c, text in texts.items() if not _fits_inside(figure, c, text, colors[c])]
    lost = [texts[c] for c in rest if not figure.write_beside(c, texts[c], insist=chosen is not None or c in main)]
    if lost and chosen is not None:
        warn(f"There is no room for {len(lost):,} of the labels, such as {lost[0]!r}. Draw on larger axes.")


def _fits_inside(figure: Figure, circle: int, text: str, color: str) -> bool:
    """Write a whole name inside a circle, on one line or two."""
    ways = [[text], *([text.rsplit(" ", 1)] if " " in text else [])]
    return any(
        figure.write_inside(circle, lines, figure.radii[circle], color, least_lines=len(lines)) for lines in ways
    )


def number_modules(figure: Figure, key: Key, modules: Array, palette: Sequence[str], *, with_names: bool) -> None:
    """Put each coloured module's number at its middle. With a legend, only where that place is the module's own."""
    sizes = np.bincount(modules, minlength=len(palette))
    for module in [m for m in key.by_flow.tolist() if sizes[m] and palette[m] != OTHER][:30]:
        members = np.flatnonzero(modules == module)
        middle = members[np.hypot(*(figure.centres[members] - np.median(figure.centres[members], axis=0)).T).argmin()]
        nearest = np.argsort(np.hypot(*(figure.centres - figure.centres[middle]).T))[: min(len(members), 15)]
        if with_names or (np.mean(modules[nearest] == module) >= 0.5 and key.flows[module] >= 0.005):
            name = f" {key.names([module])[0][0]}" if with_names and key.is_named(module) else ""
            figure.write_beside(middle, key.numbers[module] + name, insist=True, badge=palette[module])
