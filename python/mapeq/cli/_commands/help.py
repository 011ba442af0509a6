"""Print the help of a command, or of mapeq itself."""

import argparse

from mapeq.cli import _arguments as arguments
from mapeq.cli import _subcommands as subcommands

EXAMPLE = "mapeq help scales"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "command", nargs="?", choices=subcommands.names(), metavar="COMMAND", help="One of %(choices)s."
    )


def main(args: argparse.Namespace) -> None:
    text = subcommands.load(args.command)[0].format_help() if args.command else arguments.help_text(everything=False)
    print(text.rstrip("\n"))
