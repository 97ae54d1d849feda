"""The one door through which users' arrays reach the kernels."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from mcbs import _core
from mcbs._support import limits
from mcbs.errors import InputError, doubt, shown

ComplexArray: TypeAlias = NDArray[np.complexfloating[Any, Any]]
RealArray: TypeAlias = NDArray[np.floating[Any]]
BitArray: TypeAlias = NDArray[np.uint8]

#: By item size. Beyond these a square overflows, and NaN follows.
_LARGEST = {8: 1e18, 16: 1e150}

_scanning = ContextVar("scanning", default=True)

#: Whether values are to be checked, and not only types and shapes.
scanning = _scanning.get


@contextmanager
def trusted_values(trusted: bool = True) -> Iterator[None]:
    """Check types and shapes only. A chain of our own kernels need scan only its ends."""
    token = _scanning.set(not trusted)
    try:
        yield
    finally:
        _scanning.reset(token)


def complex_array(
    name: str, value: ArrayLike, axes: str = "...", dtype: DTypeLike | None = None
) -> ComplexArray:
    """``value`` as an aligned, C-ordered, finite complex array, copied only if it must be.

    ``axes`` names the axes, such as ``"..., tones"``. Single precision stays single.
    """
    array = _numeric(name, value, axes, "biufc")
    if array.dtype.kind == "u" and array.max(initial=0) > np.iinfo(array.dtype).max // 2:
        doubt(
            f"{name} is {array.dtype} and holds {array.max()}, as when 1 - 2 * bits wraps round; "
            "compute it in floating point, as 1.0 - 2.0 * bits"
        )
    if dtype is None:
        single = array.dtype.char in "efF"
        dtype = np.complex64 if single else np.complex128
    converted: ComplexArray = _converted(array, dtype)
    if scanning():
        require_finite(name, converted)
    return converted


def require_finite(name: str, array: ComplexArray, any_size: bool = False) -> None:
    limit = float(np.finfo(array.dtype).max) if any_size else _LARGEST[array.itemsize]
    if not _core.all_within(array, limit):
        fine = (abs(array.real) <= limit) & (abs(array.imag) <= limit)
        _refuse(name, array, fine, f"be finite, and at most {limit:g} in {array.dtype}")


def real_array(
    name: str, value: ArrayLike, axes: str = "...", low: float = -np.inf, high: float = np.inf
) -> NDArray[np.float64]:
    """``value`` as finite doubles from ``low`` to ``high``."""
    array: NDArray[np.float64] = _converted(_numeric(name, value, axes, "iuf"), np.float64)
    if scanning():
        fine = np.isfinite(array) & (array >= low) & (array <= high)
        if not fine.all():
            least = f", at least {low:g}" if low > -np.inf else ""
            most = f", at most {high:g}" if high < np.inf else ""
            _refuse(name, array, fine, f"be finite{least}{most}")
    return array


def real_number(name: str, value: float, low: float = -np.inf, high: float = np.inf) -> float:
    array = real_array(name, value, "...", low, high)
    if array.ndim:
        raise InputError(f"{name} has shape {array.shape}; it must be one number")
    return float(array)


def variance_array(name: str, value: ArrayLike, like: ComplexArray) -> RealArray:
    """``value`` as variances in the precision of ``like``."""
    real = like.real.dtype
    if isinstance(value, np.ndarray) and value.dtype == real and not scanning():
        return value
    return np.minimum(real_array(name, value, low=0), np.finfo(real).max).astype(real)


def bit_array(name: str, value: ArrayLike, axes: str) -> BitArray:
    array = _numeric(name, value, axes, "biuf")
    # One pass settles the usual types, where three would take longer than an encoder.
    plain = not scanning() or (array.dtype.kind in "bu" and array.max(initial=0) <= 1)
    if not plain and not (fine := (array == 0) | (array == 1)).all():
        _refuse(name, array, fine, "be 0 or 1")
    bits: BitArray = _converted(array, np.uint8)
    return bits


def llr_array(name: str, value: ArrayLike) -> RealArray:
    """``value`` as floats. Infinities pass, and NaN is left for the decoder to find."""
    array = _numeric(name, value, "..., bits", "biuf")
    if array.dtype.kind == "u" and array.max(initial=0) > 1:
        raise InputError(
            f"{name} is {array.dtype}, which cannot be negative: 1 - 2 * bits wraps round in it. "
            "Pass 1.0 - 2.0 * bits"
        )
    # The first few nearly always settle it, and the rest are then not read.
    binary = (((part == 0) | (part == 1)).all() for part in (array.flat[:64], array))
    if scanning() and all(binary) and array.any():
        raise InputError(
            f"{name} holds only 0 and 1, as bits do; an LLR is log P(0)/P(1), so for hard "
            "decisions pass 1.0 - 2.0 * bits"
        )
    llr: RealArray = _converted(array, np.float32 if array.dtype.char in "ef" else np.float64)
    return llr


def prior_array(value: ArrayLike, shape: tuple[int, ...], dtype: DTypeLike) -> RealArray:
    """A decoder's LLRs, which may be infinite."""
    priors: RealArray = _converted(_numeric("priors", value, "...", "iuf"), dtype)
    if priors.shape != shape:
        raise InputError(
            f"priors has shape {priors.shape}; it must be {shape}, an LLR for each bit"
        )
    if scanning() and (lost := np.isnan(priors)).any():
        _refuse("priors", priors, ~lost, "be a number; give 0 for a bit of which nothing is known")
    return priors


