"""Finding and running the subcommands. Each is a file in `_commands/`, imported only when it is called."""

import argparse
import importlib
import os
from collections.abc import Callable

from mapeq.cli._parser import Parser

_FOLDER = os.path.join(os.path.dirname(__file__), "_commands")


def names() -> dict[str, str]:
    """The module of each subcommand, by the subcommand's name."""
    modules = (file[:-3] for file in sorted(os.listdir(_FOLDER)) if file.endswith(".py") and file[0] not in "_.")
    return {module.replace("_", "-"): module for module in modules}


def descriptions() -> dict[str, str]:
    """The first line of each subcommand's docstring, read without importing it."""
    import ast

    found = {}
    for name, module in names().items():
        with open(os.path.join(_FOLDER, module + ".py"), encoding="utf-8") as file:
            found[name] = (ast.get_docstring(ast.parse(file.read())) or "").partition("\n")[0]
    return found


def load(name: str) -> tuple[Parser, Callable[[argparse.Namespace], None]]:
    """A subcommand's parser, and the function that carries it out."""
    command = importlib.import_module(f"mapeq.cli._commands.{names()[name]}")
    parser = Parser(prog=f"mapeq {name}", description=command.__doc__, example=getattr(command, "EXAMPLE", ""))
    command.add_arguments(parser)
    return parser, command.main


def run(name: str, words: list[str]) -> None:
    """Parse a subcommand's arguments and call it."""
    parser, main = load(name)
    main(parser.parse(words))
