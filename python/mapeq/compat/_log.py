"""The account of a run, on standard output or through the logger named "infomap"."""

import logging
import sys

from mapeq.result import Result

_LOGGER = logging.getLogger("infomap")


class _Console(logging.StreamHandler):
    """The handler that `enable_log` adds. It remembers whether the logger passed its records on before."""

    propagated = True


def enable_log(level: int = logging.INFO) -> logging.Handler:
    """Print the summary of every run from now on, and return the handler that does it."""
    _LOGGER.setLevel(level)
    for handler in _LOGGER.handlers:
        if isinstance(handler, _Console):
            return handler
    console = _Console(sys.stdout)
    console.setFormatter(logging.Formatter("%(message)s"))
    console.propagated, _LOGGER.propagate = _LOGGER.propagate, False
    _LOGGER.addHandler(console)
    return console


def disable_log() -> None:
    """Undo `enable_log`. Handlers of your own stay."""
    for handler in list(_LOGGER.handlers):
        if isinstance(handler, _Console):
            _LOGGER.removeHandler(handler)
            _LOGGER.propagate = handler.propagated


def report(result: Result, *, silent: bool) -> None:
    """Log the summary if the logger has a handler of its own, and otherwise print it unless the run is silent."""
    if _LOGGER.handlers:
        for line in filter(None, result.summary().splitlines()):
            _LOGGER.info("%s", line)
        for trial, codelength in enumerate(result.codelengths, result.options["trial_offset"] + 1):
            _LOGGER.debug("Trial %d: %.9f bits", trial, codelength)
    elif not silent:
        print(result.summary())
