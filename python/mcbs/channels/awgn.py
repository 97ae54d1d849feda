"""The channel that does nothing."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mcbs import theory
from mcbs._support.arrays import ComplexArray
from mcbs._support.part import Number, Part
from mcbs._support.randomness import Rng
from mcbs.channels.base import Antennas, Channel, draw_shape
from mcbs.dsp.constellations import Modulation


class AWGN(Part, Channel):
    """Additive white Gaussian noise alone: a gain of 1 to each of ``rx`` receive antennas.

    A ``chip_rate``, in chips per second, is needed only for throughput.

    >>> link = mcbs.Link(scheme="ofdm", channel=mcbs.AWGN(), receiver="per_tone")
    >>> mcbs.simulate(link, ebn0_db=4, rng=1)["PerTone"].ber.round(2)
    array([0.01])
    """

    kind = "awgn"

    rx: Antennas = 1
    chip_rate: Annotated[Number, Field(gt=0)] | None = None

    def draw(self, frames: int, *, tx: int = 1, rng: Rng = None) -> ComplexArray:
        return np.ones((*draw_shape(frames, self.rx, tx), 1), np.complex128)

    def is_deterministic(self) -> bool:
        return True

    def given_responses(self, tx: int) -> ComplexArray:
        return self.draw(1, tx=tx)

    def matched_filter_ber(
        self, ebn0_db: NDArray[np.float64], modulation: Modulation, tx: int
    ) -> NDArray[np.float64]:
        return theory.ber_awgn(ebn0_db + 10 * np.log10(self.rx), modulation)
