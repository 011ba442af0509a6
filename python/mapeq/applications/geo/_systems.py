"""Whether a declared coordinate system is longitude and latitude in degrees.

The datum does not matter, since datums differ by far less than a cell.
"""

import re
from typing import NamedTuple

from mapeq.errors import InputError

REPROJECT = "Convert it to longitude and latitude, for instance with `ogr2ogr -t_srs EPSG:4326`."

_PROJECTED = (range(2000, 3800), range(3857, 3858), range(21000, 32768), range(53000, 55000), range(900913, 900914))
"""Blocks of codes without any system in degrees. Elsewhere the two kinds are mixed, and the coordinates tell."""
_OTHER_MERIDIAN = (range(4801, 4822), range(4901, 4905))


class System(NamedTuple):
    """What a file says about its coordinates."""

    name: str = ""
    """Empty if it declares no system, or one that is known to be in degrees."""
    greenwich: bool = True
    """Whether it counts degrees from Greenwich, and not grads, or from Paris or Rome."""


def system_of(origin: str, declared: object) -> System:
    """The system that a GeoJSON `crs` member, a .prj file or a pyproj object names. Refuses a projected one."""
    text = str(declared.to_wkt("WKT1_GDAL") or declared) if hasattr(declared, "to_wkt") else str(declared)
    if re.search(r"\bPROJ(?:CS|CRS|ECTEDCRS)\s*\[", text, re.IGNORECASE):
        raise InputError(f"{origin} is in a projected coordinate system. {REPROJECT}")
    if meridian := re.search(r'PRIMEM\s*\[\s*"[^"]*"\s*,\s*([^,\]]*)', text, re.IGNORECASE):
        return System(greenwich=not re.search("[1-9]", meridian[1]) and not re.search(r'"grads?"', text, re.IGNORECASE))
    found = re.search(r"(EPSG|ESRI)\D+(?:[\d.]+[:/])?(\d{4,6})", text, re.IGNORECASE)
    if not found or found[2] == "4326":
        return System()
    name, code = f"{found[1].upper()}:{found[2]}", int(found[2])
    if any(code in block for block in _PROJECTED):
        raise not_in_degrees(origin, name)
    return System(name, not any(code in block for block in _OTHER_MERIDIAN))


def not_in_degrees(origin: str, name: str) -> InputError:
    """The error for a system in metres or feet."""
    return InputError(f"{origin} is in the coordinate system {name}, which is not in degrees. {REPROJECT}")
