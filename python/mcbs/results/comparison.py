"""Whether stored curves are of one link."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from mcbs import channels, coding, receivers, schemes
from mcbs._support.kinds import from_table
from mcbs._support.part import Part
from mcbs._support.plain_data import to_plain
from mcbs.errors import InputError, doubt, shown
from mcbs.link import Link
from mcbs.receivers import csi

_KINDS: dict[str, Mapping[str, Any]] = {
    "scheme": schemes.KINDS,
    "channel": channels.KINDS,
    "receiver": receivers.KINDS,
    "code": coding.KINDS,
    "csi": csi.KINDS,
}


def difference(first: Mapping[str, Any], second: Mapping[str, Any]) -> str | None:
    """The first thing that keeps two links from being the same, if there is one."""
    unchecked: list[str] = []
    if first != second:
        first, second = _completed(first), _completed(second)
    if (found := _difference(first, second, "", unchecked)) is None and unchecked:
        doubt(
            f"the stored results do not record the code of {' and '.join(unchecked)}, so it is "
            "taken to be unchanged, as the class's name and public attributes are; if it has "
            "changed, start afresh"
        )
    return found


def _difference(ours: Any, theirs: Any, path: str, unchecked: list[str]) -> str | None:
    if _is_own(ours) and _is_own(theirs) and ours.get("class") == theirs.get("class"):
        return _own_difference(ours, theirs, path, unchecked)
    if isinstance(ours, Mapping) and isinstance(theirs, Mapping):
        keys = sorted({**ours, **theirs}, key=lambda key: (key != "kind", key != "class"))
        pairs = [(key, ours.get(key), theirs.get(key)) for key in keys]
    elif (
        isinstance(ours, list)
        and isinstance(theirs, list)
        and len(ours) == len(theirs)
        and any(map(_is_own, ours))
    ):
        pairs = [(i, *pair) for i, pair in enumerate(zip(ours, theirs, strict=True))]
    else:
        return None if ours == theirs else f"{path[1:]} = {shown(ours)}, not {shown(theirs)}"
    found = (_difference(a, b, f"{path}.{key}", unchecked) for key, a, b in pairs)
    return next(filter(None, found), None)


def _is_own(part: object) -> bool:
    return isinstance(part, Mapping) and part.get("kind") == "custom"


def _own_difference(ours: Any, theirs: Any, path: str, unchecked: list[str]) -> str | None:
    name, parameters = ours.get("class"), [part.get("parameters") for part in (ours, theirs)]
    recorded = [bool({"fingerprint", "opaque"} & part.keys()) for part in (ours, theirs)]
    if not all(recorded):
        unchecked.append(str(name))
        old, new = parameters[:: -1 if recorded[0] else 1]
        return _difference(old, _as_first_released(new, old) if any(recorded) else new, path, [])
    if found := _difference(parameters[0], parameters[1], path, unchecked):
        return found
    if reason := ours.get("opaque") or theirs.get("opaque"):
        return f"{name} cannot be shown to be the same, since {reason}; hold plain values in it"
    if ours["fingerprint"] != theirs["fingerprint"]:
        return (
            f"{name} has other code, or other values in its private fields or in the names that "
            "it uses, or ran under another version of Python"
        )
    return None


def _as_first_released(new: Any, old: Any) -> Any:
    """That release kept no slots, and of an object in a field only the name of its class."""
    if isinstance(new, Mapping) and "class" in new and isinstance(old, str):
        return f"<{new['class']}>"
    if isinstance(new, Mapping) and isinstance(old, Mapping):
        return {key: _as_first_released(new.get(key), old[key]) for key in old}
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return list(map(_as_first_released, new, old))
    return new


def _completed(description: Mapping[str, Any]) -> Mapping[str, Any]:
    """With the defaults of the keys that an earlier version did not have."""
    fields = Link.model_fields.items()
    completed = {key: to_plain(field.default) for key, field in fields if not field.is_required()}
    completed |= description
    for role, kinds in _KINDS.items():
        # A user's part, or a set of measured responses, cannot be built again.
        with suppress(InputError, TypeError), warnings.catch_warnings(action="ignore"):
            if isinstance(table := completed.get(role), Mapping):
                completed[role] = from_table(role, table, Part, kinds).as_table()
    return completed
