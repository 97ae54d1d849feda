"""Exact bit error rates of Gray-mapped PSK and QAM, to hold simulations against.

Each rate is a weighted sum of integrals ``(1/π)·∫ M(a / sin²θ) dθ`` from θ = 0, where M is the
Laplace transform of the distribution of Es/N0 (Craig's form; Simon and Alouini). That needs no
partial fractions, so equal, unequal and nearly equal taps are all alike.
"""

import math
from collections import Counter
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbs._support import limits
from mcbs._support.arrays import real_array, real_number
from mcbs.dsp.constellations import bits_per_symbol
from mcbs.errors import whole_number

__all__ = ["ber_awgn", "ber_rayleigh", "matched_filter_bound"]

#: The shape of ``ebn0_db``; a number for a number.
_Rates: TypeAlias = NDArray[np.float64]


def ber_awgn(ebn0_db: ArrayLike, modulation: str = "qpsk") -> _Rates:
    """The BER in white noise.

    >>> print(f"{ber_awgn(6):.3e}")
    2.388e-03
    """
    from scipy import special

    esn0 = _esn0(ebn0_db, modulation)
    ber = np.zeros_like(esn0)
    for weight, distance, end in _terms(modulation):
        x = np.sqrt(2 * distance * esn0)
        ber = ber + weight * (
            special.ndtr(-x) + 2 * special.owens_t(x, math.tan(end - math.pi / 2))
        )
    return ber


def ber_rayleigh(ebn0_db: ArrayLike, modulation: str = "qpsk", *, branches: int = 1) -> _Rates:
    """The BER with maximum-ratio combining of independent Rayleigh branches, each at this Eb/N0.

    >>> print(f"{ber_rayleigh(10, branches=2):.3e}")
    1.599e-03
    """
    branches = whole_number("branches", branches, 1, limits.ANTENNAS)
    return matched_filter_bound(ebn0_db, modulation, tap_powers=[1.0], rx=branches)


def matched_filter_bound(
    ebn0_db: ArrayLike,
    modulation: str = "qpsk",
    *,
    tap_powers: ArrayLike,
    rx: int = 1,
    tx: int = 1,
    rice_factor: float = 0.0,
) -> _Rates:
    """The BER of a lone symbol whose receiver gathers the energy of every Rayleigh tap.

    ``tap_powers`` are linear, and are taken as given: they sum to 1 for a channel of unit power.
    Each pair of antennas sees its own draw of them, and the ``tx`` antennas share the energy. With
    a ``rice_factor`` K, a line of sight on the first tap takes the share K/(K + 1) of their power.

    >>> print(f"{matched_filter_bound(10, tap_powers=[0.5, 0.5]):.3e}")
    5.528e-03
    """
    from scipy import integrate

    esn0 = _esn0(ebn0_db, modulation)
    given = real_array("tap_powers", tap_powers, "taps", low=0, high=1e100)
    whole_number("the number of tap_powers", len(given), 1, limits.TAPS)
    tx = whole_number("tx", tx, 1, limits.ANTENNAS)
    links = tx * whole_number("rx", rx, 1, limits.ANTENNAS)
    rice = real_number("rice_factor", rice_factor, 0, 1e12)
    scattered = given / (tx * (1 + rice))
    direct, (powers, repeats) = rice * scattered.sum(), np.unique(scattered, return_counts=True)

    def laplace(theta: float, snr: float) -> float:
        s = snr / math.sin(theta) ** 2
        exponent = repeats @ np.log1p(powers * s) + direct * s / (1 + scattered[0] * s)
        return math.exp(-links * float(exponent))

    def integral(snr: float, end: float) -> float:
        # At low SNR the integrand falls to 0 only within a sliver next to θ = 0.
        breaks = [1e-6, 1e-4, 1e-2, 1.0]
        return integrate.quad(laplace, 0, end, (snr,), epsabs=1e-300, epsrel=1e-9, points=breaks)[0]

    terms = _terms(modulation)
    ber = [sum(w * integral(d * snr, end) for w, d, end in terms) / math.pi for snr in esn0.flat]
    return np.reshape(ber, esn0.shape)[()]


class _Term(NamedTuple):
    """One decision boundary."""

    #: The share of bits that crossing it turns wrong, or right again if negative.
    weight: float
    #: Its squared distance from the sent point.
    distance: float
    #: The upper limit of the integral: π/2 for a whole line.
    end: float


def _terms(modulation: str) -> list[_Term]:
    k = bits_per_symbol(modulation)
    if k == 1:
        return [_Term(1.0, 1.0, math.pi / 2)]
    if k == 3:
        # Missing by one sector costs one bit, and by more sectors two on average.
        edges = math.pi / 8, 3 * math.pi / 8
        return [_Term(1 / 3, math.sin(edge) ** 2, math.pi - edge) for edge in edges]
    levels = 1 << k // 2
    gray = [i ^ i >> 1 for i in range(levels)]
    changes: Counter[int] = Counter()
    for sent, label in enumerate(gray):
        for j in range(sent, levels - 1):
            before, after = ((label ^ other).bit_count() for other in gray[j : j + 2])
            changes[2 * (j - sent) + 1] += after - before
    # Four directions, over the levels and the bits of a symbol.
    unit = 1.5 / (levels**2 - 1)
    return [_Term(4 * n / levels / k, odd**2 * unit, math.pi / 2) for odd, n in changes.items()]


def _esn0(ebn0_db: ArrayLike, modulation: str) -> NDArray[np.float64]:
    decibels = real_array("ebn0_db", ebn0_db, low=-1000, high=1000)
    return np.asarray(bits_per_symbol(modulation) * 10 ** (decibels / 10))
