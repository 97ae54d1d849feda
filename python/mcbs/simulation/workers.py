"""Where batches run: on threads of our own, or on the caller's executor."""

import itertools
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from types import TracebackType
from typing import Self, TypeVar

import numpy as np

from mcbs._support import limits
from mcbs.errors import InputError, shown, whole_number
from mcbs.results.intervals import Counts
from mcbs.simulation.batch import Batch

T = TypeVar("T")

#: On the caller's executor a task grows to this many batches, about half a second.
_MOST_BATCHES = 8


class Workers:
    """Even one worker is a thread of its own, so that the main thread always sees Ctrl-C."""

    def __init__(self, count: int | None, executor: Executor | None = None) -> None:
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise InputError(f"executor = {shown(executor)} must be a concurrent.futures executor")
        self.count = (
            _cores() if count is None else whole_number("workers", count, 1, limits.WORKERS)
        )
        self._borrowed = executor is not None
        self._pool = executor or ThreadPoolExecutor(self.count, thread_name_prefix="mcbs")

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        if not self._borrowed:
            self._pool.shutdown(wait=error is None, cancel_futures=True)

    def call(self, function: Callable[[], T]) -> T:
        return _result(self._pool.submit(function))

    def in_order(self, batches: Iterable[Batch]) -> Generator[Counts, None, None]:
        """Each batch's counts. Only a few are run ahead, and closing the iterator drops those."""
        futures = (self._pool.submit(_run, task) for task in self._tasks(iter(batches)))
        pending = deque(itertools.islice(futures, 2 * self.count))
        try:
            while pending:
                counts = _result(pending[0])
                pending.popleft()
                yield from counts
                pending.extend(itertools.islice(futures, 1))
        finally:
            for future in pending:
                future.cancel()

    def _tasks(self, batches: Iterator[Batch]) -> Iterator[list[Batch]]:
        for index in itertools.count():
            size = min(4 + index // self.count, _MOST_BATCHES) if self._borrowed else 1
            if not (task := list(itertools.islice(batches, size))):
                return
            yield task


def _run(batches: list[Batch]) -> list[Counts]:
    # glibc hands freed arrays back to the system, and the next batch then pays page faults for
    # them. Once it has seen one large block freed, it keeps that much.
    np.empty(30 << 20, np.uint8)
    return [batch.run() for batch in batches]


def _result(future: Future[T]) -> T:
    try:
        return future.result()
    except CancelledError:
        raise InputError(
            "the executor cancelled a task, as it does when its scheduler is lost; "
            "check the cluster, and run again"
        ) from None


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
