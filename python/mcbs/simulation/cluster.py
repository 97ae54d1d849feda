"""A Dask cluster as an executor."""

import functools
import io
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any, cast

from mcbs import _core
from mcbs._support import limits
from mcbs.channels import Channel
from mcbs.errors import InputError
from mcbs.simulation.tasks import Reply, Task, other_version

_SECONDS_TO_CONNECT = 4

#: What a worker runs. It is sent as text and needs nothing but Python, because Dask waits for
#: ever on a task that its worker cannot unpickle.
_ON_THE_WORKER = """
def perform(version, task, channel=None):
    import pickle, socket
    host = socket.gethostname()
    try:
        import mcbs
        theirs = mcbs.__version__
    except Exception as error:
        return "missing", host, repr(error)
    if theirs != version:
        return "version", host, theirs
    from mcbs.simulation.tasks import perform
    try:
        task = pickle.loads(task)
        channel = channel and (lambda packed=channel: pickle.loads(packed))
    except Exception as error:
        return "unreadable", host, repr(error)
    return "done", host, perform(task, channel)
"""


def is_dask(executor: object) -> bool:
    return type(executor).__module__.partition(".")[0] == "distributed"


class DaskWorkers:
    """Tasks go as bytes. A large channel lies on the scheduler, and each worker fetches it once."""

    def __init__(self, executor: Executor) -> None:
        scope: dict[str, Any] = {"__name__": "mcbs_on_dask"}
        exec(_ON_THE_WORKER, scope)
        self._executor, self._perform, self._channels = executor, scope["perform"], dict[int, Any]()

    def submit(self, task: Task, channel: Channel) -> Future[Any]:
        if task.shared and id(channel) not in self._channels:
            client = vars(self._executor)["_client"]
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._channels[id(channel)] = client.submit(bytes, _packed(channel), pure=False)
        shared = self._channels[id(channel)] if task.shared else None
        return self._executor.submit(self._perform, _core.VERSION, _packed(task), shared)

    @staticmethod
    def reply(answer: tuple[str, str, Any]) -> Reply:
        outcome, host, content = answer
        if outcome == "done":
            return cast(Reply, content)
        if outcome == "version":
            raise InputError(other_version(host, content, _core.VERSION))
        what = "mcbs" if outcome == "missing" else "the modules that your own parts use"
        raise InputError(
            f"the Dask worker on {host} cannot import {what} ({content}); install that where "
            "`dask worker` runs, on every machine"
        )


def _packed(value: object) -> bytes:
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            # A cached function is pickled by its name, which an imported file's has not.
            if hasattr(type(item), "cache_info") and item.__module__ not in sys.modules.keys() - {
                "__main__"
            }:
                return functools.cache, (item.__wrapped__,)
            return super().reducer_override(item)

    try:
        Pickler(file := io.BytesIO()).dump(value)
    except Exception as error:  # An object may raise anything to say that it cannot be pickled.
        raise InputError(
            f"the link cannot be sent to the cluster ({error}); let your own parts hold only what "
            "pickles, or run without a scheduler"
        ) from None
    return file.getvalue()


@contextmanager
def dask_executor(address: str) -> Iterator[tuple[Executor, int]]:
    """The executor of the scheduler at ``address``, and its workers' threads."""
    try:
        import distributed
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; in the clone, run: pip install '.[cluster]'"
        ) from None
    connect: Any = distributed.Client
    try:
        # An empty address would start a cluster of Dask's own, and a malformed one half a client.
        find_port: Any = get_address_host_port
        find_port(address or "?")
        client = connect(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except Exception as error:  # What answers at a wrong address can make Dask raise anything.
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"--scheduler {address} cannot be reached ({reason}); give the address that "
            "`dask scheduler` printed, such as tcp://HOST:8786"
        ) from None
    with client:
        if not client.nthreads():
            print("The scheduler has no workers yet; waiting for one.", file=sys.stderr)
            client.wait_for_workers(1)
        threads = min(max(sum(client.nthreads().values()), 1), limits.WORKERS)
        # Dask would otherwise take calls that look alike for one.
        yield client.get_executor(pure=False), threads
