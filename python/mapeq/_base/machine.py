"""The share of the machine that this process may use: threads and memory.

The answers obey the process's affinity and limits, a Slurm job's allocation, and every control group (cgroup) from the
process's own up to the root, since a limit anywhere in that chain holds.
"""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

MAX_THREADS = 1024
THREAD_VARIABLES = ("INFOMAP_NUM_THREADS", "SLURM_CPUS_PER_TASK", "OMP_NUM_THREADS")
"""The first of these that is set gives the number of threads, as it does in Infomap."""

_PROC = "/proc"
_UNLIMITED = 1 << 60  # version 1 of cgroups writes "no limit" as a number near 2**63
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def thread_count(wanted: int | None = None) -> int:
    """The threads to use: `wanted` if it is given, else what the environment sets aside, else the usable cores."""
    if wanted:
        return wanted
    return min(next(filter(None, map(_variable, THREAD_VARIABLES)), 0) or _usable_cores(), MAX_THREADS)


def memory_limit() -> float:
    """The bytes that this process can still take, under the tightest of its limits. Infinite if none is known."""
    used = _counters(f"{_PROC}/self/status")
    room = [*_free_on_machine(), *_free_in_groups(), *_free_in_job(used), *_free_in_process(used)]
    return max(0, min(room, default=math.inf))


def _usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _variable("SLURM_CPUS_ON_NODE") or cores, _core_quota())


@cache
def _core_quota() -> int:
    """The cores' worth of processor time that the control groups allow, rounded up."""
    quotas = [MAX_THREADS]
    for folder in _groups("cpu"):
        text = _read(f"{folder}/cpu.max") or _read(f"{folder}/cpu.cfs_quota_us") + _read(f"{folder}/cpu.cfs_period_us")
        with suppress(ValueError, ZeroDivisionError):  # "max", or no such files
            quota, period = map(int, text.split())
            quotas += [math.ceil(quota / period)] if quota > 0 else []
    return min(quotas)


def _free_on_machine() -> Iterator[int]:
    memory = _counters(f"{_PROC}/meminfo")
    if "MemAvailable" in memory:
        yield 1024 * (memory["MemAvailable"] + memory.get("SwapFree", 0))
    elif sys.platform == "win32":
        import ctypes

        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX, which starts with its own size
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            yield status[4]  # ullAvailPageFile: what can still be committed
    else:
        with suppress(OSError, ValueError):
            yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _free_in_groups() -> Iterator[int]:
    """A group's usage includes cached files, which give way when memory is needed."""
    for folder in _groups("memory"):
        for limit_file, usage_file, prefix in _MEMORY_FILES:
            if 0 < (limit := _number(_read(f"{folder}/{limit_file}"))) < _UNLIMITED:
                stat = _counters(f"{folder}/memory.stat")
                cached = stat.get(f"{prefix}active_file", 0) + stat.get(f"{prefix}inactive_file", 0)
                yield limit - max(0, _number(_read(f"{folder}/{usage_file}")) - cached)


def _free_in_job(used: dict[str, int]) -> Iterator[int]:
    """Slurm may enforce its allocation by ending the job, without a control group. It counts in MiB."""
    cores = _variable("SLURM_CPUS_ON_NODE") or _variable("SLURM_CPUS_PER_TASK") or 1
    if allocated := _variable("SLURM_MEM_PER_NODE") or _variable("SLURM_MEM_PER_CPU") * cores:
        yield (allocated << 20) - 1024 * used.get("VmRSS", 0)


def _free_in_process(used: dict[str, int]) -> Iterator[int]:
    """What `ulimit -v` and `ulimit -d` leave."""
    if sys.platform != "win32":
        import resource

        for kind, counter in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if 0 < (limit := resource.getrlimit(kind)[0]) < _UNLIMITED:
                yield limit - 1024 * used.get(counter, 0)


@cache
def _groups(controller: str) -> tuple[str, ...]:
    """The folders of the process's control group and of its visible ancestors, in both versions of cgroups."""
    paths = {}
    for line in _read(f"{_PROC}/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            paths["cgroup" if controllers else "cgroup2"] = path
    folders = []
    for line in (line for line in _read(f"{_PROC}/self/mountinfo").splitlines() if " - cgroup" in line):
        mount, _, system = (part.split() for part in line.partition(" - "))
        if not system or system[0] not in paths or (system[0] == "cgroup" and controller not in system[-1].split(",")):
            continue
        # A container may have only its own branch mounted.
        root, path = mount[3].rstrip("/") + "/", paths[system[0]] + "/"
        steps = [step for step in path[len(root) :].split("/") if step] if path.startswith(root) else []
        folders += [
            "/".join([mount[4], *steps[:depth]]) for depth in range(len(steps) + 1) if ".." not in steps[:depth]
        ]
    return tuple(folders)


def _read(path: str) -> str:
    try:
        with open(path, "rb", buffering=0) as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""


def _counters(path: str) -> dict[str, int]:
    """The lines of a file that have a name and a number."""
    rows = (line.split() for line in _read(path).splitlines())
    return {row[0].rstrip(":"): int(row[1]) for row in rows if len(row) > 1 and row[1].isdecimal()}


def _variable(name: str) -> int:
    return _number(os.environ.get(name, "").partition(",")[0])  # OpenMP lists a number for each level of nesting


def _number(text: str) -> int:
    """The whole number in a text, or 0."""
    return int(text) if text.strip().isdecimal() else 0
