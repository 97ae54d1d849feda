"""What mcbs raises and warns, and the checks on single values that raise it."""

import difflib
import numbers
import reprlib
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path


class InputError(ValueError):
    """Bad input. The message names the parameter, its value and the mend."""


class GuardWarning(UserWarning):
    """The channel is longer than the guard, so blocks and users interfere."""


def shown(value: object) -> str:
    """A repr that is short enough for a message."""
    short = reprlib.Repr()
    short.maxstring = short.maxother = 60
    return short.repr(value)


def alternatives(wrong: object, valid: Collection[str]) -> str:
    """The mend for an unknown name: the nearest valid one, and all of them."""
    nearest = difflib.get_close_matches(str(wrong).lower(), list(valid), n=1)
    guess = f"did you mean {nearest[0]!r}? " if nearest else ""
    return f"{guess}choose from {', '.join(valid)}"


def one_of(name: str, value: object, valid: Collection[str]) -> str:
    if not isinstance(value, str) or value not in valid:
        raise InputError(f"{name} = {shown(value)} is unknown; {alternatives(value, valid)}")
    return value


def whole_number(name: str, value: object, low: int, high: int) -> int:
    # A large count is naturally written 1e6.
    given = int(value) if isinstance(value, float) and value.is_integer() else value
    if isinstance(given, int | numbers.Integral) and not isinstance(given, bool):
        number = int(given)
        if low <= number <= high:
            return number
    raise InputError(f"{name} = {shown(value)} must be a whole number from {low} to {high}")


def at_most(what: str, count: int, limit: int, mend: str) -> None:
    """For a size that follows from several parameters. ``what`` has a place for the count."""
    if count > limit:
        raise InputError(f"{what.format(count)}, above the limit of {limit}; {mend}")


def callers_level() -> int:
    """The ``stacklevel`` that makes the caller's warning point at the user's own line."""
    package, level, frame = str(Path(__file__).parent), 1, sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    return level


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put the name of a file, curve or part in front of the errors raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
