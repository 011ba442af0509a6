"""Write an interactive map of a network's modules, or of an ftree file, as one HTML page."""

import argparse
import re
import sys

from mapeq._search.api import run
from mapeq.cli._destination import check_paths
from mapeq.cli._flags import add_options, given_options
from mapeq.errors import warn
from mapeq.view._navigator import explore

_TREE_FILE = re.compile(r"\.[fs]?tree(\.(gz|bz2|xz|zip))?\Z", re.IGNORECASE)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="NETWORK_OR_FTREE", help="A network to search, or a .ftree or .tree file.")
    parser.add_argument("-o", "--output", default="map.html", metavar="FILE", help="The page. Default: map.html.")
    parser.add_argument("--title", metavar="TEXT", help="The page's title. Default: the name of the input.")
    add_options(parser)


def main(args: argparse.Namespace) -> None:
    check_paths([args.output], inputs=[args.input], overwrite=True)
    source, options = args.input, given_options(args)
    if not _TREE_FILE.search(source):
        source = run(source, progress=sys.stderr.isatty(), **options)
    elif options:
        warn(f"{source} is shown as it is, so these options have no effect: {', '.join(options)}.")
    explore(source, args.output, title=args.title)
    print(f"Wrote {args.output}", file=sys.stderr)
