"""Records of species, and the account of those that cannot be used."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mapeq._base.missing import is_blank
from mapeq._base.present import count, some
from mapeq._tables.names import name_key
from mapeq._tables.rows import Rows
from mapeq.errors import InputError, require
from mapeq.record import Array

# fmt: off
KNOWN_NAMES = {  # without case and punctuation, the most telling first; a shapefile cuts names at ten letters
    "species": ("species", "speciesname", "binomial", "sciname", "acceptedscientificname", "scientificname",
                "scientific", "taxonname", "taxon", "latinname", "sp", "spp", "taxa", "speciesid", "name"),
    "latitude": ("decimallatitude", "latitude", "lat", "latitudedd", "latdd", "declat", "ddlat", "y"),
    "longitude": ("decimallongitude", "longitude", "lon", "long", "lng", "longitudedd", "londd", "longdd", "declon",
                  "declong", "ddlon", "ddlong", "x"),
}
# fmt: on
_STATUS_NAMES = ("occurrencestatus", "occurrence", "occurren1", "occurren2", "occurren3", "occrrns")
"""Darwin Core's name, and what programs shorten it to in a shapefile."""
_MOST_NOTES = 10


class Reading(NamedTuple):
    """The caller's choices. A column that is None is recognised by its name."""

    species: str | None
    latitude: str | None
    longitude: str | None
    wrap: bool
    several: bool = False
    """Whether there are several files, so that each may be named for its one species."""


class Records(NamedTuple):
    """The usable records: points, or else `geometries`."""

    origin: str
    species: Array
    """The distinct names, sorted."""
    codes: Array
    """The position of each record's species."""
    longitude: Array
    latitude: Array
    geometries: Array | None
    left_out: dict[str, int]
    notes: list[str]
    """What was left out or is in doubt, and so calls for a warning."""
    named_by_file: bool = False
    remarks: tuple[str, ...] = ()
    """How the table was read."""

    @classmethod
    def none(cls, origin: str) -> "Records":
        """Those of an empty file."""
        return cls(
            origin, np.empty(0, dtype=object), np.empty(0, dtype=np.int64), np.empty(0), np.empty(0), None, {}, []
        )


def find_column(table: Rows, role: str, choice: str | None) -> int | None:
    """The column that the caller chose, or else the one whose name fits the role best."""
    longer = [key for key in map(name_key, table.names or ()) if key.startswith(role) and role != "species"]
    return table.find(choice, [*KNOWN_NAMES[role], *longer[: len(longer) == 1]], option=role)  # "Latitude (WGS84)"


def is_status(name: str) -> bool:
    """Whether a column tells presences from absences."""
    return name_key(name) in _STATUS_NAMES


def no_column(table: Rows, role: str) -> InputError:
    """The error for a role that no column was found for."""
    remedy = f"are {some(table.names, 15)}. Name it" if table.names else "have no names. Give its position from 1"
    return InputError(
        f"{table.origin}: no column was recognised as the {role}. The columns {remedy} with {role}= (--{role})."
    )


