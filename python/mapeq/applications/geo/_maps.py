"""The map of bioregions."""

from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any

import numpy as np

from mapeq._base.present import axes, count
from mapeq.applications.geo._labels import label_places
from mapeq.errors import require
from mapeq.record import Array
from mapeq.view.colors import OTHER, PALETTE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mapeq.applications.geo.result import Bioregions

require("matplotlib", "plot")

from matplotlib import patheffects  # noqa: E402
from matplotlib.collections import PolyCollection  # noqa: E402
from matplotlib.colors import to_rgba_array  # noqa: E402
from matplotlib.patches import Patch, PathPatch  # noqa: E402
from matplotlib.path import Path  # noqa: E402
from matplotlib.ticker import FuncFormatter, MaxNLocator  # noqa: E402

_COLORS = (
    *PALETTE,
    *("#7a4b00", "#b9a5f0", "#8fbf26", "#ffc2a8", "#004d40", "#e6309a", "#8a8635", "#8747d1", "#c5e3ff", "#3b3b3b"),
)
"""Maps have more regions than the palette has colours. The numbers on the map tell the further ones apart."""
_LAND, _COAST = "#f1efe9", "#2b2e31"
_SMALLEST_ISLAND, _SMALLEST_LAKE = 0.001, 0.005
"""As shares of the map's width. Smaller ones would be specks."""
_LABEL_INCHES = 0.17
_LEAST_SEAM = 30
"""Degrees without cells that make it worth cutting the map elsewhere than at the date line."""


def draw_map(
    regions: "Bioregions", ax: "Axes | None", *, legend: bool, numbers: bool, land: bool, clip: bool
) -> "Axes":
    """See `Bioregions.plot`."""
    west, south, east, north = regions._tiles.bounds()
    shift = 360 * (west < _seam(west, east))
    west, east = west + shift, east + shift
    margin = 0.04 * max(east.max() - west.min(), north.max() - south.min())
    side_margin = min(margin, (360 - (east.max() - west.min())) / 2)
    x_range = (west.min() - side_margin, east.max() + side_margin)
    y_range = (max(south.min() - margin, -90), min(north.max() + margin, 90))
    aspect = 1 / np.cos(np.radians(min(abs(np.mean(y_range)), 65)))

    colors = _COLORS[: regions.num_regions]
    shape = aspect * np.ptp(y_range) / np.ptp(x_range)
    below = shape < 0.6
    if below:
        size = (10.0, 9.4 * shape + 0.5 + legend * 0.19 * np.ceil((len(colors) + 1) / 4))
    else:
        size = (min(5.6 / shape, 6.8) + 0.7 + legend * 2.4, min(5.6, 6.8 * shape) + 0.4)
    ax = axes(ax, size)

    tile_regions = regions._tile_regions
    fills = to_rgba_array([*colors, OTHER])[np.minimum(tile_regions - 1, len(colors))]
    corners = np.array([[west, south], [east, south], [east, north], [west, north]]).transpose(2, 0, 1)
    # Smoothing would leave seams between the tiles, and so would a viewer of PDF or SVG if they had no edges.
    tiles = PolyCollection(list(corners), facecolors=fills, edgecolors=fills, linewidths=0.2, antialiaseds=False)
    ax.add_collection(tiles).set_zorder(0.6)
    outline = _land_within(x_range, y_range)
    if land:
        ax.add_artist(PathPatch(outline, facecolor=_LAND, linewidth=0, zorder=0.5))
        ax.add_artist(PathPatch(_coasts(outline), fill=False, edgecolor=_COAST, linewidth=0.35, zorder=0.7))
    if clip:
        tiles.set_clip_path(outline, ax.transData)
    if numbers:
        inch = np.ptp(x_range) / min(9.4 if below else 6.8, 5.6 / shape)
        boxes = np.column_stack([west, aspect * south, east, aspect * north])
        frame = np.array([x_range, np.multiply(aspect, y_range)]).T
        shown = _on_land(outline, corners.mean(axis=1), tile_regions) if clip else slice(None)
        places = label_places(boxes[shown], tile_regions[shown], len(colors), frame, _LABEL_INCHES * inch)
        for region, anchor, place in places:
            _number(ax, region, anchor / [1, aspect], place / [1, aspect])
    if legend:
        _legend(ax, regions, colors, below)
    ax.set(xlim=x_range, ylim=y_range, aspect=aspect)
    for axis, letters, length in ((ax.xaxis, "WE", 1 / shape), (ax.yaxis, "SN", shape)):
        axis.set_major_locator(
            MaxNLocator(round(np.clip(8 * length, 5 if letters == "SN" else 2, 8)), steps=[1, 2, 3, 5, 6, 10])
        )
        axis.set_major_formatter(FuncFormatter(lambda value, _, letters=letters: _degrees(value, letters)))
    ax.tick_params(labelsize=8)
    return ax


