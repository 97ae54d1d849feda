"""What is known of a channel before it is drawn: its taps' powers and their Doppler spectrum."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class TapStatistics(NamedTuple):
    """Of uncorrelated taps that share one spectrum. Times are in chips."""

    #: At each delay.
    powers: NDArray[np.float64]
    #: The largest Doppler shift, in turns a chip. A Gaussian spectrum has the same rms width.
    shift: float
    gaussian: bool = False

    def lines(self, duration: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Shifts and their shares of the power, which stand for the spectrum over this long."""
        shifts, shares = spectral_lines(self.shift * duration, self.gaussian)
        return self.shift * shifts, shares

    def basis(self, times: NDArray[Any], duration: float) -> NDArray[np.complex128]:
        """(..., lines). A tap of unit power is this times white Gaussian amplitudes."""
        shifts, shares = self.lines(duration)
        return np.asarray(np.exp(2j * np.pi * times[..., None] * shifts) * np.sqrt(shares))

    def change_within(self, duration: float) -> float:
        """The share of the power that the taps' means over this long leave out."""
        shifts, shares = self.lines(duration)
        return float(shares @ (1 - np.sinc(shifts * duration) ** 2))


def spectral_lines(turns: float, gaussian: bool) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """In units of the largest shift. Up to so many turns, the autocorrelation is right to 1e-8."""
    phase = 2 * np.pi * turns
    if not phase:
        return np.zeros(1), np.ones(1)
    if gaussian:
        # Even spacing repeats the autocorrelation, and the first copy must have died away.
        step = 2 * np.pi / (phase + 9)
        shifts = step * np.arange(-math.ceil(4.3 / step), math.ceil(4.3 / step) + 1)
        return shifts.astype(np.float64), np.exp(-(shifts**2)) / np.exp(-(shifts**2)).sum()
    # The Gauss-Chebyshev rule for J0's integral. With n nodes it is off by 2·J_2n.
    count = math.ceil(phase / 2 + 4 * phase ** (1 / 3) + 1)
    return np.cos(np.pi * (np.arange(count) + 0.5) / count), np.full(count, 1 / count)
