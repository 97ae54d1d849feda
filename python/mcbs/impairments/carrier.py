"""The carrier's phase through a frame, and what a receiver that tracks it leaves of that."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcbs._support.arrays import ComplexArray


@dataclass(frozen=True)
class Carrier:
    #: (frames or 1, senders or 1, the frame's chips)
    rotation: ComplexArray
    #: The frame's blocks, and the chips of each that a receiver transforms.
    blocks: int
    window: slice
    codewords: int
    tracked: bool

    @cached_property
    def _means(self) -> ComplexArray:
        frames, senders, chips = self.rotation.shape
        rows = self.rotation.reshape(frames, senders, self.blocks, chips // self.blocks)
        rows = rows[..., self.window]
        return np.asarray(np.vecdot(np.full(rows.shape[-1], 1 / rows.shape[-1], rows.dtype), rows))

    @cached_property
    def _corrections(self) -> ComplexArray | None:
        """A codeword of one block needs none, and no one phase would suit several senders."""
        if not self.tracked or self.blocks == self.codewords or self.rotation.shape[1] > 1:
            return None
        return np.asarray(np.exp(-1j * np.angle(self._means)))

    def codeword_means(self) -> ComplexArray:
        """After the corrections: (frames or 1, senders or 1, codewords)."""
        means = self._means if self._corrections is None else self._means * self._corrections
        each = means.reshape(*means.shape[:2], self.codewords, self.blocks // self.codewords)
        return np.asarray(each.mean(axis=-1))

    def corrected(self, signal: ComplexArray, start: int = 0) -> ComplexArray:
        """Turns each block back. What lies beyond the frame goes with the nearest block."""
        if self._corrections is None:
            return signal
        period, length = self.rotation.shape[-1] // self.blocks, signal.shape[-1]
        if length == self.rotation.shape[-1]:
            rows = signal.reshape(*signal.shape[:2], self.blocks, period)
            return np.asarray(rows * self._corrections[..., None]).reshape(signal.shape)
        block = (np.arange(length) - start) // period
        return np.asarray(signal * self._corrections.take(block, axis=-1, mode="clip"))
