"""Values as the lists, tables and numbers that scenario and results files hold."""

import math
from collections.abc import Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from mcbs._support.arrays import real_array
from mcbs._support.fingerprint import attributes, is_users
from mcbs._support.overrides import is_built_in
from mcbs.errors import InputError

#: How deep the objects in a user's part are spelt out.
_LEVELS = 8


def to_plain(value: object, levels: int = _LEVELS) -> Any:
    """Strict JSON data. Whatever has no such form is kept as the name of its type."""
    if is_built_in(type(value)) and hasattr(value, "as_table"):
        return value.as_table()
    if isinstance(value, np.ndarray | np.generic | complex):
        array = np.asarray(value)
        if array.dtype.kind not in "biufc":
            return to_plain(array.tolist() if array.dtype.kind in "OU" else str(array), levels)
        if array.dtype.kind == "c" and array.imag.any():
            return {"real": to_plain(array.real), "imag": to_plain(array.imag)}
        return to_plain(array.real.tolist(), levels + array.ndim)
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, str | int | None):
        return value
    if levels and isinstance(value, Mapping):
        return {str(key): to_plain(item, levels - 1) for key, item in value.items()}
    if levels and isinstance(value, list | tuple):
        return [to_plain(item, levels - 1) for item in value]
    if levels and not is_built_in(type(value)) and any(map(is_built_in, type(value).__mro__)):
        # Also for a subclass of a built-in part, which must not pass for its parent.
        name, fields = type(value).__qualname__, _parameters(value, levels)
        return {"kind": "custom", "class": name, "parameters": fields}
    if levels and is_users(type(value)) and (fields := _parameters(value, levels)):
        return {"class": type(value).__qualname__, "parameters": fields}
    return f"<{type(value).__qualname__}>"


def _parameters(value: object, levels: int) -> dict[str, Any]:
    if any(is_built_in(base) and "as_table" in vars(base) for base in type(value).__mro__):
        table: dict[str, Any] = cast(Any, value).as_table()
        return {key: item for key, item in table.items() if key != "kind"}
    fields = attributes(value).items()
    return {name: to_plain(item, levels - 1) for name, item in fields if name[0] != "_"}


def from_plain_array(name: str, value: Any) -> ArrayLike:
    """Undo :func:`to_plain` for a complex array. Anything else passes through."""
    if isinstance(value, list) and any(isinstance(item, str) for item in value):
        raise InputError(
            f"{name} holds text; write complex numbers as {{ real = [...], imag = [...] }}"
        )
    if not isinstance(value, Mapping):
        passed: ArrayLike = value
        return passed
    if set(value) == {"real", "imag"}:
        real, imag = (real_array(f"{name}.{key}", value[key]) for key in ("real", "imag"))
        if real.shape == imag.shape:
            return real + 1j * imag
    raise InputError(f"{name} must be a list, or a table of lists `real` and `imag` of one shape")


def as_code(value: object) -> str:
    """A repr that gives an equal value when pasted back, and needs no NumPy to do so."""
    if isinstance(value, np.ndarray):
        return repr((value if value.imag.any() else value.real).tolist())
    return repr(value)
