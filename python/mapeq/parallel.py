"""Many jobs on the same data: on local threads, a `concurrent.futures` executor or a Dask cluster."""

import math
import os
import pickle
import queue
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import Any, NamedTuple, TypeVar

from mapeq._base.machine import thread_count
from mapeq._base.progress import Progress, Report, reporter, stoppable
from mapeq._options.running import OPTIONS
from mapeq.errors import InputError, require, warn

__all__ = ["connect", "map_jobs"]

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Value = TypeVar("Value")
Job = Callable[[Any], Any]
Mapper = Callable[[Sequence[Any], Report | None], list[Any]]

_POLL_SECONDS = 0.1
_GRACE_SECONDS = 0.5
_CONNECT_SECONDS = 10
_NO_WORKERS_SECONDS = 5.0  # an adaptive cluster starts without workers
_WINDOW = 4096  # futures in flight: more than a cluster has workers, and few enough to cancel at once


def map_jobs(
    function: Callable[[Shared, Item], Value],
    shared: Shared,
    items: Iterable[Item],
    *,
    executor: Any = None,
    num_threads: int | None = None,
    progress: Progress = None,
    description: str = "",
) -> list[Value]:
    """Compute `[function(shared, item) for item in items]` in parallel.

    The first exception, Ctrl-C included, cancels the jobs that have not started and stops those on threads of this
    process at their next progress report.

    Parameters
    ----------
    function
        Must not change `shared`. For other processes it has to be importable, and the data has to pickle.
    shared
        What all jobs need. It goes to each worker once.
    items
        What differs between the jobs.
    executor
        A `concurrent.futures.Executor` or a Dask client, which stays open. If None, local threads do the work.
    num_threads
        The number of local threads; the process's share of the cores if None. Not used with an executor.
    progress, description
        True for a bar with this description, or a function of the fraction done, called on the caller's thread.
    """
    with (
        reporter(progress, description) as report,
        workers(function, shared, executor=executor, num_threads=num_threads) as mapper,
    ):
        return mapper(list(items), report)


def workers(
    function: Callable[[Any, Any], Any], shared: Any, *, executor: Any = None, num_threads: int | None = None
) -> AbstractContextManager[Mapper]:
    """`map_jobs` for work that comes in waves: gives `mapper(items, report)`, and sends `shared` once for all waves."""
    job = partial(function, shared)
    if executor is None:
        return nullcontext(partial(_on_threads, job, thread_count(OPTIONS["num_threads"].check(num_threads))))
    if isinstance(executor, ThreadPoolExecutor):
        return _on_thread_pool(job, executor)
    if isinstance(executor, Executor):
        return _on_other_processes(job, executor)
    distributed = sys.modules.get("distributed")
    if distributed is not None and isinstance(executor, distributed.Client):
        return _on_dask(job, executor)
    raise InputError(
        f"executor is {executor!r}. Use a concurrent.futures executor, such as ProcessPoolExecutor(), or a Dask "
        "client, such as distributed.Client(cluster)."
    )


@contextmanager
def connect(address: str | None) -> Iterator[Any]:
    """A Dask client of the scheduler at `address`, closed on leaving. Without an address, None."""
    if address is None:
        yield None
        return
    distributed = require("distributed", "dask")
    remedy = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
    try:
        scheme, location = distributed.comm.parse_address(address)
        distributed.comm.registry.get_backend(scheme).get_address_host(location)
    except (TypeError, ValueError) as error:
        raise InputError(f"scheduler (--scheduler) is {address!r}. {remedy}") from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ConnectionError(f"No Dask scheduler answers at {address}. {remedy}") from error
    with client:
        yield client


def num_cores() -> int:
    """The number of threads that mapeq uses unless it is told another."""
    return thread_count()


