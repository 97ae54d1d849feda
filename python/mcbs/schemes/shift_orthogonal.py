"""Block spreading with shift-orthogonal codes (Leus and Moonen)."""

import math
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from mcbs import _core, dsp
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, output
from mcbs._support.part import Whole
from mcbs.dsp.precoder import Precoder
from mcbs.errors import InputError
from mcbs.schemes.spread import Count, Gap
from mcbs.schemes.tones import Grid, ToneScheme
from mcbs.signals.received_frame import ReceivedFrame


class ShiftOrthogonal(ToneScheme):
    """Block spreading without a guard, on codes that are also orthogonal to each other's shifts.

    A block's echo falls into the next chip's block, where the shifted code picks it up. That leaves
    the model of :class:`CIBS` for any channel whose memory is at most ``block``, at the price of
    ``2·users + 1`` chips in a code.

    Attributes:
        block: Symbols in a block (K).
        users: Active users (M). The codes are real for 2, 4, 8, ... and else complex.
        blocks: Each user's blocks in a frame.
        frame_gap: Idle chips between frames.
        tx: Always 1.

    >>> mcbs.ShiftOrthogonal(users=8).spreading
    17
    """

    kind = "shift_orthogonal"
    is_single_carrier: ClassVar[bool] = True

    block: Annotated[Whole, Field(ge=1, le=limits.TONES // 2)] = 4
    users: Annotated[Whole, Field(ge=1, lt=limits.SPREADING // 2)] = 8
    blocks: Count = 1
    tx: Count = 1
    frame_gap: Gap = 0

    def check_values(self) -> None:
        if self.tx > 1:
            raise InputError(
                f"tx = {self.tx} must be 1, as there is no space-time code; CIBS has one"
            )
        super().check_values()

    @property
    def spreading(self) -> int:
        """The chips in a code, its prefix included."""
        return 2 * self.users + 1

    @property
    def frame_symbols(self) -> int:
        return self.blocks * self.block

    @property
    def frame_chips(self) -> int:
        return self.blocks * self.spreading * self.block

    def _layout_keys(self) -> dict[str, Any]:
        return {
            "guard": self.block,
            "block_chips": self.block,
            "guard_key": "block",
            "scrambling_chips": self.blocks * self.spreading,
            "despreading": "tones",
        }

    @cached_property
    def _codes(self) -> ComplexArray:
        """(users, spreading). The first chip repeats the last, and the rest have unit norm."""
        m, n = np.ogrid[: self.users, : 2 * self.users]
        if self.users > 1 and self.users.bit_count() == 1:
            # Sylvester's entry is the parity of the bits that its row and column share.
            chips = (-1.0 + 0j) ** ((np.bitwise_count(m & n) + n * (n // self.users)) % 2)
        else:
            chips = np.exp(1j * np.pi * m * n / self.users) * (1 + 1j * (-1) ** n) / np.sqrt(2)
        return np.hstack([chips[:, -1:], chips], dtype=np.complex128) / math.sqrt(2 * self.users)

    def _modulate(self, rows: ComplexArray, scrambling: ComplexArray) -> ComplexArray:
        symbols = rows.reshape(len(rows), self.users, self.blocks, 1, self.block)
        chips = output((len(rows), 1, self.blocks, self.spreading, 1, self.block), rows.dtype)
        codes, table = ("matrix", self._codes), self.space_time_code.table
        _core.single_carrier_modulate(symbols, codes, scrambling, table, chips)
        return chips

    def tone_grid(self, taps: int, overlap_add: bool = False) -> Grid:
        memory = min(taps - 1, self.block)
        tones = self.block + memory
        if overlap_add:
            theta = Precoder.fft(tones=self.block, block=self.block)
            return Grid(
                precoder=theta, size=self.block, noise_factor=tones / self.block, tail=memory
            )
        theta = Precoder.fft(tones=tones, block=self.block)
        return Grid(
            precoder=theta, size=tones, memory=memory if memory == taps - 1 else None, tail=memory
        )

    def code_branches(self, frame: ReceivedFrame, grid: Grid, codes: int) -> ComplexArray:
        frames, rx, _ = frame.chips.shape
        v = frame.body()
        v = v.reshape(frames, rx, self.blocks, self.spreading, self.block)[..., 1:, :]
        y = self.despread_blocks(v, grid.tail, None)[0]
        y = dsp.ofdm_demodulate(y, guard=y.shape[-1] - grid.size, guard_type="zp")
        return np.ascontiguousarray(y.transpose(0, 2, 3, 1, 4))

    def despread_blocks(
        self, chips: ComplexArray, tail: int, schedule: str | None
    ) -> tuple[ComplexArray, list[int]]:
        """(..., 2·users, block) -> (..., users, block + tail), and the tally for a schedule."""
        parts, tallies = [], []
        for codes, width in (self._codes[:, 1:], self.block), (self._codes[:, :-1], tail):
            parts.append(output((*chips.shape[:-2], self.users, width), chips.dtype))
            if width:
                given = np.ascontiguousarray(chips[..., :width]), ("matrix", codes.copy())
                tallies.append(_core.correlate(*given, schedule, parts[-1]))
        return np.concatenate(parts, axis=-1), np.sum(tallies, axis=0).tolist()

    def _symbol_energy(self, overhead: bool) -> float:
        return self.spreading / (self.spreading - 1) if overhead else 1.0
