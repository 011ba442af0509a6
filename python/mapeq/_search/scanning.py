"""From a scan of Markov times to the results at its stable scales."""

import time

import numpy as np

from mapeq._base.core import Scan
from mapeq._base.progress import Progress, reporter, stage
from mapeq._search.job import Job
from mapeq._search.trials import scan
from mapeq.result import Result

_SCANNING = 0.7
"""The share of the progress that a scan takes if a search follows it."""


def stable_result(job: Job, found: Scan, rank: int) -> Result:
    """The result at a stable scale; rank 0 is the best."""
    at_time = _at_scale(job, found, rank)
    return at_time.result(found.outcomes[rank], clear_scale=found.clear, other_scales=_others(found, rank))


def best_scale(job: Job, executor: object, progress: Progress) -> Result:
    """The result of `markov_time="auto"`. A scan knows no constraints and no start, so a search then applies those."""
    if job.start is None and not job.constrained:
        return stable_result(job, scan(job.problem(), executor, progress, table=False), 0)
    with reporter(progress, "Scanning") as report:
        began = time.perf_counter()
        found = scan(job.problem(), executor, stage(report, 0, _SCANNING), table=False)
        best, job = found.outcomes[0], _at_scale(job, found, 0)
        rest, limit = job, job.options["time_limit"]
        if limit is not None:
            rest = rest.having(time_limit=max(limit - (time.perf_counter() - began), 0.0))
        if job.start is None:
            rest = rest._replace(start=(best.tree.parent.astype(np.uint32), best.tree.leaf_module.astype(np.uint32)))
        outcome = rest.solve(executor, stage(report, _SCANNING, 1))
    outcome = outcome._replace(timed_out=outcome.timed_out or best.timed_out)
    return job.result(outcome, clear_scale=found.clear, other_scales=_others(found, 0))


def _at_scale(job: Job, found: Scan, rank: int) -> Job:
    """The job at a stable scale. One module may be shorter there, so a search from its modules must not fall back."""
    row = found.stable[rank]
    modular = job.options["prefer_modular_solution"] or (job.start is None and bool(found.modules[row] > 1))
    return job.having(markov_time=float(found.times[row]), prefer_modular_solution=modular)


def _others(found: Scan, rank: int) -> tuple[tuple[float, int], ...]:
    return tuple(
        (float(found.times[row]), int(found.modules[row])) for row in found.stable if row != found.stable[rank]
    )
