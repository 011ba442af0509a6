"""Shards on the workers of a Dask cluster.

All that a worker holds is the result of a task, never scattered data, so the scheduler can compute it again.
"""

import os
import pickle
import threading
import warnings
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count
from operator import getitem
from typing import Any

import numpy as np

from mapeq import _core
from mapeq._base.core import Deal, Ends
from mapeq._search.shards.store import Handle, Task, Value, is_delayed
from mapeq.parallel import watching

_SMALL = 1 << 14
"""Shared arrays of fewer bytes travel with each task."""
_POLL_SECONDS = 0.1


class _Slot(int):
    """Stands for one of a task's large arguments."""


def _walk(change: Callable[[Any], Any], value: Any) -> Any:
    """The value with each item changed, also inside tuples."""
    if not isinstance(value, tuple):
        return change(value)
    items = [_walk(change, item) for item in value]
    return type(value)(*items) if hasattr(value, "_fields") else tuple(items)


def _aligned(value: Any) -> Any:
    """Dask can leave an array misaligned after moving it."""
    return np.require(value, requirements=("A", "C")) if isinstance(value, np.ndarray) else value


class _Call:
    """A function with its last arguments, out of sight of Dask, which looks for keys in strings and tuples."""

    def __init__(self, function: Callable[..., Any], last: tuple[Any, ...], num_first: int) -> None:
        self.function, self.last, self.num_first = function, last, num_first

    def __call__(self, *given: Any) -> Any:
        first, large = given[: self.num_first], given[self.num_first :]
        last = _walk(lambda item: large[item] if isinstance(item, _Slot) else item, self.last)
        return self.function(*_walk(_aligned, (*first, *last)))


def _piece(sent: tuple[Ends, list[int]], number: int) -> Ends:
    """A copy, so that the whole can be freed."""
    ends, cuts = sent
    return Ends(*(None if array is None else array[cuts[number] : cuts[number + 1]].copy() for array in ends))  # type: ignore[arg-type]


def _assemble(number: int, deal: tuple[Any, ...], *parcels: Ends) -> Ends:
    return _core.assemble(_walk(_aligned, parcels), number, Deal(*deal))


class ClusterStore:
    """See `Keeper`. Handles are futures."""

    is_local = False

    def __init__(self, client: Any, tick: Callable[[], object]) -> None:
        self._client, self._watch = client, watching(client, lambda _: tick())
        self._token, self._numbers = os.urandom(8).hex(), count()
        self._futures: weakref.WeakSet[Any] = weakref.WeakSet()
        self._constants: dict[int, tuple[weakref.ref[Any], Any]] = {}
        self._loaded: set[str] = set()

    def call(self, task: Task) -> Any:
        return self._result(self._start(task))

    def load(self, tasks: Iterable[Task]) -> Iterator[tuple[Handle, Any]]:
        def start(task: Task) -> tuple[Handle, Any]:
            both = self._start(task)
            return self._submit("part", getitem, both, 0), self._submit("count", getitem, both, 1)

        for handle, value in self._ahead(map(start, tasks)):
            self._loaded.add(handle.key)
            yield handle, self._result(value)

    def map(self, function: Callable[..., Value], handles: Sequence[Handle], *shared: Any) -> Iterator[Value]:
        return map(self._result, self._ahead(self._on_each("step", function, handles, shared)))

    def rewrite(self, function: Callable[..., Ends], handles: Sequence[Handle], *shared: Any) -> list[Handle]:
        return [self._done(shard) for shard in list(self._on_each("shard", function, handles, shared))]

    def shuffle(
        self, function: Callable[..., tuple[Ends, list[int]]], handles: Sequence[Handle], deal: Deal, *shared: Any
    ) -> list[Handle]:
        numbers, pieces = range(deal.shards), []
        for sent in self._on_each("send", function, handles, shared):
            keys = [self._key("piece") for _ in numbers]
            pieces.append(self._client.map(_piece, [sent] * deal.shards, numbers, key=keys, priority=1))
            self._futures.update(pieces[-1])
            sent.release()
        self.release([handle for handle in handles if handle.key in self._loaded])
        workers = sorted(self._client.nthreads())
        shards = []
        for number, parcels in enumerate(zip(*pieces, strict=True)):
            near = [workers[number % len(workers)]] if workers else None
            shards.append(self._submit("shard", _assemble, number, tuple(deal), *parcels, near=near))
            self.release(parcels)
        return [self._done(shard) for shard in shards]

    def release(self, handles: Sequence[Handle]) -> None:
        for future in handles:
            future.release()

    def close(self) -> None:
        self.release(list(self._futures))
        self._constants.clear()

    def _key(self, name: str) -> str:
        return f"mapeq_{name}-{self._token}{next(self._numbers):08x}"

    def _submit(self, name: str, function: Callable[..., Any], *arguments: Any, near: Any = None) -> Any:
        where = {"workers": list(near), "allow_other_workers": True} if near else {}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(function, *arguments, key=self._key(name), **where)
        self._futures.add(future)
        return future

    def _start(self, task: Task) -> Any:
        function, *arguments = task
        first = [self._client.compute(value) for value in arguments[:1] if is_delayed(value)]
        return self._submit("read", _Call(function, tuple(arguments[len(first) :]), len(first)), *first)

    def _on_each(
        self, name: str, function: Callable[..., Any], handles: Sequence[Handle], shared: tuple[Any, ...]
    ) -> Iterator[Any]:
        """A task for each handle, near its data, however large the shared arrays are."""
        large: list[Any] = []

        def set_aside(value: Any) -> Any:
            if not isinstance(value, dict) and not (isinstance(value, np.ndarray) and value.nbytes >= _SMALL):
                return value
            large.append(self._delivered(value))
            return _Slot(len(large) - 1)

        call, holders = _Call(function, _walk(set_aside, shared), 2), self._client.who_has(handles)
        for number, handle in enumerate(handles):
            yield self._submit(name, call, handle, number, *large, near=holders.get(handle.key))

    def _delivered(self, value: Any) -> Any:
        """The future of a copy. That of a read-only array is kept for as long as the array lives."""
        self._constants = {key: known for key, known in self._constants.items() if known[0]() is not None}
        if id(value) in self._constants:
            return self._constants[id(value)][1]
        future = self._submit("shared", pickle.loads, pickle.dumps(value, pickle.HIGHEST_PROTOCOL))
        if isinstance(value, np.ndarray) and not value.flags.writeable:
            self._constants[id(value)] = weakref.ref(value), future
        return future

    def _ahead(self, started: Iterator[Value]) -> Iterator[Value]:
        """The same items, taken early enough to keep the workers busy."""
        flying: deque[Value] = deque()
        window = 2 * sum(self._client.nthreads().values()) + 2
        for item in started:
            flying.append(item)
            if len(flying) >= window:
                yield flying.popleft()
        while flying:
            yield flying.popleft()

    def _done(self, future: Any) -> Any:
        self._watch(0.0)
        if not future.done():
            done = threading.Event()
            future.add_done_callback(lambda _: done.set())
            while not done.wait(_POLL_SECONDS) and not future.done():
                self._watch(0.0)
        if future.status in ("error", "cancelled"):
            future.result()
        return future

    def _result(self, future: Any) -> Any:
        value = _walk(_aligned, self._done(future).result())
        future.release()
        return value
