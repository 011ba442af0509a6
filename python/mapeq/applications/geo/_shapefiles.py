"""Records from shapefiles, on disk or in a zip archive."""

import codecs
import io
import os
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from mapeq._tables.rows import show
from mapeq._tables.source import expansion_limit
from mapeq.applications.geo._features import from_features, wanted_properties
from mapeq.applications.geo._records import Reading, Records
from mapeq.applications.geo._systems import system_of
from mapeq.errors import InputError, require

PARTS = (".shp", ".dbf", ".shx", ".prj", ".cpg")

Files = dict[str, bytes]
"""The content of a shapefile's files, by extension."""


def files_beside(path: str) -> Files:
    """The files of the shapefile that has a file at this path."""
    spellings = (Path(path).with_suffix(spelt) for suffix in PARTS for spelt in (suffix.upper(), suffix))
    return {file.suffix.lower(): file.read_bytes() for file in {*spellings, Path(path)} if file.is_file()}


def files_in_archive(path: str, wanted: str | None, max_bytes: int | None) -> Iterator[tuple[str, Files]]:
    """The name and the files of each shapefile in a zip archive, or of those with the wanted name."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [(Path(info.filename), info) for info in archive.infolist() if "__MACOSX" not in info.filename]
            shapes = [name for name, _ in members if name.suffix.lower() == ".shp"]
            shapes = sorted(name for name in shapes if wanted in (None, name.name, name.stem, name.as_posix()))
            parts: dict[Path, dict[str, zipfile.ZipInfo]] = {name.with_suffix(""): {} for name in shapes}
            for name, info in members:
                if name.suffix.lower() in PARTS and name.with_suffix("") in parts:
                    parts[name.with_suffix("")][name.suffix.lower()] = info
            limit = expansion_limit(os.path.getsize(path), max_bytes)
            if sum(info.file_size for infos in parts.values() for info in infos.values()) > limit:
                raise InputError(f"{path} expands past the limit of {limit:,} bytes. If you trust it, unpack it first.")
            for stem, infos in parts.items():
                origin = path if len(parts) == 1 else f"{path}/{stem.as_posix()}.shp"
                yield origin, {suffix: archive.read(info) for suffix, info in infos.items()}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{path} is damaged or encrypted ({error}). Copy or download it again.") from error


def from_shapefile(origin: str, parts: Files, reading: Reading, encoding: str | None) -> Records:
    """The records of a shapefile."""
    shapefile = require("shapefile", "geo")
    for suffix in (".shp", ".dbf"):
        if suffix not in parts:
            raise InputError(f"{origin}: the shapefile's {suffix} file is missing. Keep all its files together.")
    system = system_of(origin, parts.get(".prj", b"").decode("latin-1"))
    encoding = _dbf_encoding(origin, encoding or parts.get(".cpg", b"").decode("ascii", "ignore").strip())
    files = {suffix[1:]: io.BytesIO(parts[suffix]) for suffix in (".shp", ".dbf", ".shx") if suffix in parts}
    try:
        # Latin-1 keeps the bytes, so that only the properties in use have to be decodable.
        with shapefile.Reader(**files, encoding="latin-1") as reader:
            header = [field[0] for field in reader.fields[1:]]
            names = wanted_properties(origin, header, reading)
            rows = [reader.record(row, fields=names) for row in range(len(reader))]
            shapes = [shape.__geo_interface__ if shape.points else None for shape in reader.iterShapes()]
            kept = [(row, shape) for row, shape in zip(rows, shapes, strict=True) if row is not None]
    except InputError:
        raise
    except (shapefile.ShapefileException, struct.error, ValueError, LookupError) as error:
        raise InputError(f"{origin} is a damaged shapefile ({error}). Copy or export it again.") from error
    properties = {name: [_decoded(origin, row[name], encoding) for row, _ in kept] for name in names}
    return from_features(origin, header, properties, [shape for _, shape in kept], system, reading)


def _dbf_encoding(origin: str, name: str) -> str:
    """A .cpg file may give a code page by its number alone."""
    name = re.sub(r"^(?:ANSI |OEM )?(\d+)$", r"cp\1", re.sub(r"^8859-?(\d+)$", r"iso8859-\1", name))
    try:
        return codecs.lookup(name or "utf-8").name
    except LookupError:
        raise InputError(
            f"{origin}: there is no text encoding {name!r}. Name one with encoding= (--encoding)."
        ) from None


def _decoded(origin: str, value: object, encoding: str) -> object:
    try:
        return value.encode("latin-1").decode(encoding) if isinstance(value, str) else value
    except UnicodeDecodeError:
        raise InputError(
            f"{origin}: {show(value)} is not {encoding} text. Name the encoding, such as cp1252, with encoding= "
            "(--encoding)."
        ) from None
