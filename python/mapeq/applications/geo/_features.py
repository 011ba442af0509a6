"""Records from GeoJSON and from shapefiles."""

import codecs
import io
import json
import os
import re
import struct
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mapeq._base.present import some
from mapeq._tables.cells import show
from mapeq._tables.frames import as_numbers
from mapeq._tables.source import Content, expansion_limit
from mapeq.applications.geo._records import ColumnNames, Records, Screening, factorize, find_column
from mapeq.errors import InputError, require, warn
from mapeq.record import Array

_PARTS = (".shp", ".dbf", ".shx", ".prj", ".cpg")
_REPROJECT = "Convert it to longitude and latitude, for instance with `ogr2ogr -t_srs EPSG:4326`."
_OVERSHOOT = 1e-6
"""Degrees by which rounding may carry an outline past a pole."""


def parse_json(content: Content) -> Any:
    """The document in a file."""
    try:
        return json.loads(content.data)
    except json.JSONDecodeError as error:
        fault = f", line {error.lineno}: {error.msg}"
    except (RecursionError, ValueError):
        fault = ": the nesting or a number is beyond reason"
    raise InputError(f"{content.origin}{fault}, so this is not GeoJSON. Export the file again.")


def from_geojson(origin: str, document: Any, names: ColumnNames, wrap: bool) -> Records:
    """The records of a feature collection, or of one feature."""
    kind = document.get("type") if isinstance(document, Mapping) else None
    found = [document] if kind == "Feature" else document.get("features") if kind == "FeatureCollection" else None
    if not isinstance(found, Sequence) or not all(isinstance(feature, Mapping) for feature in found):
        raise InputError(f"{origin} is not a GeoJSON FeatureCollection. Give one, with a species in each feature.")
    # Older GeoJSON may name its system. Those in degrees are CRS84 and its like, and EPSG's 4000 to 4999.
    if (system := re.search(r"EPSG\D+(?:[\d.]+:)?(\d+)", str(document.get("crs")))) and int(system[1]) // 1000 != 4:
        raise InputError(f"{origin} is in the coordinate system EPSG:{system[1]}. {_REPROJECT}")
    properties = [row if isinstance(row := feature.get("properties"), Mapping) else {} for feature in found]
    header = list(dict.fromkeys(name for row in properties for name in row))
    name = header[find_column(origin, header, "species", names.species)] if properties else None
    geometries = [feature.get("geometry") for feature in found]
    return _records(origin, [row.get(name) for row in properties], geometries, names, wrap)


def files_beside(path: str) -> dict[str, bytes]:
    """The files of a shapefile, by extension."""
    given = Path(path)
    siblings = (file for file in given.parent.iterdir() if file.stem == given.stem)
    return {file.suffix.lower(): file.read_bytes() for file in siblings if file.suffix.lower() in _PARTS}


