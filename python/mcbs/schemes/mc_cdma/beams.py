"""A base station's beam for each user (section III-B of the MIMO MC-CDMA paper).

A user's weights have unit norm over the antennas.
"""

import numpy as np

from mcbs._support.arrays import ComplexArray
from mcbs.dsp.space_time import SpaceTimeCode

#: Directions tried for each antenna. The nearest of them loses under 0.001 dB.
_DIRECTIONS = 64


def matched(gain: ComplexArray) -> ComplexArray:
    """Equation (9), on each tone: (..., tx, tones) -> the same."""
    # The beam that maximum-ratio combining would use, were these the receive antennas.
    return SpaceTimeCode.of(1).weights(gain[..., None, :])[0][..., 0, :, :]


def strongest(samples: ComplexArray) -> ComplexArray:
    """Equation (12), from some of a user's responses: (..., samples, tx) -> (..., tx)."""
    return np.linalg.eigh(_correlation(samples)).eigenvectors[..., -1].astype(samples.dtype)


def main_direction(samples: ComplexArray) -> ComplexArray:
    """Equations (13) and (14), likewise.

    Searching the phase step between antennas, rather than the angle, needs no spacing.
    """
    tx = samples.shape[-1]
    steps = np.arange(_DIRECTIONS * tx) / (_DIRECTIONS * tx)
    beams = np.exp(2j * np.pi * np.outer(steps, np.arange(tx))) / np.sqrt(tx)
    spectrum = np.vecdot(beams, beams @ _correlation(samples).mT).real
    best: ComplexArray = beams[spectrum.argmax(axis=-1)].astype(samples.dtype)
    return best


def _correlation(samples: ComplexArray) -> ComplexArray:
    wide = samples.astype(np.complex128)
    correlation: ComplexArray = wide.conj().mT @ wide
    return correlation
