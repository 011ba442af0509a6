"""Soft modules by gradient descent on the differentiable map equation."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import softmax

from mapeq._base.declare import Option, check_all
from mapeq._base.machine import thread_count
from mapeq._base.memory import require_memory
from mapeq._base.progress import Progress, reporter
from mapeq._options.running import MAX_COUNT, OPTIONS
from mapeq._search.api import run, score
from mapeq.applications.soft.loss import SoftCodelength, refuse_unsupported
from mapeq.applications.soft.result import SoftModules
from mapeq.errors import InputError, warn
from mapeq.parallel import map_jobs
from mapeq.record import Array

# fmt: off
SOFT_OPTIONS = {option.name: option for option in (
    Option("max_modules", int, None, "Upper bound on the number of modules. If not set, as many as the ordinary search "
           "finds, and at least the square root of the number of nodes.", 1, MAX_COUNT),
    Option("num_trials", int, 4, "Descents to run. The first starts from the ordinary search's partition and the "
           "others at random.", 1, 10**6, short="N"),
    Option("max_steps", int, 10_000, "Most steps of one descent.", 1, MAX_COUNT),
    Option("learning_rate", float, 0.1, "Step size of the Adam optimiser.", 1e-9, 100),
    OPTIONS["seed"],
    OPTIONS["num_threads"],
)}
# fmt: on

_MAX_ENTRIES = 50_000_000  # a descent holds about ten arrays of nodes × modules
_PATIENCE = 100
_LEAST_GAIN = 1e-6  # bits
_LEAST_SHARE = 1e-3
_START_ODDS = 4.0
_SMOOTHING_STEPS = 3
_MOMENTUM = 0.9
_SCALE_MEMORY = 0.9  # short, or steps would dwindle with the gradient as the shares near 0 and 1


class _Problem(NamedTuple):
    loss: SoftCodelength
    start: Array
    """The column of each node in the ordinary search's partition; `num_modules` or more if there is none for it."""
    num_modules: int
    max_steps: int
    learning_rate: float
    seed: int


class _Descent(NamedTuple):
    codelength: float
    converged: bool
    shares: Any
    """Sparse, since all the trials' results are held at once."""


def soft_modules(
    network: Any,
    *,
    max_modules: int | None = None,
    num_trials: int = 4,
    max_steps: int = 10_000,
    learning_rate: float = 0.1,
    seed: int = 123,
    num_threads: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    **options: Any,
) -> SoftModules:
    """Find two-level modules in which a node may have shares, by minimising the differentiable map equation.

    Parameters
    ----------
    network
        Anything that `mapeq.run` takes, without state nodes.
    max_modules
        Upper bound on the number of modules. If None, as many as the ordinary search finds, and at least the square
        root of the number of nodes.
    num_trials
        Descents to run. The first starts from the ordinary search's partition and the others at random.
    max_steps, learning_rate
        Of the Adam optimiser. A descent ends earlier when 100 steps gain less than 1e-6 bits.
    seed, num_threads, executor, progress
        As for `mapeq.run`. The descents are spread over the threads or the executor.
    **options
        Flow and reading options of `mapeq.run`, such as `directed` and `markov_time`.
    """
    given = {"max_modules": max_modules, "num_trials": num_trials, "max_steps": max_steps}
    check_all({**given, "learning_rate": learning_rate, "seed": seed, "num_threads": num_threads}, SOFT_OPTIONS)
    refuse_unsupported(options)
    if not options.pop("two_level", True):
        warn("two_level=False has no effect: soft modules always have two levels.")
    hard = run(network, two_level=True, seed=seed, num_threads=num_threads, **options)
    loss = SoftCodelength._of(hard)
    start = hard.tree.numbers(1) - 1
    size = len(start)
    with_flow = int(start[hard.tree.leaf_flow > 0].max(initial=0)) + 1
    num_modules = min(size, max_modules or max(with_flow, math.ceil(math.sqrt(size))))
    if size * num_modules > _MAX_ENTRIES:
        raise InputError(
            f"{hard.network.origin}: the shares of {size:,} nodes in {num_modules:,} modules are beyond the limit of "
            f"{_MAX_ENTRIES:,} entries. Set max_modules (--max-modules) to {_MAX_ENTRIES // size:,} or less."
        )
    at_once = 1 if executor is not None else min(num_trials, thread_count(num_threads))
    what = f"{hard.network.origin}: the shares of {size:,} nodes in {num_modules:,} modules"
    require_memory(80.0 * size * num_modules * at_once, what, "Lower max_modules (--max-modules) or num_threads.")
    problem = _Problem(loss, start, num_modules, max_steps, learning_rate, seed)
    descents = map_jobs(
        _descend,
        problem,
        range(num_trials),
        executor=executor,
        num_threads=num_threads,
        progress=progress,
        description="Descents",
    )
    best = min(descents, key=lambda descent: descent.codelength)
    shares = best.shares.toarray()
    main = shares.argmax(axis=1)
    flow_options = {name: value for name, value in options.items() if name in OPTIONS and name != "cluster_data"}
    flow_options.pop("weight_threshold", None)  # applied already
    flow_options.update(markov_time=hard.options["markov_time"], num_threads=num_threads)  # "auto" has been settled
    rounded = score(hard.network, dict(zip(loss.labels.tolist(), main.tolist(), strict=True)), **flow_options)
    notes = []
    if not best.converged:
        notes.append(f"The best descent was still gaining after {max_steps:,} steps. Raise max_steps (--max-steps).")
        warn(notes[0])
    return SoftModules(
        assignments=shares[:, main[np.unique(rounded.tree.numbers(1), return_index=True)[1]]],
        codelength=best.codelength,
        codelengths=tuple(descent.codelength for descent in descents),
        result=rounded,
        notes=(*hard.notes, *notes),
    )


