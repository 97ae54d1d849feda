"""Unitary transforms: OFDM with its guard, the DCT, and Walsh block spreading."""

import numpy as np
from numpy.typing import ArrayLike

from mcbs import _core
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, broadcast, complex_array, output
from mcbs.errors import InputError, one_of, whole_number

#: What the core takes in place of a matrix when a fast transform does the work.
NO_MATRIX = np.empty(0, np.complex128)


def ofdm_modulate(spectra: ArrayLike, *, guard: int, guard_type: str = "cp") -> ComplexArray:
    """The unitary IFFT, then a cyclic prefix (``"cp"``) or trailing zeros (``"zp"``).

    (..., tones) -> (..., tones + guard)

    >>> mcbs.dsp.ofdm_modulate([0, 2, 0, 0], guard=1).imag.round().astype(int).tolist()
    [-1, 0, 1, 0, -1]
    """
    x = complex_array("spectra", spectra, "..., tones")
    cyclic, guard = _guard(guard_type, guard)
    chips = _with_length(x, _length("spectra", x) + guard)
    _core.ofdm_modulate(x, (cyclic, guard), chips)
    return chips


def ofdm_demodulate(chips: ArrayLike, *, guard: int, guard_type: str = "cp") -> ComplexArray:
    """Drop the cyclic prefix, or add the zero padding onto the block's start; then the unitary FFT.

    (..., tones + guard) -> (..., tones)

    >>> chips = mcbs.dsp.ofdm_modulate([1, -1, 3, -3], guard=1)
    >>> mcbs.dsp.ofdm_demodulate(chips, guard=1).real.round(9).tolist()
    [1.0, -1.0, 3.0, -3.0]
    """
    x = complex_array("chips", chips, "..., tones + guard")
    cyclic, guard = _guard(guard_type, guard)
    tones = whole_number(
        f"the {x.shape[-1]} chips less the guard", x.shape[-1] - guard, 1, limits.TONES
    )
    spectra = _with_length(x, tones)
    _core.ofdm_demodulate(x, (cyclic, guard), spectra)
    return spectra


def dct(x: ArrayLike, *, length: int | None = None) -> ComplexArray:
    """The orthonormal DCT-II of ``x`` followed by zeros up to ``length``.

    (..., n) -> (..., length)

    >>> abs(mcbs.dsp.dct([1, 1, 1, 1])).round(9).tolist()
    [2.0, 0.0, 0.0, 0.0]
    """
    x = complex_array("x", x, "..., n")
    given = _length("x", x)
    length = given if length is None else whole_number("length", length, given, limits.TONES)
    out = _with_length(x, length)
    _core.precode(x, "dct", NO_MATRIX, out)
    return out


def idct(x: ArrayLike, *, length: int | None = None) -> ComplexArray:
    """The first ``length`` values of the inverse of :func:`dct`.

    (..., n) -> (..., length)

    >>> mcbs.dsp.idct([2, 0, 0, 0]).real.round(9).tolist()
    [1.0, 1.0, 1.0, 1.0]
    """
    x = complex_array("x", x, "..., n")
    given = _length("x", x)
    out = _with_length(x, given if length is None else whole_number("length", length, 1, given))
    _core.precode_adjoint(x, "dct", NO_MATRIX, out)
    return out


def spread(
    blocks: ArrayLike, *, spreading: int, scrambling_code: ArrayLike | None = None
) -> ComplexArray:
    """Spread each user's block with its Walsh code, add the users, and scramble.

    (..., users, length) -> (..., spreading, length). User m has row m of Sylvester's Hadamard
    matrix, with unit norm. ``scrambling_code`` broadcasts to (..., spreading).

    >>> mcbs.dsp.spread([[2], [2]], spreading=4).real.ravel().tolist()
    [2.0, 0.0, 2.0, 0.0]
    """
    x = complex_array("blocks", blocks, "..., users, length")
    spreading = whole_number("spreading", spreading, 1, limits.SPREADING)
    check_walsh(spreading, x.shape[-2])
    chips = output((*x.shape[:-2], spreading, _length("blocks", x, limits.ANY)), x.dtype)
    _core.spread(x, _scrambling(scrambling_code, chips), chips)
    return chips


def despread(
    chips: ArrayLike, *, users: int | None = None, scrambling_code: ArrayLike | None = None
) -> ComplexArray:
    """Descramble, and correlate with the first ``users`` Walsh codes (by default all).

    (..., spreading, length) -> (..., users, length)

    >>> chips = mcbs.dsp.spread([[2], [6]], spreading=4)
    >>> mcbs.dsp.despread(chips, users=2).real.tolist()
    [[2.0], [6.0]]
    """
    x = complex_array("chips", chips, "..., spreading, length")
    spreading = whole_number("spreading (the last axis but one)", x.shape[-2], 1, limits.SPREADING)
    users = spreading if users is None else whole_number("users", users, 1, limits.ANY)
    check_walsh(spreading, users)
    blocks = output((*x.shape[:-2], users, _length("chips", x, limits.ANY)), x.dtype)
    _core.despread(x, _scrambling(scrambling_code, x), blocks)
    return blocks


def check_walsh(spreading: int, users: int) -> None:
    if spreading & (spreading - 1):
        above = 1 << spreading.bit_length()
        raise InputError(
            f"spreading = {spreading} must be a power of two, as Walsh codes are; "
            f"use {above // 2} or {above}"
        )
    if not 1 <= users <= spreading:
        raise InputError(
            f"users = {users} must be from 1 to spreading = {spreading}, the number of codes; "
            "lower users or raise spreading"
        )


def _scrambling(code: ArrayLike | None, chips: ComplexArray) -> ComplexArray:
    code = complex_array("scrambling_code", 1 if code is None else code, dtype=chips.dtype)
    return np.ascontiguousarray(broadcast("scrambling_code", code, chips.shape[:-1]))


def _guard(guard_type: str, guard: int) -> tuple[bool, int]:
    cyclic = one_of("guard_type", guard_type, ("cp", "zp")) == "cp"
    return cyclic, whole_number("guard", guard, 0, limits.TAPS)


def _length(name: str, x: ComplexArray, longest: int = limits.TONES) -> int:
    return whole_number(f"the length of the last axis of {name}", x.shape[-1], 1, longest)


def _with_length(x: ComplexArray, length: int) -> ComplexArray:
    return output((*x.shape[:-1], length), x.dtype)
