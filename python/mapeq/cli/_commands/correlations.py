"""Find modules of correlated features in a table of samples."""

import argparse
from functools import partial

from mapeq._options.reading import TABLE_OPTIONS
from mapeq.applications import CorrelationModules, correlation_modules
from mapeq.applications.correlations._select import CORRELATION_OPTIONS
from mapeq.cli import _job as job

EXAMPLE = "mapeq correlations expression.csv out --transpose"

_TABLES = {"modules.csv": "features", "savings.csv": "curve"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", help="A table with a row for each sample and a column for each feature.")
    parser.add_argument("--grid", type=_numbers, metavar="X,X,...", help="The thresholds or penalties to try.")
    parser.add_argument("--ignore", action="append", metavar="COLUMN", help="Leave out a column; may be repeated.")
    job.add_arguments(parser, CORRELATION_OPTIONS, TABLE_OPTIONS)


def main(args: argparse.Namespace) -> None:
    files = {ending: partial(CorrelationModules.write, table=table) for ending, table in _TABLES.items()}
    job.run_job(args, correlation_modules, (*CORRELATION_OPTIONS, "grid", "ignore"), files, "savings")


def _numbers(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers such as 0.2,0.3,0.4") from None
