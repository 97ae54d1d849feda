"""Whether stored curves are of one link."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from mcbs import channels, coding, receivers, schemes
from mcbs._support.fields import fields_of
from mcbs._support.fingerprint import OpaqueError, fingerprint, is_users
from mcbs._support.kinds import from_table
from mcbs._support.overrides import overrides
from mcbs._support.part import Part
from mcbs._support.plain_data import to_plain
from mcbs.errors import InputError, doubt, shown
from mcbs.link import Link
from mcbs.receivers import csi
from mcbs.results.curve import Curve

_KINDS: dict[str, Mapping[str, Any]] = {
    "scheme": schemes.KINDS,
    "channel": channels.KINDS,
    "receiver": receivers.KINDS,
    "code": coding.KINDS,
    "csi": csi.KINDS,
}


#: Starts the record of a part that has no fingerprint, before the reason.
_OPAQUE = "opaque: "


def fingerprints(part: object, path: str = "") -> dict[str, str]:
    """Of each user's part in a link, by its key."""
    if isinstance(part, Link):
        own = overrides(part, "transmit", "noise_variance")
    else:
        own = bool(path) and is_users(type(part))
    try:
        found = {path[1:] or "link": fingerprint(part)} if own else {}
    except OpaqueError as error:
        found = {path[1:] or "link": f"{_OPAQUE}{error}"}
    for key, field in {} if own else fields_of(part).items():
        found |= fingerprints(field, f"{path}.{key}")
    return found


def difference(first: Curve, second: Curve) -> str | None:
    """The first thing that keeps two curves from being of one link, if there is one."""
    if first.bound != second.bound:
        return "only one of them is a bound"
    ours, theirs = first.link, second.link
    if ours != theirs:
        ours, theirs = _completed(ours), _completed(theirs)
        if first.fingerprints and not second.fingerprints:
            ours = _as_first_released(ours, theirs)
        elif second.fingerprints and not first.fingerprints:
            theirs = _as_first_released(theirs, ours)
    if found := _difference(ours, theirs, ""):
        return found
    own = [part.get("class") for part in ours.values() if _is_own(part)]
    if own and not (first.fingerprints and second.fingerprints):
        doubt(
            f"the stored results do not record the code of {' and '.join(map(str, own))}, so it is "
            "taken to be unchanged, as the class's name and public attributes are; if it has "
            "changed, start afresh"
        )
        return None
    return _other_code(first.fingerprints or {}, second.fingerprints or {})


def _other_code(ours: Mapping[str, str], theirs: Mapping[str, str]) -> str | None:
    for key in {**ours, **theirs}:
        for record in ours.get(key, ""), theirs.get(key, ""):
            if record.startswith(_OPAQUE):
                return (
                    f"its {key} cannot be shown to be the same, since "
                    f"{record.removeprefix(_OPAQUE)}; hold plain values there"
                )
        if ours.get(key) != theirs.get(key):
            return (
                f"its {key} has other code, or other values in its private fields or in the names "
                "that it uses, or ran under another version of Python"
            )
    return None


def _difference(ours: Any, theirs: Any, path: str) -> str | None:
    if ours == theirs:
        return None
    if isinstance(ours, list) and isinstance(theirs, list) and any(map(_is_own, ours)):
        ours, theirs = dict(enumerate(ours)), dict(enumerate(theirs))
    if not (isinstance(ours, Mapping) and isinstance(theirs, Mapping)):
        return f"{path[1:].replace('.parameters', '')} = {shown(ours)}, not {shown(theirs)}"
    keys = sorted({**ours, **theirs}, key=lambda key: (key != "kind", key != "class"))
    found = (_difference(ours.get(key), theirs.get(key), f"{path}.{key}") for key in keys)
    return next(filter(None, found), None)


def _is_own(part: object) -> bool:
    return isinstance(part, Mapping) and part.get("kind") == "custom"


def _as_first_released(new: Any, old: Any, own: bool = False) -> Any:
    """That release kept no slots, and of an object in a field only the name of its class."""
    if own and isinstance(new, Mapping) and "class" in new and isinstance(old, str):
        return f"<{new['class']}>"
    if isinstance(new, Mapping) and isinstance(old, Mapping):
        kept = {key: new[key] for key in new if key in old or not own}
        inner = own or _is_own(new)
        return {key: _as_first_released(kept[key], old.get(key), inner) for key in kept}
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return [_as_first_released(*pair, own) for pair in zip(new, old, strict=True)]
    return new


def _completed(description: Mapping[str, Any]) -> dict[str, Any]:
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
