"""The files and reports that a run writes by itself, as the command does."""

import os
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from mapeq._writers.formats import check_format
from mapeq._writers.request import Provenance
from mapeq.cli import _reports as reports
from mapeq.cli._destination import Destination, check_paths
from mapeq.compat._settings import run_options
from mapeq.errors import warn
from mapeq.result import Result


def describe_file(path: Any) -> dict[str, Any] | None:
    """The size, time and hash of a regular file; None for anything else."""
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    return reports.describe_inputs(Namespace(network=name, cluster_data=None, meta_data=None)).get("input")


def describe_run(command: str, started: float, given: Mapping[str, Any], file: dict[str, Any] | None) -> Provenance:
    """What identifies a run."""
    plain = {name: value for name, value in run_options(given).items() if isinstance(value, str | int | float)}
    start, labels = (describe_file(given.get(name)) for name in ("cluster_data", "meta_data"))
    inputs = {"input": file, "clusterData": start, "metaData": labels}
    return Provenance(command, started, reports.config_fingerprint(plain), {k: v for k, v in inputs.items() if v})


def write_files(result: Result, given: Mapping[str, Any], name: str, provenance: Provenance) -> None:
    """Write the reports that the settings ask for, and the formats, which Infomap does only if given a directory."""
    formats = [word.strip() for word in given.get("output", "").split(",") if word]
    formats += [word for word in ("tree", "ftree", "clu") if given.get(word)]
    for format in formats:
        check_format(format)
    record = reports.Run(result, provenance, {"total_s": result.seconds})
    if given.get("no_file_output"):
        pass
    elif "out_dir" in given:
        trial = None
        if given.get("no_final_output"):
            formats = []
        if given.get("trial_results") and "tree" not in formats:  # merging needs the best trial's tree
            if not formats:
                trial = result.options["trial_offset"] + reports.best_trial(result)
            formats.append("tree")
        place = Destination(
            given["out_dir"],
            given.get("out_name", name),
            tuple(dict.fromkeys(formats)),
            given.get("clu_level", 1),
            given.get("hide_bipartite_nodes", False),
            given.get("legacy_header", False),
        )
        place.prepare()
        targets = place.targets(result.network, trial)
        check_paths([target.path for target in targets], inputs=(), overwrite=not given.get("no_overwrite"))
        record.written += place.write(result, targets, provenance)
    elif formats:
        warn(
            f"No {formats[0]} file is written, because the flags name no directory. Add one, or use the write methods."
        )
    wanted = {option: given.get(option) for option in (*reports.NAMES, "converge", "memory_report")}
    reports.write_reports(record, Namespace(**wanted))
