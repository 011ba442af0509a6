"""Regions and cells as GeoJSON (RFC 7946)."""

import json
from os import PathLike
from typing import Any

import numpy as np

from mapeq._base.atomic import open_atomic
from mapeq._base.present import Columns
from mapeq.applications.geo.grid import Squares
from mapeq.errors import require
from mapeq.record import Array

FORMAT_VERSION = 1
"""Of the features' properties."""


def feature_collection(tiles: Squares, owners: Array, table: Columns) -> dict[str, Any]:
    """A feature for each row of the table, shaped as the union of the tiles that `owners` gives to that row."""
    shapely = require("shapely", "geo")
    rows = list(zip(*(np.asarray(column, dtype=object).tolist() for column in table.values()), strict=True))
    order = np.argsort(owners, kind="stable")
    groups = np.split(shapely.box(*tiles.bounds())[order], np.cumsum(np.bincount(owners, minlength=len(rows)))[:-1])
    features = []
    for row, boxes in zip(rows, groups, strict=True):
        # Normal form has clockwise outlines, and GeoJSON wants them the other way.
        shape = shapely.MultiPolygon(list(shapely.get_parts(shapely.union_all(boxes)))).normalize().reverse()
        geometry = json.loads(shapely.to_geojson(shape))
        features.append({"type": "Feature", "properties": dict(zip(table, row, strict=True)), "geometry": geometry})
    return {"type": "FeatureCollection", "mapeq_format": FORMAT_VERSION, "features": features}


def write_geojson(path: str | PathLike[str], collection: dict[str, Any]) -> None:
    """Write atomically, as UTF-8."""
    with open_atomic(path) as file:
        file.write(json.dumps(collection, ensure_ascii=False, separators=(",", ":")) + "\n")
