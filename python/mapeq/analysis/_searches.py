"""The first search of an analysis, and the many single searches that follow it."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from mapeq._base.declare import check_all
from mapeq._base.progress import Progress
from mapeq._options.running import OPTIONS
from mapeq._search.api import run
from mapeq._search.model import core_model
from mapeq._search.trials import Outcome, result_fields, run_trials
from mapeq.errors import InputError
from mapeq.network import Network
from mapeq.record import Array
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
    """The result that `source` is, or that a search of it gives, and the options for searching it again."""
    if not isinstance(source, Result):
        result = run(source, executor=executor, progress=progress, **options)
        return result, {**result.options, **_ONE_TRIAL}
    for name in options.keys() - changeable:
        raise InputError(f"{name} cannot be applied to a finished Result. Leave it out, or give the network instead.")
    return source, {**source.options, **_ONE_TRIAL, **check_all(options, OPTIONS)}


def search_once(network: Network, options: Mapping[str, Any], metadata: Array | None, seed: int) -> Outcome:
    """One trial on one thread, without the reading and the checks that the first search has done."""
    model = core_model(network, {**options, "seed": seed, "num_threads": 1}, metadata)
    return run_trials(model, None, None, None)


def result_of(outcome: Outcome, like: Result, options: Mapping[str, Any]) -> Result:
    """The outcome of `search_once` on the network of `like`, as `mapeq.run` would have returned it."""
    return replace(like, options=dict(options), **result_fields(outcome))
