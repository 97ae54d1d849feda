"""What a user's part changes while it works: counters and caches, which are no parameters."""

import dis
import inspect
from collections import deque
from collections.abc import Iterator
from functools import cached_property
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from mcbs._support.overrides import is_built_in

_CHANGING_METHODS = {"append", "extend", "add", "update", "setdefault", "pop", "clear"}
_LOADS = {"LOAD_ATTR", "LOAD_METHOD", "LOAD_GLOBAL", "LOAD_DEREF"}


class WorkingState:
    """The names that are written by the methods which a link calls, or by their helpers."""

    def __init__(self, cls: type) -> None:
        self._assigned: set[str] = set()
        self._filled: set[str] = set()
        self.hooks: set[str] = set()
        for code in _working_code(cls):
            self._read(code)

    def __bool__(self) -> bool:
        return bool(self._assigned or self._filled)

    def holds(self, name: str, value: object) -> bool:
        container = isinstance(value, list | dict | set | deque | np.ndarray)
        return name in self._assigned or (container and name in self._filled)

    def _read(self, code: CodeType) -> None:
        steps = [
            step
            for step in dis.get_instructions(code)
            if step.opname not in ("PRECALL", "EXTENDED_ARG")
            if not ("DEREF" in step.opname and step.argval in code.co_cellvars)
        ]
        for i, step in enumerate(steps):
            loads, later = step.opname in _LOADS, [each.opname for each in steps[i + 1 : i + 3]]
            # A call without arguments whose result is dropped is a hook, such as a progress report.
            hook = loads and later == ["CALL", "POP_TOP"] and steps[i + 1].arg == 0
            if hook:
                self.hooks.add(step.argval)
            elif step.opname in ("STORE_ATTR", "STORE_GLOBAL", "STORE_DEREF"):
                self._assigned.add(step.argval)
            elif step.opname == "STORE_SUBSCR" or (loads and step.argval in _CHANGING_METHODS):
                # What is changed is the expression that starts at the same place in the source.
                same = (s for s in steps[:i] if s.opname in _LOADS and _start(s) == _start(step))
                self._filled.update(each.argval for each in same)


def _start(step: dis.Instruction) -> object:
    return step.positions and (step.positions.lineno, step.positions.col_offset)


def _working_code(cls: type) -> Iterator[CodeType]:
    bases = filter(is_built_in, cls.__mro__)
    names = [name for base in bases for name in vars(base) if not name.startswith("__")]
    todo, seen = [vars(base).get(name) for base in cls.__mro__ for name in names], set()
    while todo:
        function = unwrapped(todo.pop())
        if not isinstance(function, FunctionType) or function in seen:
            continue
        seen.add(function)
        if any(
            function.__module__ == base.__module__ and not is_built_in(base) for base in cls.__mro__
        ):
            for code in nested(function.__code__):
                yield code
                scopes = [function.__globals__, *map(vars, cls.__mro__)]
                todo += [scope.get(n) for n in code.co_names if n != "__init__" for scope in scopes]


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def unwrapped(value: Any) -> Any:
    """The function inside a property, a static method or a cache."""
    if isinstance(value, property):
        return value.fget
    if isinstance(value, cached_property):
        return value.func
    if not isinstance(value, FunctionType | type) and inspect.getattr_static(
        value, "__wrapped__", None
    ):
        return value.__wrapped__
    return value
