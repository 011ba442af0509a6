"""A run as a good citizen of its process: the GIL, Ctrl-C, forks and imports."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading

import pytest

import mapeq
from support.core import karate, planted

ENDLESS = 10**7


def test_other_threads_run_during_a_search():
    started, answered = threading.Event(), threading.Event()

    def report(share):
        started.set()
        if answered.is_set():
            raise InterruptedError

    other = threading.Thread(target=lambda: started.wait() and sum(range(10**6)) and answered.set())
    other.start()
    with pytest.raises(InterruptedError):
        mapeq.run(planted(5000), num_trials=ENDLESS, progress=report)
    other.join()


def test_progress_rises_to_one():
    shares = []
    mapeq.run(planted(5000), num_trials=40, progress=shares.append)
    assert shares == sorted(shares) and shares[0] >= 0 and shares[-1] == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_ends_a_search_that_would_take_days():
    script = f"""
import mapeq, numpy, os, signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
links = numpy.random.default_rng(0).integers(50_000, size=(200_000, 2))
threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
mapeq.run(links, num_trials={ENDLESS})
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert done.returncode == -signal.SIGINT and "_core.search" in done.stderr


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_forked_worker_runs_after_its_parent_has():
    expected = mapeq.run(karate(), num_trials=4).codelengths
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(mapeq.run, (karate(),), {"num_trials": 4}).get(timeout=120).codelengths == expected


def test_import_loads_no_package_but_numpy():
    script = "import sys, numpy; old = set(sys.modules); import mapeq; print(*set(sys.modules) - old)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert {name.partition(".")[0] for name in loaded} - sys.stdlib_module_names <= {"mapeq", "numpy"}


@pytest.mark.skipif(sys.platform != "linux", reason="uses ulimit and /proc")
def test_too_little_memory_is_a_clear_error(tmp_path):
    (tmp_path / "x.net").write_text("*Vertices 49000000\n*Edges\n1 2\n")
    command = f"ulimit -v 4194304; exec {sys.executable} -m mapeq x.net -0"
    done = subprocess.run(command, shell=True, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 1 and "memory" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="uses /proc")
def test_the_search_keeps_to_slurms_threads():
    script = (
        "import os, mapeq, numpy as np\n"
        "count, seen = lambda: len(os.listdir('/proc/self/task')), []\n"
        "before, links = count(), np.random.default_rng(0).integers(10**5, size=(10**6, 2))\n"
        "mapeq.run(links, effort='fast', progress=lambda done: seen.append(count()))\n"
        "assert max(seen) - before == 1, seen\n"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], env={**os.environ, "SLURM_CPUS_PER_TASK": "1"}).returncode == 0
    )
