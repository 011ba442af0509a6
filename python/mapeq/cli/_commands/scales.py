"""Scan the Markov times, and rank the scales at which the modules are stable."""

import argparse

import numpy as np

from mapeq._base.present import write_table
from mapeq._options.reading import READ_OPTIONS
from mapeq._options.running import OPTIONS
from mapeq._tables.lookup import leaf_columns
from mapeq.analysis import Scales, scales
from mapeq.analysis.scan import NOT_FOR_SCANS
from mapeq.cli import _job as job

EXAMPLE = "mapeq scales links.csv out  # a table, a picture, a page, and the modules of the stable scales"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="network", help="A network file, or - for standard input.")
    idle = (
        "two_level",
        "assign_to_neighbouring_module",
        "preferred_number_of_levels",
        "preferred_number_of_levels_strength",
    )
    job.add_arguments(parser, {}, {*READ_OPTIONS, *OPTIONS} - {*NOT_FOR_SCANS, *idle})


def main(args: argparse.Namespace) -> None:
    files: dict[str, job.Writer] = {
        "scales.csv": Scales.write,
        "scales_modules.csv": _write_modules,
        "scales.html": _write_page,
        "best.tree": lambda found, path: found.best.write(path),
    }
    job.run_job(args, scales, (), files, "scales")


def _write_page(found: Scales, path: str) -> None:
    found.explore(path)


def _write_modules(found: Scales, path: str) -> None:
    """A row for each leaf, with its module at each stable scale."""
    network = found.best.network
    modules = {f"rank_{rank}": result.tree.numbers(1) for rank, result in enumerate(found.stable, 1)}
    write_table(path, leaf_columns(network, np.arange(network.num_states)) | modules)
