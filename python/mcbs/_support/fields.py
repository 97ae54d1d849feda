"""The fields of any part, built in or a user's, and copies with some of them changed."""

import copy
import inspect
from contextlib import suppress
from typing import Any

from mcbs._support.fingerprint import OpaqueError, attributes, fingerprint, is_users
from mcbs._support.overrides import is_built_in
from mcbs._support.part import Part
from mcbs._support.plain_data import to_plain
from mcbs.errors import InputError, shown, within


def fields_of(part: object) -> dict[str, Any]:
    """Those that can be changed. A list has its places as fields, and a plain value has none."""
    if isinstance(part, Part):
        return part.key_values()
    if isinstance(part, list | tuple):
        return {str(i): item for i, item in enumerate(part)}
    if not is_users(type(part)):
        return {}
    held = attributes(part)
    if _has_no_init(part):
        bases = [base for base in reversed(type(part).__mro__) if not is_built_in(base)]
        shared = {name: value for base in bases for name, value in vars(base).items()}
        plain = {k: v for k, v in shared.items() if isinstance(v, int | float | str)} | held
        return {name: value for name, value in plain.items() if name[0] != "_"}
    names = inspect.signature(type(part)).parameters
    return {n: held[n if n in held else f"_{n}"] for n in names if n in held or f"_{n}" in held}


def _has_no_init(part: object) -> bool:
    return type(part).__init__ is object.__init__


def changed(part: Any, changes: dict[str, Any]) -> Any:
    """It is built afresh, so that whatever follows from its fields is worked out again."""
    if isinstance(part, Part):
        return part.replace(**changes)
    fields = fields_of(part)
    if isinstance(part, list | tuple):
        return type(part)((fields | changes).values())
    if _has_no_init(part):
        twin = copy.copy(part)
        vars(twin).clear()
        vars(twin).update(attributes(part) | changes)
        return twin
    name = type(part).__name__
    with within(name):
        try:
            for key, parameter in inspect.signature(type(part)).parameters.items():
                # What was worked out in place of None must be worked out again.
                left_out = fields | {key: None}
                if parameter.default is None and key in fields:
                    with suppress(TypeError, ValueError):
                        fields = left_out if _is_same(type(part)(**left_out), part) else fields
            if _is_same(type(part)(**fields), part):
                return type(part)(**fields | changes)
        except (TypeError, ValueError) as error:
            raise InputError(f"cannot be built with {shown(fields | changes)}: {error}") from error
    raise InputError(
        f"{name}(**its fields) is not the same {name} again, so it cannot be swept; have its "
        "__init__ keep each argument unchanged under that argument's name, as a dataclass does"
    )


def _is_same(first: object, second: object) -> bool:
    with suppress(OpaqueError):
        return fingerprint(first, public_too=False) == fingerprint(second, public_too=False)
    return bool(to_plain(first) == to_plain(second))
