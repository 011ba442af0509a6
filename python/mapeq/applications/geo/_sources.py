"""Recognising what holds the records, and reading tables of occurrences."""

import os
import re
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from mapeq._tables.cells import show
from mapeq._tables.frames import as_numbers, frame_columns, is_file, number_cells, skipped_lines
from mapeq._tables.layout import name_key
from mapeq._tables.source import Content, load
from mapeq._tables.table import Table, read_table
from mapeq.applications.geo import _features as features
from mapeq.applications.geo._records import (
    KNOWN_NAMES,
    STATUS_NAME,
    ColumnNames,
    Records,
    Screening,
    factorize,
    find_column,
)
from mapeq.errors import InputError, warn
from mapeq.record import Array

_SHAPEFILE_PARTS = (".shp", ".dbf", ".shx", ".prj")


def as_records(data: Any, names: ColumnNames, wrap: bool, options: dict[str, Any]) -> Records:
    """The records in a file or an object. `options` are those of `read_table`."""
    if is_file(data):
        return _from_file(data, names, wrap, options)
    for name in options:
        warn(f"{name} has no effect: the records do not come from a file.")
    if (collection := getattr(data, "__geo_interface__", None)) is not None:
        return features.from_geojson("the features", collection, names, wrap)
    if isinstance(data, Mapping) and isinstance(data.get("type"), str):
        return features.from_geojson("the features", data, names, wrap)
    if (frame := frame_columns(data)) is None:
        raise InputError(
            f"Cannot take records of species from type {type(data).__name__}. Give a path, a data frame, a mapping of "
            "the columns species, latitude and longitude, or GeoJSON features."
        )
    return _from_frame(*frame, names, wrap)


def _from_file(path: Any, names: ColumnNames, wrap: bool, options: dict[str, Any]) -> Records:
    member, encoding, max_bytes = (options.get(name) for name in ("sheet", "encoding", "max_bytes"))
    if isinstance(path, str | os.PathLike) and os.path.isfile(name := os.path.expanduser(os.fsdecode(path))):
        if name.lower().endswith(_SHAPEFILE_PARTS):
            return features.from_shapefile(name, features.files_beside(name), names, wrap, encoding)
        if zipfile.is_zipfile(name):
            if parts := features.files_in_archive(name, member, max_bytes):
                return features.from_shapefile(name, parts, names, wrap, encoding)
            member = member or _darwin_core_member(name)
    content = load(path, encoding=encoding, sheet=member, max_bytes=max_bytes)
    if content.kind == "text" and re.match(rb"\s*[{\[]\s*[\"{}\]]", content.data):
        return features.from_geojson(content.origin, features.parse_json(content), names, wrap)
    expected = [name for known in KNOWN_NAMES.values() for name in known] + [name for name in names if name]
    if _is_gbif_download(content):
        # GBIF never quotes a field, so a quotation mark in a locality must not start one.
        content = content._replace(data=content.data.replace(b'"', b"'"))
        options = {"delimiter": "tab", "header": True, **options}
    return _from_table(read_table(content, names=expected, **options), names, wrap)


def _darwin_core_member(path: str) -> str | None:
    with zipfile.ZipFile(path) as archive:
        return "occurrence.txt" if "occurrence.txt" in archive.namelist() else None


def _is_gbif_download(content: Content) -> bool:
    return content.kind == "text" and content.data.startswith(b"gbifID\t")


def _from_table(table: Table, names: ColumnNames, wrap: bool) -> Records:
    species, latitude, longitude = columns = [
        int(table.find(choice, option=role) or 0)
        if choice and choice.isdecimal()
        else find_column(table.origin, table.names or (), role, choice)
        for role, choice in names._asdict().items()
    ]
    _check_distinct(table.origin, columns)

    def where(row: int) -> str:
        one = table.select(slice(row, row + 1))
        cells = ", ".join(show(table.fields.text(one.codes(column)[0])) for column in columns)
        return f"on {table.unit} {table.lines[row]} ({cells})"

    screening = Screening(table.origin, *_distinct_texts(table, species), where)
    screening.notes += skipped_lines(table)
    if (status := table.find(None, [STATUS_NAME])) is not None:
        screening.reject_absences(*_distinct_texts(table, status))
    located = number_cells(table, latitude) & number_cells(table, longitude)
    coordinates = np.full((len(table), 2), np.nan)
    coordinates[located] = table.select(located).matrix([longitude, latitude], what="coordinate")
    return screening.points(coordinates[:, 0], coordinates[:, 1], wrap)


def _distinct_texts(table: Table, column: int) -> tuple[list[str], Array]:
    codes = table.codes(column)
    used = table.fields.distinct(codes)
    position = np.zeros(used[-1] + 1, dtype=np.int64)
    position[used] = np.arange(len(used))
    return [table.fields.text(code) for code in used.tolist()], position[codes]


def _from_frame(header: list[Any], values: list[Array], names: ColumnNames, wrap: bool) -> Records:
    origin = "the table"
    columns = [find_column(origin, header, role, choice) for role, choice in names._asdict().items()]
    _check_distinct(origin, columns)
    species, latitude, longitude = (values[column] for column in columns)

    def where(row: int) -> str:
        return f"at position {row} ({', '.join(show(values[column][[row]].tolist()[0]) for column in columns)})"

    screening = Screening(origin, *factorize(species.tolist()), where)
    for name, column in zip(header, values, strict=True):
        if name_key(str(name)) == STATUS_NAME:
            screening.reject_absences(*factorize(column.tolist()))
    return screening.points(as_numbers(longitude)[0], as_numbers(latitude)[0], wrap)


def _check_distinct(origin: str, columns: list[int]) -> None:
    if len(set(columns)) < len(columns):
        raise InputError(f"{origin}: species, latitude and longitude must be three different columns. Name each.")
