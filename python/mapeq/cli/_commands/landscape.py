"""Search until the different solutions of a network are all found, and cluster them."""

import argparse

from mapeq._options.reading import READ_OPTIONS
from mapeq._options.running import OPTIONS
from mapeq.analysis import Landscape, solution_landscape
from mapeq.analysis.landscape import LANDSCAPE_OPTIONS, NOT_FOR_LANDSCAPES
from mapeq.cli import _job as job

EXAMPLE = "mapeq landscape links.csv out"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="network", help="A network file, or - for standard input.")
    others = {*READ_OPTIONS, *OPTIONS} - {*NOT_FOR_LANDSCAPES, "assign_to_neighbouring_module"}
    job.add_arguments(parser, LANDSCAPE_OPTIONS, others)


def main(args: argparse.Namespace) -> None:
    files = {"landscape.csv": Landscape.write, "best.tree": _write_best}
    job.run_job(args, solution_landscape, LANDSCAPE_OPTIONS, files, "landscape")


def _write_best(landscape: Landscape, path: str) -> None:
    landscape.best.write(path, states=landscape.best.network.states is not None)
