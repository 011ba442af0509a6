"""Records of species, and the account of those that cannot be used."""

import unicodedata
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mapeq._base.present import count, some
from mapeq._tables.frames import is_missing
from mapeq._tables.layout import name_key
from mapeq.errors import InputError
from mapeq.network import label_array
from mapeq.record import Array

# fmt: off
KNOWN_NAMES = {  # without case and punctuation, the most telling first
    "species": ("species", "speciesname", "binomial", "sciname", "acceptedscientificname", "scientificname",
                "taxonname", "taxon", "latinname", "sp", "spp", "taxa", "speciesid", "name"),
    "latitude": ("decimallatitude", "latitude", "lat", "latitudedd", "latdd", "declat", "ddlat", "y"),
    "longitude": ("decimallongitude", "longitude", "lon", "long", "lng", "longitudedd", "londd", "longdd", "declon",
                  "declong", "ddlon", "ddlong", "x"),
}
# fmt: on
STATUS_NAME = "occurrencestatus"


class ColumnNames(NamedTuple):
    """The caller's choices; None to recognise a column."""

    species: str | None
    latitude: str | None
    longitude: str | None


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


def find_column(origin: str, header: Sequence[Any], role: str, choice: str | None) -> int:
    """The position of the column that the caller chose, or else of the one whose name fits the role best."""
    keys = [name_key(str(name)) for name in header]
    if choice is not None and choice in header:
        return header.index(choice)
    wanted = KNOWN_NAMES[role] if choice is None else (name_key(choice),)
    found = [keys.index(key) for key in wanted if key in keys]
    if not found and choice is None and role != "species":  # such as "Latitude (WGS84)"
        found = [place for place, key in enumerate(keys) if key.startswith(role)]
        found = found if len(found) == 1 else []
    if found:
        return found[0]
    fault = f"no column was recognised as the {role}" if choice is None else f"there is no column {choice!r}"
    have = f"The columns are {some(header, 15)}" if len(header) else "The columns have no names"
    remedy = "Name it" if len(header) else "Give its position from 1"
    raise InputError(f"{origin}: {fault}. {have}. {remedy} with {role}= (--{role}).")


def factorize(values: Sequence[Any]) -> tuple[list[Any], Array]:
    """The distinct values, and the position of each value among them."""
    try:
        position = {value: place for place, value in enumerate(dict.fromkeys(values))}
    except TypeError:  # lists, say
        return factorize([str(value) for value in values])
    return list(position), np.fromiter(map(position.__getitem__, values), np.int64, len(values))


class Screening:
    """Sorts out the records that cannot be used. Each is counted once, under the first reason that applies.

    `where` describes the record at a position, for messages. `names[codes]` are the records' species.
    """

    def __init__(self, origin: str, names: Sequence[Any], codes: Array, where: Callable[[int], str]) -> None:
        self.origin, self.where = origin, where
        self.usable = np.ones(len(codes), dtype=bool)
        self.left_out: dict[str, int] = {}
        self.notes: list[str] = []
        self._names = np.array([_tidy(name) for name in names], dtype=object)
        self._codes = codes
        self.reject((self._names == "")[codes], "no species", "without a species")

    def reject(self, mask: Array, reason: str, phrase: str, remedy: str = "") -> None:
        """Leave out the records of the mask."""
        rows = np.flatnonzero(mask & self.usable)
        if len(rows):
            self.usable[rows] = False
            self.left_out[reason] = len(rows)
            first = self.where(int(rows[0]))
            self.notes.append(f"Left out {count(len(rows), 'record')} {phrase}; the first is {first}.{remedy}")

    def reject_absences(self, statuses: Sequence[Any], codes: Array) -> None:
        """Darwin Core also records where a species was looked for in vain."""
        absent = np.array([str(status).strip().lower() == "absent" for status in statuses], dtype=bool)
        self.reject(absent[codes], "absent", "whose occurrenceStatus is ABSENT")

    def points(self, longitude: Array, latitude: Array, wrap: bool) -> Records:
        """The records with these coordinates, which are NaN where there are none."""
        self.reject(np.isnan(longitude + latitude), "no coordinates", "without coordinates in decimal degrees")
        if wrap:
            longitude = np.where((longitude > 180) & (longitude <= 360), longitude - 360, longitude)
        impossible = ((np.abs(longitude) > 180) | (np.abs(latitude) > 90)) & self.usable
        remedy = _coordinate_remedy(longitude[impossible], latitude[impossible])
        self.reject(impossible, "impossible coordinates", "with impossible coordinates", remedy)
        longitude, latitude = longitude[self.usable], latitude[self.usable]
        if at_zero := int(np.sum((longitude == 0) & (latitude == 0))):
            self.notes.append(f"Kept {count(at_zero, 'record')} at exactly 0°, 0°, which often stands for no position.")
        return Records(self.origin, *self._species(), longitude, latitude, None, self.left_out, self.notes)

    def ranges(self, geometries: Array) -> Records:
        """The records with these shapes."""
        none = np.empty(0)
        return Records(self.origin, *self._species(), none, none, geometries[self.usable], self.left_out, self.notes)

    def _species(self) -> tuple[Array, Array]:
        if not self.usable.any():
            raise InputError(" ".join([f"{self.origin} has no usable record.", *self.notes]))
        codes = self._codes[self.usable]
        used = np.flatnonzero(np.bincount(codes))
        position = np.zeros(len(self._names), dtype=np.int64)
        names, position[used] = np.unique(self._names[used], return_inverse=True)
        return label_array(names), position[codes]


def _tidy(name: Any) -> str:
    """Spacing and the encoding of accents do not make another species."""
    return "" if is_missing(name) else unicodedata.normalize("NFC", " ".join(str(name).split()))


def _coordinate_remedy(longitude: Array, latitude: Array) -> str:
    if ((longitude > 180) & (longitude <= 360) & (np.abs(latitude) <= 90)).all():
        return " If longitudes run from 0 to 360, set wrap_longitudes (--wrap-longitudes)."
    if ((np.abs(longitude) <= 90) & (np.abs(latitude) <= 180)).all():
        return " Check whether latitude and longitude are swapped."
    return " Latitudes run from -90 to 90 degrees and longitudes from -180 to 180."
