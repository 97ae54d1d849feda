"""What a link asks of a scheme."""

from abc import abstractmethod
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from mcbs import dsp, limits
from mcbs.arrays import ComplexArray, complex_array, real_array, require_shape
from mcbs.errors import InputError
from mcbs.part import Part, Whole
from mcbs.precoder import Precoder
from mcbs.randomness import fixed_words
from mcbs.tone_model import ToneModel


class Scheme(Part):
    """The keys and sums that all schemes share."""

    spreading: Annotated[Whole, Field(ge=1, le=limits.SPREADING)] = 16
    users: Annotated[Whole, Field(ge=1)] = Field(default_factory=lambda given: given["spreading"])
    guard: Annotated[Whole, Field(ge=0, le=limits.TAPS)] = 32
    blocks: Annotated[Whole, Field(ge=1)] = 1
    tx: Literal[1] = 1
    scrambling: bool = True
    frame_gap: Annotated[Whole, Field(ge=0, le=limits.FRAME_SAMPLES)] = 0

    @property
    @abstractmethod
    def frame_symbols(self) -> int:
        """One user's symbols in a frame."""

    @property
    @abstractmethod
    def frame_chips(self) -> int:
        """The chips in a frame, with their guards and without the gap."""

    @abstractmethod
    def transmit(
        self, symbols: ArrayLike, *, scrambling_code: ArrayLike | None = None
    ) -> ComplexArray:
        """(frames, users, frame_symbols) -> (frames, tx, frame_chips)."""

    @abstractmethod
    def tone_model(
        self,
        received: ArrayLike,
        taps: ArrayLike,
        *,
        noise_variance: ArrayLike,
        scrambling_code: ArrayLike | None = None,
    ) -> ToneModel:
        """The front end, from (frames, rx, frame_chips) and taps (frames, rx, tx, taps)."""

    @property
    @abstractmethod
    def _theta(self) -> Precoder:
        """The precoder of the tone model."""

    @abstractmethod
    def _symbol_energy(self, overhead: bool) -> float:
        """The mean energy sent for each symbol, with or without that of the guard."""

    @property
    def bandwidth_efficiency(self) -> float:
        """All users' symbols for each chip of air time."""
        return self.users * self.frame_symbols / (self.frame_chips + self.frame_gap)

    def symbol_rate(self, chip_rate: float) -> float:
        """One user's symbols a second, at ``chip_rate`` chips a second."""
        rate = float(real_array("chip_rate", chip_rate, low=0))
        return rate * self.bandwidth_efficiency / self.users

    def _draw_scrambling(self, frames: int, rng: np.random.Generator) -> ComplexArray | None:
        """Fresh chips for each frame, as a long code gives them."""
        if not self.scrambling:
            return None
        bits = dsp.random_bits((frames, 2 * self.blocks * self.spreading), rng=rng)
        return dsp.modulate(bits, "qpsk", dtype=np.complex64)

    def _scrambling(self, code: ArrayLike | None, frames: int) -> ComplexArray | None:
        """The given or the built-in code, as (frames or 1, blocks, spreading)."""
        length = self.blocks * self.spreading
        if not self.scrambling:
            if code is not None:
                raise InputError("scrambling_code is given, but scrambling = False; drop one")
            return None
        if code is None:
            code = dsp.modulate(fixed_words("scrambling", 2 * length) & 1, "qpsk")
        chips = complex_array("scrambling_code", code)
        if chips.ndim != 1:
            require_shape("scrambling_code", chips, frames=frames, chips=length)
        else:
            require_shape("scrambling_code", chips, chips=length)
        if (abs(abs(chips) - 1) > 1e-4).any():
            raise InputError("scrambling_code must have unit modulus; divide it by its abs()")
        return chips.reshape(-1, self.blocks, self.spreading)
