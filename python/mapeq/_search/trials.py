"""Runs the trials or scans of one problem, here or on an executor, and measures how well they agree."""

import math
import os
import time
from itertools import pairwise
from typing import NamedTuple, TypedDict

from mapeq import _core
from mapeq._base.core import Outcome, Problem, Scan, Start
from mapeq._base.launch import np
from mapeq._base.progress import Progress, Report, reporter, stage
from mapeq._search.model import require_room
from mapeq.record import Array, give
from mapeq.tree import Tree

WAVE = 8
"""Trials between two checks of `converge`."""
CONVERGE_CAP = 96
CONVERGED = 1e-5
"""The relative gain below which a wave counts as no progress."""
SAMPLES = 10
"""The agreement compares this many first trials."""

_began: dict[bytes, float] = {}
"""When this process took up each of the latest calls that have a time limit."""


class _Call(NamedTuple):
    """What all jobs of one call share."""

    problem: Problem
    start: Start | None
    detailed: bool
    """Whether trials report their top modules, or a scan its whole table."""
    token: bytes


class ResultFields(TypedDict):
    """The fields of a `Result` that a search or a score decides."""

    tree: Tree
    codelength: float
    one_level_codelength: float
    relative_codelength_savings: float
    codelengths: tuple[float, ...]
    agreement: float | None


def solve(problem: Problem, start: Start | None, executor: object, progress: Progress) -> Outcome:
    """Search, or with `no_infomap` score the start or else one module."""
    require_room(problem)
    if problem.no_infomap:
        one_module = np.zeros(2, dtype=np.uint32), np.ones(problem.num_nodes, dtype=np.uint32)
        return _core.score(problem, start or one_module, problem.num_threads)
    with reporter(progress, "Searching") as report:
        outcome = run_trials(problem, start, executor, report)
        if report:
            report(1.0)
    return outcome


def run_trials(problem: Problem, start: Start | None, executor: object, report: Report | None) -> Outcome:
    """The best trial's outcome, with the codelengths and samples of all."""
    count = CONVERGE_CAP if problem.converge and problem.num_trials == 1 else problem.num_trials
    call = _Call(problem, start, count > 1, b"" if problem.time_limit is None else os.urandom(16))
    outcomes: list[Outcome] = []
    step = WAVE if problem.converge else count
    for first in range(0, count, step):
        trials = range(first, min(first + step, count))
        listener = stage(report, trials.start / count, trials.stop / count)
        before = min((outcome.codelength for outcome in outcomes), default=math.inf)
        if executor is None:
            wave = [_search(call, trials, listener)]
        else:
            from mapeq.parallel import map_jobs

            size = -(-len(trials) // 256)  # bounds the number of trees that come back
            parts = [trials[index : index + size] for index in range(0, len(trials), size)]
            wave = map_jobs(_search, call, parts, executor=executor, progress=listener)
        outcomes += [outcome for outcome in wave if outcome]
        best = min(outcomes, key=lambda outcome: outcome.codelength)
        timed_out = any(outcome is None or outcome.timed_out for outcome in wave)
        if best.codelength >= before * (1 - CONVERGED) or timed_out:
            break
    return best._replace(
        codelengths=tuple(length for outcome in outcomes for length in outcome.codelengths),
        samples=tuple(sample for outcome in outcomes for sample in outcome.samples),
        timed_out=timed_out,
    )


def scan(problem: Problem, executor: object, progress: Progress, table: bool) -> Scan:
    """The scan of Markov times, among one for each trial, whose best scale has the most merit."""
    require_room(problem)
    call = _Call(problem, None, table, b"" if problem.time_limit is None else os.urandom(16))
    count = problem.num_trials
    with reporter(progress, "Scanning") as report:
        if executor is None:
            scans = (_scan(call, trial, stage(report, trial / count, (trial + 1) / count)) for trial in range(count))
        else:
            from mapeq.parallel import map_jobs

            scans = (found for found in map_jobs(_scan, call, range(count), executor=executor, progress=report))
        best = max(filter(None, scans), key=lambda found: found.merit[found.stable[0]])
        if report:
            report(1.0)
    return best


def _part(call: _Call, trials: range) -> Problem | None:
    """The problem of some trials, or None if they are too late to begin.

    The clock of a time limit starts with the call's first job in each process, so waiting in a queue costs nothing.
    """
    problem, left = call.problem, call.problem.time_limit
    if left is not None:
        for token in list(_began)[:-1000]:
            _began.pop(token, None)
        now = time.monotonic()
        left = max(left - (now - _began.setdefault(call.token, now)), 0.0)
        if left == 0 and trials.start > 0:
            return None
    return problem._replace(
        num_trials=len(trials),
        seed=problem.seed + problem.trial_offset + trials.start,
        time_limit=left,
        num_samples=max(SAMPLES - trials.start, 0) if call.detailed else 0,
    )


def _search(call: _Call, trials: range, report: Report | None = None) -> Outcome | None:
    with reporter(report) as listener:  # on a worker thread, this is also how the search learns of Ctrl-C
        problem = _part(call, trials)
        return None if problem is None else _core.search(problem, call.start, listener)


def _scan(call: _Call, trial: int, report: Report | None = None) -> Scan | None:
    with reporter(report) as listener:
        problem = _part(call, range(trial, trial + 1))
        return None if problem is None else _core.scan(problem, call.detailed, listener)


def result_fields(outcome: Outcome) -> ResultFields:
    """What an outcome gives to a `Result`."""
    baseline = outcome.one_level_codelength - outcome.one_level_penalty
    return ResultFields(
        tree=tree_of(outcome),
        codelength=outcome.codelength,
        one_level_codelength=outcome.one_level_codelength,
        relative_codelength_savings=1 - (outcome.codelength - outcome.penalty) / baseline if baseline else 0.0,
        codelengths=outcome.codelengths,
        agreement=_agreement(outcome.samples),
    )


def tree_of(outcome: Outcome) -> Tree:
    """The tree that a search found."""
    return Tree(*map(give, outcome.tree))


def _agreement(samples: tuple[Array, ...]) -> float | None:
    """The mean similarity of consecutive trials' top modules: one minus their partition distance."""
    if len(samples) < 2:
        return None
    from mapeq._base.overlaps import Overlaps

    return 1 - float(np.mean([Overlaps.of_flat(*pair).distances() for pair in pairwise(samples)]))
