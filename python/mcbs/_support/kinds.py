"""Building a part from the table that names its kind."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType
from typing import Any, TypeAlias, TypeVar, cast

from mcbs._support.overrides import is_built_in
from mcbs.errors import InputError, alternatives, shown, spelt, within

T = TypeVar("T")
#: A part, the name of its kind, or a table as in a scenario file.
Given: TypeAlias = T | str | Mapping[str, Any]

_own: ContextVar[tuple[type, ...]] = ContextVar("own kinds", default=())


@contextmanager
def own_kinds(classes: Iterable[type]) -> Iterator[None]:
    """Inside, the names of these classes are kinds too."""
    token = _own.set(tuple(classes))
    try:
        yield
    finally:
        _own.reset(token)


def from_table(role: str, value: object, base: Any, kinds: Mapping[str, Callable[..., T]]) -> T:
    """An instance of ``base`` as it is, or one built from its kind's name or a table with one."""
    if isinstance(value, base):
        return cast(T, value)
    if isinstance(value, str):
        value = {"kind": value}
    if isinstance(value, type):
        raise InputError(f"{role} = {value.__name__} is a class; write {value.__name__}()")
    own = {cls.__name__: cls for cls in _own.get() if issubclass(cls, base)}
    names = [*own, *kinds]
    if not isinstance(value, Mapping) or "kind" not in value:
        choice = f", or name its kind: one of {', '.join(names)}" if names else ""
        article = "an" if base.__name__[0] in "AEIOU" else "a"
        raise InputError(f"{role} = {shown(value)} must be {article} {base.__name__}{choice}")
    keywords = {str(key): item for key, item in value.items()}
    kind = keywords.pop("kind")
    if (name := kind if kind in names else spelt(kind, kinds) or spelt(kind, own)) in own:
        return cast(T, _built(own[name], keywords))
    if name is not None:
        return kinds[name](**keywords)
    if kind == "custom":
        raise InputError(
            f"{role} is a {keywords.get('class')} of your own, which a file cannot build; pass the "
            "part itself, or name its class as the kind and use --import"
        )
    known = f"{alternatives(kind, names)}. " if names else ""
    raise InputError(
        f"{role} kind = {shown(kind)} is unknown; {known}A subclass of mcbs.{base.__name__} is a "
        "kind with --import FILE.py (in Python, Scenario.load(parts=...))"
    )


def _built(cls: type, keywords: dict[str, Any]) -> object:
    with within(cls.__name__):
        if inspect.isabstract(cls):
            missing = ", ".join(sorted(vars(cls)["__abstractmethods__"]))
            raise InputError(f"{missing} is missing from the class; write it")
        signature = inspect.signature(cls)
        try:
            signature.bind(**keywords)
        except TypeError as error:
            keys = list(signature.parameters)
            if unknown := [key for key in keywords if key not in keys]:
                fix = alternatives(unknown[0], keys) if keys else "it takes none"
                raise InputError(f"unknown key {unknown[0]!r}; {fix}") from None
            raise InputError(f"{error}; give it a value") from None
        try:
            return cls(**keywords)
        except (TypeError, ValueError) as error:
            raise InputError(str(error).removeprefix(f"{cls.__name__}: ")) from error


def classes_in(parts: object) -> list[type]:
    """From a class, a module, or a list of either."""
    listed = isinstance(parts, Iterable) and not isinstance(parts, str | type)
    found: dict[str, type] = {}
    for item in cast(Iterable[object], parts) if listed else [parts]:
        if not isinstance(item, type | ModuleType):
            raise InputError(f"parts holds {shown(item)}; give classes, or modules that have them")
        for cls in vars(item).values() if isinstance(item, ModuleType) else [item]:
            is_part = isinstance(cls, type) and any(map(is_built_in, cls.__mro__))
            if is_part and not is_built_in(cls) and found.setdefault(cls.__name__, cls) is not cls:
                raise InputError(
                    f"two of the imported classes are named {cls.__name__}; rename one"
                )
    return list(found.values())
