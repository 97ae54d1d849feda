"""Taps that move: the instants at which they are given, and their draws."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mcbs import _core
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray
from mcbs._support.part import Number
from mcbs._support.randomness import kernel_key
from mcbs.errors import InputError, whole_number
from mcbs.signals.tap_statistics import spectral_lines

_LIGHT_KMH = 299_792_458 * 3.6
#: In a turn of the largest Doppler shift. Straight lines between them are off by -65 dB.
_INSTANTS_A_TURN = 64

CarrierFrequency = Annotated[Number, Field(ge=1e6, le=1e15, description="2.4 GHz is 2.4e9")]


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


def doppler_shift(speed_kmh: float, carrier_hz: float) -> float:
    """The largest, in hertz."""
    return carrier_hz * speed_kmh / _LIGHT_KMH


def gaussian_processes(
    shape: tuple[int, ...],
    deviations: NDArray[np.float64],
    turns: NDArray[np.float64],
    gaussian_spectrum: bool,
    rng: np.random.Generator,
) -> ComplexArray:
    """Sums of the spectrum's lines with Gaussian amplitudes: (*shape, deviations, instants)."""
    shifts, shares = spectral_lines(turns[-1], gaussian_spectrum)
    shape, tones = (*shape, len(deviations)), len(shifts)
    amplitudes: ComplexArray = np.zeros((*shape, tones), np.complex128)
    _core.add_noise(amplitudes, 1 / tones, kernel_key(rng))
    parts = amplitudes.view(np.float64).reshape(-1, len(deviations) * 2 * tones)
    parts *= deviations.repeat(2 * tones)
    if not turns[-1]:
        return amplitudes
    if gaussian_spectrum:
        amplitudes *= np.sqrt(shares * tones)
    values = np.empty((math.prod(shape), len(turns)), np.complex128)
    step = 1024  # Bounds the size of the table of phasors.
    for first in range(0, len(turns), step):
        phasors = np.exp(2j * np.pi * np.outer(shifts, turns[first : first + step]))
        values[:, first : first + step] = amplitudes.reshape(-1, tones) @ phasors
    return values.reshape(*shape, len(turns))


def shifted_paths(
    shape: tuple[int, int, int],
    deviations: NDArray[np.float64],
    turns: NDArray[np.float64],
    rng: np.random.Generator,
) -> ComplexArray:
    """Gaussian gains that each turn at one rate, which a frame's antennas share."""
    gains = gaussian_processes(shape, deviations, np.zeros(1), False, rng)
    shifts = np.cos(rng.uniform(0, np.pi, (shape[0], 1, 1, len(deviations), 1)))
    return np.asarray(gains * np.exp(2j * np.pi * shifts * turns))
