"""One impulse response for every frame."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from mcbs import limits, theory
from mcbs.arrays import ComplexArray, complex_array, frozen
from mcbs.channels.base import Antennas, Channel, draw_shape
from mcbs.errors import InputError, whole_number
from mcbs.part import Part
from mcbs.plain_data import from_plain_array
from mcbs.randomness import Rng


def _checked_taps(value: object) -> ComplexArray:
    taps = complex_array("taps", from_plain_array("taps", value), dtype=np.complex128)
    if taps.ndim not in (1, 2):
        raise InputError(f"taps has shape {taps.shape}; it must be (taps,) or (rx, taps)")
    whole_number("the number of taps", taps.shape[-1], 1, limits.TAPS)
    whole_number("the number of rows of taps", len(np.atleast_2d(taps)), 1, limits.ANTENNAS)
    # Simulations run in single precision, so refuse now what would overflow then.
    complex_array("taps", taps, dtype=np.complex64)
    return frozen(taps)


class FixedChannel(Part, Channel):
    """The same impulse response in every frame. It is never rescaled.

    Attributes:
        taps: One value a chip: (taps,), which every receive antenna sees, or (rx, taps).
        rx: Receive antennas; by default one for each row of ``taps``.
    """

    kind = "fixed"

    taps: Annotated[Any, BeforeValidator(_checked_taps)]
    rx: Antennas = Field(default_factory=lambda given: len(np.atleast_2d(given.get("taps", 1))))

    def _check(self) -> None:
        if self.taps.ndim == 2 and len(self.taps) != self.rx:
            raise InputError(
                f"rx = {self.rx}, but taps has {len(self.taps)} rows; give one row for each antenna"
            )

    def draw(self, frames: int, *, tx: int = 1, rng: Rng = None) -> ComplexArray:
        shape = (*draw_shape(frames, self.rx, tx), self.taps.shape[-1])
        return np.broadcast_to(self.taps[..., None, :], shape).copy()

    def _fades(self) -> bool:
        return False

    def _ideal_ber(self, ebn0_db: NDArray[np.float64], modulation: str) -> NDArray[np.float64]:
        energy = max(float(np.sum(abs(self.draw(1)) ** 2)), 1e-60)
        return theory.ber_awgn(ebn0_db + 10 * np.log10(energy), modulation)
