"""Draw an alluvial diagram of several partitions, or of the layers of one."""

import argparse
import os
import sys

from mapeq._base.atomic import open_atomic
from mapeq.cli._destination import check_paths
from mapeq.cli._flags import add_flag
from mapeq.errors import InputError, require
from mapeq.view._ribbons import ALLUVIAL_OPTIONS, alluvial

_FORMATS = ("svg", "pdf", "png")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="PARTITION", help="Tree, ftree or clu files, from left to right.")
    about = "The figure: an .svg, .pdf or .png file. Default: alluvial.svg."
    parser.add_argument("-o", "--output", default="alluvial.svg", metavar="FILE", help=about)
    parser.add_argument("--names", metavar="A,B,...", help="The text under each column. Default: the files' names.")
    for option in ALLUVIAL_OPTIONS:
        add_flag(parser, option)
        parser.set_defaults(**{option.name: option.default})


def main(args: argparse.Namespace) -> None:
    format = os.path.splitext(args.output)[1][1:].lower()
    if format not in _FORMATS:
        raise InputError(f"{args.output}: the name does not tell the format. End it in .{', .'.join(_FORMATS)}.")
    check_paths([args.output], inputs=args.inputs, overwrite=True)
    matplotlib = require("matplotlib", "plot")
    matplotlib.use("agg")  # needs no display
    options = {option.name: getattr(args, option.name) for option in ALLUVIAL_OPTIONS}
    figure = alluvial(args.inputs, names=None if args.names is None else args.names.split(","), **options).figure
    # Text stays text, so that it can be edited in a drawing program.
    with matplotlib.rc_context({"svg.fonttype": "none", "pdf.fonttype": 42}), open_atomic(args.output, "wb") as file:
        figure.savefig(file, format=format, dpi=200)
    require("matplotlib.pyplot", "plot").close(figure)
    print(f"Wrote {args.output}", file=sys.stderr)
