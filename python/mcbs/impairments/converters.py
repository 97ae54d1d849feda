"""The two rails of a direct-conversion radio: their mismatch, and their quantisation."""

from functools import cache
from typing import Annotated

import numpy as np
from pydantic import Field

from mcbs import _core
from mcbs._support.arrays import ComplexArray
from mcbs._support.part import Number, Whole
from mcbs._support.randomness import Rng
from mcbs.impairments.base import ImpairedSignal, ImpairmentContext
from mcbs.impairments.built_in import KernelImpairment, input_power


class IQImbalance(KernelImpairment):
    """A mismatch of I and Q, split between the two: ``y = μ·x + ν·conj(x)``.

    Here ``|μ|² + |ν|² = 1``. The receiver is told μ, and counts the image as noise.

    Attributes:
        amplitude_db: The gain of I over that of Q.
        phase_deg: The error of the angle between them.

    >>> i, q = mcbs.IQImbalance(amplitude_db=6).apply([1, 1j])
    >>> print(f"{abs(i / q):.1f}")
    2.0
    """

    kind = "iq_imbalance"

    amplitude_db: Annotated[Number, Field(ge=-40, le=40)] = 0.0
    phase_deg: Annotated[Number, Field(ge=-90, le=90)] = 0.0

    def _impair(self, chips: ComplexArray, context: ImpairmentContext, rng: Rng) -> ImpairedSignal:
        u = 10 ** (self.amplitude_db / 40) * np.exp(-0.5j * np.radians(self.phase_deg))
        direct, image = np.array([u + 1 / u, u - 1 / u]) / np.hypot(abs(u + 1 / u), abs(u - 1 / u))
        of_i, of_q, power = direct + image, 1j * (direct - image), input_power(chips, context)
        _core.imbalance([of_i.real, of_q.real, of_i.imag, of_q.imag], chips)
        return ImpairedSignal(chips=chips, gain=direct, distortion=abs(image) ** 2 * power)


class ADC(KernelImpairment):
    """A uniform analogue-to-digital converter on I and on Q.

    Its step is the best one for a Gaussian signal, and its gain control knows each frame's channel
    and N0. Among the ``tx_impairments`` it is a DAC.

    Attributes:
        bits: The resolution of I, and likewise of Q.

    >>> noise = mcbs.dsp.add_noise(np.zeros(1000), variance=1, rng=1)
    >>> len(np.unique(mcbs.ADC(bits=3).apply(noise).real))
    8
    """

    kind = "adc"

    bits: Annotated[Whole, Field(ge=1, le=16)] = 8

    def _impair(self, chips: ComplexArray, context: ImpairmentContext, rng: Rng) -> ImpairedSignal:
        (step, error), power = _best_step(self.bits), input_power(chips, context)
        steps = np.broadcast_to(step * np.sqrt(power / 2), (*chips.shape[:2], 1))
        _core.quantise(np.ascontiguousarray(steps), self.bits, chips)
        return ImpairedSignal(chips=chips, gain=1 - error, distortion=error * (1 - error) * power)


@cache
def _best_step(bits: int) -> tuple[float, float]:
    """For unit variance, with its mean squared error (Max, 1960)."""
    from scipy import optimize, special

    edges = np.arange(1, 1 << (bits - 1))

    def moments(step: float) -> tuple[float, float]:
        """The output's correlation with the input, and its power."""
        density = np.exp(-((edges * step) ** 2) / 2).sum()
        tails = float(edges @ special.ndtr(-edges * step))
        return step * (1 + 2 * density) / np.sqrt(2 * np.pi), step**2 * (0.25 + 4 * tails)

    # At the best step the error is uncorrelated with the output.
    best = optimize.brentq(lambda x: np.subtract(*moments(x)), 2.0 ** (1 - bits), 2, xtol=1e-14)
    correlation, power = moments(best)
    return float(best), float(1 - 2 * correlation + power)
