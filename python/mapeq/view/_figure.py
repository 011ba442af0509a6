"""Circles, links and names on matplotlib axes. All shapes are in data units, so they scale with the figure."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mapeq.record import Array
from mapeq.view.colors import INK, WHITE, ink_on

_SIDES = np.array([(0, -1), (1, 0), (-1, 0), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1)])
_LEADING = 1.15
_REACHES = (0, 1.0, 2.2, 3.6, 5.5, 8)
"""How far from its circle a name may stand, in font sizes. A line then joins them."""


class Figure:
    """Draws around fixed circles. `scale` is the number of points in one data unit."""

    def __init__(self, ax: Any, centres: Array, radii: Array, *, margin: float) -> None:
        from matplotlib import rcParams

        self.ax, self.centres, self.radii, self.font_size = ax, centres, radii, rcParams["font.size"]
        self._crowding = np.tile(0.1 * np.arange(len(_SIDES)), (len(radii), 1))  # points of link on each side
        self._boxes = np.empty((0, 2, 2))  # the centre and the half size of each name
        self.low = (centres - radii[:, None]).min(axis=0) - margin * np.array([2, 1])
        self.high = (centres + radii[:, None]).max(axis=0) + margin * np.array([2, 1])
        ax.set(xlim=(self.low[0], self.high[0]), ylim=(self.low[1], self.high[1]), aspect="equal")
        ax.set_axis_off()
        if (engine := ax.figure.get_layout_engine()) is not None:
            engine.execute(ax.figure)
        ax.apply_aspect()
        self.scale = ax.get_window_extent().width * 72 / ax.figure.dpi / (self.high[0] - self.low[0])

    def discs(self, radii: Array, colors: Sequence[str], edge: str = "none", squares: Array | None = None) -> None:
        """A disc on every centre, or a square of the same area for those in a mask."""
        from matplotlib.collections import PathCollection
        from matplotlib.path import Path

        circle = Path.unit_circle()
        square = Path(np.sqrt(np.pi) * (np.asarray(Path.unit_rectangle().vertices) - 0.5), closed=True)
        forms = [circle] * len(radii) if squares is None else [square if each else circle for each in squares.tolist()]
        paths = [
            Path(centre + radius * form.vertices, form.codes)
            for centre, radius, form in zip(self.centres, radii, forms, strict=True)
        ]
        widths = np.minimum(0.5, 0.2 * radii * self.scale) * (radii * self.scale > 1)
        collection = PathCollection(paths, facecolors=colors, edgecolors=edge, linewidths=widths, zorder=2)
        collection.set_rasterized(len(paths) > 10_000)
        self.ax.add_collection(collection, autolim=False)

    def pie(self, circle: int, parts: Array, colors: Sequence[str]) -> None:
        """Cover one circle with slices, clockwise from the top."""
        from matplotlib.patches import Wedge

        parts = parts if parts.sum() > 0 else np.ones(len(parts))
        angles = 90 - 360 * np.concatenate([[0], np.cumsum(parts)]) / parts.sum()
        for start, end, color in zip(angles[1:], angles[:-1], colors, strict=True):
            wedge = Wedge(self.centres[circle], self.radii[circle], start, end, fc=color, lw=0, zorder=2)
            self.ax.add_patch(wedge)

    def links(
        self,
        sources: Array,
        targets: Array,
        widths: Array,
        colors: Sequence[str],
        arrows: bool,
        on_top: Array | int = 0,
        opacity: float = 1.0,
    ) -> None:
        """Bands or arrows between circles, the widest uppermost, and those `on_top` over all others."""
        from matplotlib.collections import PolyCollection

        widths = np.maximum(widths, 0.3 / self.scale)
        order = np.lexsort((widths, np.broadcast_to(on_top, widths.shape)))
        points = self.centres @ [1, 1j]
        start, end, width = points[sources, None], points[targets, None], widths[:, None]
        for circles, away in ((sources, end - start), (targets, start - end)):
            facing = (_unit(away) / _unit(_SIDES @ [1, 1j])).real.clip(0) ** 6
            np.add.at(self._crowding, circles, facing * width * self.scale)
        if arrows:
            outlines = _arrows(
                start, end, self.radii[sources, None], self.radii[targets, None], width, 1.2 / self.scale
            )
        else:
            side = 0.5j * width * _unit(end - start)
            outlines = np.hstack([start + side, end + side, end - side, start - side])
        shapes = list(np.stack([outlines.real, outlines.imag], axis=-1)[order])
        faces = [colors[i] for i in order]
        self.ax.add_collection(PolyCollection(shapes, facecolors=faces, linewidths=0, zorder=1, alpha=opacity))

    def write_inside(
        self, circle: int, names: list[str], room: float, color: str, *, bold: int = 0, least_lines: int = 1
    ) -> int:
        """Write as many names as fit within the radius `room`, the first `bold` in bold, and return how many."""
        apart = np.hypot(*(self.centres - self.centres[circle]).T)
        if np.count_nonzero(apart < 0.8 * room + 0.8 * self.radii) > 1:  # it would be unclear whose name it is
            return 0
        least, most = 0.62 * self.font_size, 1.15 * self.font_size
        for count in range(len(names), least_lines - 1, -1):
            heights = ((count - 1) / 2 - np.arange(count)) * _LEADING
            widths = np.array([_width(name, line < bold) for line, name in enumerate(names[:count])])
            corner = np.hypot(widths / 2, np.abs(heights) + 0.42).max()
            size = min(0.92 * room * self.scale / corner, least + room * self.scale / 8, most)
            half = np.array([widths.max(), count * _LEADING]) * size / self.scale / 2
            if size >= least and not self._meets_name(self.centres[circle][None], half)[0]:
                for line, height in enumerate(heights):
                    spot = self.centres[circle] + [0, height * size / self.scale]
                    self._write(
                        spot, names[line], size=size, color=ink_on(color), weight="bold" if line < bold else None
                    )
                self._boxes = np.concatenate([self._boxes, [[self.centres[circle], half]]])
                return count
        return 0

    def write_beside(self, circle: int, text: str, *, insist: bool = False, badge: str | None = None) -> bool:
        """Write a name where there is room beside a circle, and return whether there was.

        With `insist` it may cover circles, or stand farther off. A `badge` is the colour of a box around it.
        """
        from matplotlib.patheffects import withStroke

        size = 0.7 * self.font_size
        half = (np.array([_width(text, bool(badge)), 0.8]) + (0.8 if badge else 0.3)) * size / self.scale / 2
        sides = np.tile(_SIDES[np.argsort(self._crowding[circle])], (len(_REACHES) if insist else 1, 1))
        reaches = np.repeat(_REACHES, len(_SIDES))[: len(sides)]
        ways = sides / np.hypot(*sides.T)[:, None]
        centre, radius = self.centres[circle], self.radii[circle]
        corners = centre + ways * (radius + (1 + size * reaches[:, None]) / self.scale)
        spots = corners + sides * half

        near = np.abs(self.centres - centre) < np.abs(spots - centre).max(axis=0) + half + self.radii[:, None]
        others = np.setdiff1d(np.flatnonzero(near.all(axis=1)), [circle])
        apart, radii = np.abs(self.centres[others] - spots[:, None]), self.radii[others]
        depths = np.maximum(radii - np.linalg.norm(np.maximum(apart - half, 0), axis=2), 0)
        covered = (np.minimum(depths, 2 * half[1]) * np.minimum(radii, half[0])).sum(axis=1) / half[1] ** 2
        # A name at a corner would be read as another circle's if its middle were nearer to that.
        is_nearer = np.linalg.norm(apart, axis=2) - radii < np.linalg.norm(spots - centre, axis=1)[:, None] - radius
        misleads = sides.all(axis=1) & is_nearer.any(axis=1) & (reaches == 0)
        is_outside = ((spots - half < self.low) | (spots + half > self.high)).any(axis=1)
        costs = np.minimum(covered, 4 + covered / 10) + misleads + 0.8 * reaches + 3 * is_outside
        costs[self._meets_name(spots, half) | (costs > (np.inf if insist else 0))] = np.inf
        if np.isinf(costs[best := costs.argmin()]):
            return False
        self._boxes = np.concatenate([self._boxes, [[spots[best], half]]])
        if reaches[best] and not badge:
            line = np.array([centre + ways[best] * radius, corners[best]])
            self.ax.plot(*line.T, color=INK, linewidth=0.4, zorder=2.5, scalex=False, scaley=False)
        if badge:
            box = {"boxstyle": "round,pad=0.25", "facecolor": badge, "edgecolor": INK, "linewidth": 0.6}
            self._write(spots[best], text, size=size, color=ink_on(badge), weight="bold", bbox=box)
        else:
            self._write(
                spots[best], text, size=size, color=INK, path_effects=[withStroke(linewidth=1.8, foreground=WHITE)]
            )
        return True

    def _meets_name(self, spots: Array, half: Array) -> Array:
        overlaps = np.abs(self._boxes[:, 0] - spots[:, None]) < self._boxes[:, 1] + half
        return np.asarray(np.any(np.all(overlaps, axis=2), axis=1))

    def _write(self, spot: Array, text: str, **look: Any) -> None:
        self.ax.text(*spot, text, ha="center", va="center_baseline", parse_math=False, usetex=False, zorder=3, **look)


def _width(text: str, bold: bool = False) -> float:
    """The width of a line in font sizes."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=1, weight="bold" if bold else "normal")
    return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


