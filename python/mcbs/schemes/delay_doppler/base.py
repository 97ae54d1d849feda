"""What OTFS, OTSM and AFDM share: one user, and a unitary transform from symbols to chips."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mcbs import dsp
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, complex_array, require_shape
from mcbs.dsp.precoder import Precoder
from mcbs.errors import at_most
from mcbs.schemes.front_end import refuse_overlap_add
from mcbs.schemes.spread import Gap, Guard
from mcbs.schemes.tones import Grid, ToneScheme
from mcbs.signals.banded_model import Blocks
from mcbs.signals.received_frame import ReceivedFrame


class TransformScheme(ToneScheme):
    """Its tone model is that of blocks with a cyclic prefix, and has Θ as a matrix."""

    guard: Guard = 4
    frame_gap: Gap = 0

    @property
    @abstractmethod
    def _blocks(self) -> Blocks: ...

    @abstractmethod
    def _symbols_of(self, chips: ComplexArray) -> ComplexArray:
        """The inverse of the transform: (..., blocks, size) -> (..., symbols), in any shape."""

    @property
    def frame_symbols(self) -> int:
        return self._blocks.number * self._blocks.size

    @property
    def frame_chips(self) -> int:
        return self._blocks.number * self._blocks.period

    def demodulate(self, chips: ArrayLike) -> ComplexArray:
        """Drop the guards and undo the transform, without equalizing.

        (frames, rx, frame_chips) -> (frames, rx, frame_symbols)
        """
        x, blocks = complex_array("chips", chips), self._blocks
        require_shape("chips", x, frames=None, rx=None, chips=self.frame_chips)
        rows = x.reshape(*x.shape[:2], blocks.number, blocks.period)
        rows = rows[..., blocks.guard :] if blocks.cyclic else rows[..., : blocks.size]
        return self._symbols_of(rows).reshape(*x.shape[:2], self.frame_symbols)

    def tone_grid(self, taps: int, overlap_add: bool = False) -> Grid:
        refuse_overlap_add(self, overlap_add)
        return Grid(precoder=self._theta, size=self._blocks.size)

    @cached_property
    def _theta(self) -> Precoder:
        size = self._blocks.size
        at_most(
            f"an equalizer of tones would take {type(self).__name__} as a matrix of side {{}}",
            size,
            limits.MATRIX_SIDE,
            "use BandedLinear, BandedEP or OneTap",
        )
        tones = dsp.ofdm_modulate(np.eye(size, dtype=np.complex128), guard=0)
        return Precoder.from_matrix(self._symbols_of(tones[:, None]).reshape(size, size).conj())

    def code_branches(self, frame: ReceivedFrame, grid: Grid, codes: int) -> ComplexArray:
        v, blocks = frame.body(), self._blocks
        rows = v.reshape(*v.shape[:2], blocks.number, blocks.period)
        tones = dsp.ofdm_demodulate(rows, guard=self.guard).swapaxes(1, 2)
        return np.ascontiguousarray(tones[:, :, None])
