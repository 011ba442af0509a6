"""What the subcommands of the analyses and applications share."""

import argparse
import importlib.util
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from mapeq._base.atomic import open_atomic
from mapeq._base.declare import Option
from mapeq.cli import _console as console
from mapeq.cli._destination import check_paths, output_name
from mapeq.cli._flags import add_flag, add_options, given_options
from mapeq.errors import require, warn
from mapeq.parallel import connect

PICTURE_FORMATS = ("png", "pdf", "svg")
_OTHER_INPUTS = ("cluster_data", "meta_data", "together", "fixed", "pairs")

Writer = Callable[[Any, str], None]
"""Writes a result to a path."""


def add_arguments(parser: argparse.ArgumentParser, own: Mapping[str, Option], others: Iterable[str]) -> None:
    """Add the output folder and the flags, after the input. `others` name options of `run` and `read`."""
    parser.add_argument("out_dir", nargs="?", default="", help="Directory for the results; the present one by default.")
    group = parser.add_argument_group("Method")
    for option in own.values():
        add_flag(group, option)
    add_options(parser, others)
    group = parser.add_argument_group("Output and workers")
    group.add_argument("--out-name", metavar="NAME", help="Start of the files' names; the input's name by default.")
    group.add_argument("--plot", choices=(*PICTURE_FORMATS, "none"), help="Format of the picture. Default: png.")
    group.add_argument("--scheduler", metavar="ADDRESS", help="Run the searches on the Dask cluster at this address.")
    group.add_argument("--silent", action="store_true", help="Print only warnings and errors.")


def has_package(package: str, extra: str, output: str) -> bool:
    """Whether an optional package is there. If not, warn that the output which needs it is left out."""
    found = importlib.util.find_spec(package) is not None
    if not found:
        warn(f"No {output} is written, because that needs {package}. Install it with: pip install 'mapeq[{extra}]'")
    return found


def run_job(
    args: argparse.Namespace,
    job: Callable[..., Any],
    own: Iterable[str],
    files: Mapping[str, Writer],
    picture: str,
) -> None:
    """Check the output paths, run the job, write its files and print its summary.

    `own` names the job's keywords among `args`. The keys of `files`, and `picture`, end the files' names.
    """
    files = dict(files)
    if args.plot in PICTURE_FORMATS or (args.plot is None and has_package("matplotlib", "plot", "picture")):
        require("matplotlib", "plot").use("agg")
        files[f"{picture}.{args.plot or 'png'}"] = _write_picture
    inputs = args.input if isinstance(args.input, list) else [args.input]
    stem = os.path.join(args.out_dir, args.out_name or _stem(inputs))
    for path in inputs:
        if path != "-":
            os.stat(path)
    os.makedirs(os.path.dirname(stem) or os.curdir, exist_ok=True)
    writers = {f"{stem}_{ending}": write for ending, write in files.items()}
    check_paths(
        writers, inputs=[*inputs, *filter(None, (getattr(args, name, None) for name in _OTHER_INPUTS))], overwrite=True
    )

    options = {name: value for name in own if (value := getattr(args, name)) is not None} | given_options(args)
    with connect(args.scheduler) as executor:
        source = inputs if len(inputs) > 1 else inputs[0]
        result = job(source, executor=executor, progress=not args.silent and sys.stderr.isatty(), **options)
    for path, write in writers.items():
        write(result, path)
    if not args.silent:
        lines = [line for line in result.summary().split("\n") if line.removeprefix("Note: ") not in console.shown]
        print(console.printable("\n".join([*lines, *(f"Wrote {path}" for path in writers)])))


def _stem(paths: list[str]) -> str:
    """The input's name, or that of the folder of several."""
    return output_name(paths[0] if len(paths) == 1 else os.path.dirname(os.path.abspath(paths[0])))


def _write_picture(result: Any, path: str) -> None:
    figure = result.plot().figure
    with open_atomic(path, "wb") as file:
        figure.savefig(file, format=path.rpartition(".")[2], dpi=200, bbox_inches="tight")
    require("matplotlib.pyplot", "plot").close(figure)
