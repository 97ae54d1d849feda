"""Windows refuses a file that another program has open. A virus scanner soon lets go of it."""

import os
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

OPEN_FILES_ARE_HELD = os.name == "nt"
_SECONDS_BETWEEN_TRIES = 0.01, 0.03, 0.1, 0.3, 0.5


def is_held(error: OSError) -> bool:
    """Whether another program may be the cause. A read-only file gives the same error."""
    return OPEN_FILES_ARE_HELD and isinstance(error, PermissionError)


def patiently(action: Callable[[], T]) -> T:
    """Tries for about a second."""
    for seconds in _SECONDS_BETWEEN_TRIES:
        try:
            return action()
        except OSError as error:
            if not is_held(error):
                raise
        time.sleep(seconds)
    return action()
