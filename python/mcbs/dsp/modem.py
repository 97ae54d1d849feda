"""From bits to the points of a constellation, and back."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from mcbs import _core
from mcbs._support import limits
from mcbs._support.arrays import (
    BitArray,
    ComplexArray,
    RealArray,
    bit_array,
    broadcast,
    complex_array,
    complex_dtype,
    frozen,
    output,
    prior_array,
    require_finite,
    variance_array,
)
from mcbs._support.randomness import Rng, kernel_key
from mcbs.dsp.constellations import Modulation, bits_per_symbol, for_core
from mcbs.errors import InputError, whole_number

#: A point's neighbours are at most this many, and this much further than the nearest.
_NEIGHBOURS, _NEAR = 6, 1.3


def random_bits(shape: int | tuple[int, ...], *, rng: Rng = None) -> BitArray:
    """Independent, equally likely zeros and ones.

    >>> mcbs.dsp.random_bits((2, 4), rng=2).tolist()
    [[1, 0, 0, 1], [1, 0, 1, 1]]
    """
    sizes = shape if isinstance(shape, tuple | list) else (shape,)
    bits = output([whole_number("shape", size, 0, limits.ANY) for size in sizes], np.uint8)
    _core.random_bits(kernel_key(rng), bits)
    return bits


def constellation(modulation: Modulation = "qpsk") -> ComplexArray:
    """The points, in the order of their labels read with the first bit as the highest.

    >>> (mcbs.dsp.constellation("qpsk") * 2**0.5).round().tolist()
    [(1+1j), (1-1j), (-1+1j), (-1-1j)]
    """
    k = bits_per_symbol(modulation)
    labels = np.arange(1 << k)[:, None] >> np.arange(k)[::-1] & 1
    return modulate(labels.ravel(), modulation)


@lru_cache(16)
def neighbours(modulation: Modulation) -> ComplexArray:
    """The steps from each point to its neighbours, repeated to fill a row: (points, most)."""
    points = constellation(modulation)
    found = []
    for point in points:
        distances = abs(points - point)
        order = np.argsort(distances, kind="stable")[1 : 1 + _NEIGHBOURS]
        found.append(points[order[distances[order] <= _NEAR * distances[order[0]]]] - point)
    most = max(map(len, found))
    return frozen(np.array([np.resize(steps, most) for steps in found], np.complex64))


def modulate(
    bits: ArrayLike, modulation: Modulation = "qpsk", *, dtype: DTypeLike = np.complex128
) -> ComplexArray:
    """Map bits to symbols: (..., n · bits per symbol) -> (..., n).

    >>> mcbs.dsp.modulate([0, 1], "bpsk").real.tolist()
    [1.0, -1.0]
    """
    k, x = bits_per_symbol(modulation), bit_array("bits", bits, "..., bits")
    if x.shape[-1] % k:
        raise InputError(
            f"bits has {x.shape[-1]} on its last axis; this modulation needs a multiple of {k}"
        )
    symbols = output((*x.shape[:-1], x.shape[-1] // k), complex_dtype(dtype))
    _core.modulate(x, for_core(modulation), symbols)
    return symbols


def demodulate(symbols: ArrayLike, modulation: Modulation = "qpsk") -> BitArray:
    """The bits of the nearest points: (..., n) -> (..., n · bits per symbol).

    >>> mcbs.dsp.demodulate([0.9 - 0.2j], "qpsk").tolist()
    [0, 1]
    """
    k, x = bits_per_symbol(modulation), complex_array("symbols", symbols, "..., n")
    bits = output((*x.shape[:-1], x.shape[-1] * k), np.uint8)
    if not _core.demodulate(x, for_core(modulation), bits):
        require_finite("symbols", x, any_size=True)
    return bits


def llr(
    symbols: ArrayLike,
    modulation: Modulation = "qpsk",
    *,
    variance: ArrayLike,
    priors: ArrayLike | None = None,
) -> RealArray:
    """Exact log P(0)/P(1) in complex Gaussian noise: (..., n) -> (..., n · bits per symbol).

    ``variance`` broadcasts to the symbols. The result is finite even where it is 0. With
    ``priors``, LLRs in the result's shape, each bit is helped by those of its symbol's other bits.

    >>> mcbs.dsp.llr([0.5, -1], "bpsk", variance=1).tolist()
    [2.0, -4.0]
    """
    k, x = bits_per_symbol(modulation), complex_array("symbols", symbols, "..., n")
    spread = variance_array("variance", variance, like=x)
    out = output((*x.shape[:-1], x.shape[-1] * k), spread.dtype)
    spread = np.ascontiguousarray(broadcast("variance", spread, x.shape))
    known = out.ravel()[:0].copy() if priors is None else prior_array(priors, out.shape, out.dtype)
    _core.llr(x, spread, known, for_core(modulation), out)
    return out


def soft_symbols(llr: RealArray, modulation: Modulation) -> tuple[ComplexArray, RealArray]:
    """The symbols' means and variances, from the LLRs of their bits."""
    shape = *llr.shape[:-1], llr.shape[-1] // bits_per_symbol(modulation)
    out = output(shape, np.result_type(llr, np.complex64)), output(shape, llr.dtype)
    _core.soft_symbols(np.ascontiguousarray(llr), for_core(modulation), out)
    return out
