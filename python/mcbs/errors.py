"""What mcbs raises and warns, and the checks on single values that raise it."""

import difflib
import numbers
import re
import reprlib
import sys
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

#: What other simulators call some things. The nearest spelling would mislead.
_ELSEWHERE = {"bler": "fer", "per": "fer", "min_errors": "precision", "max_errors": "precision"}


class InputError(ValueError):
    """Bad input. The message names the parameter, its value and the fix."""


class GuardWarning(UserWarning):
    """The channel is longer than the guard, so blocks and users interfere."""


class DopplerWarning(UserWarning):
    """The channel moves too much for a receiver that works with its mean."""


def shown(value: object) -> str:
    """A repr that is short enough for a message."""
    short = reprlib.Repr()
    short.maxstring = short.maxother = 60
    return short.repr(value)


def guess(wrong: object, valid: Collection[str], form: str) -> str:
    """A question after the nearest valid name, put into ``form``; nothing if none is near."""
    name = str(wrong)[:100].lower()
    meant = [one for one in valid if one == _ELSEWHERE.get(name)]
    meant = meant or [one for one in valid if one.endswith(f".{name}")]
    endings = [one for one in valid if one.endswith(f"_{name}")]
    meant = meant or (endings if 1 < len(endings) <= 4 else [])
    meant = meant or difflib.get_close_matches(name, list(valid), n=1)
    return form.format(f"did you mean {' or '.join(map(repr, meant))}?") if meant else ""


def alternatives(wrong: object, valid: Collection[str]) -> str:
    """The fix for an unknown name: the nearest valid one, and all of them."""
    return f"{guess(wrong, valid, '{} ')}choose from {', '.join(valid)}"


def spelt(value: object, valid: Collection[str]) -> str | None:
    """The valid name that ``value`` is, whatever its case, spaces, hyphens and underscores."""

    def bare(name: str) -> str:
        return re.sub(r"[\s_\u2010-\u2015-]", "", name.casefold())

    if not isinstance(value, str):
        return None
    return value if value in valid else next((n for n in valid if bare(n) == bare(value)), None)


def one_of(name: str, value: object, valid: Collection[str]) -> str:
    if (found := spelt(value, valid)) is None:
        raise InputError(f"{name} = {shown(value)} is unknown; {alternatives(value, valid)}")
    return found


def whole_number(name: str, value: object, low: int, high: int) -> int:
    # A large count is naturally written 1e6.
    given = int(value) if isinstance(value, float) and value.is_integer() else value
    if isinstance(given, int | numbers.Integral) and not isinstance(given, bool):
        number = int(given)
        if low <= number <= high:
            return number
    raise InputError(f"{name} = {shown(value)} must be a whole number from {low} to {high}")


def at_most(what: str, count: int, limit: int, fix: str) -> None:
    """For a size that follows from several parameters. ``what`` has a place for the count."""
    if count > limit:
        raise InputError(f"{what.format(count)}, above the limit of {limit}; {fix}")


def callers_level() -> int:
    """The ``stacklevel`` that makes the caller's warning point at the user's own line."""
    package, level, frame = str(Path(__file__).parent), 1, sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    return level


def doubt(message: str) -> None:
    """Warn of input that is possible, but more likely a slip."""
    warnings.warn(message, UserWarning, stacklevel=callers_level())


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put the name of a file, curve or part in front of the errors raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
