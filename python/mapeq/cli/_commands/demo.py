"""Write the coding demo, a walker with its codebooks on a small network, as one HTML page."""

import argparse
import sys

from mapeq._options.reading import READ_OPTIONS
from mapeq._readers.files import read
from mapeq._search.api import run
from mapeq.cli._destination import check_paths
from mapeq.cli._flags import add_options, given_options
from mapeq.view._examples import DEMO_EXAMPLE, read_example
from mapeq.view.coding import MAX_DEMO_NODES, check_demo_size, demo
from mapeq.view.page import check_page_name

EXAMPLE = "mapeq demo links.csv -o demo.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = f"A network of at most {MAX_DEMO_NODES} nodes. Default: an example."
    parser.add_argument("input", nargs="?", metavar="NETWORK", help=about)
    parser.add_argument("-o", "--output", default="demo.html", metavar="FILE", help="The page. Default: demo.html.")
    add_options(parser)


def main(args: argparse.Namespace) -> None:
    check_paths([args.output], inputs=[args.input] if args.input else [], overwrite=True)
    check_page_name(args.output)
    options = {"two_level": True, **given_options(args)}
    if args.input is None:
        network = read_example(DEMO_EXAMPLE)
    else:
        reading = {name: options.pop(name) for name in READ_OPTIONS if name in options}
        network = read(args.input, directed=options.get("directed"), **reading)
    check_demo_size(network)
    demo(run(network, **options), args.output)
    print(f"Wrote {args.output}", file=sys.stderr)
