"""Where batches run: on threads of our own, or on the caller's executor."""

import itertools
import os
import threading
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from types import TracebackType
from typing import Any, Self, TypeVar

from threadpoolctl import ThreadpoolController

from mcbs._support import limits
from mcbs.channels.base import Channel
from mcbs.errors import InputError, shown, whole_number
from mcbs.results.intervals import Counts
from mcbs.results.point import WEIGHTED
from mcbs.simulation.batch import Batch, FrameGenerator
from mcbs.simulation.cluster import DaskWorkers, is_dask
from mcbs.simulation.stop import Stop
from mcbs.simulation.tasks import Packer, Task, perform, perform_with

T = TypeVar("T")

#: On the caller's executor a task grows to this many batches, about half a second.
_MOST_BATCHES = 8
_SECONDS_A_WAIT = 0.1


class _Blas:
    """Keeps NumPy's linear algebra to one thread while any run lasts.

    The workers fill the cores already. BLAS's own threads spin while they wait, and on a busy
    machine that has made importance sampling sixteen times slower.
    """

    def __init__(self) -> None:
        self._lock, self._runs = threading.Lock(), 0

    @cached_property
    def _libraries(self) -> Any:
        return ThreadpoolController()

    def confine(self) -> None:
        with self._lock:
            if not self._runs:
                self._limit = self._libraries.limit(limits=1, user_api="blas")
            self._runs += 1

    def release(self) -> None:
        with self._lock:
            self._runs -= 1
            if not self._runs:
                self._limit.restore_original_limits()


_BLAS = _Blas()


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
        self._dask = DaskWorkers(self._pool) if is_dask(executor) else None
        self._packer, self._holders = Packer(self._borrowed), dict[int, set[tuple[str, int]]]()

    def __enter__(self) -> Self:
        _BLAS.confine()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        _BLAS.release()
        if not self._borrowed:
            self._pool.shutdown(wait=error is None, cancel_futures=True)

    def fitted(self, generator: FrameGenerator, stop: Stop) -> FrameGenerator:
        """With the method that ``"fast"`` chooses, and a weighted one's proposal."""
        if generator.method not in ("fast", *WEIGHTED):
            return generator
        task = self._packer.task(generator, [], stop if generator.method == "fast" else None)
        channel = generator.link.channel
        found: FrameGenerator = self._answer(task, channel, self._submit(task, channel))
        return replace(found, link=generator.link)

    def in_order(
        self, generator: FrameGenerator, batches: Iterable[Batch]
    ) -> Generator[Counts, None, None]:
        """Each batch's counts. Only a few are run ahead, and closing the iterator drops those."""
        tasks = (self._packer.task(generator, some) for some in self._tasks(iter(batches)))
        channel = generator.link.channel
        futures = ((task, self._submit(task, channel)) for task in tasks)
        pending = deque(itertools.islice(futures, 2 * self.count))
        try:
            while pending:
                counts = self._answer(pending[0][0], channel, pending[0][1])
                pending.popleft()
                yield from counts
                pending.extend(itertools.islice(futures, 1))
        finally:
            for _, future in pending:
                future.cancel()

    def _submit(self, task: Task, channel: Channel) -> Future[Any]:
        return self._dask.submit(task, channel) if self._dask else self._pool.submit(perform, task)

    def _answer(self, task: Task, channel: Channel, future: Future[Any]) -> Any:
        """An executor cannot address one worker, so the channel follows when one lacks it."""
        reply = self._dask.reply(wait_for(future)) if self._dask else wait_for(future)
        holders = self._holders.setdefault(id(channel), set())
        if reply.result is None and reply.worker in holders:
            # That worker has been given it since.
            reply = wait_for(self._pool.submit(perform, task))
        if reply.result is None:
            reply = wait_for(self._pool.submit(perform_with, task, channel))
        holders.add(reply.worker)
        return reply.result

    def _tasks(self, batches: Iterator[Batch]) -> Iterator[list[Batch]]:
        for index in itertools.count():
            size = min(4 + index // self.count, _MOST_BATCHES) if self._borrowed else 1
            if not (task := list(itertools.islice(batches, size))):
                return
            yield task


def wait_for(future: Future[T]) -> T:
    """Its result. On Windows, Ctrl-C is not seen until a wait ends, so each wait is short."""
    try:
        while isinstance(future, Future) and not future.done():
            with suppress(TimeoutError):
                future.exception(_SECONDS_A_WAIT)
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
