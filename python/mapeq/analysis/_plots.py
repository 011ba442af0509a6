"""The pictures of the analyses. matplotlib is imported only to draw one."""

import importlib.util
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from mapeq._base import present
from mapeq.record import Array
from mapeq.view.colors import INK, OTHER, PALETTE, ink_on, module_color

if TYPE_CHECKING:
    from mapeq.analysis.landscape import Landscape
    from mapeq.analysis.verdict import Significance

MOST_SHOWN = 20
_PALE = 0.3
_LEAST_FOR_CONTOURS = 8
"""Contours between fewer points would show the interpolation rather than the landscape."""


def landscape(found: "Landscape", ax: Any, embedding: str) -> Any:
    """Clusters as discs, by size and codelength, over contours of the interpolated codelength."""
    has_umap = importlib.util.find_spec("umap") is not None
    place = present.choose("embedding", embedding, {"auto": _umap if has_umap else _mds, "umap": _umap, "mds": _mds})
    distances = found.distances[:MOST_SHOWN, :MOST_SHOWN]
    if len(distances) <= 3:  # too few for UMAP, and MDS places them exactly
        place = _mds
    points = place(distances, found.threshold)
    codelengths = np.array([result.codelength for result in found.solutions[:MOST_SHOWN]])
    sizes = found.sizes[:MOST_SHOWN]

    ax = present.axes(ax, (6.4, 3.9))
    low, high = codelengths.min(), max(codelengths.max(), codelengths.min() + 1e-6)
    colours = {"cmap": "viridis", "vmin": low, "vmax": high}
    _contours(ax, points, codelengths, np.linspace(low, high, 9), colours)
    areas = 40 + 760 * sizes / sizes.max()
    back_first = np.argsort(-sizes, kind="stable")
    discs = ax.scatter(
        *points[back_first].T, areas[back_first], codelengths[back_first], edgecolors="white", zorder=3, **colours
    )
    _number_discs(ax, points, areas, discs.to_rgba(codelengths))
    ax.figure.colorbar(discs, ax=ax, label="Codelength (bits)", shrink=0.7).formatter.set_useOffset(False)
    shown = f"The best {MOST_SHOWN} of " * (len(found.solutions) > MOST_SHOWN)
    ax.set_title(
        f"{shown}{present.count(len(found.solutions), 'cluster')} of {present.count(len(found.clusters), 'solution')}"
    )
    ax.set_xlabel(
        f"{'Placed by UMAP' if place is _umap else 'Partition distance, by MDS'}; a larger disc holds more solutions"
    )
    half = np.ptp(points, axis=0) / 2 + 0.12 * (np.ptp(points, axis=0).max() or 1.0)
    half = max(half[0], half[1] / 0.6) * np.array([1, 0.6])
    x, y = (points.min(axis=0) + points.max(axis=0)) / 2
    ax.set(xlim=(x - half[0], x + half[0]), ylim=(y - half[1], y + half[1]), aspect="equal")
    if place is _umap:  # its distances have no unit
        ax.set(xticks=[], yticks=[])
    return ax


def _number_discs(ax: Any, points: Array, areas: Array, colours: Array) -> None:
    """Each number in its disc if that is large, and otherwise on the side away from the discs near it."""
    from matplotlib.colors import to_hex

    for number, (point, area, colour) in enumerate(zip(points, areas, colours, strict=True), 1):
        away = point - points
        way = (away / (np.hypot(*away.T)[:, None] ** 3 + 1e-12)).sum(axis=0)
        way = way / np.hypot(*way) if way.any() else np.array([1.0, 0.0])
        is_alone = np.count_nonzero(np.hypot(*away.T) < 0.07 * np.ptp(points, axis=0).max()) <= 1
        offset, ink = (
            ((0, 0), ink_on(to_hex(colour))) if area > 150 and is_alone else (way * (np.sqrt(area) / 2 + 6), INK)
        )
        look = {"ha": "center", "va": "center_baseline", "fontsize": 8, "color": ink, "zorder": 4}
        ax.annotate(str(number), point, tuple(offset), textcoords="offset points", **look)


def _mds(distances: Array, threshold: float) -> Array:
    """Classical multidimensional scaling."""
    centring = np.eye(len(distances)) - 1 / len(distances)
    values, vectors = np.linalg.eigh(-0.5 * centring @ distances**2 @ centring)
    points = (vectors * np.sqrt(np.maximum(values, 0)))[:, :-3:-1]
    points = points * np.where(points[0] > 0, -1, 1)  # the sign of an eigenvector is arbitrary
    return np.pad(points, ((0, 0), (0, 2 - points.shape[1])))


