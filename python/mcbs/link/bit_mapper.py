"""From a user's bits to the symbols of a frame, and back."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from mcbs import dsp
from mcbs._support.arrays import (
    BitArray,
    ComplexArray,
    RealArray,
    bit_array,
    require_finite,
    require_shape,
    trusted_values,
)
from mcbs.coding import Code
from mcbs.dsp.constellations import Modulation, bits_per_symbol
from mcbs.link.coder import Coder
from mcbs.schemes.layout import FrameLayout
from mcbs.signals.estimate import Estimate


class BitMapper:
    def __init__(
        self, layout: FrameLayout, modulation: Modulation, code: Code | None, training: ComplexArray
    ) -> None:
        """``training`` is the known symbols at the start of each user's frame."""
        self._users, self._modulation, self.training = layout.users, modulation, training
        self._k = bits_per_symbol(modulation)
        length = (layout.symbols - len(training)) * self._k
        self.coder = None if code is None else Coder(code, self._k, length)
        self.bits = self.coder.bits if self.coder else length
        self.rate = self.bits / length

    def symbols(self, name: str, bits: ArrayLike, dtype: DTypeLike) -> ComplexArray:
        """(frames, users, bits) -> (frames, users, frame_symbols)"""
        x = bit_array(name, bits, "...")
        require_shape(name, x, frames=None, users=self._users, bits=self.bits)
        x = self.coder.encode(x) if self.coder else x
        symbols = dsp.modulate(x, self._modulation, dtype=dtype)
        if not len(self.training):
            return symbols
        known = np.tile(self.training, (*symbols.shape[:2], 1))
        return np.concatenate([known, symbols], axis=-1, dtype=symbols.dtype)

    def decide(self, estimate: Estimate, priors: RealArray | None = None) -> BitArray:
        if self.coder:
            return self.coder.decode(self._llr(estimate, priors))
        # The kernel itself notices what is not finite.
        with trusted_values():
            return dsp.demodulate(estimate.symbols[..., len(self.training) :], self._modulation)

    def priors(self, coder: Coder, estimate: Estimate, earlier: RealArray | None) -> RealArray:
        """What the decoder adds to an estimate, for every bit of the frame's symbols."""
        llr = self._llr(estimate, earlier)
        extrinsic = coder.extrinsic(llr).astype(llr.dtype, copy=False)
        return np.pad(extrinsic, [(0, 0), (0, 0), (self._k * len(self.training), 0)])

    def _llr(self, estimate: Estimate, priors: RealArray | None) -> RealArray:
        symbols = np.ascontiguousarray(estimate.symbols[..., len(self.training) :])
        require_finite("symbols", symbols, any_size=True)
        variance = estimate.variance[..., len(self.training) :]
        priors = None if priors is None else priors[..., self._k * len(self.training) :]
        return dsp.llr(symbols, self._modulation, variance=variance, priors=priors)
