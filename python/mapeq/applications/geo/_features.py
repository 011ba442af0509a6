"""Records from features, which are geometries with properties, and from GeoJSON."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mapeq._tables.rows import Rows, show
from mapeq._tables.source import Content
from mapeq._tables.table import open_table
from mapeq._tables.values import as_floats
from mapeq.applications.geo._records import Reading, Records, Screening, find_column, is_status, no_column
from mapeq.applications.geo._systems import REPROJECT, System, not_in_degrees, system_of
from mapeq.errors import InputError, require, warn
from mapeq.record import Array, objects

_BOUNDS = (360, 90 + 1e-6)
"""The largest longitude and latitude. Rounding may carry an outline a little past a pole."""


def parse_json(content: Content) -> object:
    """The document in a file."""
    try:
        return json.loads(content.data)
    except json.JSONDecodeError as error:
        fault = f", line {error.lineno}: {error.msg}"
    except (RecursionError, ValueError):
        fault = ": the nesting or a number is beyond reason"
    raise InputError(f"{content.origin}{fault}, so this is not GeoJSON. Export the file again.")


def from_geojson(origin: str, document: Any, reading: Reading, crs: object = None) -> Records:
    """The records of a feature collection, or of one feature. `crs` is their system, if the document names none."""
    kind = document.get("type") if isinstance(document, Mapping) else None
    found = [document] if kind == "Feature" else document.get("features") if kind == "FeatureCollection" else None
    if not isinstance(found, Sequence) or not all(isinstance(feature, Mapping) for feature in found):
        raise InputError(f"{origin} is not a GeoJSON FeatureCollection. Give one, with a species in each feature.")
    system = system_of(origin, document.get("crs", crs))
    rows = [row if isinstance(row := feature.get("properties"), Mapping) else {} for feature in found]
    header = list(dict.fromkeys(name for row in rows for name in row))
    properties = {
        name: [str(value) if isinstance(value := row.get(name), list | dict) else value for row in rows]
        for name in (wanted_properties(origin, header, reading) if rows else ())
    }
    return from_features(origin, header, properties, [feature.get("geometry") for feature in found], system, reading)


def wanted_properties(origin: str, header: list[str], reading: Reading) -> list[str]:
    """The names of the properties that records are made from. Range maps have dozens of others."""
    table = _table(origin, header, {}, 1)
    species = find_column(table, "species", reading.species)
    return [name for column, name in enumerate(header) if column == species or is_status(str(name))]


def from_features(
    origin: str,
    header: list[str],
    properties: Mapping[str, list[object]],
    geometries: list[Any],
    system: System,
    reading: Reading,
) -> Records:
    """Point records if all geometries are points; otherwise each one is part of a range."""
    if reading.latitude or reading.longitude:
        warn("latitude and longitude have no effect: the positions come from the features' geometries.")
    if not geometries:
        return Records.none(origin)
    geometries = [geometry if isinstance(geometry, Mapping) else {} for geometry in geometries]
    table = _table(origin, header, properties, len(geometries))
    column = find_column(table, "species", reading.species)
    if column is None and not reading.several:
        raise no_column(table, "species")
    species = Path(origin).stem if column is None else column

    def where(feature: int) -> str:
        return f"feature {feature + 1} ({show(species if column is None else table.row(feature)[column])})"

    def screen(rows: Array, points: Array) -> Screening:
        located = points[~np.isnan(points).any(axis=1)]
        if system.name and 2 * np.count_nonzero((np.abs(located) > _BOUNDS).any(axis=1)) > len(located):
            raise not_in_degrees(origin, system.name)
        screening = Screening(table, species, where, rows)
        if not system.greenwich:
            screening.notes.append(f"Took the coordinates as degrees from Greenwich, which they are not. {REPROJECT}")
        return screening

    if all(geometry.get("type") in (None, "Point", "MultiPoint") for geometry in geometries):
        owners, points = _points(geometries)
        return screen(owners, points).points(points[:, 0], points[:, 1], reading.wrap)

    shapely = require("shapely", "geo")
    shapes = objects(map(_shape, geometries)).copy()
    points, owners = shapely.get_coordinates(shapes, return_index=True)
    screening = screen(np.arange(len(shapes)), points)
    screening.reject(shapely.is_missing(shapes) | shapely.is_empty(shapes), "no coordinates", "without a valid shape")
    impossible = np.bincount(owners[~(np.abs(points) <= _BOUNDS).all(axis=1)], minlength=len(shapes))
    screening.reject(impossible > 0, "impossible coordinates", "with impossible coordinates", f" {REPROJECT}")
    return screening.ranges(shapes)


def _table(origin: str, header: list[str], properties: Mapping[str, list[object]], size: int) -> Rows:
    """The properties as a table, with empty columns for those that were not read."""
    blank = [None] * size
    return open_table({name: properties.get(name, blank) for name in header or ["geometry"]}, origin)


def _points(geometries: list[Any]) -> tuple[Array, Array]:
    """The feature of each point, and its longitude and latitude. A feature without any has one of NaN."""
    rows = []
    for feature, geometry in enumerate(geometries):
        given = geometry.get("coordinates")
        for point in given if geometry.get("type") == "MultiPoint" and _has_items(given, 1) else [given]:
            rows.append((feature, point[0], point[1]) if _has_items(point, 2) else (feature, None, None))
    owners, x, y = map(list, zip(*rows, strict=True))
    return np.array(owners), np.column_stack([as_floats(x), as_floats(y)])


def _has_items(value: object, least: int) -> bool:
    return isinstance(value, list | tuple | np.ndarray) and len(value) >= least


def _shape(geometry: Mapping[str, Any]) -> object:
    shapely = require("shapely", "geo")
    try:
        with np.errstate(invalid="ignore"):
            return shapely.geometry.shape(geometry)
    except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError):
        return None
