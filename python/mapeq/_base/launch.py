"""A quick start for the `mapeq` command, most of whose time on a small file goes to loading Python modules.

Python imports the package, and with it NumPy, before any code of the command runs. So the package imports this
module first, and it changes nothing unless the process is that command.
"""

import atexit
import gc
import os
import sys


def is_command() -> bool:
    """Whether this process was started as `mapeq` or `python -m mapeq`."""
    if getattr(sys, "argv", [])[:1] == ["-m"]:  # until the module is found, its name is only in the original arguments
        return sys.orig_argv[-len(sys.argv) :][:1] in (["mapeq"], ["-mmapeq"])
    script = sys.argv[0] if getattr(sys, "argv", None) else ""
    return os.path.basename(script).lower() in ("mapeq", "mapeq.exe") and not os.path.isdir(script)


def _has_subcommand() -> bool:
    folder = os.path.join(os.path.dirname(os.path.dirname(__file__)), "cli", "_commands")
    return len(sys.argv) > 1 and sys.argv[1].replace("-", "_") + ".py" in os.listdir(folder)


def loaded() -> None:
    """Collect garbage again, but spare the collector what is loaded so far, also as the process ends."""
    if _PAUSED:
        gc.freeze()
        gc.enable()


def succeeded() -> None:
    """Let the command end without taking its modules apart, which takes longer than a small search."""
    global _has_succeeded
    _has_succeeded = True


def _end() -> None:
    """Runs after all threads, and after the exit handlers of all that was imported later."""
    if _has_succeeded:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(0)


_has_succeeded = False
_PAUSED = is_command()
if _PAUSED:
    gc.disable()  # imports make many objects and no garbage
    if not _has_subcommand():  # the main command multiplies no matrices, and OpenBLAS starts a thread for each core
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        atexit.register(_end)
