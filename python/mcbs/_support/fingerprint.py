"""A digest of all that a user's part computes with: its class, its fields and its code."""

import dis
import hashlib
import inspect
import itertools
import logging
import numbers
import sys
import sysconfig
import threading
import weakref
from collections.abc import Mapping
from contextlib import suppress
from functools import cache, cached_property
from importlib import import_module
from types import CodeType, FunctionType, MemberDescriptorType, MethodType, ModuleType
from typing import Any

import numpy as np

from mcbs._support.overrides import is_built_in
from mcbs._support.working_state import WorkingState, nested, unwrapped

#: These hold nothing that a result could depend on.
_STATELESS = (
    type(threading.Lock()),
    type(threading.RLock()),
    threading.local,
    threading.Event,
    itertools.count,
    logging.Logger,
    MemberDescriptorType,
)
#: Methods that have done their work once the fields are set, or that no run calls.
_IDLE = "init post_init repr str eq hash setattr delattr getstate setstate replace annotate_func"
_IGNORED = {f"__{name}__" for name in _IDLE.split()} | {"_abc_impl", "model_config"}


#: For each living part, by their paths, the first content of the fields that it writes.
_first_seen: dict[int, dict[str, Any]] = {}


class OpaqueError(Exception):
    """A part holds something whose content cannot be read."""


def fingerprint(part: object, public_too: bool = True) -> str:
    """Equal for two parts only if they compute the same. It differs between versions of Python.

    What a part writes while it works counts as it was when the part was first seen; with
    ``public_too``, its public fields count as they are.
    """
    try:
        content = _Reader(part).instance(part, type(part).__name__, public_too)
    except RecursionError:
        raise OpaqueError("its fields are nested too deeply") from None
    return hashlib.sha256(repr(content).encode()).hexdigest()[:32]


def remember(part: object) -> None:
    """Note what a part's counters and caches hold, before a link calls it and changes them."""
    if not is_built_in(type(part)) and id(part) not in _first_seen and WorkingState(type(part)):
        with suppress(OpaqueError):
            fingerprint(part)


def attributes(value: object) -> dict[str, Any]:
    """Those of an instance, wherever it keeps them, but for its cached properties."""
    found = dict(getattr(value, "__dict__", {})) | (
        getattr(value, "__pydantic_private__", None) or {}
    )
    for cls in type(value).__mro__:
        for name, member in vars(cls).items():
            if isinstance(member, MemberDescriptorType) and not name.startswith("__"):
                with suppress(AttributeError):
                    found[name] = getattr(value, name)
            elif isinstance(member, cached_property):
                found.pop(name, None)
    return found


@cache
def _is_installed(package: str) -> bool:
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    folders = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    installed = file.startswith(folders) or "site-packages" in file
    return package in ("mcbs", *sys.builtin_module_names) or (installed and package != "__main__")


def is_users(cls: type) -> bool:
    """Whether it is a part of a user's, or a class that no installed library defines."""
    if is_built_in(cls):
        return False
    return any(map(is_built_in, cls.__mro__)) or not _is_installed(cls.__module__.partition(".")[0])


