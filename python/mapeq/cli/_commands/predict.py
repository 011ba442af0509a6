"""Predict missing links, or measure given pairs of nodes, by map equation similarity."""

import argparse
from typing import Any

from mapeq._options.reading import READ_OPTIONS
from mapeq._options.running import OPTIONS
from mapeq._readers.files import read
from mapeq._search.api import run
from mapeq.analysis import LinkPrediction, link_prediction
from mapeq.analysis._mapsim import K
from mapeq.cli import _job as job

EXAMPLE = "mapeq predict links.csv out -k 5"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="network", help="A network file, or - for standard input.")
    parser.add_argument("--node", action="append", metavar="ID", help="Predict for this node only; may be repeated.")
    parser.add_argument("--pairs", metavar="FILE", help="Measure the pairs in this link list instead of predicting.")
    job.add_arguments(parser, {"k": K}, [*READ_OPTIONS, *OPTIONS])


def main(args: argparse.Namespace) -> None:
    job.run_job(args, _predict, ("k", "node", "pairs"), {"predictions.csv": LinkPrediction.write}, "predictions")


def _predict(
    path: str, *, k: int = K.default, node: list[str] | None = None, pairs: str | None = None, **options: Any
) -> LinkPrediction:
    """Ids are matched by their text, since two files may differ in whether all their ids are numbers."""
    links = None if pairs is None else read(pairs, directed=True).links()
    result = run(path, **options)
    labels = {str(label): label for label in result.network.labels.tolist()}

    def find(name: object) -> Any:
        return labels.get(str(name), name)

    return link_prediction(
        result,
        k=k,
        nodes=None if node is None else [find(name) for name in node],
        pairs=None if links is None else [(find(source), find(target)) for source, target, _ in links],
        progress=options["progress"],
    )
