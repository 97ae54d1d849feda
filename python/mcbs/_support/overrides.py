"""Which of a part's methods are a user's, and what follows from that."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from mcbs._support.arrays import trusted_values
from mcbs.errors import InputError, within

F = TypeVar("F", bound=Callable[..., Any])


def is_built_in(cls: type) -> bool:
    return cls.__module__.partition(".")[0] == "mcbs"


def overrides(part: object, *methods: str) -> bool:
    """Whether any of these methods is a user's."""
    cls = type(part)
    return not is_built_in(cls) and any(
        method in getattr(part, "__dict__", ()) or not is_built_in(cls.__mro__[_depth(cls, method)])
        for method in methods
    )


def takes(method: Callable[..., Any], keyword: str) -> bool:
    parameters = inspect.signature(method).parameters
    return keyword in parameters or any(p.kind is p.VAR_KEYWORD for p in parameters.values())


def require_signature(part: object, method: str, positional: str, keywords: str = "") -> None:
    """Refuse a user's method that cannot be called with these arguments, given by name."""
    if overrides(part, method):
        try:
            inspect.signature(getattr(part, method)).bind(
                *positional.split(), **dict.fromkeys(keywords.split())
            )
        except TypeError as error:
            named = ["*", *(f"{key}=..." for key in keywords.split())] if keywords else []
            wanted = ", ".join(["self", *positional.split(), *named])
            raise InputError(
                f"{type(part).__name__}.{method} cannot be called as a link calls it ({error}); "
                f"write def {method}({wanted})"
            ) from None


@contextmanager
def calling(part: object, method: str) -> Iterator[None]:
    """Around a call of a part and the checks of what it returns.

    A run trusts the values of our own kernels. Those of a user's part are scanned, and an error
    names the part and the method.
    """
    if is_built_in(type(part)):
        yield
    else:
        with within(f"{type(part).__name__}.{method}"), trusted_values(False):
            yield


def shortcut(*skipped: str) -> Callable[[F], F]:
    """Marks a base class's method with which a part can offer a way round the ``skipped`` ones."""

    def marked(method: F) -> F:
        vars(method)["skips"] = skipped
        return method

    return marked


class OffersShortcuts:
    """A subclass that overrides what a shortcut skips gets the base class's method back.

    Python treats ``__hash__`` in the same way when ``__eq__`` is overridden.
    """

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        for base in filter(is_built_in, cls.__mro__[1:]):
            for name, default in vars(base).items():
                skipped = vars(default).get("skips", ()) if inspect.isfunction(default) else ()
                if any(_depth(cls, method) < _depth(cls, name) for method in skipped):
                    setattr(cls, name, default)


def _depth(cls: type, name: str) -> int:
    """How far up the order of bases ``name`` is defined."""
    return next(i for i, base in enumerate(cls.__mro__) if name in vars(base))