def _unit(vectors: Array) -> Array:
    return np.exp(1j * np.angle(vectors))


def _arrows(start: Array, end: Array, start_radius: Array, end_radius: Array, width: Array, barb: float) -> Array:
    """Outlines of arrows between circles, as complex points. Each bends clear of the arrow that runs the other way."""
    along = _unit(end - start)
    gap = np.maximum(np.abs(end - start) - start_radius - end_radius, 1e-3)
    head, wing = np.minimum(2.5 * barb + 1.3 * width, 0.6 * gap), barb + 0.85 * width
    lane = np.minimum(wing + 0.05 * gap, 0.7 * np.minimum(start_radius, end_radius))
    tail = start + along * (0.7 * np.sqrt(start_radius**2 - lane**2) + 1j * lane)
    tip = end + along * (-np.sqrt(end_radius**2 - lane**2) + 1j * lane)
    bend = (tail + tip) / 2 + 0.12j * along * gap
    neck = tip - head * _unit(tip - bend)
    t = np.linspace(0, 1, 12)
    spine = (1 - t) ** 2 * tail + 2 * t * (1 - t) * bend + t**2 * neck
    across = 1j * _unit((1 - t) * (bend - tail) + t * (tip - bend))
    wings = wing * across[:, -1:]
    return np.hstack(
        [spine + across * width / 2, neck + wings, tip, neck - wings, (spine - across * width / 2)[:, ::-1]]
    )
