"""What the built-in impairments share."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbs._support.arrays import ComplexArray, complex_array
from mcbs._support.part import Part
from mcbs._support.randomness import Rng
from mcbs.impairments.base import ImpairedSignal, Impairment, ImpairmentContext


class KernelImpairment(Part, Impairment):
    @abstractmethod
    def _impair(self, chips: ComplexArray, context: ImpairmentContext, rng: Rng) -> ImpairedSignal:
        """It works in place, on (frames, antennas, samples)."""

    def apply(self, chips: ArrayLike, *, rng: Rng = None) -> ComplexArray:
        """(..., chips) -> the same. Without a link, the mean power is that of all these chips.

        Of three or more axes, the last but one is a radio's antennas.
        """
        x = complex_array("chips", chips, "..., chips").copy()
        if not x.size:
            return x
        frames = x.reshape(-1, x.shape[-2] if x.ndim > 2 else 1, x.shape[-1])
        self._impair(frames, ImpairmentContext.of_signal(frames), rng)
        return x

    def apply_in_link(
        self, chips: ComplexArray, context: ImpairmentContext, *, rng: Rng = None
    ) -> ImpairedSignal:
        return self._impair(np.require(chips, requirements=["C", "W"]), context, rng)


def input_power(chips: ComplexArray, context: ImpairmentContext) -> NDArray[Any]:
    """At each antenna, as a gain control that knows the channel has it: (frames, antennas, 1)."""
    if not context.at_receiver:
        return np.full((1, 1, 1), context.mean_power)
    taps, noise = (context.sources[name]() for name in ("taps", "noise_variance"))
    if taps is None or noise is None:
        return np.asarray(np.vecdot(chips, chips).real[..., None] / chips.shape[-1], np.float64)
    energy = np.asarray(np.sum(abs(taps) ** 2, axis=(2, 3), dtype=np.float64))
    return np.asarray(context.mean_power * energy[..., None] + noise)
