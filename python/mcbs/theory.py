"""Exact bit error rates of any constellation, to hold simulations against.

Each rate is a weighted sum of integrals ``(1/π)·∫ M(a / sin²θ) dθ`` from θ = 0, where M is the
Laplace transform of the distribution of Es/N0 (Craig's form; Simon and Alouini). That needs no
partial fractions, so equal, unequal and nearly equal taps are all alike.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbs._support import limits
from mcbs._support.arrays import real_array, real_number
from mcbs.dsp.boundaries import boundaries, crossings
from mcbs.dsp.capacity import capacity
from mcbs.dsp.constellations import Constellation, Modulation, bits_per_symbol, checked_modulation
from mcbs.errors import InputError, whole_number

__all__ = ["ber_awgn", "ber_rayleigh", "matched_filter_bound", "shannon_limit"]

#: The shape of ``ebn0_db``; a number for a number.
_Rates: TypeAlias = NDArray[np.float64]


def ber_awgn(ebn0_db: ArrayLike, modulation: Modulation = "qpsk") -> _Rates:
    """The BER in white noise.

    >>> print(f"{mcbs.theory.ber_awgn(6):.3e}")
    2.388e-03
    """
    from scipy import special

    esn0 = _esn0(ebn0_db, modulation)
    modulation = checked_modulation(modulation)
    if isinstance(modulation, Constellation):
        return _over_crossings(modulation, esn0, lambda s: np.exp(-s))
    ber = np.zeros_like(esn0)
    for weight, distance, end in boundaries(modulation):
        x = np.sqrt(2 * distance * esn0)
        ber = ber + weight * (
            special.ndtr(-x) + 2 * special.owens_t(x, math.tan(end - math.pi / 2))
        )
    return ber


def shannon_limit(rate: float, modulation: Modulation = "qpsk") -> float:
    """The Eb/N0 in dB below which no code of this rate is reliable in white noise.

    It is for this constellation with equally likely points, and for blocks of any length.

    >>> print(f"{mcbs.theory.shannon_limit(1 / 2):.3f}")
    0.187
    """
    from scipy import optimize

    bits = real_number("rate", rate, 1e-6, 1 - 1e-6) * bits_per_symbol(modulation)

    def surplus(ebn0_db: float) -> float:
        return capacity(bits * 10 ** (ebn0_db / 10), modulation) - bits

    if surplus(100) <= 0:
        raise InputError(f"rate = {rate:g} is more than these points can carry; lower it")
    return float(optimize.brentq(surplus, -2, 100, xtol=1e-5))


def ber_rayleigh(
    ebn0_db: ArrayLike, modulation: Modulation = "qpsk", *, branches: int = 1
) -> _Rates:
    """The BER with maximum-ratio combining of independent Rayleigh branches, each at this Eb/N0.

    >>> print(f"{mcbs.theory.ber_rayleigh(10, branches=2):.3e}")
    1.599e-03
    """
    branches = whole_number("branches", branches, 1, limits.ANTENNAS)
    return matched_filter_bound(ebn0_db, modulation, tap_powers=[1.0], rx=branches)


def matched_filter_bound(
    ebn0_db: ArrayLike,
    modulation: Modulation = "qpsk",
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

    >>> print(f"{mcbs.theory.matched_filter_bound(10, tap_powers=[0.5, 0.5]):.3e}")
    5.528e-03
    """
    esn0 = _esn0(ebn0_db, modulation)
    given = real_array("tap_powers", tap_powers, "taps", low=0, high=1e100)
    whole_number("the number of tap_powers", len(given), 1, limits.TAPS)
    tx = whole_number("tx", tx, 1, limits.ANTENNAS)
    links = tx * whole_number("rx", rx, 1, limits.ANTENNAS)
    rice = real_number("rice_factor", rice_factor, 0, 1e12)
    scattered = given / (tx * (1 + rice))
    direct, (powers, repeats) = rice * scattered.sum(), np.unique(scattered, return_counts=True)

    def laplace(s: Any) -> Any:
        fading = np.log1p(np.multiply.outer(s, powers)) @ repeats
        return np.exp(-links * (fading + direct * s / (1 + scattered[0] * s)))

    return _mean_ber(modulation, esn0, laplace)


def ber_over_modes(
    ebn0_db: ArrayLike,
    modulation: Modulation,
    scattered: NDArray[np.float64],
    direct: NDArray[np.float64],
    links: int,
) -> _Rates:
    """For an energy that is a sum of independent Rice terms on each of so many links.

    Their powers are (cases, terms), and the cases are equally likely.
    """

    def laplace(s: Any) -> Any:
        if np.ndim(s) and np.size(s) * scattered.size > 1 << 22:
            return np.concatenate([laplace(half) for half in np.array_split(s, 2)])
        spread = np.multiply.outer(s, scattered)
        exponent = np.log1p(spread) + np.multiply.outer(s, direct) / (1 + spread)
        return np.exp(-links * exponent.sum(axis=-1)).mean(axis=-1)

    return _mean_ber(modulation, _esn0(ebn0_db, modulation), laplace)


def _mean_ber(modulation: Modulation, esn0: _Rates, laplace: Callable[[Any], Any]) -> _Rates:
    from scipy import integrate

    modulation = checked_modulation(modulation)
    if isinstance(modulation, Constellation):
        return _over_crossings(modulation, esn0, laplace)

    def integrand(theta: float, snr: float) -> float:
        return float(laplace(snr / math.sin(theta) ** 2))

    def integral(snr: float, end: float) -> float:
        # At low SNR the integrand falls to 0 only within a sliver next to θ = 0.
        breaks = [theta for theta in (1e-6, 1e-4, 1e-2, 1.0) if theta < end]
        options: dict[str, Any] = {"epsabs": 1e-300, "epsrel": 1e-9, "points": breaks}
        return float(integrate.quad(integrand, 0, end, (snr,), **options)[0])

    terms = boundaries(modulation)
    ber = [sum(w * integral(d * snr, end) for w, d, end in terms) / math.pi for snr in esn0.flat]
    return np.reshape(ber, esn0.shape)[()]


def _over_crossings(
    own: Constellation, esn0: _Rates, laplace: Callable[[_Rates], _Rates]
) -> _Rates:
    weights, distances = crossings(own)
    return np.reshape([weights @ laplace(snr * distances) for snr in esn0.flat], esn0.shape)[()]


def _esn0(ebn0_db: ArrayLike, modulation: Modulation) -> NDArray[np.float64]:
    decibels = real_array("ebn0_db", ebn0_db, low=-1000, high=1000)
    return np.asarray(bits_per_symbol(modulation) * 10 ** (decibels / 10))
