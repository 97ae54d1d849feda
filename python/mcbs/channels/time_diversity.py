"""The independent terms of the energy that a symbol gathers from a moving channel.

With weights w on its times, that energy is Σ w·|h(t)|² over the taps. It is a quadratic form in
Gaussian amplitudes, whose singular values part it into independent Rice terms. Each function gives
their scattered and their direct powers, as ``Channel.moving_modes`` does.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcbs.signals.tap_statistics import TapStatistics, spectral_lines

Reals: TypeAlias = NDArray[np.float64]

#: The sets of angles of arrival over which a channel of single shifts is averaged.
_ANGLES = 1024


def modes_of_processes(
    statistics: TapStatistics, scattered: Reals, direct: Reals, times: Reals, weights: Reals
) -> tuple[Reals, Reals]:
    """Each term of the still channel, of these powers, parts into the same modes in time."""
    turns, root = statistics.shift * times, np.sqrt(weights)
    basis = root[:, None] * statistics.basis(times, times[-1])
    shifts = spectral_lines(4 * turns[-1], False)[0] if direct.any() else np.zeros(1)
    shares, lit = modes_of_responses(basis, root * np.exp(2j * np.pi * np.outer(shifts, turns)))
    seen = (direct[:, None] * lit[:, None]).reshape(len(lit), -1)
    return np.tile(np.outer(scattered, shares).ravel(), (len(lit), 1)), seen


def modes_of_paths(responses: Reals, turns: Reals, weights: Reals) -> tuple[Reals, Reals]:
    """For the taps of each path, and last those of a line of sight.

    A lone path keeps its energy as it turns. Only those that share a tap beat in time.
    """
    from scipy.stats import qmc

    shifts = np.cos(np.pi * qmc.Sobol(len(responses), seed=0).random(_ANGLES))
    phasors = np.sqrt(weights) * np.exp(2j * np.pi * shifts[..., None] * turns)
    # Any vectors with the paths' inner products over delay and time will do, so take short ones.
    values, vectors = np.linalg.eigh(responses @ responses.T * (phasors.conj() @ phasors.mT))
    short = np.sqrt(values.clip(0))[..., None] * vectors.conj().mT
    return modes_of_responses(short[..., :-1], short[..., -1])


def modes_of_responses(basis: NDArray[Any], sight: NDArray[Any]) -> tuple[Reals, Reals]:
    """The powers of a basis's modes, and a line of sight's in them.

    A last mode without power takes what lies outside the others.
    """
    vectors, values, _ = np.linalg.svd(basis, full_matrices=False)
    shares = abs((sight.conj()[..., None, :] @ vectors)[..., 0, :]) ** 2
    rest = np.maximum(np.sum(abs(sight) ** 2, axis=-1) - shares.sum(axis=-1), 0)[..., None]
    powers = np.pad(values**2, [(0, 0)] * (values.ndim - 1) + [(0, 1)])
    return powers, np.concatenate([shares, rest], axis=-1)
