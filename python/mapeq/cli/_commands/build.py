"""Build a network from paths, events, layers, hyperedges or metadata, and find its modules."""

import argparse
import inspect
import shlex
import sys
from typing import Any

import mapeq
from mapeq import networks
from mapeq._base.declare import Option
from mapeq._options.reading import READ_OPTIONS, TABLE_OPTIONS
from mapeq.cli import _arguments as arguments
from mapeq.cli import _cluster as cluster
from mapeq.cli import _flags as flags
from mapeq.errors import InputError
from mapeq.network import Network

EXAMPLE = "mapeq build events contacts.csv out --max-wait 5min"

BUILDERS = {
    "paths": "from_paths",
    "events": "from_events",
    "snapshots": "from_snapshots",
    "layers": "from_layers",
    "hypergraph": "from_hypergraph",
    "bipartite": "from_bipartite",
    "biased-walk": "biased_walk",
    "metadata-walk": "metadata_walk",
}

# fmt: off
OPTIONS = (
    Option("order", int, 2, "paths, events: the number of nodes in a state.", 1),
    Option("num_states", int, None, "paths, events: lump the states to this many.", 1),
    Option("weighted", bool, None, "paths: each line ends in a weight. Recognised if not set."),
    Option("max_wait", str, None, "events: the longest wait between two events of a path, such as 60 or 5min."),
    Option("time", str, None, "events, snapshots: the column of the times, by name or by position from 1."),
    Option("day_first", bool, None, "events, snapshots: whether a date such as 01/02/2024 starts with its day. "
           "Recognised if not set."),
    Option("width", str, None, "snapshots: the length of each, such as 3600 or 1h. If not set, one for each time."),
    Option("inter", str, None, "layers: a file of inter-layer links, as rows of layer, node, layer and weight."),
    Option("layer_names", str, None, "layers: a file with a layer and its name in each row."),
    Option("representation", str, "unipartite", "hypergraph: the network that stands for the walk.",
           choices=("unipartite", "bipartite", "multilayer", "similarity")),
    Option("edge", str, None, "hypergraph: the column of the hyperedges, in a table with a row for each member."),
    Option("node", str, None, "hypergraph: the column of the members in such a table."),
    Option("lazy", bool, True, "hypergraph: let the walker stay on its node, as it does by default."),
    Option("matrix", bool, None, "bipartite: the file is an incidence matrix. Recognised if not set."),
    Option("p", float, 1.0, "biased-walk: divide the weight of a step back by this."),
    Option("q", float, 1.0, "biased-walk: divide the weight of a step away from the previous node by this."),
    Option("max_loss", float, 0.5, "biased-walk: the bits that a node may lose by lumping its states."),
    Option("labels", str, None, "metadata-walk: a file with a node and its metadata in each row, or a node attribute."),
    Option("same", float, 1.0, "metadata-walk: the chance of encoding a node with the start's label."),
    Option("different", float, 0.1, "metadata-walk: the chance of encoding a node with another label."),
    Option("scale", float, None, "metadata-walk: take the metadata as numbers, alike within about this distance."),
    Option("tolerance", float, None, "metadata-walk: the share of a node's flow that may be missing."),
    Option("cutoff", float, None, "metadata-walk: do not follow steps less likely than this."),
)
# fmt: on


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "mapeq build KIND FILE [OUT_DIR] [flags]"
    parser.epilog = "To write the built network, add -o states, or -o network if it has no states."
    parser.add_argument("kind", metavar="KIND", choices=BUILDERS, help=f"What to build from: {', '.join(BUILDERS)}.")
    parser.add_argument("network", metavar="FILE", help="The data, or - for standard input.")
    parser.add_argument("out_dir", metavar="OUT_DIR", nargs="?", help="Where to write. Default: the current directory.")
    for title, options in {
        "Building": OPTIONS,
        **{name: arguments.GROUPS[name] for name in ("Output", "Reports", "Cluster")},
    }.items():
        group = parser.add_argument_group(title)
        for option in options:
            flags.add_flag(group, option)
    flags.add_options(parser)


def main(args: argparse.Namespace) -> None:
    settings = {option.name: getattr(args, option.name) for option in OPTIONS} | {"kind": args.kind}
    sources = (args.labels, args.inter, args.layer_names)
    cluster.cluster(args, shlex.join(sys.argv[1:]), _build, settings=settings, sources=sources)


def _build(args: argparse.Namespace, given: dict[str, Any], threads: int | None) -> tuple[Network, dict[str, Any]]:
    """The network, and the options that are left for the search."""
    builder = getattr(networks, BUILDERS[args.kind])
    parameters = inspect.signature(builder).parameters
    reading = {name: value for name, value in given.items() if name in READ_OPTIONS}
    keywords = {option.name: value for option in OPTIONS if (value := getattr(args, option.name)) is not None}
    reads_file = "read_options" in parameters
    for option in (*OPTIONS, *READ_OPTIONS.values()):
        takes = option.name in parameters or option.name in (TABLE_OPTIONS if reads_file else READ_OPTIONS)
        if option.name in keywords | reading and not takes:
            raise InputError(f"{option.flag} does not apply to {args.kind}. Leave it out.")
        if option.name in parameters.keys() - keywords and parameters[option.name].default is inspect.Parameter.empty:
            raise InputError(f"mapeq build {args.kind} needs {option.flag}: {option.help.partition(': ')[2]}")
    keywords |= {name: given[name] for name in ("directed", "seed") if name in given and name in parameters}
    if reads_file:
        network = builder(args.network, **keywords, **reading)
    else:
        network = builder(mapeq.read(args.network, directed=args.directed, num_threads=threads, **reading), **keywords)
    used = {*reading, *parameters} - {"seed"}
    return network, {name: value for name, value in given.items() if name not in used}
