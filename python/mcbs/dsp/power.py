"""How a transmitter's power is spread: over time, and over the tones."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, complex_array, real_array, real_number
from mcbs.errors import InputError, whole_number


def papr_ccdf(
    chips: ArrayLike,
    threshold_db: ArrayLike,
    *,
    window: int = 1,
    oversampling: int = 1,
    rolloff: float = 0.0,
) -> NDArray[np.float64]:
    """The share of windows whose peak power is more than ``threshold_db`` above the mean power.

    ``chips`` is (..., length), and the mean is over all of it, zero padding included. Each row is
    cut into windows of ``window`` chips, and a last, shorter one is dropped. Compare schemes at one
    window: with 1 this is the distribution of the instantaneous power. ``oversampling`` of 4 or so
    finds the peaks between the chips, for a root-raised-cosine pulse with this ``rolloff`` (UMTS
    has 0.22) and rows that repeat.

    >>> mcbs.dsp.papr_ccdf([1, 1, 0, 0], [0, 3, 3.1]).tolist()
    [0.5, 0.5, 0.0]
    """
    x = complex_array("chips", chips, "..., length")
    thresholds = real_array("threshold_db", threshold_db, low=-1000, high=1000)
    if not x.any():
        raise InputError(f"chips, of shape {x.shape}, has no power; pass a transmitter's output")
    window = whole_number("window", window, 1, x.shape[-1])
    factor = whole_number("oversampling", oversampling, 1, 64)
    if (excess := real_number("rolloff", rolloff, 0, 1)) and factor == 1:
        raise InputError(
            f"rolloff = {excess:g} shapes what lies between the chips; set oversampling = 4"
        )
    rows = x.reshape(-1, x.shape[-1])
    largest = np.zeros(rows.shape)
    for phase in range(factor):
        np.maximum(largest, abs(_delayed(rows, phase / factor, excess)), out=largest)
    windows = largest[:, : rows.shape[1] // window * window].reshape(-1, window)
    unit = largest.max()
    peaks = np.sort(windows.max(axis=1) / unit) ** 2 / np.mean((abs(rows) / unit) ** 2)
    # A constant modulus is not above 0 dB just because of rounding.
    levels = 10 ** (thresholds / 10) * (1 + 16 * np.finfo(x.dtype).eps)
    return np.asarray(1 - np.searchsorted(peaks, levels, side="right") / len(peaks))[()]


def _delayed(rows: ComplexArray, delay: float, rolloff: float) -> ComplexArray:
    """The shaped signal, sampled once a chip with this delay."""
    if not delay and not rolloff:
        return rows
    # Each bin gathers the three frequencies that sampling folds onto it.
    frequencies = np.fft.fftfreq(rows.shape[1]) + np.array([[-1], [0], [1]])
    beyond = abs(frequencies) - 0.5
    if rolloff:
        pulse = np.cos(np.pi / 2 * np.clip(beyond / rolloff + 0.5, 0, 1))
    else:
        pulse = np.heaviside(-beyond.round(12), 0.5)
    shift = np.sum(pulse * np.exp(-2j * np.pi * delay * frequencies), axis=0)
    return np.fft.ifft(np.fft.fft(rows) * shift)


def water_fill(gain: ArrayLike, *, noise_variance: float) -> NDArray[np.float64]:
    """The powers, of mean 1, that give the tones the most capacity: (..., tones) -> the same.

    Each is ``level - noise_variance/|gain|²``, or 0 where that is negative. They are what
    ``CIBS(precoder="ifft", loading=...)`` takes, from the response on ``block`` tones.

    >>> mcbs.dsp.water_fill([1, 0.5, 0.01], noise_variance=0.2).round(9).tolist()
    [1.8, 1.2, 0.0]
    """
    size = abs(complex_array("gain", gain, "..., tones", np.complex128))
    tones = whole_number("the number of tones in gain", size.shape[-1], 1, limits.TONES)
    noise = real_number("noise_variance", noise_variance, low=0)
    best = size.max(axis=-1, keepdims=True)
    if not (best > 1e-150).all():
        raise InputError("gain is 0 on every tone, so there is nothing to load; check the taps")
    # Measured from the best tone's floor, which a weak signal would vanish beside.
    with np.errstate(all="ignore"):
        floors = np.where(size > 1e-150, noise / best**2 * ((best / size) ** 2 - 1), np.inf)
    floors = np.minimum(np.where(np.isnan(floors), 0.0, floors), 2 * tones)
    levels = (tones + np.sort(floors).cumsum(axis=-1)) / np.arange(1, tones + 1)
    powers: NDArray[np.float64] = np.maximum(levels.min(axis=-1, keepdims=True) - floors, 0.0)
    return powers
