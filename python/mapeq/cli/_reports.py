"""The machine-readable reports of the main command, with Infomap's keys."""

import argparse
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from io import BufferedReader
from typing import Any

from mapeq import _core
from mapeq._base.atomic import open_atomic
from mapeq._base.machine import thread_count
from mapeq._options.running import DEFAULTS, INERT
from mapeq._writers.links import is_directed
from mapeq._writers.request import Provenance, planned_trials
from mapeq.cli._destination import Target
from mapeq.errors import warn
from mapeq.result import Result

FORMAT_VERSION = 1
_SMALL_FILE = 1 << 19
NAMES = ("summary_json", "timing_json", "manifest_json", "trial_results")

# These say which trials run, where, and on which files. Jobs that share out one search differ in them.
_NOT_CONFIG = {"num_threads", "num_trials", "trial_offset", "converge", "cluster_data", "meta_data", *INERT}


@dataclass
class Run:
    """What the reports are made from."""

    result: Result
    provenance: Provenance
    seconds: dict[str, float]
    written: list[Target] = field(default_factory=list)
    shapes: list[tuple[int, int]] = field(default_factory=list)
    """The top modules and levels of each trial, if they were run one by one."""


def config_fingerprint(options: Mapping[str, Any]) -> str:
    """A hash of the options that decide what a trial finds. An option at its default counts as not given."""
    config = {name: value for name, value in options.items() if name not in _NOT_CONFIG and value != DEFAULTS.get(name)}
    return _short_hash(_json(config, sort_keys=True).encode() if config else b"{}")


def describe_inputs(args: argparse.Namespace) -> dict[str, dict[str, Any]]:
    """The size, time and hash of each input that is a regular file."""
    found = {}
    for kind, path in {"input": args.network, "clusterData": args.cluster_data, "metaData": args.meta_data}.items():
        if path and path != "-" and os.path.isfile(path):
            with open(path, "rb") as file:
                status = os.fstat(file.fileno())
                digest = _short_hash(file.read() if status.st_size < _SMALL_FILE else file)
            found[kind] = {"path": path, "size": status.st_size, "mtime": int(status.st_mtime), "hash": digest}
    return found


def _short_hash(data: bytes | BufferedReader) -> str:
    """The start of the SHA-256. For little data, loading OpenSSL would take longer than Python's own code does."""
    if isinstance(data, bytes):
        with suppress(ImportError):
            return str(
                import_module("_sha2" if sys.version_info >= (3, 12) else "_sha256").sha256(data).hexdigest()[:16]
            )
    import hashlib

    return (hashlib.sha256(data) if isinstance(data, bytes) else hashlib.file_digest(data, "sha256")).hexdigest()[:16]


def _json(value: object, **settings: Any) -> str:
    import json

    return json.dumps(value, **settings)


def write_reports(run: Run, args: argparse.Namespace) -> None:
    """Write each report that the flags ask for, as one line of JSON."""
    for name, make in zip(NAMES, (_summary, _timing, _manifest, _trial_results), strict=True):
        if path := getattr(args, name):
            report = {"version": _core.__version__, "format_version": FORMAT_VERSION, **make(run, args)}
            line = _json(report, separators=(",", ":"), default=str) + "\n"
            if path == "-":
                sys.stdout.write(line)
            else:
                with open_atomic(path) as file:
                    file.write(line)


def best_trial(result: Result) -> int:
    """The position of the shortest codelength among the trials."""
    return result.codelengths.index(min(result.codelengths))


def _shapes(run: Run) -> list[tuple[int, int]]:
    result = run.result
    return [(result.num_top_modules, result.num_levels)] if len(result.codelengths) == 1 else run.shapes


def _trials(run: Run, first_number: int, top_modules: str) -> list[dict[str, Any]]:
    options = run.result.options
    trials = [
        {"trial": trial + first_number, "seed": options["seed"] + trial, "codelength": codelength}
        for trial, codelength in enumerate(run.result.codelengths, options["trial_offset"])
    ]
    for entry, (modules, levels) in zip(trials, _shapes(run), strict=False):
        entry.update({top_modules: modules, "num_levels": levels})
    return trials


def _summary(run: Run, args: argparse.Namespace) -> dict[str, Any]:
    result, trials = run.result, len(run.result.codelengths)
    return {
        "codelength": result.codelength,
        "top_modules": result.num_top_modules,
        "levels": result.num_levels,
        "trials": trials,
        "best_trial": best_trial(result) + 1,
        "auto_stopped": bool(args.converge) and trials < planned_trials(result.options),
        "trial_codelengths": result.codelengths,
        **({"trial_top_modules": [modules for modules, _ in _shapes(run)]} if _shapes(run) else {}),
        "one_level_codelength": result.one_level_codelength,
        "relative_codelength_savings": result.relative_codelength_savings,
        "agreement": result.agreement,
        "markov_time": result.options["markov_time"],
        "notes": list(dict.fromkeys((*result.network.notes, *result.notes))),
    }


def _timing(run: Run, args: argparse.Namespace) -> dict[str, Any]:
    result, network = run.result, run.result.network
    report = {
        "threads_used": thread_count(result.options["num_threads"]),
        "network": {"nodes": network.num_states, "links": network.num_links, "directed": is_directed(result)},
        "timing": run.seconds,
        "trials": _trials(run, 1, "top_modules"),
    }
    if args.memory_report and (peak := _peak_bytes()):
        report["memory"] = {
            "rss_peak_mb": peak / 2**20,
            "bytes_per_node": peak / network.num_states,
            "bytes_per_link": peak / max(network.num_links, 1),
        }
    return report


def _peak_bytes() -> int | None:
    if sys.platform == "win32":
        warn("--memory-report has no effect on Windows.")
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _manifest(run: Run, args: argparse.Namespace) -> dict[str, Any]:
    inputs = run.provenance.inputs
    outputs = [(target.format, target.path) for target in run.written]
    outputs += [(name, path) for name in NAMES if (path := getattr(args, name)) and path != "-"]
    return {
        "command": run.provenance.arguments,
        "num_trials": run.result.options["num_trials"],
        "config": dict(run.result.options),
        "config_fingerprint": run.provenance.config_fingerprint,
        "input": inputs.get("input"),
        "cluster_data": inputs.get("clusterData"),
        "meta_data": inputs.get("metaData"),
        "outputs": [{"key": key, "path": path} for key, path in outputs],
    }


def _trial_results(run: Run, args: argparse.Namespace) -> dict[str, Any]:
    options = run.result.options
    return {
        "network_fingerprint": run.provenance.inputs.get("input", {}).get("hash"),
        "config_fingerprint": run.provenance.config_fingerprint,
        "base_seed": options["seed"],
        "trial_offset": options["trial_offset"],
        "num_trials": len(run.result.codelengths),
        "best_tree_file": _best_tree(run, os.path.dirname(args.trial_results) or os.curdir),
        "trials": _trials(run, 0, "num_top_modules"),
    }


def _best_tree(run: Run, start: str) -> str | None:
    """The tree that reads back to the best result. The final files are written first, then each trial's."""
    by_state = run.result.network.states is not None
    trees = [target.path for target in run.written if target.format == "tree" and target.states == by_state]
    only_trials = bool(run.shapes) and len(trees) == len(run.shapes)
    return os.path.relpath(trees[best_trial(run.result) if only_trials else 0], start) if trees else None
