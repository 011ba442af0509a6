"""Where shards lie and are worked on."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Protocol, TypeVar

from mapeq._base.core import Deal, Ends

Value = TypeVar("Value")
Handle = Any
"""What a store knows one stored tuple of arrays by."""
Task = tuple[Any, ...]
"""A function and its arguments, of which the first may be a partition of a Dask data frame."""


class Store(Protocol):
    """Calls `function(stored, number, *shared)` on each of some stored tuples of arrays, where they lie.

    Functions change nothing, so they may be repeated. The caller may change a shared array between two calls, unless
    it is read-only.
    """

    def map(self, function: Callable[..., Value], handles: Sequence[Handle], *shared: Any) -> Iterator[Value]:
        """The values, in order. Only a few are held at a time."""

    def rewrite(self, function: Callable[..., Ends], handles: Sequence[Handle], *shared: Any) -> list[Handle]:
        """Store the values."""

    def shuffle(
        self, function: Callable[..., tuple[Ends, list[int]]], handles: Sequence[Handle], deal: Deal, *shared: Any
    ) -> list[Handle]:
        """Cut each value where its list says, and store the shards that `_core.assemble` makes of the pieces."""

    def release(self, handles: Sequence[Handle]) -> None:
        """Forget what is no longer needed."""


class Keeper(Store, Protocol):
    """A store that also reads the source. It calls back while it waits, so that a run can be stopped."""

    is_local: bool

    def call(self, task: Task) -> Any:
        """The value of one task, computed where the shards will lie."""

    def load(self, tasks: Iterable[Task]) -> Iterator[tuple[Handle, Any]]:
        """Each task gives a tuple of arrays, which is stored until it is shuffled, and a small value."""

    def close(self) -> None:
        """Stop all work, and forget everything."""


def is_delayed(value: object) -> bool:
    """Whether a value is one that Dask has yet to compute."""
    return hasattr(type(value), "__dask_graph__")
