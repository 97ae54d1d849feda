"""Several impairments in a row, with their output checked."""

from collections.abc import Callable, Sequence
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
    #: Kept apart from the gain, since it has every sample and needs little arithmetic.
    rotation: ComplexArray | None = None

    @property
    def is_nothing(self) -> bool:
        plain = self.gain.size == 1 and self.gain == 1 and self.rotation is None
        return bool(plain and not self.distortion.any())

    def at(self, samples: slice) -> "Declared":
        def taken(values: Any) -> Any:
            return values if values is None or values.shape[-1] == 1 else values[..., samples]

        return Declared(*map(taken, self))


NOTHING = Declared(np.ones((1, 1, 1), np.complex64), np.zeros((1, 1, 1)))


def declares(impairments: Sequence[Impairment]) -> bool:
    return any(type(one).apply_in_link is not Impairment.apply_in_link for one in impairments)


def impaired(
    impairments: Sequence[Impairment],
    chips: ComplexArray,
    context_of: Callable[[int], ImpairmentContext],
    rng: np.random.Generator,
) -> tuple[ComplexArray, Declared]:
    """``chips`` is (frames, antennas, samples), and is used up. Each impairment has its context."""
    (frames, antennas, samples), (gain, distortion, rotation) = chips.shape, NOTHING
    for index, one in enumerate(impairments):
        with calling(one, "apply_in_link(chips, context)" if declares([one]) else "apply(chips)"):
            signal = one.apply_in_link(chips, context_of(index), rng=rng)
            if not isinstance(signal, ImpairedSignal):
                raise InputError(f"it gave {shown(signal)}, and must give an mcbs.ImpairedSignal")
            chips = complex_array("chips", signal.chips, dtype=chips.dtype)
            require_shape("chips", chips, frames=frames, antennas=antennas, samples=samples)
            own_gain = _aligned(
                "gain", complex_array("gain", signal.gain, dtype=chips.dtype), chips
            )
            own = _aligned("distortion", real_array("distortion", signal.distortion, low=0), chips)
            if signal.rotation is not None:
                turns = complex_array("rotation", signal.rotation, dtype=chips.dtype)
                turns = broadcast("rotation", turns, (frames, 1, samples))
                rotation = turns if rotation is None else rotation * turns
        gain, distortion = gain * own_gain, distortion * abs(own_gain) ** 2 + own
    return chips, Declared(gain, distortion, rotation)


def _aligned(name: str, values: NDArray[Any], chips: ComplexArray) -> NDArray[Any]:
    broadcast(name, values, chips.shape)
    return values.reshape((1,) * (3 - values.ndim) + values.shape)
