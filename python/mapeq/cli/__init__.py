"""The command line: `mapeq NETWORK [OUT_DIR] [flags]` and `mapeq COMMAND ...`."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress

from mapeq._base import launch
from mapeq.cli import _cluster as cluster
from mapeq.cli import _console as console
from mapeq.cli import _subcommands as subcommands
from mapeq.errors import InputError

__all__ = ["main"]

FAILED, INTERRUPTED, BROKEN_PIPE = 1, 130, 141  # the last two are the shell's codes for SIGINT and SIGPIPE


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, by default the process's own, and return its exit status."""
    launch.loaded()
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        with console.session():
            status = _dispatch(words)
            sys.stdout.flush()
            if status == 0 and argv is None:
                launch.succeeded()
            return status
    except BrokenPipeError:
        with suppress(OSError, ValueError):  # or Python would fail again as it flushes on exit
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except KeyboardInterrupt:
        console.tell("interrupted")
        return INTERRUPTED
    except (InputError, ImportError) as error:
        console.tell(f"error: {error}")
    except OSError as error:
        named = error.filename is not None and error.strerror
        console.tell(f"error: {error.filename}: {error.strerror}." if named else f"error: {error}")
    except MemoryError as error:
        console.tell(f"error: {_out_of_memory(str(error).rstrip('.'))}")
    return FAILED


def _out_of_memory(detail: str) -> str:
    """mapeq's own messages have a remedy already. NumPy's say only what was asked for, and Python's nothing."""
    if "memory" in detail.lower() and ". " in detail:
        return detail + "."
    remedy = "Allow the job more memory, or use fewer threads (--num-threads) or a smaller network."
    return f"Out of memory{f' ({detail})' if detail else ''}. {remedy}"


def _dispatch(words: list[str]) -> int:
    try:
        if words and words[0] in subcommands.names():
            subcommands.run(words[0], words[1:])
        else:
            cluster.run(words)
    except SystemExit as stop:  # argparse's way to end after help or a usage error
        if isinstance(stop.code, str):
            raise InputError(stop.code) from None
        return stop.code or 0
    return 0
