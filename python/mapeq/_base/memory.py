"""Refusing work that cannot fit in memory, before any of it is done."""

from mapeq import _core
from mapeq._base.machine import memory_limit
from mapeq.errors import InputError, TooLargeError, warn

BYTES_PER_LINK = 100
"""What a link takes at the peak of building a network and searching it."""
MANY_LINKS = 50_000_000
_TRIFLE = 4 * 10**7  # about what Python and NumPy take; for less, asking the system is a good part of the work


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Raise a `TooLargeError` unless `needed` more bytes fit. `what` is the subject of "... would need about 3 GB"."""
    if needed >= _TRIFLE and needed > (available := memory_limit()):
        raise TooLargeError(f"{what} would need about {_size(needed)} of memory; there is {_size(available)}. {remedy}")


def check_size(count: float, what: str, remedy: str, *, unit: str = "links", each: float = BYTES_PER_LINK) -> None:
    """Raise an `InputError` with the estimated size if `count` items of `each` bytes cannot fit."""
    made = f"{what} would make about {int(count):,} {unit}, which"
    require_memory(float(count) * each, made, remedy)
    if unit == "links" and count > _core.MAX_LINKS:
        raise InputError(f"{made} pass the limit of {_core.MAX_LINKS:,}. {remedy}")


def check_expansion(given: int, links: float, what: str, remedy: str) -> None:
    """Like `check_size`, and warn if little input makes so many links that the wait would come as a surprise."""
    check_size(links, what, remedy)
    if links > max(MANY_LINKS, 100 * given):
        warn(f"{what} makes about {int(links):,} links, which is slow. {remedy}")


def _size(num_bytes: float) -> str:
    return f"{num_bytes / 1e9:,.1f} GB" if num_bytes >= 1e9 else f"{num_bytes / 1e6:.0f} MB"
