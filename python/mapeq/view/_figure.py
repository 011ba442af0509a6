"""Circles, links and names on matplotlib axes. All shapes are in data units, so they scale with the figure."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mapeq.record import Array
from mapeq.view._atlas import shorten
from mapeq.view.colors import INK, WHITE

_SIDES = np.array([(0, -1), (1, 0), (-1, 0), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1)])
_LEADING = 1.15


class Figure:
    """Draws around fixed circles. `scale` is the number of points in one data unit."""

    def __init__(self, ax: Any, centres: Array, radii: Array, *, margin: float) -> None:
        self.ax, self.centres, self.radii = ax, centres, radii
        self._crowding = np.tile(0.1 * np.arange(len(_SIDES)), (len(radii), 1))  # points of link on each side
        self.low = (centres - radii[:, None]).min(axis=0) - margin * np.array([2, 1])
        self.high = (centres + radii[:, None]).max(axis=0) + margin * np.array([2, 1])
        ax.set(xlim=(self.low[0], self.high[0]), ylim=(self.low[1], self.high[1]), aspect="equal")
        ax.set_axis_off()
        if (engine := ax.figure.get_layout_engine()) is not None:
            engine.execute(ax.figure)
        ax.apply_aspect()
        self.scale = ax.get_window_extent().width * 72 / ax.figure.dpi / (self.high[0] - self.low[0])

    def discs(self, radii: Array, colors: Sequence[str], edge: str = "none") -> None:
        """A disc on every centre."""
        from matplotlib.collections import PatchCollection
        from matplotlib.patches import Circle

        circles = [Circle(centre, radius) for centre, radius in zip(self.centres, radii, strict=True)]
        self.ax.add_collection(PatchCollection(circles, facecolors=colors, edgecolors=edge, linewidths=0.5, zorder=2))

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
        self.ax.add_collection(PolyCollection(shapes, facecolors=[colors[i] for i in order], linewidths=0, zorder=1))

    def labels(
        self, circles: Iterable[int], names: Sequence[list[str]], room: Array, inks: Sequence[str], *, bold: bool
    ) -> None:
        """Name circles in turn: within the radius `room` if that fits, or else beside them where it is free."""
        from matplotlib import rcParams
        from matplotlib.patheffects import withStroke

        base = rcParams["font.size"]
        boxes = np.empty((0, 2, 2))  # the centre and the half size of each name beside a circle
        for circle in circles:
            lines = [shorten(name) for name in names[circle]]
            if self._write_inside(circle, lines, room[circle], inks[circle], (0.62 * base, 1.15 * base), bold):
                continue
            for text in [", ".join(lines[:2])] * (len("".join(lines[:2])) < 20) + lines[:1]:
                half = np.array([_width(text) + 0.3, 1.1]) * 0.7 * base / self.scale / 2
                if (spot := self._free_spot(circle, half, boxes)) is not None:
                    boxes = np.concatenate([boxes, [[spot, half]]])
                    self._write(
                        spot,
                        text,
                        size=0.7 * base,
                        color=INK,
                        path_effects=[withStroke(linewidth=1.8, foreground=WHITE)],
                    )
                    break

    def _write(self, spot: Array, text: str, **look: Any) -> None:
        self.ax.text(*spot, text, ha="center", va="center_baseline", parse_math=False, usetex=False, zorder=3, **look)

    def _write_inside(
        self, circle: int, names: list[str], room: float, ink: str, sizes: tuple[float, float], bold: bool
    ) -> bool:
        for count in range(len(names), 0, -1):
            heights = ((count - 1) / 2 - np.arange(count)) * _LEADING
            widths = np.array([_width(name, bold and line == 0) for line, name in enumerate(names[:count])])
            corner = np.hypot(widths / 2, np.abs(heights) + 0.42).max()
            size = min(0.92 * room * self.scale / corner, sizes[0] + room * self.scale / 8, sizes[1])
            if size >= sizes[0]:
                for line, height in enumerate(heights):
                    spot = self.centres[circle] + [0, height * size / self.scale]
                    self._write(spot, names[line], size=size, color=ink, weight="bold" if bold and not line else None)
                return True
        return False

    def _free_spot(self, circle: int, half: Array, boxes: Array) -> Array | None:
        """The least crowded side that is free or else, for a circle taller than the text, its own centre."""
        sides = _SIDES[np.argsort(self._crowding[circle])]
        offsets = sides / np.hypot(*sides.T)[:, None] * (self.radii[circle] + 1 / self.scale) + sides * half
        for offset in [*offsets, 0] if self.radii[circle] > 1.5 * half[1] else offsets:
            spot = self.centres[circle] + offset
            to_circles = np.hypot(*np.maximum(np.abs(self.centres - spot) - half, 0).T)
            is_covered = (np.abs(boxes[:, 0] - spot) < boxes[:, 1] + half).all(axis=1).any()
            is_within = (spot - half >= self.low).all() and (spot + half <= self.high).all()
            # A name at a corner would be read as another circle's if its middle were nearer to that.
            misleads = np.all(offset) and (np.hypot(*(self.centres - spot).T) - self.radii).argmin() != circle
            if is_within and not (is_covered or misleads) and np.delete(to_circles >= self.radii, circle).all():
                return spot
        return None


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
