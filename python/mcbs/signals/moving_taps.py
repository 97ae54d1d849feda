"""Taps at evenly spaced instants, with straight lines between them.

They are (frames, users or 1, instants or 1, rx, tx, taps).
"""

import math

import numpy as np
from numpy.typing import NDArray

from mcbs._support.arrays import ComplexArray


def nonzero_delays(taps: ComplexArray) -> NDArray[np.intp]:
    rows = taps.reshape(-1, taps.shape[-1])
    # The first response often settles it, and a scan along a short last axis is slow.
    return np.flatnonzero(rows[0] if len(rows) and rows[0].all() else rows.any(axis=0))


def mean_over(taps: ComplexArray, spans: NDArray[np.floating]) -> ComplexArray:
    """The mean of moving taps over each span: (2, count), in shares of the time that they cover.

    A span without length gives the taps at that time.
    """
    (frames, users, instants, *shape), count = taps.shape, spans.shape[1]
    if instants == 1:
        return taps
    values = np.ascontiguousarray(taps).reshape(frames, users, instants, math.prod(shape))
    values = values.view(taps.real.dtype)
    means = np.empty((frames, users, count, values.shape[-1]), values.dtype)
    step = 64  # A few spans meet few instants, which keeps the weights small.
    for first in range(0, count, step):
        places = spans[:, first : first + step, None] * (instants - 1)
        near = slice(max(0, math.floor(places.min())), min(instants, math.ceil(places.max()) + 1))
        weights = _hat_means(places - np.arange(near.start, near.stop)).astype(values.dtype)
        means[:, :, first : first + step] = weights @ values[:, :, near]
    return means.view(taps.dtype).reshape(frames, users, count, *shape)


def _hat_means(ends: NDArray[np.floating]) -> NDArray[np.floating]:
    """The mean of ``max(1 - |t|, 0)`` from ``ends[0]`` to ``ends[1]``."""
    t, widths = np.clip(ends, -1, 1), ends[1] - ends[0]
    areas = t - t * abs(t) / 2
    means: NDArray[np.floating] = np.divide(
        areas[1] - areas[0], widths, out=1 - abs(t[0]), where=widths > 1e-9
    )
    return means


def variance_within(
    taps: ComplexArray, means: ComplexArray, spans: NDArray[np.floating]
) -> NDArray[np.float64]:
    """What moving taps leave about their ``means`` over the ``spans``, as a ``mean_energy``."""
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
    return np.asarray(np.maximum(energy / rx - mean_energy(means - first), 0))


def mean_energy(taps: ComplexArray) -> NDArray[np.float64]:
    """The mean over time and receive antennas, and the sum over all else: (frames,)."""
    frames, _, sets, rx = taps.shape[:4]
    rows = taps.reshape(frames, math.prod(taps.shape[1:]))
    return np.asarray(np.vecdot(rows, rows).real / (sets * rx), np.float64)
