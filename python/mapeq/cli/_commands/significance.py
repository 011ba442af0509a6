"""Find the cores of the modules, and which modules are distinct, by resampling the network."""

import argparse
from functools import partial

from mapeq._options.reading import READ_OPTIONS
from mapeq._options.running import OPTIONS
from mapeq.analysis import Significance, significance_clustering
from mapeq.analysis._significance import SIGNIFICANCE_OPTIONS
from mapeq.cli import _job as job

EXAMPLE = "mapeq significance links.csv out --num-samples 200"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="network", help="A network file, or - for standard input.")
    job.add_arguments(parser, SIGNIFICANCE_OPTIONS, [*READ_OPTIONS, *OPTIONS])


def main(args: argparse.Namespace) -> None:
    files: dict[str, job.Writer] = {
        "significance.stree": Significance.write,
        "significance.csv": Significance.write,
        "significance_modules.csv": partial(Significance.write, table="modules"),
    }
    job.run_job(args, significance_clustering, SIGNIFICANCE_OPTIONS, files, "significance")
