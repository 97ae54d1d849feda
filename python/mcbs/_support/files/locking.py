"""Keeping other runs off a file, in a way that a run which dies cannot leave behind."""

import inspect
import itertools
import threading
import time
import uuid
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from mcbs._support.files.sharing import patiently
from mcbs.errors import InputError

_SECONDS_A_BEAT = 0.25
#: A holder that misses this many beats is taken to be dead.
_BEATS = 10


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """The system's lock where the file system has one. That ends with the process."""
    from filelock import FileLock, Timeout

    target = path.resolve()
    # The library's own stand-in is a file that outlives a process which is killed.
    options: dict[str, Any] = (
        {"fallback_to_soft": False}
        if "fallback_to_soft" in inspect.signature(FileLock.__init__).parameters
        else {}
    )
    lock = FileLock(target.with_name(f".{target.name}.lock"), timeout=0, **options)
    with ExitStack() as stack:
        try:
            stack.enter_context(lock)
        except Timeout:
            raise _in_use(path) from None
        except (OSError, NotImplementedError):
            try:
                stack.enter_context(_heartbeat(path, target.with_name(f".{target.name}.alive")))
            except OSError as error:
                warnings.warn(f"{path} cannot be locked ({error})", RuntimeWarning, stacklevel=2)
        yield


def _in_use(path: Path) -> InputError:
    return InputError(
        f"{path} is in use by another run; wait for that, or give this one a file of its own"
    )


@contextmanager
def _heartbeat(path: Path, file: Path) -> Iterator[None]:
    """A holder keeps changing ``file``. That needs no process numbers and no shared clock."""

    def content() -> str | None:
        try:
            return patiently(partial(file.read_text, encoding="ascii", errors="replace"))
        except FileNotFoundError:
            return None

    first, name, done = content(), uuid.uuid4().hex, threading.Event()
    for _ in range(0 if first is None else _BEATS):
        time.sleep(_SECONDS_A_BEAT)
        if content() not in (first, None):
            raise _in_use(path)
    file.write_text(name, encoding="ascii")
    # Of two that start together, the later one to write goes on.
    time.sleep(_SECONDS_A_BEAT / 2)
    if content() != name:
        raise _in_use(path)

    def beat() -> None:
        for count in itertools.count():
            with suppress(OSError):
                file.write_text(f"{name} {count}", encoding="ascii")
            if done.wait(_SECONDS_A_BEAT):
                return

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        # Windows refuses while another run reads it. That one takes over once the beats stop.
        with suppress(OSError):
            file.unlink()
