"""Find bioregions from species' occurrences or range polygons."""

import argparse
from functools import partial

from mapeq._options.reading import TABLE_OPTIONS
from mapeq.applications import Bioregions, bioregions
from mapeq.applications.geo._regions import BIOREGION_OPTIONS
from mapeq.cli import _job as job

EXAMPLE = """mapeq bioregions records.csv out --min-cell-size 0.5
mapeq bioregions ranges/ out  # a folder of shapefiles"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", help="A table of species, latitude and longitude, a GBIF download, GeoJSON or a shapefile."
    )
    job.add_arguments(parser, BIOREGION_OPTIONS, ("markov_time", "effort", "seed", "num_threads", *TABLE_OPTIONS))


def main(args: argparse.Namespace) -> None:
    endings = ["regions.csv", "cells.csv", "species.csv"]
    if job.has_package("shapely", "geo", "GeoJSON"):
        endings.append("regions.geojson")
    files = {ending: partial(Bioregions.write, table=ending.partition(".")[0]) for ending in endings}
    job.run_job(args, bioregions, BIOREGION_OPTIONS, files, "map")
