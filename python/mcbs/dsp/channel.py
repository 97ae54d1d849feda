"""The FIR channel and white Gaussian noise."""

import numpy as np
from numpy.typing import ArrayLike

from mcbs import _core
from mcbs._support import limits
from mcbs._support.arrays import (
    ComplexArray,
    broadcast,
    complex_array,
    output,
    real_number,
    require_shape,
)
from mcbs._support.randomness import Rng, kernel_key
from mcbs.errors import InputError, whole_number


def fir(chips: ArrayLike, taps: ArrayLike) -> ComplexArray:
    """Convolve, starting from silence and cutting off the tail.

    With one row of taps, (..., length) -> (..., length). With taps (..., rx, tx, taps), each
    receive antenna sums over the transmit antennas: (..., tx, length) -> (..., rx, length).

    >>> mcbs.dsp.fir([1, 2, 3], [1, 10]).real.tolist()
    [1.0, 12.0, 23.0]
    """
    x = complex_array("chips", chips, "..., length")
    h = _taps(taps, x.dtype)
    if h.ndim == 1:
        return fir(x[..., None, :], h[None, None])[..., 0, :]
    if h.ndim < 3 or x.ndim < 2 or h.shape[-2] != x.shape[-2] or 0 in h.shape[-3:]:
        raise InputError(
            f"taps has shape {h.shape} and chips {x.shape}; give one row of taps, "
            "or (..., rx, tx, taps) with chips (..., tx, length)"
        )
    h = np.ascontiguousarray(broadcast("taps", h, x.shape[:-2] + h.shape[-3:]))
    out = output((*h.shape[:-2], x.shape[-1]), x.dtype)
    if out.size:
        _core.fir(x, h, 1, None, out)
    return out


def moving_fir(chips: ArrayLike, taps: ArrayLike) -> ComplexArray:
    """:func:`fir` with taps that change: (frames, tx, length) -> (frames, rx, length).

    ``taps`` is (frames, instants, rx, tx, taps). The instants are evenly spaced from chip 0 to
    chip ``length``, and between them each tap moves along a straight line.

    >>> mcbs.dsp.moving_fir([[[1, 1, 1, 1]]], np.reshape([0, 8], (1, 2, 1, 1, 1))).real.tolist()
    [[[0.0, 2.0, 4.0, 6.0]]]
    """
    x = complex_array("chips", chips, "frames, tx, length")
    h = _taps(taps, x.dtype)
    require_shape("taps", h, frames=len(x), instants=None, rx=None, tx=x.shape[1], taps=None)
    if 0 in h.shape[1:]:
        raise InputError(f"taps has shape {h.shape}; give it an instant and an antenna at each end")
    out = output((len(x), h.shape[2], x.shape[2]), x.dtype)
    if out.size:
        _core.fir(x, h, h.shape[1], None, out)
    return out


def frequency_response(taps: ArrayLike, *, tones: int) -> ComplexArray:
    """``H[q] = Σ taps[l]·exp(-j2πql/tones)``: (..., taps) -> (..., tones).

    >>> abs(mcbs.dsp.frequency_response([1, 1], tones=4)).round(2).tolist()
    [2.0, 1.41, 0.0, 1.41]
    """
    h = _taps(taps, None)
    gain = output((*h.shape[:-1], whole_number("tones", tones, 1, limits.TONES)), h.dtype)
    _core.frequency_response(h, gain)
    return gain


def add_noise(signal: ArrayLike, *, variance: float, rng: Rng = None) -> ComplexArray:
    """``signal`` plus circular Gaussian noise with this variance (N0) per complex sample.

    >>> noise = mcbs.dsp.add_noise(np.zeros(100_000), variance=2, rng=1)
    >>> print(f"{noise.var():.1f}")
    2.0
    """
    noisy = complex_array("signal", signal).copy()
    _core.add_noise(noisy, real_number("variance", variance, low=0), kernel_key(rng))
    return noisy


def _taps(taps: ArrayLike, dtype: np.dtype[np.generic] | None) -> ComplexArray:
    h = complex_array("taps", taps, "..., taps", dtype)
    whole_number("the number of taps", h.shape[-1], 1, limits.TAPS)
    return h