def _on_threads(job: Job, num_threads: int, items: Sequence[Any], report: Report | None) -> list[Any]:
    """Daemon threads, because a pool's threads would hold up the exit after Ctrl-C until their jobs end."""
    results: list[Any] = [None] * len(items)
    waiting = iter(enumerate(items))
    lock, stop = threading.Lock(), threading.Event()
    endings: queue.SimpleQueue[BaseException | None] = queue.SimpleQueue()
    num_done = 0

    def work() -> None:
        nonlocal num_done
        try:
            with stoppable(stop):
                while not stop.is_set():
                    with lock:
                        index, item = next(waiting, (None, None))
                    if index is None:
                        break
                    results[index] = job(item)
                    with lock:
                        num_done += 1
        except BaseException as error:
            endings.put(error)
        else:
            endings.put(None)

    threads = [threading.Thread(target=work, name="mapeq", daemon=True) for _ in range(min(num_threads, len(items)))]
    try:
        for thread in threads:
            thread.start()
        for _ in threads:
            if (error := _take(endings, report, lambda: num_done / len(items))) is not None:
                raise error
    finally:
        stop.set()
        deadline = time.monotonic() + _GRACE_SECONDS
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join(max(0.0, deadline - time.monotonic()))
    if report is not None:
        report(1.0)
    return results


def _take(source: queue.SimpleQueue[Any], report: Report | None, fraction: Callable[[], float]) -> Any:
    """Wait for an entry in short spells, so that reports go out and Ctrl-C comes in."""
    while True:
        if report is not None:
            report(fraction())
        try:
            return source.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            pass


class _NotDelivered(Exception):
    """The worker has not seen the shared data yet."""


def _gather(
    submit: Job, window: Callable[[], int], items: Sequence[Any], report: Report | None, *, resubmit: Job | None = None
) -> list[Any]:
    """Keep up to `window()` futures in flight, and collect their results in the order of `items`."""
    results: list[Any] = [None] * len(items)
    flying: dict[int, Any] = {}
    landed: queue.SimpleQueue[int] = queue.SimpleQueue()
    num_sent = 0

    def send(how: Job, index: int) -> None:
        flying[index] = how(items[index])
        flying[index].add_done_callback(lambda _: landed.put(index))

    try:
        while flying or num_sent < len(items):
            while num_sent < len(items) and len(flying) < window():
                send(submit, num_sent)
                num_sent += 1
            index = _take(landed, report, lambda: (num_sent - len(flying)) / len(items))  # noqa: B023
            try:
                results[index] = flying[index].result()
                del flying[index]
            except _NotDelivered:
                send(resubmit or submit, index)
    finally:
        _cancel(list(flying.values()))
    if report is not None:
        report(1.0)
    return results


def _cancel(futures: list[Any]) -> None:
    if futures and hasattr(futures[0], "client"):  # Dask: one message instead of a round trip for each
        if futures[0].client.status == "running":
            futures[0].client.cancel(futures)
        return
    for future in futures:
        future.cancel()


@contextmanager
def _on_thread_pool(job: Job, executor: Executor) -> Iterator[Mapper]:
    stop = threading.Event()

    def run(item: Any) -> Any:
        with stoppable(stop):
            return job(item)

    try:
        yield partial(_gather, lambda item: executor.submit(run, item), lambda: _WINDOW)
    finally:
        stop.set()


class _Parcel(NamedTuple):
    """Names a pickled job, which is in the worker's memory already, in the file at `path`, or in `content`."""

    key: str
    path: str | None = None
    content: bytes | None = None


_delivered: dict[str, Job] = {}
_MAX_DELIVERED = 2  # nothing tells a worker that a call is over, so it forgets the oldest


def _run_parcel(parcel: _Parcel, item: Any) -> Any:
    job = _delivered.get(parcel.key)
    if job is None:
        if parcel.path is None and parcel.content is None:
            raise _NotDelivered
        for key in list(_delivered)[: 1 - _MAX_DELIVERED]:
            _delivered.pop(key, None)
        if parcel.content is not None:
            job = pickle.loads(parcel.content)
        elif parcel.path is not None:
            with open(parcel.path, "rb") as file:
                job = pickle.load(file)
        assert job is not None
        _delivered[parcel.key] = job
    return job(item)


