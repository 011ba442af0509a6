"""The first search of an analysis, and the many single searches that follow it."""

import time
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from mapeq._base.core import Outcome
from mapeq._base.declare import check_all
from mapeq._base.progress import Progress
from mapeq._options.running import DEFAULTS, OPTIONS
from mapeq._search.api import run
from mapeq._search.job import Job
from mapeq.errors import InputError
from mapeq.result import Result

REPEAT_OPTIONS = ("two_level", "seed", "effort", "time_limit", "num_threads")
"""What may differ between a given result and the searches that repeat it."""

_ONE_TRIAL = {
    "num_trials": 1,
    "trial_offset": 0,
    "converge": False,
    "no_infomap": False,
    "cluster_data": None,
    "assign_to_neighbouring_module": False,
}


def obtain(
    source: Any, options: Mapping[str, Any], executor: Any, progress: Progress, *, changeable: Collection[str] = ()
) -> tuple[Result, dict[str, Any]]:
    """The result that `source` is, or that a search of it gives, and the options for searching it again.

    Those have the Markov time that "auto" chose, and defaults for the options that a stored result is too old for.
    """
    if not isinstance(source, Result):
        result = run(source, executor=executor, progress=progress, **options)
        return result, {**result.options, **_ONE_TRIAL}
    for name in options.keys() - changeable:
        raise InputError(f"{name} cannot be applied to a finished Result. Leave it out, or give the network instead.")
    return source, {**DEFAULTS, **source.options, **_ONE_TRIAL, **check_all(options, OPTIONS)}


def job_like(result: Result, options: Mapping[str, Any]) -> Job:
    """Single trials on the network of a result, with its metadata and constraints, and with nothing read again."""
    given = {name: getattr(result, name) for name in ("metadata", "metadata_labels", "together", "fixed")}
    return Job(result.network, dict(options), result.notes, time.perf_counter(), **given)


def search_once(job: Job, seed: int) -> Outcome:
    """One trial on one thread. A time limit counts from now, and not from when the job was queued."""
    return job.having(seed=seed, num_threads=1).solve()


def result_of(outcome: Outcome, like: Result, options: Mapping[str, Any]) -> Result:
    """The outcome of `search_once` on the network of `like`, as `mapeq.run` would have returned it."""
    return replace(job_like(like, options).result(outcome), seconds=like.seconds)
