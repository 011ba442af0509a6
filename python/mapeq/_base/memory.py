"""Refusing a network that cannot fit in memory, before any of it is made."""

import os
from contextlib import suppress

from mapeq import _core
from mapeq.errors import InputError, warn

BYTES_PER_LINK = 100
"""What a link takes at the peak of building a network and searching it."""
MANY_LINKS = 50_000_000


def memory_limit() -> int:
    """The bytes that this process may use: what is available, or a lower limit of its container or shell."""
    limits = []
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError), open("/proc/meminfo", "rb") as file:
        limits += [int(line.split()[1]) * 1024 for line in file if line.startswith(b"MemAvailable:")]
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError), open(path, "rb") as file:
            limits.append(int(file.read()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min((limit for limit in limits if limit > 0), default=16 * 10**9)


def check_size(count: float, what: str, remedy: str, *, unit: str = "links", each: float = BYTES_PER_LINK) -> None:
    """Raise an `InputError` with the estimated size if `count` items of `each` bytes cannot fit."""
    needed = float(count) * each
    if needed < 1e6:
        return
    if needed > (limit := memory_limit()):
        excess = f"need about {needed / 1e9:,.1f} GB of memory; there is {limit / 1e9:,.1f} GB"
    elif unit == "links" and count > _core.MAX_LINKS:
        excess = f"pass the limit of {_core.MAX_LINKS:,}"
    else:
        return
    raise InputError(f"{what} would make about {int(count):,} {unit}, which {excess}. {remedy}")


def check_expansion(given: int, links: float, what: str, remedy: str) -> None:
    """Like `check_size`, and warn if little input makes so many links that the wait would come as a surprise."""
    check_size(links, what, remedy)
    if links > max(MANY_LINKS, 100 * given):
        warn(f"{what} makes about {int(links):,} links, which is slow. {remedy}")
