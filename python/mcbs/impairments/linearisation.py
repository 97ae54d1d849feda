"""Bussgang's view of a nonlinearity: a gain, and distortion that is uncorrelated with the input."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mcbs._support.arrays import ComplexArray


class Linearised(NamedTuple):
    #: The factor that restores the mean power. The other two hold after it.
    scale: float
    gain: complex
    distortion: float


def linearised(
    transform: Callable[[ComplexArray], None],
    signal: ComplexArray,
    to_chips: Callable[[ComplexArray], ComplexArray],
    power: float,
) -> Linearised:
    """``transform`` works in place. The gain is that between the chips, of this ``power``."""
    transform(out := signal.copy())
    if not (sent := _inner(out, out).real):
        return Linearised(1.0, 1.0, 0.0)
    scale = float(np.sqrt(_inner(signal, signal).real / sent))
    x, y = to_chips(signal), to_chips(out) * scale
    energy = _inner(x, x).real
    error = y - x * (gain := _inner(x, y) / energy)
    return Linearised(scale, gain, power * _inner(error, error).real / energy)


def _inner(a: ComplexArray, b: ComplexArray) -> complex:
    return complex(np.sum(a.conj() * b, dtype=np.complex128))
