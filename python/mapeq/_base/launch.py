"""A quick start for the `mapeq` command, most of whose time on a small file goes to loading Python modules.

Python imports the package before any code of the command runs. So the package imports this module first, and it changes
nothing unless the process is that command. The modules that the main command always needs take `np` from here, which
there loads NumPy only once it is used; see `mapeq.record` for how a plain list of links does without it.
"""

import atexit
import gc
import os
import sys
from typing import TYPE_CHECKING, Any


def is_command() -> bool:
    """Whether this process was started as `mapeq` or `python -m mapeq`."""
    if getattr(sys, "argv", [])[:1] == ["-m"]:  # until the module is found, its name is only in the original arguments
        return sys.orig_argv[-len(sys.argv) :][:1] in (["mapeq"], ["-mmapeq"])
    script = sys.argv[0] if getattr(sys, "argv", None) else ""
    return os.path.basename(script).lower() in ("mapeq", "mapeq.exe") and not os.path.isdir(script)


def _has_subcommand() -> bool:
    folder = os.path.join(os.path.dirname(os.path.dirname(__file__)), "cli", "_commands")
    return len(sys.argv) > 1 and sys.argv[1].replace("-", "_") + ".py" in os.listdir(folder)


def lacks_numpy() -> bool:
    """Whether this is the main command, and it has so far done without NumPy."""
    return IS_MAIN_COMMAND and "numpy" not in sys.modules


class _DeferredNumPy:
    def __getattr__(self, name: str) -> Any:
        import numpy

        return vars(self).setdefault(name, getattr(numpy, name))


def loaded() -> None:
    """Spare the garbage collector what is loaded so far, also as the process ends."""
    if _IS_COMMAND:
        gc.freeze()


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
_IS_COMMAND = is_command()
IS_MAIN_COMMAND = _IS_COMMAND and not _has_subcommand()
if _IS_COMMAND:
    gc.set_threshold(100_000)  # imports make many objects and no garbage
if IS_MAIN_COMMAND:  # it multiplies no matrices, and OpenBLAS starts a thread for each core
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(_end)

if TYPE_CHECKING or not IS_MAIN_COMMAND:
    import numpy as np
else:
    np = _DeferredNumPy()
