"""Predict missing links, or measure given pairs of nodes, by map equation similarity."""

import argparse
from dataclasses import replace
from typing import Any

import numpy as np

from mapeq._options.reading import READ_OPTIONS
from mapeq._options.running import OPTIONS
from mapeq._readers.files import read
from mapeq._search.api import run
from mapeq._tables.lookup import locate
from mapeq.analysis import LinkPrediction, link_prediction
from mapeq.analysis._mapsim import K
from mapeq.cli import _job as job
from mapeq.record import Array, objects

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
    links = None if pairs is None else read(pairs, directed=True)
    result = run(path, **options)

    def find(keys: Array) -> Array:
        """Two files may differ in whether their ids are numbers. An unknown id stays, to be named in the error."""
        found = locate(keys, result.network.labels, result.network.names, spelt=True)
        return np.where(found < 0, objects(keys.tolist()), objects(result.network.labels[found].tolist()))

    ends = None
    if links is not None:
        labels = find(links.labels)
        ends = np.column_stack([labels[links.sources], labels[links.targets]])
        result = replace(result, notes=(*result.notes, *(f"{links.origin}: {note}" for note in links.notes)))
    nodes = None if node is None else find(objects(node)).tolist()
    return link_prediction(result, k=k, nodes=nodes, pairs=ends, progress=options["progress"])
