"""Values as the lists, tables and numbers that scenario and results files hold."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcbs._support.arrays import real_array
from mcbs._support.overrides import is_built_in
from mcbs.errors import InputError


def to_plain(value: object) -> Any:
    """Strict JSON data. Whatever has no such form is kept as the name of its type."""
    if is_built_in(type(value)) and hasattr(value, "as_table"):
        return value.as_table()
    if isinstance(value, np.ndarray | np.generic | complex):
        array = np.asarray(value)
        if array.dtype.kind == "c" and array.imag.any():
            return {"real": to_plain(array.real), "imag": to_plain(array.imag)}
        return to_plain(array.real.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, str | int | None):
        return value
    if isinstance(value, Mapping):
        return {str(key): to_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    return f"<{type(value).__qualname__}>"


def describe_custom(part: object) -> dict[str, Any]:
    """A user's own part, by its class and public attributes."""
    attributes = getattr(part, "__dict__", {})
    parameters = {key: to_plain(value) for key, value in attributes.items() if key[0] != "_"}
    return {"kind": "custom", "class": type(part).__qualname__, "parameters": parameters}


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
