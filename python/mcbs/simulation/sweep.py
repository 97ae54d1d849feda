"""Running a link at several values of its keys."""

import itertools
import math
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from mcbs._support import limits
from mcbs._support.part import Part
from mcbs.errors import InputError, alternatives, at_most, shown, within
from mcbs.link.transmission import Transmission
from mcbs.results.swept import Choice, Value, label

T = TypeVar("T", bound=Transmission)


def checked(sweep: object, links: list[Transmission]) -> dict[str, list[Value]]:
    if not isinstance(sweep, Mapping | None):
        raise InputError(f'sweep = {shown(sweep)} must be a table, as {{"receiver.alpha": [0, 1]}}')
    known = list(dict.fromkeys(key for link in links for key in _keys(link)))
    lists = {}
    with within("sweep"):
        for key, values in _flat(sweep or {}).items():
            if key not in known:
                raise InputError(f"no curve has the key {key!r}; {alternatives(key, known)}")
            lists[key] = _values(key, values)
        count = math.prod(map(len, lists.values()))
        at_most("it has {} combinations", count, limits.POINTS, "give fewer values")
    return lists


def _flat(sweep: Mapping[Any, Any]) -> dict[Any, Any]:
    """TOML reads a dotted key without quotes as a table in a table."""
    flat: dict[Any, Any] = {}
    for key, value in sweep.items():
        inner = isinstance(value, Mapping)
        flat |= {f"{key}.{name}": item for name, item in value.items()} if inner else {key: value}
    return flat


def _values(key: str, given: object) -> list[Value]:
    listed = isinstance(given, list | tuple | range) or getattr(given, "ndim", 0) == 1
    items: Any = given if listed else []
    values = [x.item() if isinstance(x, np.generic) else x for x in items[: limits.POINTS + 1]]
    if not values or not all(isinstance(value, int | float | str) for value in values):
        raise InputError(f"{key} = {shown(given)} must be a list of numbers or of names")
    if len(set(values)) < len(values):
        raise InputError(f"{key} = {shown(given)} holds a value twice; give each once")
    return values


def _keys(link: Transmission) -> list[str]:
    parts = {role: part for role, part in link.key_values().items() if isinstance(part, Part)}
    return [
        *link.scenario_keys(),
        *(f"{r}.{key}" for r, part in parts.items() for key in part.scenario_keys()),
    ]


def variants(link: T, sweep: Mapping[str, list[Value]]) -> list[tuple[Choice | None, T]]:
    """The link at each combination of the values of those keys that it has."""
    own = {key: values for key, values in sweep.items() if key in _keys(link)}
    choices = (dict(zip(own, values, strict=True)) for values in itertools.product(*own.values()))
    return [(choice or None, _changed(link, choice)) for choice in choices]


def _changed(link: T, choice: Choice) -> T:
    if not choice:
        return link
    changes: dict[str, Any] = {key: value for key, value in choice.items() if "." not in key}
    with within(f"sweep {label(choice)}"):
        for role in {key.partition(".")[0] for key in choice if "." in key}:
            if role in changes:
                raise InputError(f"{role} is swept both whole and by its keys; choose one")
            own = {k.partition(".")[2]: v for k, v in choice.items() if k.startswith(f"{role}.")}
            changes[role] = getattr(link, role).replace(**own)
        return link.replace(**changes)
