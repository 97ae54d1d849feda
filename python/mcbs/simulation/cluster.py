"""A Dask cluster as an executor."""

import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from mcbs._support import limits
from mcbs.errors import InputError

_SECONDS_TO_CONNECT = 4


@contextmanager
def dask_executor(address: str) -> Iterator[tuple[Executor, int]]:
    """The executor of the scheduler at ``address``, and its workers' threads."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; in the clone, run: pip install '.[cluster]'"
        ) from None
    connect: Any = distributed.Client
    try:
        # An empty address would start a cluster of Dask's own.
        client = connect(address or "?", timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TimeoutError) as error:
        raise InputError(
            f"--scheduler {address} cannot be reached ({error}); give the address that "
            "`dask scheduler` printed, such as tcp://HOST:8786"
        ) from None
    with client:
        if not client.nthreads():
            print("The scheduler has no workers yet; waiting for one.", file=sys.stderr)
            client.wait_for_workers(1)
        threads = min(max(sum(client.nthreads().values()), 1), limits.WORKERS)
        # Dask would otherwise take calls that look alike for one.
        yield client.get_executor(pure=False), threads
