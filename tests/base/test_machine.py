"""The threads and the memory that a process may use, on made-up machines."""

import os
import subprocess
import sys

import pytest

from mapeq import InputError
from mapeq._base import machine
from mapeq._base.memory import require_memory

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="control groups and /proc belong to Linux")
GB = 10**9


@pytest.fixture
def files(tmp_path, monkeypatch):
    """A machine of 64 cores and 102.4 GB, whose process holds 1.024 GB. Gives a function that adds files to it."""

    def write(contents):
        for name, text in contents.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n".replace("@", str(tmp_path)))
        machine._groups.cache_clear()
        machine._core_quota.cache_clear()

    for name in [*machine.THREAD_VARIABLES, *(name for name in os.environ if name.startswith("SLURM_"))]:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(machine, "_PROC", str(tmp_path))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)))
    write({"meminfo": "MemAvailable: 100000000 kB", "self/status": "Name:\tpython\nVmRSS:\t1000000 kB"})
    yield write
    write({})


def test_a_machine_without_limits(files):
    assert (machine.thread_count(), machine.thread_count(3), machine.memory_limit()) == (64, 3, 102.4 * GB)


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"SLURM_CPUS_PER_TASK": "4", "SLURM_CPUS_ON_NODE": "16", "OMP_NUM_THREADS": "2"}, 4),
        ({"SLURM_CPUS_ON_NODE": "16"}, 16),
        ({"INFOMAP_NUM_THREADS": "5", "SLURM_CPUS_PER_TASK": "4"}, 5),
        ({"OMP_NUM_THREADS": "2,1"}, 2),
        ({"SLURM_CPUS_PER_TASK": "many", "OMP_NUM_THREADS": "0"}, 64),
        ({"OMP_NUM_THREADS": "99999"}, 1024),
    ],
)
def test_threads_from_the_environment(files, monkeypatch, variables, expected):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert machine.thread_count() == expected


@pytest.mark.parametrize(
    ("variables", "mebibytes"),
    [
        ({"SLURM_MEM_PER_NODE": "4000"}, 4000),
        ({"SLURM_MEM_PER_CPU": "1000", "SLURM_CPUS_PER_TASK": "3"}, 3000),
        ({"SLURM_MEM_PER_CPU": "1000", "SLURM_CPUS_PER_TASK": "3", "SLURM_CPUS_ON_NODE": "6"}, 6000),
    ],
)
def test_memory_of_a_slurm_job(files, monkeypatch, variables, mebibytes):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert machine.memory_limit() == mebibytes * 2**20 - 1_024_000_000


def test_the_tightest_of_nested_groups_holds_in_version_2(files):
    files(
        {
            "self/cgroup": "0::/job/step/task",
            "self/mountinfo": "1 0 0:1 / / rw - ext4 /dev/a rw\n2 1 0:2 / @/groups rw shared:9 - cgroup2 cgroup2 rw",
            "groups/job/cpu.max": "250000 100000",
            "groups/job/memory.max": 8 * GB,
            "groups/job/memory.current": 7 * GB,
            "groups/job/memory.stat": f"anon {2 * GB}\nactive_file {GB}\ninactive_file {4 * GB}",
            "groups/job/step/cpu.max": "800000 100000",
            "groups/job/step/memory.max": 20 * GB,
            "groups/job/step/task/cpu.max": "max 100000",
            "groups/job/step/task/memory.max": "max",
            "groups/other/memory.max": GB,
        }
    )
    assert (machine.thread_count(), machine.memory_limit()) == (3, 6 * GB)


@pytest.mark.parametrize(("root", "job"), [("/", "/box/job"), ("/box", "/job"), ("/box/job", "")])
def test_the_tightest_of_nested_groups_holds_in_version_1(files, root, job):
    files(
        {
            "self/cgroup": "4:memory:/box/job/step\n3:cpuset:/\n1:cpu,cpuacct:/box/job/step\n0::/",
            "self/mountinfo": f"2 1 0:2 {root} @/cpu rw - cgroup cgroup rw,cpu,cpuacct\n"
            f"3 1 0:3 {root} @/memory rw - cgroup cgroup rw,memory",
            f"cpu{job}/cpu.cfs_quota_us": 50000,
            f"cpu{job}/cpu.cfs_period_us": 100000,
            f"cpu{job}/step/cpu.cfs_quota_us": -1,
            f"cpu{job}/step/cpu.cfs_period_us": 100000,
            f"memory{job}/memory.limit_in_bytes": 4 * GB,
            f"memory{job}/memory.usage_in_bytes": 3 * GB,
            f"memory{job}/memory.stat": f"inactive_file 0\ntotal_inactive_file {2 * GB}",
            f"memory{job}/step/memory.limit_in_bytes": 9223372036854771712,
        }
    )
    assert (machine.thread_count(), machine.memory_limit()) == (1, 3 * GB)


def test_the_guard_names_the_need_and_the_remedy(files):
    require_memory(100 * GB, "The search", "Use fewer links.")
    with pytest.raises(MemoryError, match=r"The search would need about 200.0 GB.*102.4 GB. Use fewer links") as caught:
        require_memory(200 * GB, "The search", "Use fewer links.")
    assert isinstance(caught.value, InputError)


def test_a_limit_on_the_address_space_counts_what_is_taken():
    script = (
        "import mmap, resource; from mapeq._base.machine import memory_limit\n"
        "taken = int(open('/proc/self/statm').read().split()[0]) * mmap.PAGESIZE\n"
        "resource.setrlimit(resource.RLIMIT_AS, (taken + 3 * 10**8, -1)); held = mmap.mmap(-1, 10**8)\n"
        "print(memory_limit())"
    )
    assert float(subprocess.check_output([sys.executable, "-c", script])) == pytest.approx(2e8, rel=0.05)
