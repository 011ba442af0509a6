"""Progress reports, which are also the points where a long job can be stopped."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import TYPE_CHECKING

from mapeq._base.launch import np
from mapeq.errors import InputError

if TYPE_CHECKING:  # importing it would slow `import mapeq`
    import threading

Report = Callable[[float], object]
Progress = Report | bool | None

_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


class Stopped(Exception):
    """Ends a job whose result is no longer wanted."""


@contextmanager
def reporter(progress: Progress, description: str = "") -> Iterator[Report | None]:
    """Turn a `progress=` argument into a function of the fraction done, or None if nobody listens.

    Parameters
    ----------
    progress
        None or False for silence, True for a bar on standard error, or a function of a fraction from 0 to 1.
    description
        The text in front of the bar.

    Notes
    -----
    Inside `stoppable` there is always a function, and it raises `Stopped` once the job is no longer wanted.
    """
    if not (progress is None or isinstance(progress, bool) or callable(progress) or isinstance(progress, np.bool_)):
        raise InputError(f"progress is {progress!r}. Use True, False, or a function that takes the fraction done.")
    stop = _stop.get()
    with nullcontext(progress) if callable(progress) else _bar(description) if progress else nullcontext() as report:
        if stop is None:
            yield report
            return

        def report_or_stop(fraction: float) -> None:
            if stop.is_set():
                raise Stopped
            if report is not None:
                report(fraction)

        yield report_or_stop


@contextmanager
def stoppable(stop: threading.Event) -> Iterator[None]:
    """Let `stop` end this thread's work at its next report. Ctrl-C itself reaches only the main thread."""
    token = _stop.set(stop)
    try:
        yield
    finally:
        _stop.reset(token)


def stage(report: Report | None, start: float, end: float) -> Report | None:
    """The report for a step that covers the fractions from `start` to `end` of a longer job."""
    if report is None:
        return None
    return lambda fraction: report(min(end, start + (end - start) * fraction))


@contextmanager
def _bar(description: str) -> Iterator[Report]:
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # the monitor is a thread that would outlive the bar

    layout = "{l_bar}{bar}| {elapsed}<{remaining}"
    with Bar(total=1.0, desc=description, bar_format=layout, leave=False, miniters=0, smoothing=0) as bar:
        yield lambda fraction: bar.update(max(0.0, min(fraction, 1.0) - bar.n))