def complex_dtype(dtype: DTypeLike) -> np.dtype[Any]:
    for supported in np.dtype(np.complex64), np.dtype(np.complex128):
        if supported == dtype or (dtype is complex and supported.itemsize == 16):
            return supported
    raise InputError(f"dtype = {shown(dtype)} must be complex64 or complex128")


def require_shape(name: str, array: NDArray[Any], **sizes: int | None) -> None:
    """Check all axes, given by name; ``None`` stands for any length."""
    fits = array.ndim == len(sizes)
    for size, found in zip(sizes.values(), array.shape, strict=False):
        fits &= size is None or size == found
    if not fits:
        wanted = (axis if size is None else f"{axis} = {size}" for axis, size in sizes.items())
        raise InputError(f"{name} has shape {array.shape}; it must be ({', '.join(wanted)})")


def require_last_axis(name: str, array: NDArray[Any], axis: str, length: int) -> None:
    if array.shape[-1] != length:
        raise InputError(f"{name} has shape {array.shape}; it must be (..., {axis} = {length})")


def broadcast(name: str, array: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """A view of ``array`` with this shape."""
    if array.shape == shape:
        return array
    require_room(shape, array.dtype)
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(f"{name} has shape {array.shape}; it must broadcast to {shape}") from None


def require_room(shape: Sequence[int], dtype: DTypeLike) -> None:
    if math.prod(filter(None, shape)) * np.dtype(dtype).itemsize > limits.ARRAY_BYTES:
        raise InputError(
            f"an array of shape {tuple(shape)} would not fit in this machine's "
            f"{limits.ARRAY_BYTES / 1e9:.0f} GB; work on a part at a time"
        )


def output(shape: Sequence[int], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Room for a kernel's result, which starts on a cache line as wide registers want."""
    require_room(shape, dtype)
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < 1 << 16:
        return np.empty(shape, dtype)
    room = np.empty(size + 64, np.uint8)
    return np.ndarray(shape, dtype, room, -room.__array_interface__["data"][0] % 64)


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """A read-only copy, for an immutable value to keep."""
    array = array.copy()
    array.flags.writeable = False
    return array


def _numeric(name: str, value: ArrayLike, axes: str, kinds: str) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        raise InputError(
            f"{name} = {shown(value)} must be an array with rows of one length"
        ) from None
    if array.dtype.kind not in kinds:
        numbers = "numbers" if "c" in kinds else "real numbers"
        raise InputError(f"{name} = {shown(value)} must hold {numbers}, not {array.dtype}")
    # A broadcast view can be of any size.
    require_room(array.shape, array.dtype)
    named = axes.count(",") + 1
    if array.ndim < named - 1 if axes.startswith("...") else array.ndim != named:
        raise InputError(f"{name} has shape {array.shape}; it must be ({axes})")
    return array


def _converted(array: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    if array.dtype == dtype and array.flags.c_contiguous and array.flags.aligned:
        return array
    require_room(array.shape, dtype)
    # What overflows becomes infinite, which the caller then refuses by name.
    with np.errstate(over="ignore", invalid="ignore"):
        return np.array(array, dtype=dtype, order="C")


def _refuse(name: str, array: NDArray[Any], fine: NDArray[np.bool_], demand: str) -> None:
    index = np.unravel_index(np.argmin(fine), array.shape)
    place = f"[{', '.join(map(str, index))}]" if index else ""
    raise InputError(f"{name}{place} = {array[index]} must {demand}")
