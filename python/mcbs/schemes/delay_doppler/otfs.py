"""OTFS and OTSM: chip-interleaved block spreading, with all the codes given to one user."""

from abc import abstractmethod
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mcbs import dsp
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray
from mcbs._support.part import Number, Whole
from mcbs.dsp.precoder import Precoder
from mcbs.dsp.transform import NO_MATRIX
from mcbs.errors import InputError, at_most
from mcbs.schemes.block_map import BlockMap, RowCodes
from mcbs.schemes.cibs import CIBS
from mcbs.schemes.delay_doppler.base import TransformScheme
from mcbs.schemes.pilots import PilotChips
from mcbs.schemes.spread import Spreading
from mcbs.schemes.tones import Grid
from mcbs.signals.banded_model import Blocks
from mcbs.signals.received_frame import ReceivedFrame


class _WithPilot(CIBS):
    """Its guards are zeros but for the pilot, and the front end subtracts that one's echo."""

    pilot_energy: float

    def _filler(self, senders: int) -> ComplexArray:
        guard = np.zeros(self.guard, np.complex128)
        guard[(self.guard - 1) // 2] = self.pilot_energy**0.5
        return guard


class DelayRows(TransformScheme):
    """Row m of a grid of symbols becomes chip m of each of the frame's blocks."""

    #: The family of CIBS's codes.
    _family: ClassVar[str]
    blocks: ClassVar[int] = 1  # type: ignore[misc]

    delay_bins: Annotated[Whole, Field(ge=1, le=limits.TONES)] = 60
    guard_type: Literal["zp", "cp"] = "zp"
    pilot_energy: Annotated[Number, Field(ge=0, le=1e6, description="it is linear")] = 0.0

    @property
    @abstractmethod
    def _codes(self) -> NDArray[np.intp]:
        """The code of each column of the grid."""

    @abstractmethod
    def _spread(self, grid: ComplexArray) -> ComplexArray:
        """Along the last axis, from the bins to the blocks."""

    @abstractmethod
    def _despread(self, rows: ComplexArray) -> ComplexArray: ...

    def check_values(self) -> None:
        if self.pilot_energy and (self.guard_type == "cp" or not self.guard):
            raise InputError(
                f"pilot_energy = {self.pilot_energy:g} puts a pilot among the zeros that follow "
                "each block; use guard_type = 'zp', with a guard of twice the channel's memory + 1"
            )
        period, fix = self._blocks.period, "lower delay_bins, guard or the number of the other bins"
        at_most("a block would have {} chips with its guard", period, limits.TONES, fix)
        at_most("a frame would have {} chips", self.frame_chips, limits.FRAME_SAMPLES, fix)

    @cached_property
    def _blocks(self) -> Blocks:
        if self.guard_type == "cp":
            return Blocks(1, self.delay_bins * len(self._codes), self.guard, True)
        return Blocks(len(self._codes), self.delay_bins, self.guard, False)

    @cached_property
    def _cibs(self) -> CIBS:
        keys: dict[str, Any] = {"codes": self._family, "spreading": len(self._codes)}
        keys |= {"block": self.delay_bins, "guard": self.guard * (self.guard_type == "zp")}
        if self.pilot_energy:
            keys |= {"fill": "known", "pilot_energy": self.pilot_energy}
        return (_WithPilot if self.pilot_energy else CIBS)(scrambling=False, **keys)

    def _layout_keys(self) -> dict[str, Any]:
        blocks, columns = self._blocks, len(self._codes)
        keys: dict[str, Any] = {"guard": self.guard, "block_chips": blocks.size}
        keys["scrambling_chips"] = columns
        if self.pilot_energy:
            times = blocks.starts + self.delay_bins + (self.guard - 1) // 2
            keys["pilot_chips"] = PilotChips(times, self.pilot_energy)
        if blocks.cyclic:
            return keys | {"prefix": self.guard, "repeats": (columns, self.delay_bins)}
        return keys | {"columns": columns, "repeats": (columns, blocks.period)}

    def _symbol_energy(self, overhead: bool) -> float:
        extra = self.guard if self.guard_type == "cp" else self.pilot_energy
        return 1 + overhead * extra / self._blocks.size

    def _modulate(self, rows: ComplexArray, scrambling: ComplexArray) -> ComplexArray:
        grid = rows.reshape(len(rows), self.delay_bins, len(self._codes))
        chips = self._cibs._modulate(grid.mT.take(np.argsort(self._codes), axis=1), scrambling)
        if self.guard_type == "zp":
            return chips
        chips = chips.reshape(len(rows), self.frame_symbols)
        return chips.take(np.arange(-self.guard, self.frame_symbols), axis=1, mode="wrap")

    def _symbols_of(self, chips: ComplexArray) -> ComplexArray:
        return self._despread(
            chips.reshape(*chips.shape[:-2], len(self._codes), self.delay_bins).mT
        )

    @property
    def _separated(self) -> range:
        return range(self._layout.columns)

    def tone_grid(self, taps: int, overlap_add: bool = False) -> Grid:
        if self._blocks.cyclic:
            return super().tone_grid(taps, overlap_add)
        return self._cibs.tone_grid(taps, overlap_add)

    def code_branches(self, frame: ReceivedFrame, grid: Grid, codes: int) -> ComplexArray:
        if self._blocks.cyclic:
            return super().code_branches(frame, grid, codes)
        return self._cibs.code_branches(frame, grid, codes).take(self._codes, axis=2)

    def block_map(self, taps: int) -> BlockMap:
        rows, columns = np.arange(self.delay_bins), len(self._codes)
        codes = RowCodes((self._family, NO_MATRIX), range(columns))
        return BlockMap(
            blocks=self._blocks,
            chip_groups=np.tile(rows, columns),
            symbol_groups=rows.repeat(columns)[None],
            spread=lambda grid, _: self._spread(grid),
            despread=lambda chips, _: self._despread(chips),
            known_chips=self._known_chips if self.pilot_energy else None,
            row_codes=None if self._blocks.cyclic else codes,
        )


class OTFS(DelayRows):
    """Orthogonal time-frequency space modulation (Hadani and others, 2017).

    The symbols are a delay-Doppler grid X, row after row: ``symbols[m·N + k] = X[m, k]``. Chip m of
    block n is ``Σ X[m, k]·exp(j2π·k·n/N)/√N``. With zero padding this is :class:`CIBS` with DFT
    codes and no scrambling, whose user (-k) mod N has bin k.

    Attributes:
        delay_bins: The rows that carry data (M), without the guard.
        doppler_bins: The columns (N), and the blocks in a frame.
        guard: The length of the zero padding or cyclic prefix, in chips.
        guard_type: ``"zp"`` for zeros after each block; ``"cp"`` for one cyclic prefix a frame.
        pilot_energy: Of a pilot chip in the middle of every guard, over a data chip's. On the grid
            they are one symbol in Doppler bin 0. ``csi="embedded_pilot"`` reads them.
        frame_gap: Idle chips between frames.

    >>> mcbs.OTFS(delay_bins=2, doppler_bins=4, guard=1).transmit([[[2, 0, 0, 0, 0, 0, 0, 0]]]).real
    array([[[1., 0., 0., 1., 0., 0., 1., 0., 0., 1., 0., 0.]]])
    """

    kind = "otfs"
    _family: ClassVar[str] = "dft"

    doppler_bins: Spreading = 16

    @cached_property
    def _codes(self) -> NDArray[np.intp]:
        return -np.arange(self.doppler_bins) % self.doppler_bins

    def _spread(self, grid: ComplexArray) -> ComplexArray:
        return dsp.ofdm_modulate(grid, guard=0)

    def _despread(self, rows: ComplexArray) -> ComplexArray:
        return dsp.ofdm_demodulate(rows, guard=0)


class OTSM(DelayRows):
    """Orthogonal time-sequency multiplexing (Thaj, Viterbo and Hong, IEEE TWC, 2021).

    It is :class:`OTFS`, with the same other keys, but column k has the Walsh function that changes
    sign k times. With zero padding this is :class:`CIBS` without scrambling.

    Attributes:
        sequency_bins: The columns, and the blocks in a frame: a power of two.

    >>> mcbs.OTSM(delay_bins=1, sequency_bins=4, guard=0).transmit([[[0, 2, 0, 0]]]).real
    array([[[ 1.,  1., -1., -1.]]])
    """

    kind = "otsm"
    _family: ClassVar[str] = "walsh"

    sequency_bins: Spreading = 16

    def check_values(self) -> None:
        if self.sequency_bins.bit_count() != 1:
            above = 1 << self.sequency_bins.bit_length()
            raise InputError(
                f"sequency_bins = {self.sequency_bins} must be a power of two, as the number of "
                f"Walsh functions is; use {above // 2} or {above}, or OTFS"
            )
        super().check_values()

    @cached_property
    def _codes(self) -> NDArray[np.intp]:
        # Sylvester's row is the Gray code of the sequency, with its bits reversed.
        k, bits = np.arange(self.sequency_bins), np.arange(self.sequency_bins.bit_length() - 1)
        return np.asarray(((k ^ k >> 1)[:, None] >> bits & 1) @ (1 << bits[::-1]))

    @cached_property
    def _walsh(self) -> Precoder:
        return Precoder.walsh(tones=self.sequency_bins, block=self.sequency_bins)

    def _spread(self, grid: ComplexArray) -> ComplexArray:
        # In the order of sequency too, the matrix is symmetric and its own inverse.
        return self._walsh.apply(grid).take(self._codes, axis=-1)

    def _despread(self, rows: ComplexArray) -> ComplexArray:
        return self._spread(rows)
