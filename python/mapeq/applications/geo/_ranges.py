"""Range polygons on a globe: cut at the date line, closed over the poles, and fitted to the quadtree."""

from typing import TYPE_CHECKING

import numpy as np

from mapeq.applications.geo.grid import EDGE, QUARTER_EAST, QUARTER_NORTH, incidence
from mapeq.errors import require
from mapeq.record import Array

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry as Shape

shapely = require("shapely", "geo")


class RangeParts:
    """The simple parts of ranges, as `grid.Items`. A range that only touches a cell's edge is not in the cell.

    An edge that spans more than `jump` degrees of longitude goes the short way, across the date line.
    """

    once_per_cell = True

    def __init__(self, geometries: Array, species: Array, num_species: int, jump: float) -> None:
        parts, owners = _simple_parts(geometries)
        west, _, east, _ = shapely.bounds(parts).T
        self.num_crossing = 0
        for index in np.flatnonzero((east - west > jump) | (west < -180) | (east > 180)):
            unwrapped = _unwrapped(parts[index], jump)
            self.num_crossing += unwrapped is not parts[index]
            parts[index] = _cut_at_date_line(unwrapped)
        parts, pieces = _simple_parts(parts)
        thin = shapely.area(parts) == 0
        parts[thin] = shapely.transform(parts[thin], _off_edges)
        shapely.prepare(parts)
        self._parts = parts
        self.species = incidence(np.arange(len(parts)), species[owners[pieces]], (len(parts), num_species))

    def quarters(self, items: Array, west: Array, south: Array, side: float) -> tuple[Array, Array]:
        """See `grid.Items`."""
        half = side / 2
        wests, souths = west[:, None] + half * QUARTER_EAST, south[:, None] + half * QUARTER_NORTH
        low_x, low_y, high_x, high_y = shapely.bounds(self._parts)[items].T[:, :, None]
        position, quarter = np.nonzero(
            (low_x < wests + half) & (high_x > wests) & (low_y < souths + half) & (high_y > souths)
        )
        x, y = wests[position, quarter], souths[position, quarter]
        boxes = shapely.box(x + EDGE, y + EDGE, x + half - EDGE, y + half - EDGE)
        inside = shapely.intersects(self._parts[items[position]], boxes)
        return position[inside], quarter[inside]


def _simple_parts(geometries: Array) -> tuple[Array, Array]:
    """Points, lines and polygons, each with the position of the geometry that it came from."""
    owners = np.arange(len(geometries))
    while True:
        geometries, index = shapely.get_parts(geometries, return_index=True)
        filled = ~shapely.is_empty(geometries)
        geometries, owners = geometries[filled], owners[index][filled]
        if (shapely.get_type_id(geometries) < shapely.GeometryType.MULTIPOINT).all():
            return geometries, owners


def _off_edges(points: Array) -> Array:
    """Points and lines on an edge belong to the cell east or north of it."""
    return np.minimum(points + 2 * EDGE, [180 - 2 * EDGE, 90 - 2 * EDGE])


def _unwrapped(part: "Shape", jump: float) -> "Shape":
    """The part with longitudes that run on past ±180 where it crosses the date line; the part itself if it does not."""
    is_polygon = part.geom_type == "Polygon"
    outline = shapely.get_coordinates(part.exterior if is_polygon else part)
    steps = np.abs(np.diff(outline[:, 0]))
    # An edge from -180 to 180 is the side of a band around the world, unless that makes the outline overlap itself.
    around = steps >= 360 - 1e-6
    overlaps = np.count_nonzero(around) > 1 and jump < 360 and not part.is_valid
    if not ((steps > jump) & ~around).any() and not overlaps:
        return part
    if not is_polygon:
        return shapely.LineString(_continued(outline, jump))
    filled = _filled(outline, jump)
    for ring in part.interiors:
        hole = _filled(shapely.get_coordinates(ring), jump)
        for shift in (-360, 0, 360):
            filled = filled.difference(_shifted(hole, shift))
    return filled


def _continued(points: Array, jump: float) -> Array:
    return np.column_stack([np.unwrap(points[:, 0], discont=jump, period=360), points[:, 1]])


def _filled(ring: Array, jump: float) -> "Shape":
    points = _continued(ring, jump)
    if abs(points[-1, 0] - points[0, 0]) > 180:  # the ring goes round the world, so it holds the nearer pole
        pole = np.copysign(90, points[:, 1].mean())
        points = np.vstack([points, [points[-1, 0], pole], [points[0, 0], pole]])
    return shapely.make_valid(shapely.Polygon(points))


def _cut_at_date_line(part: "Shape") -> "Shape":
    part, world = shapely.make_valid(part), shapely.box(-180, -90, 180, 90)
    with np.errstate(invalid="ignore"):  # Shapely 2.0 warns of an empty intersection
        pieces, _ = _simple_parts(np.array([_shifted(part, shift).intersection(world) for shift in (-360, 0, 360)]))
    return shapely.GeometryCollection([piece for piece in pieces if piece.area > 0 or part.area == 0])


def _shifted(geometry: "Shape", degrees: float) -> "Shape":
    return shapely.transform(geometry, lambda points: points + np.array([degrees, 0]))
