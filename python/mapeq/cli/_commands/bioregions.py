"""Find bioregions from species' occurrences or range polygons."""

import argparse
import os
from functools import partial

from mapeq._options.reading import TABLE_OPTIONS
from mapeq.applications import Bioregions, bioregions
from mapeq.applications.geo._regions import BIOREGION_OPTIONS
from mapeq.cli import _job as job

EXAMPLE = """mapeq bioregions records.csv out --min-cell-size 0.5
mapeq bioregions ranges/ out  # a folder of shapefiles"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        nargs="+",
        help="A table of species, latitude and longitude, a GBIF download, GeoJSON or a shapefile; or several files, "
        "or a folder of them.",
    )
    job.add_arguments(parser, BIOREGION_OPTIONS, ("markov_time", "effort", "seed", "num_threads", *TABLE_OPTIONS))


def main(args: argparse.Namespace) -> None:
    if len(args.input) > 1 and not args.out_dir and not _is_input(args.input[-1], args.input[0]):
        args.out_dir = args.input.pop()
    endings = ["regions.csv", "cells.csv", "species.csv"]
    if job.has_package("shapely", "geo", "GeoJSON"):
        endings.append("regions.geojson")
    files = {ending: partial(Bioregions.write, table=ending.partition(".")[0]) for ending in endings}
    job.run_job(args, bioregions, BIOREGION_OPTIONS, files, "map")


def _is_input(last: str, first: str) -> bool:
    """Whether the last path is one more input, even a misspelt one, and not the folder for the results."""
    extension = os.path.splitext(last)[1]
    return os.path.isfile(last) or (not os.path.isdir(last) and extension != "" and first.endswith(extension))