def _descend(problem: _Problem, trial: int) -> _Descent:
    """Adam on one logit per node and module."""
    loss = problem.loss
    logits = _search_start(problem) if trial == 0 else _random_start(problem, trial)
    mean, square = np.zeros_like(logits), np.zeros_like(logits)
    best, best_soft = math.inf, logits
    mark, marked_at, converged = math.inf, 0, False
    with reporter(None) as report:
        for step in range(1, problem.max_steps + 1):
            soft = softmax(logits, axis=1)
            bits, gradient = loss._evaluate(soft)
            if bits < best:
                best, best_soft = bits, soft
            if bits < mark - _LEAST_GAIN:
                mark, marked_at = bits, step
            elif converged := step - marked_at >= _PATIENCE:
                break
            gradient -= np.einsum("um,um->u", gradient, soft)[:, None]
            gradient *= soft
            mean += (1 - _MOMENTUM) * (gradient - mean)
            square += (1 - _SCALE_MEMORY) * (gradient * gradient - square)
            rate = problem.learning_rate * math.sqrt(1 - _SCALE_MEMORY**step) / (1 - _MOMENTUM**step)
            logits -= rate * mean / (np.sqrt(square) + 1e-15)
            if report is not None:
                report(step / problem.max_steps)

    candidates = [_without_traces(best_soft, loss)]
    if trial == 0:  # a descent need not return to the corner that it started beside
        candidates.append(_one_hot(np.minimum(problem.start, problem.num_modules - 1), problem.num_modules))
        candidates.append(_one_hot(np.zeros_like(problem.start), problem.num_modules))
    bits, index = min((loss._evaluate(candidate)[0], index) for index, candidate in enumerate(candidates))
    return _Descent(bits, converged, sparse.csr_array(candidates[index]))


def _search_start(problem: _Problem) -> Array:
    """Each node leans to its module from the ordinary search, and less to those of its neighbours."""
    own = _one_hot(problem.start, problem.num_modules)
    return np.log(_START_ODDS * own + _neighbours_mean(problem.loss, own) + 0.01 / problem.num_modules)


def _random_start(problem: _Problem, trial: int) -> Array:
    """Noise smoothed along the links, so that neighbours start alike."""
    logits = np.random.default_rng([problem.seed, trial]).normal(size=(len(problem.start), problem.num_modules))
    for _ in range(_SMOOTHING_STEPS):
        logits = (logits + _neighbours_mean(problem.loss, logits)) / 2
    return logits


def _neighbours_mean(loss: SoftCodelength, values: Array) -> Array:
    links = loss._flow + loss._flow.T
    strength = links.sum(axis=1)
    return (links @ values) / np.where(strength > 0, strength, 1)[:, None]


def _one_hot(columns: Array, width: int) -> Array:
    return (columns[:, None] == np.arange(width)).astype(np.float64)


def _without_traces(soft: Array, loss: SoftCodelength) -> Array:
    """Drop the tiny shares that a softmax always leaves, and the modules that are no node's main one.

    A divided node gains a little by spilling into otherwise empty modules, which says nothing about the network.
    A node without flow has no gradient, and goes to the module with least flow.
    """
    idle = loss._flow.sum(axis=0) + loss._flow.sum(axis=1) + loss._visits == 0
    is_main = np.bincount(soft.argmax(axis=1)[~idle], minlength=soft.shape[1]) > 0
    kept = np.where(is_main & (soft >= np.minimum(_LEAST_SHARE, soft.max(axis=1, keepdims=True))), soft, 0.0)
    kept[idle] = np.arange(soft.shape[1]) == np.argmin(loss._visits @ kept)
    return kept / kept.sum(axis=1, keepdims=True)