class _Reader:
    """Turns values into nested lists of text."""

    def __init__(self, part: object) -> None:
        self._home = type(part).__module__.partition(".")[0]
        self._state, self._open = WorkingState(type(part)), list[int]()
        self._first = _first_seen.get(id(part), {})
        if id(part) not in _first_seen:
            with suppress(TypeError):  # It may allow no weak reference.
                weakref.finalize(part, _first_seen.pop, id(part), None)
                _first_seen[id(part)] = self._first

    def _is_library(self, module: object) -> bool:
        """A library's functions and classes go by their names alone."""
        package = str(module).partition(".")[0]
        return package == "mcbs" or (package != self._home and _is_installed(package))

    def read(self, value: Any, path: str) -> Any:
        if id(value) in self._open:
            return f"the one {self._open[::-1].index(id(value))} above"
        self._open.append(id(value))
        try:
            return self._read(unwrapped(value), path)
        finally:
            self._open.pop()

    def _read(self, value: Any, path: str) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, numbers.Real) and abs(float(value)) < 2**53:
            return float(value)  # A scenario's 3 is a program's 3.0.
        if isinstance(value, str | bytes | numbers.Number | None) or value is ...:
            return repr(value)
        if isinstance(value, _STATELESS):
            return type(value).__name__
        if isinstance(value, ModuleType):
            return value.__name__
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return (
                value.dtype.str,
                value.shape,
                hashlib.sha256(np.ascontiguousarray(value).ravel().view(np.uint8).data).hexdigest(),
            )
        if isinstance(value, CodeType):
            constants = [self.read(each, path) for each in value.co_consts]
            return value.co_code.hex(), value.co_names, constants
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, MethodType):
            return self.read([value.__func__, value.__self__], path)
        if isinstance(value, type):
            return self._class(value)
        if type(value) in (list, tuple):
            return [self.read(item, f"{path}[{i}]") for i, item in enumerate(value)]
        if type(value) is dict:
            return [self.read(pair, f"{path}[{pair[0]!r}]") for pair in value.items()]
        if isinstance(value, set | frozenset):
            return sorted(repr(self.read(item, path)) for item in value)
        return self.instance(value, path)

    def instance(self, value: object, path: str, public_too: bool = False) -> Any:
        foreign = (c for c in type(value).__mro__[:-1] if self._is_library(c.__module__))
        if any(map(is_built_in, type(value).__mro__)) or not any(
            c.__module__ != "abc" for c in foreign
        ):
            fields = attributes(value)
            public = {
                name: fields.pop(name) for name in sorted(fields) if public_too and name[0] != "_"
            }
            kept = [(name, self.read(item, f"{path}.{name}")) for name, item in public.items()]
            return (
                self.read(type(value), path),
                kept,
                self._named(fields, f"{path}."),
                self._written(fields, path),
            )
        # What pickle would store of a library's object is all that there is to it.
        try:
            recipe: Any = (
                getattr(value, "__name__", None)
                if isinstance(value, np.ufunc)
                else value.__reduce_ex__(4)
            )
        except Exception:  # A library may raise anything to say that it cannot be pickled.
            raise OpaqueError(f"{path} is a {type(value).__name__}, which cannot be read") from None
        if isinstance(recipe, str):
            return getattr(value, "__module__", None), recipe
        return self.read([*recipe[:3], *(list(items or ()) for items in recipe[3:5])], path)

    def _written(self, fields: Mapping[str, Any], path: str) -> Any:
        if path not in self._first:
            names = sorted(name for name in fields if self._state.holds(name, fields[name]))
            self._first[path] = [
                (name, self.read(fields[name], f"{path}.{name}")) for name in names
            ]
        return self._first[path]

    def _named(self, values: Mapping[str, Any], prefix: str) -> list[Any]:
        steady = (name for name in values if not self._state.holds(name, values[name]))
        names = sorted(set(steady) - self._state.hooks)
        return [(name, self.read(values[name], prefix + name)) for name in names]

    def _class(self, cls: type) -> Any:
        if self._is_library(cls.__module__):
            return cls.__module__.partition(".")[0], cls.__qualname__
        members = {
            name: member
            for name, member in vars(cls).items()
            if name not in _IGNORED and (not name.startswith("__") or inspect.isfunction(member))
        }
        bases = self.read(cls.__bases__, cls.__name__)
        return cls.__name__, bases, self._named(members, f"{cls.__name__}.")

    def _function(self, function: FunctionType) -> Any:
        code, scope, name = function.__code__, function.__globals__, function.__qualname__
        cells = {}
        for variable, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # The variable has no value yet.
                cells[variable] = cell.cell_contents
        if self._is_library(scope.get("__name__")):
            return str(function.__module__).partition(".")[0], name, self._named(cells, "")
        names = {each for inner in nested(code) for each in inner.co_names}
        used = {each: scope[each] for each in _globals_read(code) & scope.keys()} | cells
        used |= {
            f"{name}.{key}": item
            for key, item in vars(function).items()
            if not self._state.holds(key, item)
        }
        used |= self._imported(code, scope)
        for alias, module in list(used.items()):
            if isinstance(module, ModuleType) and not self._is_library(module.__name__):
                used |= {f"{alias}.{n}": vars(module)[n] for n in names & vars(module).keys()}
        defaults = self.read([function.__defaults__, function.__kwdefaults__], name)
        return self.read(_without_docstring(function), name), defaults, self._named(used, "")

    def _imported(self, code: CodeType, scope: Mapping[str, Any]) -> dict[str, ModuleType]:
        """The user's modules that a function imports for itself."""
        steps = [step for inner in nested(code) for step in dis.get_instructions(inner)]
        found = {}
        for level, step in zip(steps, steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                dots = "." * level.argval if isinstance(level.argval, int) else ""
                with suppress(ImportError, TypeError):
                    found[step.argval] = import_module(dots + step.argval, scope.get("__package__"))
        return found


def _globals_read(code: CodeType) -> set[str]:
    steps = (step for inner in nested(code) for step in dis.get_instructions(inner))
    return {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}


def _without_docstring(function: FunctionType) -> CodeType:
    code, text = function.__code__, function.__doc__
    if text is None or code.co_consts[:1] != (text,):
        return code
    return code.replace(co_consts=("", *code.co_consts[1:]))
