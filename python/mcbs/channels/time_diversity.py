"""The independent terms of the energy that a symbol gathers from a moving channel.

With weights w on its times, that energy is Σ w·|h(t)|² over the taps. It is a quadratic form in
Gaussian amplitudes, whose singular values part it into independent Rice terms. Each function gives
their scattered and their direct powers, as ``Channel.moving_modes`` does.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcbs._support.arrays import ComplexArray
from mcbs.signals.tap_statistics import TapStatistics, spectral_lines

Reals: TypeAlias = NDArray[np.float64]

#: The sets of angles of arrival over which a channel of single shifts is averaged.
_ANGLES = 1024


def modes_of_processes(
    statistics: TapStatistics, direct: float, times: Reals, weights: Reals
) -> tuple[Reals, Reals]:
    """``direct`` is the power of a line of sight on the first tap."""
    turns, root = statistics.shift * times, np.sqrt(weights)
    basis = root[:, None] * statistics.basis(times, times[-1])
    shifts = spectral_lines(4 * turns[-1], False)[0] if direct else np.zeros(1)
    shares, lit = _modes(basis, root * np.exp(2j * np.pi * np.outer(shifts, turns)))
    scattered = np.outer(statistics.powers, shares).ravel()
    unlit = [(0, 0), (0, len(scattered) - len(shares))]
    return np.tile(scattered, (len(lit), 1)), np.pad(direct * lit, unlit)


def modes_of_paths(
    chips: NDArray[np.intp], powers: Reals, direct: float, turns: Reals, weights: Reals
) -> tuple[Reals, Reals]:
    """A lone path keeps its energy as it turns. Only those that share a tap beat in time."""
    from scipy.stats import qmc

    angles = np.pi * qmc.Sobol(len(chips) + 1, seed=0).random(_ANGLES)

    def phasors(paths: NDArray[np.intp]) -> ComplexArray:
        shifts = np.cos(angles[:, None, paths])
        return np.asarray(np.sqrt(weights)[:, None] * np.exp(2j * np.pi * turns[:, None] * shifts))

    sight, scattered, lit = phasors(np.array([-1]))[..., 0], [], []
    for chip in np.unique(chips):
        paths = np.flatnonzero(chips == chip)
        shares, seen = _modes(phasors(paths) * np.sqrt(powers[paths]), sight)
        scattered.append(shares)
        lit.append(seen * direct * (chip == chips.min()))
    return np.hstack(scattered), np.hstack(lit)


def _modes(basis: ComplexArray, sight: ComplexArray) -> tuple[Reals, Reals]:
    """The powers of a basis's modes, and the shares of a unit vector in them.

    A last mode without power takes what lies outside the others.
    """
    vectors, values, _ = np.linalg.svd(basis, full_matrices=False)
    shares = abs((sight.conj()[..., None, :] @ vectors)[..., 0, :]) ** 2
    rest = np.maximum(1 - shares.sum(axis=-1, keepdims=True), 0)
    powers = np.pad(values**2, [(0, 0)] * (values.ndim - 1) + [(0, 1)])
    return powers, np.concatenate([shares, rest], axis=-1)
