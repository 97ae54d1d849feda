"""The interference that a link knows of, which its receiver then counts as noise.

Each function gives a share of the chips' power, for taps of (frames, users or 1, instants or
codewords, rx, tx, taps). The result is the mean over the receive antennas and the sum over the
users' channels and the transmit antennas: (frames,).
"""

import numpy as np
from numpy.typing import NDArray

from mcbs._support.arrays import ComplexArray
from mcbs.signals.moving_taps import mean_energy


def beyond_the_guard(means: ComplexArray, guard: int, block: int) -> NDArray[np.float64]:
    """A late tap takes as many chips from its own block as it adds to the next."""
    late = means[..., guard + 1 :]
    shares = 2 * np.minimum(np.arange(1, late.shape[-1] + 1) / block, 1)
    return mean_energy(late * np.sqrt(shares).astype(late.real.dtype))


def outdated(means: ComplexArray, believed: ComplexArray) -> NDArray[np.float64]:
    """The distance of a moving channel from what was estimated of it earlier."""
    count = max(means.shape[-1], believed.shape[-1])
    now, then = (
        np.pad(h, [(0, 0)] * 5 + [(0, count - h.shape[-1])]) if h.shape[-1] < count else h
        for h in (means, believed)
    )
    difference = now - then
    return np.asarray(mean_energy(difference) / difference.shape[1])
