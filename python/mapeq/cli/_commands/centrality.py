"""Rank the nodes of a network by map equation centrality."""

import argparse

from mapeq._options.reading import READ_OPTIONS
from mapeq._options.running import OPTIONS
from mapeq.analysis import Centrality, node_centrality
from mapeq.analysis.centrality import CENTRALITY_OPTIONS
from mapeq.cli import _job as job

EXAMPLE = "mapeq centrality links.csv out"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="network", help="A network file, or - for standard input.")
    job.add_arguments(parser, CENTRALITY_OPTIONS, [*READ_OPTIONS, *OPTIONS])


def main(args: argparse.Namespace) -> None:
    job.run_job(args, node_centrality, CENTRALITY_OPTIONS, {"centrality.csv": Centrality.write}, "centrality")
