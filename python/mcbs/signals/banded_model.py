"""The problem that a moving channel leaves for an equalizer: a band matrix for each block."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcbs._support.arrays import ComplexArray
from mcbs.signals.moving_taps import mean_energy

#: The normal equations lose as many digits as the SNR has. Beyond this, single has too few left.
_SINGLE_SNR = 1e4
#: Of the taps, for their squares to be safe in single precision.
_SINGLE_ENERGIES = 1e-12, 1e12
#: Of the noise over the taps' energy. It keeps a noiseless channel with a null solvable.
_LEAST_NOISE = 1e-12


class Blocks(NamedTuple):
    number: int
    #: The chips of one, without its guard.
    size: int
    guard: int
    #: Whether the guard is a prefix. If not, it is zeros that follow the block.
    cyclic: bool

    @property
    def period(self) -> int:
        return self.size + self.guard

    @property
    def starts(self) -> NDArray[np.intp]:
        """The first chip of each, after its prefix."""
        return np.arange(self.number) * self.period + self.guard * self.cyclic


@dataclass(frozen=True, kw_only=True, eq=False)
class BandedModel:
    """``chips[t] = Σ taps[t, l]·sent[t - l] + white noise``"""

    #: (frames, rx, length)
    chips: ComplexArray
    #: (frames, instants or 1, rx, taps), evenly spaced from chip 0 to chip ``length``.
    taps: ComplexArray
    #: For each frame, the factor that gives its taps unit energy, and its noise variance then.
    scale: NDArray[np.float64]
    noise_variance: NDArray[np.float64]
    #: The first chip of the frame.
    start: int
    blocks: Blocks
    #: For a prefix that is not a plain copy, what multiplies chip 1, 2, … before the block.
    prefix_phases: NDArray[np.complex128]

    @classmethod
    def scaled(
        cls, chips: ComplexArray, taps: ComplexArray, noise: NDArray[np.float64], **others: Any
    ) -> "BandedModel":
        """In double precision where single would not do."""
        with np.errstate(over="ignore", invalid="ignore"):
            energy = _energy(taps)
            low, high = _SINGLE_ENERGIES
            safe = (energy > low) & (energy < high) & (energy < _SINGLE_SNR * noise)
        if chips.dtype == np.complex64 and not safe.all():
            chips, taps = chips.astype(np.complex128), taps.astype(np.complex128)
            energy = _energy(taps)
        energy = np.maximum(energy, 1e-200)
        noise = np.clip(np.minimum(noise, 1e100) / energy, _LEAST_NOISE, 1e24)
        chips, taps = np.ascontiguousarray(chips), np.ascontiguousarray(taps)
        return cls(chips=chips, taps=taps, scale=energy**-0.5, noise_variance=noise, **others)

    @property
    def for_core(self) -> tuple[tuple[NDArray[Any], ...], tuple[int, int, int, int, bool]]:
        arrays = self.chips, self.taps, self.scale, self.noise_variance, self.prefix_phases
        return arrays, (self.start, *self.blocks)


def _energy(taps: ComplexArray) -> NDArray[np.float64]:
    return np.asarray(taps.shape[2] * mean_energy(taps[:, None]))
