"""Running a link at several values of its keys."""

import hashlib
import itertools
import math
from collections.abc import Mapping
from typing import Any, TypeAlias, TypeVar

import numpy as np

from mcbs._support import limits
from mcbs._support.fields import changed, fields_of
from mcbs.dsp.constellations import Constellation
from mcbs.errors import InputError, alternatives, at_most, shown, within
from mcbs.link.transmission import Transmission
from mcbs.results.swept import Choice, Value, label

T = TypeVar("T", bound=Transmission)
Swept: TypeAlias = Value | Constellation

#: How many dots a key may have.
_LEVELS = 5


def checked(sweep: object, links: list[Transmission]) -> dict[str, list[Swept]]:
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
        inner = _flat(value) if isinstance(value, Mapping) else None
        flat |= {key: value} if inner is None else {f"{key}.{k}": v for k, v in inner.items()}
    return flat


def _values(key: str, given: object) -> list[Swept]:
    listed = isinstance(given, list | tuple | range) or getattr(given, "ndim", 0) == 1
    items: Any = given if listed else []
    values = [x.item() if isinstance(x, np.generic) else x for x in items[: limits.POINTS + 1]]
    if not values or not all(
        isinstance(value, int | float | str | Constellation) for value in values
    ):
        raise InputError(f"{key} = {shown(given)} must be a list of numbers or of names")
    if len(set(values)) < len(values):
        raise InputError(f"{key} = {shown(given)} holds a value twice; give each once")
    return values


def _keys(part: object, levels: int = _LEVELS) -> list[str]:
    fields = fields_of(part) if levels else {}
    inner = (f"{name}.{key}" for name in fields for key in _keys(fields[name], levels - 1))
    return [*fields, *inner]


def combinations(link: Transmission, sweep: Mapping[str, list[Swept]]) -> int:
    return math.prod(len(sweep[key]) for key in set(sweep) & set(_keys(link) if sweep else ()))


def variants(link: T, sweep: Mapping[str, list[Swept]]) -> list[tuple[Choice | None, T]]:
    """The link at each combination of the values of those keys that it has."""
    keys, found = _keys(link) if sweep else [], []
    own = {key: values for key, values in sweep.items() if key in keys}
    for values in itertools.product(*own.values()):
        changes = dict(zip(own, values, strict=True))
        choice = {key: _recorded(value) for key, value in changes.items()}
        with within(f"sweep {label(choice)}"):
            found.append((choice or None, _changed(link, changes) if changes else link))
    return found


def _recorded(value: Swept) -> Value:
    if not isinstance(value, Constellation):
        return value
    digest = hashlib.sha256(value.points.astype("<c16").tobytes()).hexdigest()
    return f"{len(value.points)} points ({digest[:8]})"


def _changed(part: Any, changes: dict[str, Any]) -> Any:
    own = {key: value for key, value in changes.items() if "." not in key}
    for name in {key.partition(".")[0] for key in changes if "." in key}:
        if name in own:
            raise InputError(f"{name} is swept both whole and by its keys; choose one")
        inner = {k.partition(".")[2]: v for k, v in changes.items() if k.startswith(f"{name}.")}
        own[name] = _changed(fields_of(part)[name], inner)
    return changed(part, own)
