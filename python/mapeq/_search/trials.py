"""Runs the trials of one search, here or on an executor, and measures how well they agree."""

import time
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from mapeq import _core
from mapeq._base.progress import reporter
from mapeq.record import Array, give
from mapeq.tree import Tree

WAVE = 8
"""Trials between two checks of `converge`."""
CONVERGE_CAP = 96
CONVERGED = 1e-5
"""The relative gain below which a wave counts as no progress."""
SAMPLES = 10
"""The agreement compares this many first trials."""

Outcome = dict[str, Any]
Start = tuple[Array, Array] | None
Report = Callable[[float], object] | None


def run_trials(model: dict[str, Any], start: Start, executor: Any, report: Report) -> Outcome:
    """The best trial's outcome from `_core.search`, with the codelengths and samples of all."""
    count = model["num_trials"]
    if model["converge"] and count == 1:
        count = CONVERGE_CAP
    # Wall-clock time, because workers on other machines must understand it.
    deadline = None if model["time_limit"] is None else time.time() + model["time_limit"]
    shared = (model, start, deadline, count > 1)
    outcomes: list[Outcome] = []
    step = WAVE if model["converge"] else count
    for first in range(0, count, step):
        trials = range(first, min(first + step, count))

        def report_wave(share: float, trials: range = trials) -> None:
            if report:
                report((trials.start + share * len(trials)) / count)

        before = min((outcome["codelength"] for outcome in outcomes), default=np.inf)
        if executor is None:
            wave = [_search(shared, trials, report and report_wave)]
        else:
            from mapeq.parallel import map_jobs

            size = -(-len(trials) // 256)  # bounds the number of trees that come back
            parts = [trials[index : index + size] for index in range(0, len(trials), size)]
            wave = map_jobs(_search, shared, parts, executor=executor, progress=report and report_wave)
        outcomes += [outcome for outcome in wave if outcome]
        best = min(outcomes, key=lambda outcome: outcome["codelength"])
        if best["codelength"] >= before * (1 - CONVERGED) or (deadline and time.time() >= deadline):
            break
    return {
        **best,
        **{key: [item for outcome in outcomes for item in outcome[key]] for key in ("codelengths", "samples")},
    }


def _search(shared: tuple[dict[str, Any], Start, float | None, bool], trials: range, report: Report = None) -> Outcome:
    model, start, deadline, sampled = shared
    left = None if deadline is None else max(deadline - time.time(), 0.0)
    if left == 0 and trials.start > 0:
        return {}
    settings = {
        **model,
        "num_trials": len(trials),
        "seed": model["seed"] + model["trial_offset"] + trials.start,
        "time_limit": left,
        "num_samples": max(SAMPLES - trials.start, 0) if sampled else 0,
    }
    with reporter(report) as listener:  # on a worker thread, this is also how the search learns of Ctrl-C
        return _core.search(model, settings, start, listener)


def result_fields(outcome: Outcome) -> dict[str, Any]:
    """The fields of a `Result` that a search or a score decides."""
    baseline = outcome["one_level_codelength"] - outcome["one_level_penalty"]
    savings = 1 - (outcome["codelength"] - outcome["penalty"]) / baseline if baseline else 0.0
    return {
        "tree": tree_of(outcome),
        "codelength": outcome["codelength"],
        "one_level_codelength": outcome["one_level_codelength"],
        "relative_codelength_savings": savings,
        "codelengths": tuple(outcome.get("codelengths", [outcome["codelength"]])),
        "agreement": _agreement(outcome.get("samples", [])),
    }


def tree_of(outcome: Outcome) -> Tree:
    """The tree that a search found."""
    return Tree(**{name: give(array) for name, array in outcome["tree"].items()})


def _agreement(samples: list[Array]) -> float | None:
    """The mean similarity of consecutive trials' top modules: one minus their partition distance."""
    if len(samples) < 2:
        return None
    from mapeq._base.overlaps import Overlaps

    return 1 - float(np.mean([Overlaps.of_flat(*pair).distances() for pair in pairwise(samples)]))
