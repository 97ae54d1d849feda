"""Several impairments in a row, with their output checked."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcbs._support.arrays import (
    ComplexArray,
    RealArray,
    broadcast,
    complex_array,
    real_array,
    require_shape,
)
from mcbs._support.overrides import calling
from mcbs.errors import InputError, shown
from mcbs.impairments.base import ImpairedSignal, Impairment, ImpairmentContext


class Declared(NamedTuple):
    """What impairments tell the receiver. Each axis is (frames, antennas, samples), or 1."""

    gain: ComplexArray
    distortion: RealArray

    @property
    def is_nothing(self) -> bool:
        return bool(self.gain.size == 1 and self.gain == 1 and not self.distortion.any())


NOTHING = Declared(np.ones((1, 1, 1), np.complex64), np.zeros((1, 1, 1)))


def declares(impairments: Sequence[Impairment]) -> bool:
    return any(type(one).apply_in_link is not Impairment.apply_in_link for one in impairments)


def impaired(
    impairments: Sequence[Impairment],
    chips: ComplexArray,
    context: ImpairmentContext,
    rng: np.random.Generator,
) -> tuple[ComplexArray, Declared]:
    """``chips`` is (frames, antennas, samples), and is used up."""
    (frames, antennas, samples), (gain, distortion) = chips.shape, NOTHING
    for one in impairments:
        with calling(one, "apply_in_link(chips, context)" if declares([one]) else "apply(chips)"):
            signal = one.apply_in_link(chips, context, rng=rng)
            if not isinstance(signal, ImpairedSignal):
                raise InputError(f"it gave {shown(signal)}, and must give an mcbs.ImpairedSignal")
            chips = complex_array("chips", signal.chips, dtype=chips.dtype)
            require_shape("chips", chips, frames=frames, antennas=antennas, samples=samples)
            own_gain = _aligned(
                "gain", complex_array("gain", signal.gain, dtype=chips.dtype), chips
            )
            own = _aligned("distortion", real_array("distortion", signal.distortion, low=0), chips)
        gain, distortion = gain * own_gain, distortion * abs(own_gain) ** 2 + own
    return chips, Declared(gain, distortion)


def _aligned(name: str, values: NDArray[Any], chips: ComplexArray) -> NDArray[Any]:
    broadcast(name, values, chips.shape)
    return values.reshape((1,) * (3 - values.ndim) + values.shape)
