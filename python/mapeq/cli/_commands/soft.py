"""Find soft modules, in which a node may have shares, with the differentiable map equation."""

import argparse

from mapeq._options.reading import READ_OPTIONS
from mapeq.applications import SoftModules, soft_modules
from mapeq.applications.soft._fit import SOFT_OPTIONS
from mapeq.cli import _job as job

EXAMPLE = "mapeq soft links.csv out"

_FLOW_OPTIONS = (
    "directed", "flow_model", "teleportation_probability", "to_nodes", "use_node_weights_as_flow", "weight_threshold",
    "no_self_links", "markov_time", "variable_markov_time", "variable_markov_damping", "variable_markov_min_scale",
    "skip_adjust_bipartite_flow",
)  # fmt: skip


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="network", help="The network file, or - for standard input.")
    job.add_arguments(parser, SOFT_OPTIONS, (*_FLOW_OPTIONS, *(name for name in READ_OPTIONS if name != "layer")))


def main(args: argparse.Namespace) -> None:
    job.run_job(args, soft_modules, SOFT_OPTIONS, {"soft.csv": SoftModules.write}, "soft")
