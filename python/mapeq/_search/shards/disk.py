"""Shards as files in a private folder, worked on by local threads."""

import errno
import mmap
import os
import pickle
import shutil
import tempfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from mapeq import _core
from mapeq._base.core import Deal, Ends
from mapeq._options.reading import setting
from mapeq._search.shards.store import Task, Value, is_delayed
from mapeq.errors import InputError
from mapeq.record import Array

_ALIGNMENT = 64
_POLL_SECONDS = 0.1


class _Column(NamedTuple):
    """Where an array lies in a file. Objects are pickled, and their size is in bytes."""

    dtype: np.dtype[Any]
    offset: int
    size: int


class _File(NamedTuple):
    """A stored tuple of arrays."""

    path: str
    kind: Any
    columns: tuple[_Column | None, ...]

    def mapped(self) -> Any:
        """The tuple. Its pages stop counting as this process's memory when the last of its arrays is dropped."""
        with open(self.path, "rb", buffering=0) as file:
            data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)

        def array(dtype: np.dtype[Any], offset: int, size: int) -> Any:
            if dtype.hasobject:
                return pickle.loads(data[offset : offset + size])
            return np.frombuffer(data, dtype, size, offset)

        return self.kind(*(column and array(*column) for column in self.columns))

    def rows(self, start: int, stop: int) -> Any:
        """A copy of the same stretch of each array."""
        with open(self.path, "rb") as file:

            def array(column: _Column) -> Array:
                values = np.empty(stop - start, column.dtype)
                file.seek(column.offset + start * values.itemsize)
                if file.readinto(values.data) != values.nbytes:
                    raise OSError(errno.EIO, "A temporary file was cut short during the run", self.path)
                return values

            return self.kind(*(column and array(column) for column in self.columns))


class DiskStore:
    """See `Keeper`. The system's cache of files is the only cache."""

    is_local = True

    def __init__(self, work_dir: Any, num_threads: int, tick: Callable[[], object]) -> None:
        parent = tempfile.gettempdir() if work_dir is None else os.path.expanduser(os.fsdecode(work_dir))
        try:
            self._folder = tempfile.mkdtemp(prefix="mapeq-", dir=parent)
        except OSError as error:
            raise InputError(
                f"Cannot keep shards in {parent}: {error.strerror}. Name another folder with {setting('work_dir')}."
            ) from None
        self._pool = ThreadPoolExecutor(num_threads, thread_name_prefix="mapeq")
        self._window, self._tick, self._names = num_threads + 1, tick, count()
        self._loaded: set[str] = set()

    def call(self, task: Task) -> Any:
        function, *arguments = task
        return function(*(value.compute() if is_delayed(value) else value for value in arguments))

    def load(self, tasks: Iterable[Task]) -> Iterator[tuple[_File, Any]]:
        def work(task: Task) -> tuple[_File, Any]:
            arrays, value = self.call(task)
            file = self._write(arrays)
            self._loaded.add(file.path)
            return file, value

        return self._each(work, tasks)

    def map(self, function: Callable[..., Value], handles: Sequence[_File], *shared: Any) -> Iterator[Value]:
        return self._each(lambda number: function(handles[number].mapped(), number, *shared), range(len(handles)))

    def rewrite(self, function: Callable[..., Ends], handles: Sequence[_File], *shared: Any) -> list[_File]:
        return list(self.map(lambda *arguments: self._write(function(*arguments)), handles, *shared))

    def shuffle(
        self, function: Callable[..., tuple[Ends, list[int]]], handles: Sequence[_File], deal: Deal, *shared: Any
    ) -> list[_File]:
        def send(number: int) -> tuple[_File, Array]:
            ends, cuts = function(handles[number].mapped(), number, *shared)
            if handles[number].path in self._loaded:
                self.release([handles[number]])
            return self._write(ends), np.array(cuts)

        def receive(number: int) -> _File:
            parcels = [file.rows(*cuts[number : number + 2].tolist()) for file, cuts in sent]
            return self._write(_core.assemble(parcels, number, deal))

        sent = list(self._each(send, range(len(handles))))
        shards = list(self._each(receive, range(deal.shards)))
        self.release([file for file, _ in sent])
        return shards

    def release(self, handles: Sequence[_File]) -> None:
        for file in handles:
            with suppress(FileNotFoundError, PermissionError):  # Windows keeps a file that is still mapped
                os.unlink(file.path)

    def close(self) -> None:
        try:
            self._pool.shutdown(cancel_futures=True)
        finally:  # also after a second Ctrl-C
            shutil.rmtree(self._folder, ignore_errors=True)

    def _each(self, work: Callable[[Any], Value], items: Iterable[Any]) -> Iterator[Value]:
        flying: deque[Future[Value]] = deque()
        for item in items:
            flying.append(self._pool.submit(work, item))
            if len(flying) >= self._window:
                yield self._result(flying.popleft())
        while flying:
            yield self._result(flying.popleft())

    def _result(self, future: Future[Value]) -> Value:
        self._tick()
        while not wait([future], _POLL_SECONDS).done:
            self._tick()
        return future.result()

    def _write(self, arrays: tuple[Array | None, ...]) -> _File:
        path = os.path.join(self._folder, str(next(self._names)))
        try:
            with open(path, "wb") as file:
                columns = tuple(None if array is None else _append(file, array) for array in arrays)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise
            raise OSError(
                error.errno,
                f"There is no room for the shards in {os.path.dirname(self._folder)} ({error.strerror}). Free some, "
                f"or name a folder on a larger disk with {setting('work_dir')}.",
            ) from None
        return _File(path, type(arrays), columns)


def _append(file: Any, array: Array) -> _Column:
    """The padding also keeps a file from being empty, which could not be mapped."""
    offset, data = file.tell(), pickle.dumps(array) if array.dtype.hasobject else np.ascontiguousarray(array).data
    file.write(data)
    file.write(bytes(_ALIGNMENT - file.tell() % _ALIGNMENT))
    return _Column(array.dtype, offset, len(data))
