"""Draw an alluvial diagram of several partitions, or of the layers of one, as a figure or a page to explore."""

import argparse
import os
import sys
from typing import Any

from mapeq._base.atomic import open_atomic
from mapeq._search.api import run
from mapeq.cli._destination import check_paths
from mapeq.cli._flags import add_flag, add_options, given_options
from mapeq.errors import InputError, require, warn
from mapeq.view._columns import ALLUVIAL_OPTIONS
from mapeq.view._ribbons import alluvial
from mapeq.view._sources import holds_partition
from mapeq.view._streams import alluvial_page

EXAMPLE = """mapeq alluvial 2019.tree 2020.tree 2021.tree -o change.html  # a page to explore
mapeq alluvial 2019.csv 2020.csv --directed -o change.pdf  # search each network, and draw a figure"""

_FORMATS = ("svg", "pdf", "png", "html", "htm")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "Partitions, such as .tree or .clu files, or networks to search; from left to right."
    parser.add_argument("inputs", nargs="+", metavar="PARTITION_OR_NETWORK", help=about)
    about = "An .svg, .pdf or .png figure, or an .html page. Default: alluvial.svg."
    parser.add_argument("-o", "--output", default="alluvial.svg", metavar="FILE", help=about)
    parser.add_argument("--names", metavar="A,B,...", help="The title of each column. Default: the files' names.")
    for option in ALLUVIAL_OPTIONS:
        add_flag(parser, option)
        parser.set_defaults(**{option.name: option.default})
    add_options(parser)


def main(args: argparse.Namespace) -> None:
    format = os.path.splitext(args.output)[1][1:].lower()
    if format not in _FORMATS:
        raise InputError(f"{args.output}: the name does not tell the format. End it in .svg, .pdf, .png or .html.")
    check_paths([args.output], inputs=args.inputs, overwrite=True)
    options = {option.name: getattr(args, option.name) for option in ALLUVIAL_OPTIONS}
    options["names"] = None if args.names is None else args.names.split(",")
    if format.startswith("htm"):
        alluvial_page(_partitions(args), args.output, **options)
    else:
        matplotlib = require("matplotlib", "plot")
        matplotlib.use("agg")  # needs no display
        figure = alluvial(_partitions(args), **options).figure
        # Text stays text, so that it can be edited in a drawing program.
        with (
            matplotlib.rc_context({"svg.fonttype": "none", "pdf.fonttype": 42}),
            open_atomic(args.output, "wb") as file,
        ):
            figure.savefig(file, format=format, dpi=200)
        require("matplotlib.pyplot", "plot").close(figure)
    print(f"Wrote {args.output}", file=sys.stderr)


def _partitions(args: argparse.Namespace) -> list[Any]:
    """The inputs, with each network replaced by the result of a search."""
    options, found = given_options(args), []
    for path in args.inputs:
        verdict = holds_partition(path)
        if verdict is False:
            print(f"Searching the network {path}", file=sys.stderr)
        elif verdict is None and os.path.isfile(path):
            warn(f"{path} is read as rows of node and module. If they are links, give it the header `source target`.")
        found.append(run(path, progress=sys.stderr.isatty(), **options) if verdict is False else path)
    if options and found == args.inputs:
        warn(f"The inputs are partitions, so these options have no effect: {', '.join(options)}.")
    return found
