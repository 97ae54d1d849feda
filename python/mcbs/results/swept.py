"""The swept values that tell the points of a curve apart."""

import json
from collections.abc import Mapping
from typing import TypeAlias

Value: TypeAlias = bool | int | float | str
#: One value for each key.
Choice: TypeAlias = dict[str, Value]


def identity(choice: Choice | None) -> str:
    """Equal for equal choices, whether 1 was written 1 or 1.0."""
    items = (choice or {}).items()
    return json.dumps({k: v if isinstance(v, str) else float(v) for k, v in items}, sort_keys=True)


def label(choice: Mapping[str, Value] | None, name: str = "") -> str:
    items = (choice or {}).items()
    values = (
        f"{key} = {value:g}" if type(value) is float else f"{key} = {value}" for key, value in items
    )
    return ", ".join(filter(None, [name, *values]))