class Screening:
    """Sorts out the records that cannot be used. Each is counted once, under the first reason that applies.

    `species` is a column of the table, or the name of the one species. `where` describes a row, for messages. There is
    a record for each row, or for each entry of `rows`.
    """

    def __init__(self, table: Rows, species: int | str, where: Callable[[int], str], rows: Array | None = None) -> None:
        self._origin, self._where = table.origin, where
        self._rows = np.arange(len(table)) if rows is None else rows
        self._named_by_file = isinstance(species, str)
        self.usable = np.ones(len(self._rows), dtype=bool)
        self.left_out: dict[str, int] = {}
        self.notes: list[str] = []
        if isinstance(species, str):
            self._names, self._codes = np.array([species], dtype=object), np.zeros(len(self._rows), dtype=np.intp)
        else:
            self._names, self._codes = self._texts(table, species)
        self.reject((self._names == "")[self._codes], "no species", "without a species")
        absent = np.zeros(len(self._rows), dtype=bool)
        for column, name in enumerate(table.names or ()):  # Darwin Core also records where a species was not found
            if is_status(name):
                statuses, codes = self._texts(table, column)
                absent |= np.array([status.lower() == "absent" for status in statuses])[codes]
        self.reject(absent, "absent", "whose occurrenceStatus is ABSENT")

    def _texts(self, table: Rows, column: int) -> tuple[Array, Array]:
        """The texts of a column, with "" for none, and the position of each record's text among them."""
        filled, codes, labels = table.filled(column), np.zeros(len(table), dtype=np.intp), []
        if filled.any():
            found, (position,) = table.select(filled).labels(column, what="name")
            labels, codes[filled] = found.tolist(), position + 1
        return np.array(["", *map(_tidy, labels)], dtype=object), codes[self._rows]

    def reject(self, mask: Array, reason: str, phrase: str, remedy: str = "") -> None:
        """Leave out the records of the mask."""
        records = np.flatnonzero(mask & self.usable)
        if len(records):
            self.usable[records] = False
            self.left_out[reason] = len(records)
            first = self._where(int(self._rows[records[0]]))
            self.notes.append(f"Left out {count(len(records), 'record')} {phrase}; the first is {first}.{remedy}")

    def points(self, longitude: Array, latitude: Array, wrap: bool) -> Records:
        """The records with these coordinates, which are NaN where there are none."""
        absent = np.isnan(longitude) | np.isnan(latitude)
        self.reject(absent, "no coordinates", "without coordinates in decimal degrees")
        if wrap:
            longitude = np.where((longitude > 180) & (longitude <= 360), longitude - 360, longitude)
        impossible = ((np.abs(longitude) > 180) | (np.abs(latitude) > 90)) & self.usable
        remedy = _coordinate_remedy(longitude[impossible], latitude[impossible])
        self.reject(impossible, "impossible coordinates", "with impossible coordinates", remedy)
        longitude, latitude = longitude[self.usable], latitude[self.usable]
        if at_zero := int(np.sum((longitude == 0) & (latitude == 0))):
            self.notes.append(f"Kept {count(at_zero, 'record')} at exactly 0°, 0°, which often stands for no position.")
        return self._records(longitude, latitude, None)

    def ranges(self, geometries: Array) -> Records:
        """The records with these shapes."""
        return self._records(np.empty(0), np.empty(0), geometries[self.usable])

    def _records(self, longitude: Array, latitude: Array, geometries: Array | None) -> Records:
        species = _used(self._names, self._codes[self.usable])
        return Records(
            self._origin, *species, longitude, latitude, geometries, self.left_out, self.notes, self._named_by_file
        )


def joined(origin: str, parts: Sequence[Records]) -> Records:
    """The records of several files. Among ranges, a point is a range too."""
    starts = np.cumsum([0, *(len(part.species) for part in parts)])
    codes = np.concatenate([part.codes + start for part, start in zip(parts, starts, strict=False)])
    species = _used(np.concatenate([part.species for part in parts]), codes)
    longitude, latitude = np.hstack([[part.longitude, part.latitude] for part in parts])
    notes = [f"{part.origin}: {note}" for part in parts for note in part.notes]
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"There are {len(notes) - _MOST_NOTES:,} more such notes; left_out has the totals."]
    geometries = None
    if any(part.geometries is not None for part in parts):
        points = require("shapely", "geo").points
        shapes = [
            points(part.longitude, part.latitude) if part.geometries is None else part.geometries for part in parts
        ]
        if len(longitude):
            notes.append("Some files hold points and others ranges, so a species counts once in each cell.")
        geometries, longitude, latitude = np.concatenate(shapes), np.empty(0), np.empty(0)
    remarks = tuple(dict.fromkeys(remark for part in parts for remark in part.remarks))[:_MOST_NOTES]
    left_out = sum((Counter(part.left_out) for part in parts), Counter[str]())
    return Records(origin, *species, longitude, latitude, geometries, dict(left_out), notes, remarks=remarks)


def _used(names: Array, codes: Array) -> tuple[Array, Array]:
    """The distinct names that the codes point to, sorted, and the codes for those."""
    used = np.flatnonzero(np.bincount(codes))
    position = np.zeros(len(names), dtype=np.int64)
    distinct, position[used] = np.unique(names[used], return_inverse=True)
    return distinct, position[codes]


def _tidy(name: object) -> str:
    """Spacing and the encoding of accents do not make another species."""
    return "" if is_blank(name) else unicodedata.normalize("NFC", " ".join(str(name).split()))


def _coordinate_remedy(longitude: Array, latitude: Array) -> str:
    if ((longitude > 180) & (longitude <= 360) & (np.abs(latitude) <= 90)).all():
        return " If longitudes run from 0 to 360, set wrap_longitudes (--wrap-longitudes)."
    if ((np.abs(longitude) <= 90) & (np.abs(latitude) <= 180)).all():
        return " Check whether latitude and longitude are swapped."
    return " Latitudes run from -90 to 90 degrees and longitudes from -180 to 180."
