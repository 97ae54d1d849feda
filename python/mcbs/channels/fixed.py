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
    if taps.ndim not in (1, 2, 3) or 0 in taps.shape[1:-1]:
        raise InputError(
            f"taps has shape {taps.shape}; it must be (taps,), (rx, taps) or (rx, tx, taps)"
        )
    whole_number("the number of taps", taps.shape[-1], 1, limits.TAPS)
    whole_number("the number of rows of taps", len(np.atleast_2d(taps)), 1, limits.ANTENNAS)
    # Simulations run in single precision, so refuse now what would overflow then.
    complex_array("taps", taps, dtype=np.complex64)
    return frozen(taps)


class FixedChannel(Part, Channel):
    """The same impulse response in every frame. It is never rescaled.

    Attributes:
        taps: One value a chip: (taps,), which every pair of antennas sees, (rx, taps) or
            (rx, tx, taps).
        rx: Receive antennas; by default one for each row of ``taps``.
    """

    kind = "fixed"

    taps: Annotated[Any, BeforeValidator(_checked_taps)]
    rx: Antennas = Field(default_factory=lambda given: len(np.atleast_2d(given.get("taps", 1))))

    def _check(self) -> None:
        if self.taps.ndim > 1 and len(self.taps) != self.rx:
            raise InputError(
                f"rx = {self.rx}, but taps has {len(self.taps)} rows; give one row for each antenna"
            )

    def draw(self, frames: int, *, tx: int = 1, rng: Rng = None) -> ComplexArray:
        shape = (*draw_shape(frames, self.rx, tx), self.taps.shape[-1])
        if self.taps.ndim < 3:
            return np.broadcast_to(self.taps[..., None, :], shape).copy()
        if self.taps.shape[1] != tx:
            raise InputError(
                f"taps has shape {self.taps.shape}, but tx = {tx}; it must be (rx, tx, taps)"
            )
        return np.broadcast_to(self.taps, shape).copy()

    def _paths(self) -> NDArray[np.intp] | None:
        used = self.taps.reshape(-1, self.taps.shape[-1]).any(axis=0)
        return np.flatnonzero(used) if used.any() else None

    def _fades(self) -> bool:
        return False

    def _ideal_ber(
        self, ebn0_db: NDArray[np.float64], modulation: str, tx: int
    ) -> NDArray[np.float64]:
        energy = max(float(np.sum(abs(self.draw(1, tx=tx)) ** 2)) / tx, 1e-60)
        return theory.ber_awgn(ebn0_db + 10 * np.log10(energy), modulation)
