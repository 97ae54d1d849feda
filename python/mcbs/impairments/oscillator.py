"""A carrier that is off in frequency, and wanders in phase."""

from typing import Annotated

import numpy as np
from pydantic import Field

from mcbs import _core
from mcbs._support.arrays import ComplexArray, output
from mcbs._support.part import Number
from mcbs._support.randomness import Rng, kernel_key
from mcbs.errors import InputError
from mcbs.impairments.base import ImpairedSignal, ImpairmentContext
from mcbs.impairments.built_in import KernelImpairment

_UNIT = "it is in cycles a chip; for hertz, add _hz to the key"


class Oscillator(KernelImpairment):
    """A frequency offset and Wiener phase noise, which all antennas of a radio share.

    The phase starts from 0 in each frame. A receiver that knows the channel also knows each block's
    mean phase, and takes it out. What moves within a block is interference.

    Attributes:
        frequency_offset: In cycles a chip.
        linewidth: The full 3 dB width of the carrier, likewise.
        frequency_offset_hz, linewidth_hz: In their place, for a channel with a ``chip_rate``.

    >>> mcbs.Oscillator(frequency_offset=0.25).apply([1, 1, 1]).real.round(9).tolist()[::2]
    [1.0, -1.0]
    """

    kind = "oscillator"

    frequency_offset: Annotated[Number, Field(ge=-0.5, le=0.5, description=_UNIT)] = 0.0
    linewidth: Annotated[Number, Field(ge=0, le=0.5, description=_UNIT)] = 0.0
    frequency_offset_hz: Number | None = None
    linewidth_hz: Annotated[Number, Field(ge=0)] | None = None

    def check_values(self) -> None:
        for key in "frequency_offset", "linewidth":
            if getattr(self, key) and getattr(self, f"{key}_hz") is not None:
                raise InputError(
                    f"{key} = {getattr(self, key):g} and {key}_hz are both given; keep one"
                )

    def check_context(self, context: ImpairmentContext) -> None:
        self._per_sample(context)

    def _per_sample(self, context: ImpairmentContext) -> list[float]:
        found = []
        for key in "frequency_offset", "linewidth":
            hertz = getattr(self, f"{key}_hz")
            value = hertz / context.chip_rate if hertz else getattr(self, key)
            if abs(value) > 0.5:
                raise InputError(
                    f"{key}_hz = {hertz:g} must be within half of chip_rate = {context.chip_rate:g}"
                )
            found.append(value / context.samples_per_chip)
        return found

    def _impair(self, chips: ComplexArray, context: ImpairmentContext, rng: Rng) -> ImpairedSignal:
        (offset, linewidth), (frames, _, samples) = self._per_sample(context), chips.shape
        phasors, noise = (
            output((frames, 1, samples), chips.dtype),
            (2 * np.pi * linewidth, kernel_key(rng)),
        )
        _core.oscillate(np.full(frames, offset), noise, context.start, chips, phasors)
        return ImpairedSignal(chips=chips, rotation=phasors)
