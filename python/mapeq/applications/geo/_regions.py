"""Bioregions: the modules of the network that links grid cells to the species found in them."""

from typing import Any

import numpy as np

from mapeq._base.declare import Option, check_all
from mapeq._base.present import count
from mapeq._base.progress import Progress
from mapeq._options.reading import READ_OPTIONS
from mapeq._options.running import MAX_COUNT, OPTIONS
from mapeq._search.api import run
from mapeq.applications.geo._records import Reading, Records
from mapeq.applications.geo._sources import as_records
from mapeq.applications.geo.grid import LARGEST_SIDE, SMALLEST_SIDE, Grid, Items, Places, Rules, bin_items, check_side
from mapeq.applications.geo.result import Bioregions
from mapeq.errors import InputError, warn
from mapeq.network import Network, label_array
from mapeq.record import Array

# fmt: off
BIOREGION_OPTIONS = {option.name: option for option in (
    Option("species", str, None, "The column or property with the species; recognised if not set."),
    Option("latitude", str, None, "The column with the latitude in decimal degrees; recognised if not set."),
    Option("longitude", str, None, "The column with the longitude in decimal degrees; recognised if not set."),
    Option("wrap_longitudes", bool, False, "Longitudes run from 0 to 360."),
    Option("cross_date_line", bool, None, "An edge of a range that spans over 180 degrees goes the short way, "
           "across the date line, and not straight as in RFC 7946. If not set, those over 270 do, with a warning."),
    Option("min_cell_size", float, None, "Side of the smallest cells in degrees, a power of two; 1 if not set.",
           SMALLEST_SIDE, LARGEST_SIDE),
    Option("max_cell_size", float, None, "Side of the largest cells in degrees, a power of two. If not set, 4 for "
           "points and the smallest size for ranges.", SMALLEST_SIDE, LARGEST_SIDE),
    Option("min_capacity", int, None, "Drop cells with fewer records. If not set, 10 for points and 1 for ranges.",
           1, MAX_COUNT),
    Option("max_capacity", int, 100, "Split cells with more records.", 1, MAX_COUNT),
    Option("patch", bool, None, "Also keep a split cell if one of its quarters has too few records. If not set, for "
           "points but not for ranges."),
    Option("weights", str, "presence", "The weight of a link: 1, the number of records, or more for a species in few "
           "cells.", choices=("presence", "records", "rarity")),
    Option("level", int, None, "Search for a hierarchy, and take the regions from this level; -1 is the finest. If not "
           "set, search for flat regions.", -1, 64),
    OPTIONS["num_trials"]._replace(default=10),
)}
# fmt: on

_JUMPS = {None: 270.0, True: 180.0, False: np.inf}
"""For each value of `cross_date_line`, the degrees of longitude beyond which an edge goes the short way."""
_LEAST_WEIGHT = 1e-6
_WEAK_SAVINGS = 0.01


def bioregions(
    data: Any,
    *,
    species: str | None = None,
    latitude: str | None = None,
    longitude: str | None = None,
    wrap_longitudes: bool = False,
    cross_date_line: bool | None = None,
    min_cell_size: float | None = None,
    max_cell_size: float | None = None,
    min_capacity: int | None = None,
    max_capacity: int = 100,
    patch: bool | None = None,
    weights: str = "presence",
    level: int | None = None,
    num_trials: int = 10,
    executor: Any = None,
    progress: Progress = None,
    **options: Any,
) -> Bioregions:
    """Find regions with distinct sets of species, from point records or range polygons.

    Parameters
    ----------
    data
        A table file or GBIF download, a data frame or a mapping of columns; a GeoJSON file, a shapefile, or an
        object with `__geo_interface__`, such as a GeoDataFrame; or a folder or a list of such files. Records without a
        species or with impossible coordinates are counted in the result's `left_out`.
    species, latitude, longitude
        Names of the columns, if they are not recognised.
    wrap_longitudes
        Longitudes run from 0 to 360.
    cross_date_line
        True if an edge of a range that spans more than 180 degrees of longitude goes the short way, across the date
        line. False if every edge is straight, as RFC 7946 has it. If None, those over 270 cross, with a warning.
    min_cell_size, max_cell_size
        Sides of the cells in degrees, powers of two. If None, 1 to 4 for points, and 1 for ranges.
    min_capacity, max_capacity
        Cells with fewer records are dropped (if None, 10 for points and 1 for ranges), and cells with more are split.
        A species' range is one record in each cell that it overlaps.
    patch
        Also keep a split cell if one of its quarters has too few records. If None, for points but not for ranges.
    weights
        "presence" gives each link between a cell and a species weight 1, "records" the number of records, and
        "rarity" 1 - ln k / ln K for a species in k of K cells.
    level
        Search for a hierarchy, and take the regions from this level; -1 is the finest. If None, flat regions.
    num_trials, executor, progress, **options
        As for `mapeq.run`: `seed`, `num_threads`, `effort`, and `markov_time`, which gives fewer regions above 1 and
        more below. `delimiter`, `encoding`, `decimal` and `sheet` say how a file is read.
    """
    arguments = locals()
    check_all({name: arguments[name] for name in BIOREGION_OPTIONS}, BIOREGION_OPTIONS)
    table_options = {name: options.pop(name) for name in list(options) if name in READ_OPTIONS}
    check_all(options, OPTIONS, also=BIOREGION_OPTIONS)
    if level == 0:
        raise InputError("level (--level) is 0. Use 1 for the top regions, 2 and up, or -1 for the finest.")
    records = as_records(data, Reading(species, latitude, longitude, wrap_longitudes), table_options)
    rules = _rules(records, min_cell_size, max_cell_size, min_capacity, max_capacity, patch)
    items, notes = _items(records, rules, cross_date_line)
    grid = bin_items(items, rules)
    if not len(grid.cells):
        raise InputError(
            f"{records.origin}: no cell of up to {rules.max_side:g}° holds {rules.min_capacity:,} records, of "
            f"{len(records.codes):,} in all. Lower min_capacity (--min-capacity) or raise max_cell_size "
            "(--max-cell-size)."
        )
    left_out = dict(records.left_out)
    if dropped := int(grid.totals.sum() - grid.own_counts.sum()):
        reason = f"in cells with fewer than {rules.min_capacity:,} records"
        notes.append(f"Left out {count(dropped, 'record')} {reason} (min_capacity, --min-capacity).")
        left_out["sparse cell"] = dropped
    for note in notes:
        warn(note)

    network = cell_network(grid, records.species, weights, records.origin)
    options = {"two_level": level is None, "skip_adjust_bipartite_flow": True, **options}
    result = run(network, num_trials=num_trials, executor=executor, progress=progress, **options)
    if result.relative_codelength_savings < _WEAK_SAVINGS:
        notes.append(
            "The regions save under 1% of the codelength, so the species are well mixed at this scale. A markov_time "
            "(--markov-time) below 1, or rarity weights, bring out weaker differences."
        )
    counts = grid.own_counts.tocoo()
    return Bioregions(
        result=result,
        species=label_array(records.species),
        num_records=int(grid.own_counts.sum()),
        left_out=left_out,
        notes=(*records.remarks, *notes, *result.notes),
        _cells=grid.cells,
        _cell_regions=_regions(result.tree.numbers(level or 1)[: len(grid.cells)], grid),
        _tiles=grid.tiles,
        _tile_cells=grid.tile_cells,
        _counts=np.vstack([counts.row, counts.col, counts.data]),
        _totals=grid.totals,
    )