def _seam(west: Array, east: Array) -> float:
    """The longitude at the map's left edge: the date line, unless the cells fit a clearly narrower map across it."""
    order = np.argsort(west)
    starts, reach = west[order], np.maximum.accumulate(east[order])
    gaps = starts[1:] - reach[:-1]
    at_date_line = starts[0] + 360 - reach[-1]
    if not len(gaps) or gaps.max() < at_date_line + _LEAST_SEAM or gaps.max() < 90:
        return -180.0
    return float(starts[1:][gaps.argmax()])


@cache
def _land() -> list[Array]:
    """The outlines of Natural Earth's 1:50m land (public domain), simplified to 0.025°.

    The file holds the `steps` from each point to the next in hundredths of a degree, and where each ring `ends`.
    """
    with files(__package__).joinpath("land.npz").open("rb") as file, np.load(file) as land:
        return np.split(land["steps"].cumsum(axis=1, dtype=np.int16).T / 100, land["ends"][:-1])


def _land_within(x_range: tuple[float, float], y_range: tuple[float, float]) -> Path:
    low, high = np.array([x_range, y_range]).T
    rings = (ring + np.array([shift, 0]) for shift in (-360, 0, 360) for ring in _land())
    seen = [ring for ring in rings if (ring.max(axis=0) > low).all() and (ring.min(axis=0) < high).all()]
    return Path.make_compound_path(*(Path(ring, closed=True) for ring in seen if _shows(ring, high[0] - low[0])))


def _shows(ring: Array, width: float) -> bool:
    x, y = ring.T
    area = (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2  # negative for a lake
    return bool(np.sqrt(abs(area)) > width * (_SMALLEST_ISLAND if area > 0 else _SMALLEST_LAKE))


def _coasts(land: Path) -> Path:
    """The outlines without the cuts along the date line."""
    points = np.asarray(land.vertices)
    if not len(points):
        return land
    on_cut = np.abs(points[:, 0] % 360 - 180) < 0.015
    lifted = (land.codes == Path.MOVETO) | (on_cut & np.roll(on_cut, 1))
    return Path(points, np.where(lifted, Path.MOVETO, Path.LINETO))


def _on_land(land: Path, centres: Array, regions: Array) -> Array:
    """A mask of the tiles whose centre is on land, and of all tiles of a region that has none."""
    dry = land.contains_points(centres)
    return dry | (np.bincount(regions, dry) == 0)[regions]


def _number(ax: Any, region: int, anchor: Array, place: Array) -> None:
    halo = [patheffects.withStroke(linewidth=2, foreground="white")]
    line = None if (anchor == place).all() else {"arrowstyle": "-", "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0}
    style = {"ha": "center", "va": "center", "fontsize": 8, "weight": "bold", "bbox": {"pad": 0.5, "visible": False}}
    ax.annotate(str(region), anchor, place, arrowprops=line, path_effects=halo, **style)


def _legend(ax: Any, regions: "Bioregions", colors: tuple[str, ...], below: bool) -> None:
    handles = []
    for region, color in enumerate(colors, 1):
        names = [name for name, _ in regions.indicator_species(region, 1)]
        handles.append(Patch(color=color, label="  ".join([str(region), *(name[:36] for name in names)])))
    if rest := regions.num_regions - len(colors):
        handles.append(Patch(color=OTHER, label=count(rest, "smaller region")))
    place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}
    if below:
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 2.2, "ncols": 4}
    style = {"fontsize": 8, "title_fontsize": 8, "frameon": False, "handlelength": 1.1, "alignment": "left"}
    drawn = ax.legend(handles=handles, title="Region and first indicator species", **place, **style)
    for text in drawn.get_texts()[: len(colors)]:
        text.set(style="italic", parse_math=False)


def _degrees(value: float, letters: str) -> str:
    value = round((value + 180) % 360 - 180, 8)
    return f"{abs(value):g}°{'' if abs(value) in (0, 180) else letters[int(value > 0)]}"