def _umap(distances: Array, threshold: float) -> Array:
    try:
        from umap import UMAP
    except ImportError as error:
        raise ImportError("UMAP needs a package: pip install umap-learn. Or use embedding='mds'.") from error
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about threads, inverses and future defaults, none of which matter here
        model = UMAP(len(distances) - 1, metric="precomputed", min_dist=threshold, init="random", random_state=0)
        return np.asarray(model.fit_transform(distances.copy()), dtype=np.float64)


def _contours(ax: Any, points: Array, heights: Array, levels: Array, colours: dict[str, Any]) -> None:
    from scipy.interpolate import griddata
    from scipy.spatial import QhullError

    if len(points) < _LEAST_FOR_CONTOURS:
        return
    x, y = np.meshgrid(*np.linspace(points.min(axis=0), points.max(axis=0), 300).T)
    with suppress(QhullError):  # the points are on one line
        surface = np.clip(griddata(points, heights, (x, y), method="cubic"), levels[0], levels[-1])
        ax.contourf(x, y, surface, levels, alpha=_PALE, **colours)


def significance(found: "Significance", ax: Any, level: int, in_core: Array, scores: Array) -> Any:
    """A block for each module, in which each node is a bar as high as its score."""
    ax = present.axes(ax, (7.2, 3.6))
    from matplotlib.patches import Patch

    tree, partners = found.reference.tree, found.not_distinct()
    modules, numbers = tree.cut(level), tree.numbers(level)
    sizes = np.bincount(numbers)[1:]
    shown = np.sort(np.argsort(-sizes, kind="stable")[:MOST_SHOWN])
    total = sizes[shown].sum()
    left, ticks, names = 0.0, [], []
    for turn, index in enumerate(shown.tolist()):
        path = ":".join(map(str, tree.paths[modules[index]]))
        ticks.append(left + sizes[index] / 2)
        names.append(f"{path} ≈ {partners[path]}" if path in partners else path)
        for part, alpha in ((in_core, 1.0), (~in_core, _PALE)):
            heights, widths = np.unique(-scores[part & (numbers == index + 1)].round(3), return_counts=True)
            if len(heights):
                edges = left + np.append(0, np.cumsum(widths))
                ax.stairs(-heights, edges, fill=True, color=PALETTE[turn % len(PALETTE)], alpha=alpha, linewidth=0)
                left = edges[-1]
        left += 0.01 * total
    crowded = len(ticks) > 1 and np.diff(ticks).min() < 0.015 * total * max(map(len, names))
    ax.set_xticks(ticks, names, rotation=90 if crowded else 0, fontsize=8)
    which = f"The {MOST_SHOWN} largest of {len(modules):,} modules" if len(modules) > MOST_SHOWN else "Module"
    ax.set(xlim=(-0.01 * total, left), ylim=(0, 1.02), ylabel="Score of each node")
    ax.set_xlabel(which + " (≈ not distinct from)" * any("≈" in name for name in names))
    core = Patch(color="#444444", label=f"In the core, at confidence {found.confidence:g}")
    rest = Patch(color="#444444", alpha=_PALE, linewidth=0, label="Outside the core")
    ax.legend(handles=[core, rest], loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def ranking(ax: Any, names: Sequence[str], values: Array, modules: Sequence[int], title: str) -> Any:
    """Named bars from the top down, in the colours of their modules."""
    ax = present.axes(ax, (6.0, 1.2 + 0.18 * max(len(names), 4)))
    from matplotlib.patches import Patch

    colours = [module_color(module) for module in modules]
    ax.barh(np.arange(len(names)), values, color=colours or None)
    short = [name if len(name) <= 48 else name[:47] + "…" for name in names]
    ax.set_yticks(np.arange(len(names)), short, fontsize=8, parse_math=False)
    ax.set(xlabel=title, ylim=(max(len(names), 1) - 0.4, -0.6))
    legend = {module_color(module): str(module) for module in sorted(modules)}
    handles = [Patch(color=colour, label="other" if colour == OTHER else text) for colour, text in legend.items()]
    if handles:
        ax.legend(handles=handles, title="Module", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax
