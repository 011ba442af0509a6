"""Recognising what holds the records, and reading tables of occurrences."""

import os
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mapeq._base.present import count, some
from mapeq._tables.rows import Rows, show
from mapeq._tables.source import load
from mapeq._tables.table import is_file, is_frame, open_table
from mapeq.applications.geo import _shapefiles as shapefiles
from mapeq.applications.geo._features import from_geojson, parse_json
from mapeq.applications.geo._records import KNOWN_NAMES, Reading, Records, Screening, find_column, joined, no_column
from mapeq.errors import InputError, warn

_MAPS = (".shp", ".geojson")
_IN_A_FOLDER = ((*_MAPS, ".zip"), (".json", ".csv", ".tsv", ".xlsx"))
"""The second kind counts only where there is none of the first, since maps often come with tables about them."""


def as_records(data: Any, reading: Reading, options: dict[str, Any]) -> Records:
    """The records in files or in an object. `options` are those of `open_table`."""
    if is_file(data) or (isinstance(data, list | tuple) and data and all(map(is_file, data))):
        records = _from_files([data] if is_file(data) else list(data), reading, options)
    else:
        for name in options:
            warn(f"{name} has no effect: the records do not come from a file.")
        records = _from_object(data, reading)
    if not len(records.codes):
        raise InputError(" ".join([f"{records.origin} has no usable record.", *records.notes]))
    return records


def _from_object(data: Any, reading: Reading) -> Records:
    if (collection := getattr(data, "__geo_interface__", None)) is not None:
        return from_geojson("the features", collection, reading, getattr(data, "crs", None))
    if isinstance(data, Mapping) and isinstance(data.get("type"), str):
        return from_geojson("the features", data, reading)
    if not (is_frame(data) or isinstance(data, Mapping | list | tuple) or hasattr(data, "dtype")):
        raise InputError(
            f"Cannot take records of species from type {type(data).__name__}. Give one or more paths, a data frame, a "
            "mapping of the columns species, latitude and longitude, or GeoJSON features."
        )
    return _from_table(open_table(data, "the table"), reading)


def _from_files(given: list[Any], reading: Reading, options: dict[str, Any]) -> Records:
    files = list(dict.fromkeys(file for path in given for file in _files_at(path)))
    reading = reading._replace(several=len(files) > 1)
    parts = [part for file in files for part in _from_file(file, reading, options)]
    if len(parts) == 1:
        return parts[0]
    records = joined(_local(given[0]) or "the input" if len(given) == 1 else "the input", parts)
    if nameless := [part.origin for part in parts if part.named_by_file]:
        if any(len(part.codes) and not part.named_by_file for part in parts):
            raise InputError(
                f"{some(nameless)}: no column was recognised as the species, as one was in the other files. Leave "
                "out what is no range, or name the column with species= (--species)."
            )
        records.notes.append(
            f"No column was recognised as the species, so each of {count(len(nameless), 'file')} is one species with "
            "the file's name. If there is a column, name it with species= (--species)."
        )
    return records


def _local(path: object) -> str:
    """The name of a file or folder; "" for an open file."""
    return os.path.expanduser(os.fsdecode(path)) if isinstance(path, str | os.PathLike) else ""


def _files_at(path: Any) -> list[Any]:
    """The maps in a folder and below it, or else the path itself, which may be a Parquet folder."""
    name = _local(path)
    if not os.path.isdir(name):
        part = name.lower().endswith(shapefiles.PARTS) and os.path.isfile(main := name[:-4] + ".shp")
        return [main if part else path]  # a pattern such as ranges.* names one shapefile several times
    inside = sorted(file.relative_to(name) for file in Path(name).rglob("*") if file.is_file())
    inside = [file for file in inside if not any(step.startswith((".", "__MACOSX")) for step in file.parts)]
    unpacked = {step for file in inside if file.suffix.lower() in _MAPS for step in (file.stem, *file.parts[:-1])}
    inside = [file for file in inside if file.suffix.lower() != ".zip" or file.stem not in unpacked]
    for suffixes in _IN_A_FOLDER:
        if found := [os.path.join(name, file) for file in inside if file.suffix.lower() in suffixes]:
            return found
    if not any("parquet" in file.name.lower() or "parquet" in name.lower() for file in inside):
        raise InputError(f"The folder {name} holds no shapefile, GeoJSON file or table. Give one that does, or a file.")
    return [path]


def _from_file(path: Any, reading: Reading, options: dict[str, Any]) -> Iterator[Records]:
    member, encoding, max_bytes = (options.get(name) for name in ("sheet", "encoding", "max_bytes"))
    if os.path.isfile(name := _local(path)):
        if name.lower().endswith(shapefiles.PARTS):
            yield shapefiles.from_shapefile(name, shapefiles.files_beside(name), reading, encoding)
            return
        if zipfile.is_zipfile(name):
            found = False
            for origin, files in shapefiles.files_in_archive(name, member, max_bytes):
                found, several = True, reading.several or origin != name
                yield shapefiles.from_shapefile(origin, files, reading._replace(several=several), encoding)
            if found:
                return
            member = member or _darwin_core_member(name)
    content = load(path, encoding=encoding, sheet=member, max_bytes=max_bytes)
    if content.kind == "text" and re.match(rb"\s*[{\[]\s*[\"{}\]]", content.data):
        yield from_geojson(content.origin, parse_json(content), reading)
        return
    if content.kind == "text" and content.data.startswith(b"gbifID\t"):
        # GBIF never quotes a field, so a quotation mark in a locality must not start one.
        content = content._replace(data=content.data.replace(b'"', b"'"))
        options = {"delimiter": "tab", "header": True, **options}
    expected = [name for role, known in KNOWN_NAMES.items() for name in (*known, getattr(reading, role)) if name]
    yield _from_table(open_table(content, names=expected, **options), reading)


def _darwin_core_member(path: str) -> str | None:
    with zipfile.ZipFile(path) as archive:
        return "occurrence.txt" if "occurrence.txt" in archive.namelist() else None


def _from_table(table: Rows, reading: Reading) -> Records:
    columns = []
    for role in KNOWN_NAMES:
        if (column := find_column(table, role, getattr(reading, role))) is None:
            raise no_column(table, role)
        columns.append(column)
    if len(set(columns)) < len(columns):
        raise InputError(f"{table.origin}: species, latitude and longitude must be three different columns. Name each.")
    species, latitude, longitude = columns

    def where(row: int) -> str:
        cells = table.select(slice(row, row + 1))
        place = table.place(row).removeprefix(table.origin).lstrip(",: ")
        return f"on {place} ({', '.join(show(cells.text(column)[0]) for column in columns)})"

    screening = Screening(table, species, where)
    east, north = (table.loose_numbers(column)[0] for column in (longitude, latitude))
    return screening.points(east, north, reading.wrap)._replace(remarks=tuple(table.notes))
