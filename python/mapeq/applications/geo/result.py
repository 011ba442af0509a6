"""Bioregions with their cells and species."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mapeq._base.present import Columns, choose, count, to_dataframe, with_notes, write_table
from mapeq.applications.geo.grid import Squares, incidence
from mapeq.errors import InputError
from mapeq.record import Array, Record
from mapeq.result import Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_LISTED = 10


@dataclass(frozen=True, eq=False, repr=False)
class Bioregions(Record):
    """Regions, numbered from 1 by falling area. Immutable.

    A record counts once, in the smallest cell that holds it. A species' range is one record in each cell.
    """

    result: Result
    """The modules of the network of species and cells, in which a cell's label is (west, south, side)."""
    species: Array
    """The names of all species with a usable record, sorted."""
    num_records: int
    """The records on the map."""
    left_out: Mapping[str, int]
    """How many records are not on the map, by reason."""
    notes: tuple[str, ...]
    """What was assumed or left out."""
    _cells: Squares
    _cell_regions: Array
    _tiles: Squares
    _tile_cells: Array
    _counts: Array
    """Three rows: cell, species, records."""
    _totals: Array

    @property
    def num_regions(self) -> int:
        """Number of regions."""
        return int(self._cell_regions.max())

    @property
    def num_cells(self) -> int:
        """Number of grid cells."""
        return len(self._cells)

    def common_species(self, region: int, k: int = _LISTED) -> list[tuple[str, int]]:
        """The `k` species with most records in a region, as `(species, records)`."""
        return self._top(region, k, "records", "indicator_score")

    def indicator_species(self, region: int, k: int = _LISTED) -> list[tuple[str, float]]:
        """The `k` species most typical of a region, as `(species, score)`. Ties go to the one with more records.

        The score is the species' share of the region's records, divided by its share of all records.
        """
        return self._top(region, k, "indicator_score", "records")

    @overload
    def region_at(self, *, latitude: float, longitude: float) -> int: ...
    @overload
    def region_at(self, *, latitude: ArrayLike, longitude: ArrayLike) -> Array: ...
    def region_at(self, *, latitude: ArrayLike, longitude: ArrayLike) -> int | Array:
        """The region at a position, or an array of those at many. 0 means that no cell is there."""
        north, east = np.broadcast_arrays(np.asarray(latitude, dtype=float), np.asarray(longitude, dtype=float))
        valid = (np.abs(north) <= 90) & (np.abs(east) <= 360)
        regions = np.zeros(north.shape, dtype=np.int64)
        east = np.where(np.abs(east) > 180, east - np.copysign(360, east), east)
        tiles = self._tiles.find(east[valid], north[valid])
        regions[valid] = np.where(tiles < 0, 0, self._tile_regions[tiles])
        return regions if regions.ndim else int(regions)

    def to_dataframe(self, table: str = "regions") -> "pd.DataFrame":
        """A pandas table of the `"regions"`, the `"cells"`, each region's `"species"`, or each cell's `"counts"`."""
        return to_dataframe(self._columns(table))

    def to_geojson(self, table: str = "regions") -> dict[str, Any]:
        """The `"regions"` or the `"cells"` as a GeoJSON feature collection, whose shapes do not overlap."""
        from mapeq.applications.geo._export import feature_collection

        owners = choose("table", table, {"regions": self._tile_regions - 1, "cells": self._tile_cells})
        return feature_collection(self._tiles, owners, self._columns(table))

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        return self.to_geojson()

    def write(self, path: str | PathLike[str], table: str = "regions") -> None:
        """Write a table of `to_dataframe` as .csv or .tsv, or the shapes of `to_geojson` as .geojson or .json."""
        from mapeq.applications.geo._export import write_geojson

        suffix = Path(path).suffix.lower()
        if suffix in (".geojson", ".json"):
            write_geojson(path, self.to_geojson(table))
        elif suffix in (".csv", ".tsv"):
            write_table(path, self._columns(table))
        else:
            raise InputError(
                f"{fspath(path)}: bioregions cannot be written in this format. Use .csv, .tsv or .geojson."
            )

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        legend: bool = True,
        numbers: bool = True,
        land: bool = True,
        clip: bool = False,
    ) -> "Axes":
        """Draw the map, in degrees of longitude and latitude, and return the matplotlib axes.

        `legend` lists the largest regions with their first indicator species, `numbers` labels them on the map,
        `land` draws the coastlines, and `clip` colours only the land. Longitudes run on past 180 in a map that spans
        the date line.
        """
        from mapeq.applications.geo._maps import draw_map

        return draw_map(self, ax, legend=legend, numbers=numbers, land=land, clip=clip)

    def summary(self) -> str:
        """A short readable account, with the largest regions."""
        table = self._region_columns()
        lines = [
            f"{count(self.num_regions, 'bioregion')} in {count(self.num_cells, 'cell')}, from "
            f"{count(self.num_records, 'record')} of {len(np.unique(self._counts[1])):,} species",
            f"Codelength {self.result.codelength:.6f} bits, {self.result.relative_codelength_savings:.1%} below that "
            "of one region",
            "Region   Cells    Records  Species  Indicator species",
        ]
        for row in range(min(self.num_regions, _LISTED)):
            names = ", ".join(name for name, _ in self.indicator_species(row + 1, 2))
            cells, records, species = (table[name][row] for name in ("cells", "records", "species"))
            lines.append(f"{row + 1:6} {cells:7,} {records:10,} {species:8,}  {names}")
        if self.num_regions > _LISTED:
            lines.append(f"and {count(self.num_regions - _LISTED, 'smaller region')}")
        return with_notes(lines, self.notes)

    @property
    def _tile_regions(self) -> Array:
        return self._cell_regions[self._tile_cells]

    @cached_property
    def _species_table(self) -> dict[str, Array]:
        """Sorted by region, then by falling records."""
        cell, species, records = self._counts
        shape = (self.num_regions + 1, len(self.species))
        counts = sparse.csr_array((records, (self._cell_regions[cell], species)), shape=shape)
        cells = incidence(self._cell_regions[cell], species, shape)
        region = np.repeat(np.arange(shape[0]), np.diff(counts.indptr))
        share = counts.data / self._totals[counts.indices]
        table = {
            "region": region,
            "species": self.species[counts.indices],
            "records": counts.data,
            "cells": cells.data,
            "indicator_score": share * (self._totals.sum() / counts.sum(axis=1)[region]),
            "relative_score": share * (self._totals.max() / counts.max(axis=1).toarray().ravel()[region]),
        }
        order = np.lexsort((-share, -counts.data, region))
        return {name: column[order] for name, column in table.items()}

    def _top(self, region: int, k: int, by: str, then_by: str) -> list[tuple[str, Any]]:
        for name, value, most in (("region", region, self.num_regions), ("k", k, np.inf)):
            if isinstance(value, bool) or not isinstance(value, int | np.integer) or not 1 <= value <= most:
                limit = f" to {most}" if name == "region" else ""
                raise InputError(f"{name} is {value!r}. Use a whole number from 1{limit}.")
        table = self._species_table
        rows = np.arange(*np.searchsorted(table["region"], [region, region + 1]))
        rows = rows[np.lexsort((-table[then_by][rows], -table[by][rows]))[:k]]
        return list(zip(table["species"][rows].tolist(), table[by][rows].tolist(), strict=True))

    def _columns(self, table: str) -> Columns:
        tables = {
            "regions": self._region_columns,
            "cells": self._cell_columns,
            "species": lambda: self._species_table,
            "counts": self._count_columns,
        }
        return choose("table", table, tables)()

    def _region_columns(self) -> Columns:
        regions = range(1, self.num_regions + 1)
        species = self._species_table

        def total(region_of: Array, values: Array | None = None) -> Array:
            return np.bincount(region_of, values, self.num_regions + 1)[1:].round().astype(np.int64)

        return {
            "region": list(regions),
            "cells": total(self._cell_regions),
            "area_km2": total(self._tile_regions, self._tiles.areas()),
            "records": total(species["region"], species["records"]),
            "species": total(species["region"]),
            "common_species": ["; ".join(name for name, _ in self.common_species(region)) for region in regions],
            "indicator_species": ["; ".join(name for name, _ in self.indicator_species(region)) for region in regions],
        }

    def _cell_columns(self) -> Columns:
        cell, _, records = self._counts
        return {
            "cell": np.arange(1, self.num_cells + 1),
            "region": self._cell_regions,
            **dict(zip(("west", "south", "east", "north"), self._cells.bounds(), strict=True)),
            "records": np.bincount(cell, records, self.num_cells).astype(np.int64),
            "species": np.bincount(cell, minlength=self.num_cells),
        }

    def _count_columns(self) -> Columns:
        cell, species, records = self._counts
        return {
            "cell": cell + 1,
            "region": self._cell_regions[cell],
            "species": self.species[species],
            "records": records,
        }

    def __repr__(self) -> str:
        return f"<mapeq Bioregions: {count(self.num_regions, 'region')} in {count(self.num_cells, 'cell')}>"
