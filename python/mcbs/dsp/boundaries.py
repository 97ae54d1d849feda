"""A constellation's decision boundaries, as the terms of its bit error rate.

Noise that crosses a boundary changes the number of wrong bits. In the direction θ from a straight
boundary at the squared distance d, it does so with the probability ``exp(-d·Es/N0 / sin²θ)``
(Craig, 1991).
"""

import math
from collections import Counter
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcbs._support.arrays import ComplexArray
from mcbs.dsp.constellations import Constellation, bits_per_symbol
from mcbs.dsp.modem import constellation
from mcbs.errors import at_most

_Reals: TypeAlias = NDArray[np.float64]

_MOST_POINTS = 256
#: Between the logarithms of neighbouring squared distances. It costs 1e-4 of a rate of 1e-12.
_STEP = 1e-3


class Boundary(NamedTuple):
    #: The share of bits that crossing it turns wrong, or right again if negative.
    weight: float
    #: Its squared distance from the sent point.
    distance: float
    #: The upper limit of θ: π/2 for a whole line.
    end: float


def boundaries(name: str) -> list[Boundary]:
    """Of a named modulation, whose symmetry leaves only a few."""
    k = bits_per_symbol(name)
    if name in ("bpsk", "8psk", "16psk"):
        return _psk(constellation(name), k)
    levels = 1 << k // 2
    gray = [i ^ i >> 1 for i in range(levels)]
    changes: Counter[int] = Counter()
    for sent, label in enumerate(gray):
        for j in range(sent, levels - 1):
            before, after = ((label ^ other).bit_count() for other in gray[j : j + 2])
            changes[2 * (j - sent) + 1] += after - before
    # Four directions, over the levels and the bits of a symbol.
    unit = 1.5 / (levels**2 - 1)
    return [Boundary(4 * n / levels / k, odd**2 * unit, math.pi / 2) for odd, n in changes.items()]


def _psk(points: ComplexArray, k: int) -> list[Boundary]:
    labels, size = np.argsort(np.angle(points)), len(points)
    # The mean number of wrong bits after a miss by 0, 1, 2, ... sectors.
    wrong = [np.bitwise_count(labels ^ np.roll(labels, i)).mean() for i in range(size // 2 + 1)]
    edges = (math.pi * (2 * i + 1) / size for i in range(size // 2))
    return [
        Boundary(float(change) / k, math.sin(edge) ** 2, math.pi - edge)
        for change, edge in zip(np.diff(wrong), edges, strict=True)
        if change
    ]


@lru_cache(maxsize=8)
def crossings(own: Constellation) -> tuple[_Reals, _Reals]:
    """Weights w and squared distances d, for which the BER is ``Σ w·exp(-d·Es/N0)``.

    They are a quadrature over every edge of the Voronoi diagram, as seen from every point.
    """
    points = own.points
    at_most(
        "the closed form would be for {} points", len(points), _MOST_POINTS, "simulate it instead"
    )
    nodes, shares = np.polynomial.legendre.leggauss(96)
    labels, closest = np.arange(len(points)), _closest(points) ** 2 / 4
    sums = np.zeros(int(40 / _STEP) + 2)
    for a, b, start, stop in _edges(points):
        # In these coordinates the edge lies on the imaginary axis, with b to its right.
        seen = (points - (points[a] + points[b]) / 2) * np.sign(points[b] - points[a]).conj()
        changes = np.bitwise_count(labels ^ b).astype(int) - np.bitwise_count(labels ^ a)
        first, last = (np.arctan2(end - seen.imag, abs(seen.real)) for end in (start, stop))
        angles = (first + last)[:, None] / 2 + np.outer((last - first) / 2, nodes)
        weights = np.outer(-np.sign(seen.real) * changes * (last - first) / 2, shares).ravel()
        distances = np.maximum((seen.real[:, None] / np.cos(angles)).ravel() ** 2, closest)
        below, rest = np.divmod(np.minimum(np.log(distances / closest), 40) / _STEP, 1)
        np.add.at(sums, below.astype(int), weights * (1 - rest))
        np.add.at(sums, below.astype(int) + 1, weights * rest)
    used = np.flatnonzero(sums)
    scale = 2 * np.pi * len(points) * own.bits_per_symbol
    return sums[used] / scale, closest * np.exp(_STEP * used)


def _closest(points: ComplexArray) -> float:
    return float(np.partition(abs(points[:, None] - points), 1)[:, 1].min())


def _edges(points: ComplexArray) -> list[tuple[int, int, float, float]]:
    """The pairs of neighbours, each with the stretch of its bisector that no point is nearer to."""
    found = []
    for a, point in enumerate(points[:-1]):
        others = points[a + 1 :, None]
        seen = (points - (point + others) / 2) * np.sign(others - point).conj()
        # At the height t on the bisector, a point is nearer than a and b if slack < 2·t·seen.imag.
        slack = abs(seen) ** 2 - abs(others - point) ** 2 / 4
        in_line = abs(seen.imag) < 1e-12
        limits = slack / np.where(in_line, 1, 2 * seen.imag)
        starts = np.where(~in_line & (seen.imag < 0), limits, -np.inf).max(axis=1)
        stops = np.where(~in_line & (seen.imag > 0), limits, np.inf).min(axis=1)
        free = (starts < stops) & ~(in_line & (slack < -1e-12)).any(axis=1)
        found += [(a, a + 1 + int(i), starts[i], stops[i]) for i in np.flatnonzero(free)]
    return found
