"""Taps that move: the instants at which they are given, and the classical spectrum."""

import math

import numpy as np
from numpy.typing import NDArray

from mcbs import _core
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray
from mcbs._support.randomness import kernel_key
from mcbs.errors import InputError, whole_number

#: In a turn of the largest Doppler shift. Straight lines between them are off by -65 dB.
_INSTANTS_A_TURN = 64


def check_doppler(name: str, value: float, shift: float) -> None:
    """``shift`` is in turns a chip."""
    if shift * _INSTANTS_A_TURN > 1:
        raise InputError(
            f"{name} = {value:g} gives a Doppler shift of {shift:.3g} of the chip rate, above the "
            f"limit of 1/{_INSTANTS_A_TURN}; lower it, or check that chip_rate is in chips a second"
        )


def instants(shift: float, chips: int) -> NDArray[np.float64]:
    """The times at which to give the taps, in turns of the largest Doppler shift."""
    turns = shift * whole_number("chips", chips, 1, limits.ANY)
    if turns > limits.DOPPLER_TURNS:
        raise InputError(
            f"the Doppler shift turns {turns:.3g} times in {chips} chips, above the limit of "
            f"{limits.DOPPLER_TURNS}; use fewer blocks in a frame, or a slower channel"
        )
    return np.linspace(0, turns, math.ceil(turns * _INSTANTS_A_TURN) + 1)


def jakes(
    shape: tuple[int, ...],
    deviations: NDArray[np.float64],
    turns: NDArray[np.float64],
    rng: np.random.Generator,
) -> ComplexArray:
    """Gaussian processes with the autocorrelation J0(2π·turns): (*shape, deviations, instants).

    Each is a sum of tones with Gaussian amplitudes, on the nodes of the Gauss-Chebyshev rule for
    J0's integral. With n tones that rule is off by 2·J_2n, which is below 1e-9 here.
    """
    phase = 2 * np.pi * turns[-1]
    tones = math.ceil(phase / 2 + 4 * phase ** (1 / 3) + 1) if phase else 1
    shape = *shape, len(deviations)
    amplitudes: ComplexArray = np.zeros((*shape, tones), np.complex128)
    _core.add_noise(amplitudes, 1 / tones, kernel_key(rng))
    parts = amplitudes.view(np.float64).reshape(-1, len(deviations) * 2 * tones)
    parts *= deviations.repeat(2 * tones)
    if not phase:
        return amplitudes
    shifts = np.cos(np.pi * (np.arange(tones) + 0.5) / tones)
    values = np.empty((math.prod(shape), len(turns)), np.complex128)
    step = 1024  # Bounds the size of the table of phasors.
    for first in range(0, len(turns), step):
        phasors = np.exp(2j * np.pi * np.outer(shifts, turns[first : first + step]))
        values[:, first : first + step] = amplitudes.reshape(-1, tones) @ phasors
    return values.reshape(*shape, len(turns))
