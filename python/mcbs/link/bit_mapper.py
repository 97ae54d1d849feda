"""From a user's bits to the symbols of a frame, and back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from mcbs import dsp
from mcbs._support.arrays import BitArray, ComplexArray, bit_array, require_finite, require_shape
from mcbs.coding.base import Code
from mcbs.dsp.constellations import Modulation, bits_per_symbol
from mcbs.link.coder import Coder
from mcbs.receivers import Estimate
from mcbs.receivers.csi.estimators import training_symbols
from mcbs.schemes import Scheme


@dataclass(frozen=True)
class BitMapper:
    scheme: Scheme
    modulation: Modulation
    code: Code | None
    #: Whether the first codeword is spent on training.
    trains: bool

    @property
    def training(self) -> int:
        """The known symbols at the start of a frame."""
        return self.trains * self.scheme.frame_symbols // self.scheme._codewords

    @property
    def coded_bits(self) -> int:
        return (self.scheme.frame_symbols - self.training) * bits_per_symbol(self.modulation)

    @cached_property
    def coder(self) -> Coder | None:
        if self.code is None:
            return None
        return Coder(self.code, bits_per_symbol(self.modulation), self.coded_bits)

    @property
    def bits(self) -> int:
        return self.coder.bits if self.coder else self.coded_bits

    @property
    def rate(self) -> float:
        return self.bits / self.coded_bits

    def symbols(self, name: str, bits: ArrayLike, dtype: DTypeLike) -> ComplexArray:
        """(frames, users, bits) -> (frames, users, frame_symbols)"""
        x = bit_array(name, bits, "...")
        require_shape(name, x, frames=None, users=self.scheme.users, bits=self.bits)
        x = self.coder.encode(x) if self.coder else x
        symbols = dsp.modulate(x, self.modulation, dtype=dtype)
        if not self.trains:
            return symbols
        known = np.tile(training_symbols(self.scheme), (*symbols.shape[:2], 1))
        return np.concatenate([known, symbols], axis=-1, dtype=symbols.dtype)

    def decide(self, estimate: Estimate) -> BitArray:
        symbols = self.scheme._by_user(estimate.symbols)[..., self.training :]
        if not self.coder:
            return dsp.demodulate(symbols, self.modulation)
        symbols = np.ascontiguousarray(symbols)
        require_finite("symbols", symbols, any_size=True)
        variance = self.scheme._by_user(estimate.variance)[..., self.training :]
        return self.coder.decode(dsp.llr(symbols, self.modulation, variance=variance))
