"""The interference that a link knows of, which its receiver then counts as noise.

Each function gives a share of the chips' power, for taps of (frames, users or 1, instants or
codewords, rx, tx, taps). The result is the mean over the receive antennas and the sum over the
users' channels and the transmit antennas: (frames,).
"""

import math

import numpy as np
from numpy.typing import NDArray

from mcbs._support.arrays import ComplexArray


def within_codewords(
    taps: ComplexArray, means: ComplexArray, spans: NDArray[np.floating]
) -> NDArray[np.float64]:
    """What moving taps leave about their ``means`` over the ``spans``, as from ``mean_over``."""
    frames, users, instants, rx = taps.shape[:4]
    # Measured from the first instant, a slow change does not drown in the rounding of the taps.
    first = taps[:, :, :1]
    values = (taps - first).reshape(frames, users, instants, -1)
    steps = np.diff(values, axis=2)
    # Between two instants the energy is a + 2·b·t + c·t², for t from 0 to 1.
    a, b, c = (
        np.vecdot(x, y).real.sum(axis=1, dtype=np.float64)
        for x, y in [(values[:, :, :-1],) * 2, (values[:, :, :-1], steps), (steps, steps)]
    )
    before = np.cumsum(a + b + c / 3, axis=1) - (a + b + c / 3)
    places = spans * (instants - 1)
    i = np.minimum(places.astype(np.intp), instants - 2)
    t = places - i
    integrals = before[:, i] + t * (a[:, i] + t * (b[:, i] + t * c[:, i] / 3))
    energy = np.mean((integrals[:, 1] - integrals[:, 0]) / (places[1] - places[0]), axis=1)
    return np.asarray(np.maximum(energy / rx - _energy(means - first), 0))


def beyond_the_guard(means: ComplexArray, guard: int, block: int) -> NDArray[np.float64]:
    """A late tap takes as many chips from its own block as it adds to the next."""
    late = means[..., guard + 1 :]
    shares = 2 * np.minimum(np.arange(1, late.shape[-1] + 1) / block, 1)
    return _energy(late * np.sqrt(shares).astype(late.real.dtype))


def outdated(means: ComplexArray, believed: ComplexArray) -> NDArray[np.float64]:
    """The distance of a moving channel from what was estimated of it earlier."""
    count = max(means.shape[-1], believed.shape[-1])
    now, then = (
        np.pad(h, [(0, 0)] * 5 + [(0, count - h.shape[-1])]) if h.shape[-1] < count else h
        for h in (means, believed)
    )
    difference = now - then
    return np.asarray(_energy(difference) / difference.shape[1])


def _energy(taps: ComplexArray) -> NDArray[np.float64]:
    frames, _, sets, rx = taps.shape[:4]
    rows = taps.reshape(frames, math.prod(taps.shape[1:]))
    return np.asarray(np.vecdot(rows, rows).real / (sets * rx), np.float64)
