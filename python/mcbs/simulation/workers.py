"""Batches run on threads, and handed back in order."""

import itertools
import os
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from types import TracebackType
from typing import Self

import numpy as np

from mcbs import limits
from mcbs.errors import whole_number
from mcbs.simulation.intervals import Counts
from mcbs.simulation.waveform import Batch


class Workers:
    """Even one worker is a thread of its own, so that the main thread always sees Ctrl-C."""

    def __init__(self, count: int | None) -> None:
        self.count = (
            _cores() if count is None else whole_number("workers", count, 1, limits.WORKERS)
        )
        self._pool = ThreadPoolExecutor(self.count, thread_name_prefix="mcbs")

    def __enter__(self) -> Self:
        # glibc hands freed arrays back to the system, and the next batch then pays page faults for
        # them. Once it has seen one large block freed, it keeps that much.
        np.empty(24 << 20, np.uint8)
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        self._pool.shutdown(wait=error is None, cancel_futures=True)

    def in_order(self, batches: Iterable[Batch]) -> Generator[Counts, None, None]:
        """Each batch's counts. Only a few are run ahead, and closing the iterator drops those."""
        futures = (self._pool.submit(batch.run) for batch in batches)
        pending = deque(itertools.islice(futures, 2 * self.count))
        try:
            while pending:
                yield pending.popleft().result()
                pending.extend(itertools.islice(futures, 1))
        finally:
            for future in pending:
                future.cancel()


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