def files_in_archive(path: str, wanted: str | None, max_bytes: int | None) -> dict[str, bytes]:
    """The files of the shapefile in a zip archive, by extension. None of them if it holds no shapefile."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [(Path(info.filename), info) for info in archive.infolist() if "__MACOSX" not in info.filename]
            shapes = [name for name, _ in members if name.suffix.lower() == ".shp"]
            shapes = [name for name in shapes if wanted in (None, name.name, name.stem, name.as_posix())]
            if len(shapes) > 1:
                listed = some([name.as_posix() for name in shapes])
                raise InputError(f"{path} holds the shapefiles {listed}. Choose one with sheet= (--sheet).")
            stems = [name.with_suffix("") for name in shapes]
            parts = {
                name.suffix.lower(): info
                for name, info in members
                if name.suffix.lower() in _PARTS and name.with_suffix("") in stems
            }
            limit = expansion_limit(os.path.getsize(path), max_bytes)
            if sum(info.file_size for info in parts.values()) > limit:
                raise InputError(f"{path} expands past the limit of {limit:,} bytes. If you trust it, unpack it first.")
            return {suffix: archive.read(info) for suffix, info in parts.items()}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{path} is damaged or encrypted ({error}). Copy or download it again.") from error


def from_shapefile(
    origin: str, parts: dict[str, bytes], names: ColumnNames, wrap: bool, encoding: str | None
) -> Records:
    """The records of a shapefile, given as the content of its files."""
    shapefile = require("shapefile", "geo")
    for suffix in (".shp", ".dbf"):
        if suffix not in parts:
            raise InputError(f"{origin}: the shapefile's {suffix} file is missing. Keep all its files together.")
    if parts.get(".prj", b"").lstrip(b"\xef\xbb\xbf \r\n").upper().startswith(b"PROJ"):
        raise InputError(f"{origin} is in a projected coordinate system. {_REPROJECT}")
    encoding = _dbf_encoding(origin, encoding or parts.get(".cpg", b"").decode("ascii", "ignore").strip())
    files = {suffix[1:]: io.BytesIO(parts[suffix]) for suffix in (".shp", ".dbf", ".shx") if suffix in parts}
    try:
        # Latin-1 keeps the bytes, so that only the species' names have to be decodable.
        with shapefile.Reader(**files, encoding="latin-1") as reader:
            header = [field[0] for field in reader.fields[1:]]
            column = header[find_column(origin, header, "species", names.species)]
            rows = [reader.record(row, fields=[column]) for row in range(len(reader))]
            shapes = [shape.__geo_interface__ if shape.points else None for shape in reader.iterShapes()]
            pairs = [(row[0], shape) for row, shape in zip(rows, shapes, strict=True) if row is not None]
    except InputError:
        raise
    except (shapefile.ShapefileException, struct.error, ValueError, LookupError) as error:
        raise InputError(f"{origin} is a damaged shapefile ({error}). Copy or export it again.") from error
    species = [_decoded(origin, name, encoding) if isinstance(name, str) else name for name, _ in pairs]
    return _records(origin, species, [shape for _, shape in pairs], names, wrap)


def _dbf_encoding(origin: str, name: str) -> str:
    """A .cpg file may give a code page by its number alone."""
    name = re.sub(r"^(?:ANSI |OEM )?(\d+)$", r"cp\1", re.sub(r"^8859-?(\d+)$", r"iso8859-\1", name))
    try:
        return codecs.lookup(name or "utf-8").name
    except LookupError:
        raise InputError(
            f"{origin}: there is no text encoding {name!r}. Name one with encoding= (--encoding)."
        ) from None


def _decoded(origin: str, text: str, encoding: str) -> str:
    try:
        return text.encode("latin-1").decode(encoding)
    except UnicodeDecodeError:
        raise InputError(
            f"{origin}: the species {show(text)} is not {encoding} text. Name the encoding, such as cp1252, with "
            "encoding= (--encoding)."
        ) from None


def _records(origin: str, species: list[Any], geometries: list[Any], names: ColumnNames, wrap: bool) -> Records:
    """Point records if all geometries are points; otherwise each one is part of a range."""
    if names.latitude or names.longitude:
        warn("latitude and longitude have no effect: the positions come from the features' geometries.")
    geometries = [geometry if isinstance(geometry, Mapping) else {} for geometry in geometries]
    distinct, codes = factorize(species)

    def where(feature: int) -> str:
        return f"feature {feature + 1} ({show(species[feature])})"

    if all(geometry.get("type") in (None, "Point", "MultiPoint") for geometry in geometries):
        owners, longitude, latitude = _points(geometries)
        screening = Screening(origin, distinct, codes[owners], lambda row: where(int(owners[row])))
        return screening.points(longitude, latitude, wrap)

    shapely = require("shapely", "geo")
    screening = Screening(origin, distinct, codes, where)
    shapes = np.array([_shape(geometry) for geometry in geometries], dtype=object)
    screening.reject(shapely.is_missing(shapes) | shapely.is_empty(shapes), "no coordinates", "without a valid shape")
    points, owners = shapely.get_coordinates(shapes, return_index=True)
    impossible = np.bincount(owners[~(np.abs(points) <= [360, 90 + _OVERSHOOT]).all(axis=1)], minlength=len(shapes))
    screening.reject(impossible > 0, "impossible coordinates", "with impossible coordinates", f" {_REPROJECT}")
    return screening.ranges(shapes)


def _points(geometries: list[Any]) -> tuple[Array, Array, Array]:
    """The feature, longitude and latitude of each point. A feature without any has one of NaN."""
    rows = []
    for feature, geometry in enumerate(geometries):
        given = geometry.get("coordinates")
        for point in given if geometry.get("type") == "MultiPoint" and _has_items(given, 1) else [given]:
            rows.append((feature, point[0], point[1]) if _has_items(point, 2) else (feature, None, None))
    owners, x, y = (np.fromiter((row[place] for row in rows), object, len(rows)) for place in range(3))
    return owners.astype(np.int64), as_numbers(x)[0], as_numbers(y)[0]


def _has_items(value: Any, least: int) -> bool:
    return isinstance(value, list | tuple | np.ndarray) and len(value) >= least


def _shape(geometry: Mapping[str, Any]) -> Any:
    shapely = require("shapely", "geo")
    try:
        with np.errstate(invalid="ignore"):
            return shapely.geometry.shape(geometry)
    except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError):
        return None