@contextmanager
def _on_other_processes(job: Job, executor: Executor) -> Iterator[Mapper]:
    """An executor cannot address one worker. Local ones fetch the job from a file; others get it when they ask."""
    key = os.urandom(16).hex()

    def sender(parcel: _Parcel) -> Job:
        return lambda item: executor.submit(_run_parcel, parcel, item)

    if isinstance(executor, ProcessPoolExecutor):
        with tempfile.TemporaryDirectory(prefix="mapeq-", ignore_cleanup_errors=True) as directory:
            path = os.path.join(directory, key)
            with open(path, "wb") as file:
                file.write(_pickled(job, pickle.dumps))
            yield partial(_gather, sender(_Parcel(key, path)), lambda: _WINDOW)
        return

    full, num_requests = _Parcel(key, content=_pickled(job, pickle.dumps)), 0

    def answer(item: Any) -> Any:
        nonlocal num_requests
        num_requests += 1
        return sender(full)(item)

    # Each request reveals a worker. With many more jobs in flight, one worker would ask for the data many times over.
    yield partial(_gather, sender(_Parcel(key)), lambda: num_requests + 2, resubmit=answer)


def _pickled(job: Job, dumps: Callable[..., bytes]) -> bytes:
    try:
        return dumps(job, protocol=pickle.HIGHEST_PROTOCOL)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"The job cannot be sent to the executor's workers: {error}. Use labels and functions that pickle, or "
            "leave executor out."
        ) from error


class _Sealed:
    """A job that Dask moves between workers as plain bytes. Its own way can leave arrays misaligned in memory."""

    def __init__(self, content: bytes) -> None:
        self.job: Job = pickle.loads(content)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Sealed, (require("cloudpickle", "dask").dumps(self.job),)


def _run_sealed(sealed: _Sealed, item: bytes) -> Any:
    return sealed.job(pickle.loads(item))


@contextmanager
def _on_dask(job: Job, client: Any) -> Iterator[Mapper]:
    """The job is a task's result, not scattered data, so that the scheduler can restore it if every worker dies."""
    if client.asynchronous or client.status != "running":
        raise InputError(f"executor is {client!r}, which is closed or asynchronous. Use an open, blocking Dask client.")
    dumps = require("cloudpickle", "dask").dumps
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        delivered = client.submit(_Sealed, _pickled(job, dumps), key=f"mapeq-data-{os.urandom(16).hex()}")

    def submit(item: Any) -> Any:
        # As bytes, because Dask looks for keys and tasks inside strings, tuples and lists.
        return client.submit(_run_sealed, delivered, dumps(item), key=f"mapeq-job-{os.urandom(16).hex()}")

    try:
        yield lambda items, report: _gather(submit, lambda: _WINDOW, items, watching(client, report))
    finally:
        delivered.release()


def watching(client: Any, report: Report | None) -> Report:
    """A report that also warns of each spell without workers. That is no error, since a batch queue can take hours."""
    asked = time.monotonic()
    deadline = asked + _NO_WORKERS_SECONDS

    def watch(fraction: float) -> None:
        nonlocal asked, deadline
        if report is not None:
            report(fraction)
        if (now := time.monotonic()) < asked + _NO_WORKERS_SECONDS / 5 or client.status != "running":
            return
        asked = now
        if client.nthreads():
            deadline = now + _NO_WORKERS_SECONDS
        elif now >= deadline:
            deadline = math.inf
            address = client.scheduler.address
            warn(
                f"The Dask cluster at {address} has had no workers for {_NO_WORKERS_SECONDS:g} s, and the jobs wait "
                f"for one. Unless the cluster starts its own, run `dask worker {address}`, or stop with Ctrl-C."
            )

    return watch
