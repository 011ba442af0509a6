"""Write an interactive map of a network's modules, or of a partition file, as one HTML page."""

import argparse
import os
import sys

from mapeq._readers.partitions import is_partition
from mapeq._search.api import run
from mapeq.cli._destination import check_paths
from mapeq.cli._flags import add_options, given_options
from mapeq.errors import warn
from mapeq.view._navigator import explore
from mapeq.view.page import check_page_name

EXAMPLE = """mapeq view links.csv -o map.html  # search, and show the modules
mapeq view links.ftree --attributes nodes.csv  # show a stored result"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "A network to search, or a partition to show, such as an .ftree, .tree or .clu file."
    parser.add_argument("input", metavar="NETWORK_OR_PARTITION", help=about)
    parser.add_argument("-o", "--output", default="map.html", metavar="FILE", help="The page. Default: map.html.")
    parser.add_argument("--title", metavar="TEXT", help="The page's title. Default: the name of the input.")
    parser.add_argument("--attributes", metavar="FILE", help="A table with a row for each node, to colour the map by.")
    add_options(parser)


def main(args: argparse.Namespace) -> None:
    check_paths([args.output], inputs=[args.input, *filter(None, [args.attributes])], overwrite=True)
    check_page_name(args.output)
    if args.attributes:
        os.stat(args.attributes)  # before a long search
    source, options = args.input, given_options(args)
    verdict = os.path.isfile(source) and is_partition(source)
    if verdict is None:
        warn(f"{source} is searched as a network. If it is a partition, give it the header `node module`.")
    if not verdict:
        source = run(source, progress=sys.stderr.isatty(), **options)
    elif options:
        warn(f"{source} is a partition and is shown as it is, so these options have no effect: {', '.join(options)}.")
    explore(source, args.output, title=args.title, attributes=args.attributes)
    print(f"Wrote {args.output}", file=sys.stderr)