def _rules(
    records: Records,
    min_side: float | None,
    max_side: float | None,
    min_capacity: int | None,
    max_capacity: int,
    patch: bool | None,
) -> Rules:
    """Ranges are complete where points are samples: few species or none in a cell is a fact, and no gap to mend."""
    points = records.geometries is None
    min_side = min_side or min(1, max_side or 1)
    max_side = max_side or (max(4, min_side) if points else min_side)
    min_capacity = min_capacity or (min(10, max_capacity) if points else 1)
    check_side("min_cell_size", min_side)
    check_side("max_cell_size", max_side)
    for name, low, high in (("cell_size", min_side, max_side), ("capacity", min_capacity, max_capacity)):
        if low > high:
            raise InputError(f"min_{name} is {low:g}, which is more than max_{name}, {high:g}. Change one of them.")
    return Rules(float(min_side), float(max_side), min_capacity, max_capacity, points if patch is None else patch)


def _items(records: Records, rules: Rules, cross_date_line: bool | None) -> tuple[Items, list[str]]:
    notes = list(records.notes)
    if records.geometries is None:
        if cross_date_line is not None:
            notes.append("cross_date_line has no effect: the records are points.")
        return Places(records.longitude, records.latitude, records.codes, len(records.species), rules.min_side), notes
    from mapeq.applications.geo._ranges import RangeParts

    parts = RangeParts(records.geometries, records.codes, len(records.species), _JUMPS[cross_date_line])
    if parts.num_crossing and cross_date_line is None:
        notes.append(
            f"Took {count(parts.num_crossing, 'outline')} with an edge over 270° long to cross the date line. If edges "
            "are straight, as RFC 7946 says, set cross_date_line=False (--no-cross-date-line); True confirms the guess."
        )
    return parts, notes


def cell_network(grid: Grid, species: Array, weights: str, origin: str) -> Network:
    """The bipartite network. Its first nodes are the cells, labelled (west, south, side); the species follow."""
    cells, links = grid.cells, grid.counts.tocoo()
    strengths = links.data if weights == "records" else np.ones(links.nnz)
    if weights == "rarity":
        strengths = rarity(np.bincount(links.col)[links.col], len(cells))
    keep = strengths >= _LEAST_WEIGHT
    present, targets = np.unique(links.col[keep], return_inverse=True)
    corners = zip(cells.west.tolist(), cells.south.tolist(), cells.side.tolist(), strict=True)
    labels = label_array([*corners, *species[present].tolist()])
    features = np.arange(len(labels)) >= len(cells)
    if not keep.any():
        raise InputError(f"{origin}: every species is in every cell, so none has any rarity. Use other weights.")
    return Network(
        labels, links.row[keep], len(cells) + targets, strengths[keep], directed=False, features=features, origin=origin
    )


def rarity(cells_of_species: Array, num_cells: int) -> Array:
    """1 for a species in one cell, and 0 for one in all."""
    return 1 - np.log(cells_of_species) / np.log(max(num_cells, 2))


def _regions(modules: Array, grid: Grid) -> Array:
    """Number the modules that hold cells from 1, by falling area."""
    _, first, dense = np.unique(modules, return_index=True, return_inverse=True)
    areas = np.bincount(dense[grid.tile_cells], grid.tiles.areas(), dense.max() + 1)
    return np.argsort(np.lexsort((first, -areas.round(3))))[dense] + 1
