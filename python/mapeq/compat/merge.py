"""Choosing the best of the trials that several jobs ran with `--trial-offset` and `--trial-results`."""

import argparse
import glob
import json
import os
import re
from collections.abc import Iterable, Sequence
from typing import Any, TypedDict

from mapeq._base.atomic import open_atomic
from mapeq.compat.errors import InfomapError, reported_as
from mapeq.errors import warn

__all__ = ["MergeError", "MergeSummary", "merge_trial_results"]

SUPPORTED_FORMATS = ("tree", "clu")
_FIELD = re.compile(r'".*?"(?= |$)|\S+')


class MergeError(InfomapError):
    """Reports that are missing, damaged or not of the same search."""


class MergeSummary(TypedDict):
    """The best trial, what it was chosen among, and the files that were written."""

    trial: int
    codelength: float
    winner_tree: str
    num_shards: int
    num_trials: int
    missing: list[int]
    outputs: list[str]


def merge_trial_results(
    patterns: Iterable[str], out_name: str, formats: Sequence[str] = SUPPORTED_FORMATS, require_complete: bool = False
) -> MergeSummary:
    """Write the tree of the best trial in the reports that the patterns match, as `out_name`.tree and .clu.

    Trials that are missing below the highest one give a warning or, with `require_complete`, an error.
    """
    if unknown := [format for format in formats if format not in SUPPORTED_FORMATS]:
        raise MergeError(f"A merge cannot write {unknown[0]!r}, since it has no network. Use tree or clu.")
    with reported_as(MergeError):
        shards = {path: _read(path) for path in _paths(patterns)}
        for key in ("network_fingerprint", "config_fingerprint"):
            for path, shard in shards.items():
                if not shard.get(key):
                    raise MergeError(f"{path} has no {key}. Run the jobs on a network file.")
                if shard[key] != shards[first := next(iter(shards))][key]:
                    raise MergeError(f"{first} and {path} differ in {key}. Merge only jobs of the same search.")
        trials = [(cost, trial, path) for path, shard in shards.items() for trial, cost in shard["trials"].items()]
        if not trials:
            raise MergeError("The reports list no trials. Run the jobs again.")
        numbers = {trial for _, trial, _ in trials}
        if missing := [trial for trial in range(max(numbers)) if trial not in numbers]:
            fault = f"{len(missing):,} trials are missing, the first of them trial {missing[0]}."
            if require_complete:
                raise MergeError(f"{fault} Run the jobs that have them.")
            warn(fault)
        codelength, trial, path = min(trials)
        if not shards[path].get("best_tree_file"):
            raise MergeError(f"{path} names no tree file. Run its job with an output directory.")
        winner = os.path.join(os.path.dirname(path), shards[path]["best_tree_file"])
        with open(winner, encoding="utf-8") as source:
            tree = source.read()
        outputs = {f"{out_name}.{format}": tree if format == "tree" else _clu(tree) for format in formats}
        for name, text in outputs.items():
            with open_atomic(name) as file:
                file.write(text)
    return MergeSummary(
        trial=trial,
        codelength=codelength,
        winner_tree=winner,
        num_shards=len(shards),
        num_trials=len(numbers),
        missing=missing,
        outputs=list(outputs),
    )


def _paths(patterns: Any) -> list[str]:
    paths = []
    for given in [patterns] if isinstance(patterns, str | os.PathLike) else patterns:
        for pattern in os.fspath(given).split(","):
            if not (found := glob.glob(pattern)):
                raise MergeError(f"No file matches {pattern!r}. Give the files that --trial-results wrote.")
            paths += found
    return sorted(set(paths))


def _read(path: str) -> dict[str, Any]:
    with open(path, "rb") as file:
        try:
            shard = json.load(file)
            return {**shard, "trials": {int(row["trial"]): float(row["codelength"]) for row in shard["trials"]}}
        except (ValueError, KeyError, TypeError):
            raise MergeError(f"{path} is not a report of trials. Give the files that --trial-results wrote.") from None


def _clu(tree: str) -> str:
    """The top modules of a tree file, with its flows and ids spelt as they are."""
    rows = [_FIELD.findall(line) for line in tree.split("\n") if line and not line.startswith("#")]
    if not rows or min(map(len, rows)) < 4:
        raise MergeError("The best trial's file is not a whole tree. Run its job again.")
    ids = ("node_id",) if len(rows[0]) == 4 else ("state_id", "node_id", "layer_id")[: len(rows[0]) - 3]
    table = [("#", ids[0], "module flow", *ids[1:])]
    table += [(first, path.partition(":")[0], flow, *others) for path, flow, _, first, *others in rows]
    return "# merged by mapeq\n" + "".join(" ".join(row) + "\n" for row in table)


def _main() -> None:
    parser = argparse.ArgumentParser(prog="python -m mapeq.compat.merge", description=__doc__)
    parser.add_argument("patterns", nargs="+", help="the files of --trial-results, or patterns for them")
    parser.add_argument("--out-name", required=True, help="the path of the output, without an extension")
    parser.add_argument("--output", default="tree,clu", help="the formats to write")
    parser.add_argument("--require-complete-trials", action="store_true", help="refuse if trials are missing")
    args = parser.parse_args()
    try:
        found = merge_trial_results(args.patterns, args.out_name, args.output.split(","), args.require_complete_trials)
    except MergeError as error:
        parser.exit(1, f"error: {error}\n")
    print(f"Trial {found['trial']} is the best of {found['num_trials']}. Wrote {', '.join(found['outputs'])}.")


if __name__ == "__main__":
    _main()
