"""What a link asks of a scheme."""

from abc import abstractmethod
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from mcbs import dsp, limits
from mcbs.arrays import ComplexArray, complex_array, real_number, require_shape, scanning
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
    def _memory(self, taps: int) -> int | None:
        """The tone model's memory for a channel of this many taps."""

    @abstractmethod
    def _symbol_energy(self, overhead: bool) -> float:
        """The mean energy sent for each symbol, with or without that of the guard."""

    @property
    def bandwidth_efficiency(self) -> float:
        """All users' symbols for each chip of air time."""
        return self.users * self.frame_symbols / (self.frame_chips + self.frame_gap)

    def symbol_rate(self, chip_rate: float) -> float:
        """One user's symbols a second, at ``chip_rate`` chips a second."""
        rate = real_number("chip_rate", chip_rate, low=1)
        return rate * self.bandwidth_efficiency / self.users

    @property
    def _scrambling_chips(self) -> int:
        """The length of a frame's scrambling code."""
        return self.blocks * self.spreading

    def _scrambling(self, code: ArrayLike | None, signal: ComplexArray) -> ComplexArray:
        """The given or the built-in code for the frames of ``signal``: (frames, chips)."""
        frames, length = len(signal), self._scrambling_chips
        if code is None:
            words = fixed_words("scrambling", 2 * length)
            code = dsp.modulate(words & 1, "qpsk") if self.scrambling else np.ones(length)
        elif not self.scrambling:
            raise InputError("scrambling_code is given, but scrambling = False; drop one")
        chips = complex_array("scrambling_code", code, dtype=signal.dtype)
        if chips.ndim == 1:
            chips = np.tile(chips, (frames, 1))
        require_shape("scrambling_code", chips, frames=frames, chips=length)
        if scanning() and (abs(abs(chips) - 1) > 1e-4).any():
            raise InputError("scrambling_code must have unit modulus; divide it by its abs()")
        return chips
