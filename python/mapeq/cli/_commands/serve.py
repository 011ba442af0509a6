"""Start a web app on this machine, to run mapeq and explore the result in a browser."""

import argparse

from mapeq.cli._flags import add_flag
from mapeq.view._web import MAX_UPLOAD, PORT, serve

EXAMPLE = "mapeq serve  # prints an address to open in a browser"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for option in (PORT, MAX_UPLOAD):
        add_flag(parser, option)
        parser.set_defaults(**{option.name: option.default})


def main(args: argparse.Namespace) -> None:
    serve(port=args.port, max_upload=args.max_upload)
