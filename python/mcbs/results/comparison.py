"""Whether stored curves are of one link."""

import warnings
from collections.abc import Mapping
from typing import Any

from mcbs.errors import InputError, shown
from mcbs.link import Link, MatchedFilterBound


def same_link(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    return first == second or _completed(first) == _completed(second)


def difference(first: Mapping[str, Any], second: Mapping[str, Any]) -> str:
    """The first key in which two links differ, with both of its values."""
    ours: Any = _completed(first)
    theirs: Any = _completed(second)
    path = []
    while isinstance(ours, Mapping) and isinstance(theirs, Mapping) and ours != theirs:
        keys = sorted({**ours, **theirs}, key=lambda key: key != "kind")
        path.append(next((key for key in keys if ours.get(key) != theirs.get(key)), keys[-1]))
        ours, theirs = ours.get(path[-1]), theirs.get(path[-1])
    return f"{'.'.join(path)} = {shown(ours)}, not {shown(theirs)}"


def _completed(description: Mapping[str, Any]) -> Mapping[str, Any]:
    """With the defaults of the keys that an earlier version did not have."""
    custom = {
        key: part
        for key, part in description.items()
        if isinstance(part, dict) and part.get("kind") == "custom"
    }
    # A user's own part cannot be built again, but the rest can be, around a stand-in.
    stand_ins = {key: {"channel": "awgn", "receiver": "block_linear"}.get(key) for key in custom}
    cls: Any = Link if "receiver" in description else MatchedFilterBound
    try:
        with warnings.catch_warnings(action="ignore"):
            completed: dict[str, Any] = cls(**{**description, **stand_ins}).as_table()
    except (InputError, TypeError):
        return description
    return completed | custom
