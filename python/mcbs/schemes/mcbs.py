"""Multicarrier block-spread CDMA (Petré, Leus, Moonen and De Man)."""

import itertools
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from mcbs import _core
from mcbs._support.arrays import ComplexArray, output
from mcbs._support.part import Whole
from mcbs._support.randomness import fixed_words
from mcbs.dsp.precoder import Precoder, precoder_from_table
from mcbs.dsp.transform import NO_MATRIX, check_walsh
from mcbs.errors import InputError, one_of
from mcbs.schemes.block_map import BlockMap
from mcbs.schemes.front_end import refuse_overlap_add
from mcbs.schemes.spread import CodeDivision
from mcbs.schemes.tones import Grid, ToneScheme
from mcbs.signals.banded_model import Blocks
from mcbs.signals.received_frame import ReceivedFrame

_NAMED = {"dct": Precoder.dct, "fft": Precoder.fft, "none": Precoder.identity}


def _checked_precoder(value: Any) -> str | Precoder:
    if isinstance(value, str):
        return one_of("precoder", value, _NAMED)
    if isinstance(value, np.ndarray | list):
        return Precoder.from_matrix(value)
    return precoder_from_table(value)


def _size_of_precoder(axis: str, otherwise: int) -> Any:
    return Field(default_factory=lambda given: getattr(given["precoder"], axis, otherwise))


class MCBS(CodeDivision, ToneScheme):
    """Multicarrier block-spread CDMA: precoding, block spreading, an IFFT and a cyclic prefix.

    Each user's code is applied along time, on every subcarrier alike. The users therefore stay
    orthogonal after any channel that the prefix covers.

    Attributes:
        block: Symbols in a block (B).
        tones: Subcarriers (Q), at least ``block``.
        guard: The length of the cyclic prefix or zero padding, in chips (L).
        guard_type: ``"cp"`` for a cyclic prefix; ``"zp"`` for zero padding and overlap-add.
        spreading: The length of the Walsh codes (N), a power of two.
        pilot: Send known symbols on the first code, with one user's power.
        users: Active users (M); by default one for each free code.
        precoder: ``"dct"``, ``"fft"``, ``"none"``, a :class:`Precoder` or a matrix. The last two
            set the defaults of ``block`` and ``tones``.
        tone_interleaver: Send the precoder's outputs on subcarriers in a pseudo-random order.
        blocks: Space-time codewords in a frame (I); with one antenna, each user's blocks.
        scrambling: Multiply the codes by a QPSK scrambling code.
        frame_gap: Idle chips between frames.
        tx: Transmit antennas. Two use Alamouti's code, and 3 or 4 a rate-1/2 design.

    >>> round(mcbs.MCBS().symbol_rate(4.096e6))
    199111
    """

    kind = "mcbs"

    precoder: Annotated[str | Precoder, BeforeValidator(_checked_precoder)] = "dct"
    block: Whole = _size_of_precoder("block", 224)
    tones: Whole = _size_of_precoder("tones", 256)
    guard_type: Literal["cp", "zp"] = "cp"
    tone_interleaver: bool = False

    def check_values(self) -> None:
        check_walsh(self.spreading, 1)
        self._theta.require_no_override()
        if (self._theta.tones, self._theta.block) != (self.tones, self.block):
            raise InputError(
                f"tones = {self.tones} and block = {self.block}, but the precoder is "
                f"{self._theta.tones} x {self._theta.block}; leave them out to take its sizes"
            )
        super().check_values()

    @property
    def frame_symbols(self) -> int:
        return self.blocks * self.space_time_code.streams * self.block

    @property
    def frame_chips(self) -> int:
        return self._scrambling_chips * (self.tones + self.guard)

    @property
    def _scrambling_chips(self) -> int:
        return self.blocks * self.space_time_code.slots * self.spreading

    def _layout_keys(self) -> dict[str, Any]:
        used = self.block if self._theta.family == "identity" else self.tones
        keys: dict[str, Any] = {"band_share": used / self.tones}
        keys["block_prefix"] = self.guard * (self.guard_type == "cp")
        if self._theta.family == "fft" and not self.tone_interleaver:
            keys["repeats"] = self.space_time_code.slots * self.spreading, self.tones + self.guard
        return super()._layout_keys() | keys

    def _modulate(self, rows: ComplexArray, scrambling: ComplexArray) -> ComplexArray:
        (frames, used, _), code, theta = rows.shape, self.space_time_code, self._theta.for_core
        periods = self.blocks * code.slots
        if self.tx == 1:
            blocks = rows.reshape(frames, used, periods, self.block)
        else:
            symbols = rows.reshape(frames, used * self.blocks, code.streams, self.block)
            blocks = code.encode(self._theta.apply(symbols)).reshape(-1, used, periods, self.tones)
            theta, scrambling = ("identity", NO_MATRIX), scrambling.repeat(self.tx, axis=0)
        shape = len(blocks), periods, self.spreading, self.tones + self.guard
        chips, blocks = output(shape, rows.dtype), np.ascontiguousarray(blocks.swapaxes(1, 2))
        order = self._outputs_by_tone
        _core.spread_ofdm_modulate(blocks, theta, order, scrambling, self._guard, chips)
        return chips

    def tone_grid(self, taps: int, overlap_add: bool = False) -> Grid:
        padded = self.guard_type == "zp"
        refuse_overlap_add(self, overlap_add and not padded)
        # The IFFT undoes the FFT precoder, and leaves the symbols followed by zeros.
        single_carrier = self._theta.family == "fft" and not (self.tone_interleaver or overlap_add)
        return Grid(
            precoder=self._theta,
            size=self.tones,
            order=np.argsort(self._outputs_by_tone) if self.tone_interleaver else None,
            memory=taps - 1 if single_carrier and taps - 1 <= self.tones - self.block else None,
            noise_factor=1 + self.guard / self.tones if padded else 1.0,
        )

    def code_branches(self, frame: ReceivedFrame, grid: Grid, codes: int) -> ComplexArray:
        v = frame.body()
        periods = *v.shape[:2], self.blocks, self.space_time_code.slots
        y: ComplexArray = output((*periods, codes, self.tones), v.dtype)
        scrambling = frame.scrambling_code.repeat(v.shape[1], axis=0)
        v = v.reshape(*periods, self.spreading, self.tones + self.guard)
        _core.spread_ofdm_demodulate(v, scrambling, self._guard, y)
        return self.space_time_code.branches(grid.select(y).transpose(0, 2, 4, 1, 3, 5))

    def block_map(self, taps: int) -> BlockMap:
        return self._block_map(self._blocks, self.tone_grid(1), known=False)

    @property
    def _blocks(self) -> Blocks:
        return Blocks(self._scrambling_chips, self.tones, self.guard, self.guard_type == "cp")

    @cached_property
    def _theta(self) -> Precoder:
        if isinstance(self.precoder, Precoder):
            return self.precoder
        return _NAMED[self.precoder](tones=self.tones, block=self.block)

    @property
    def _guard(self) -> tuple[bool, int]:
        return self.guard_type == "cp", self.guard

    @cached_property
    def _outputs_by_tone(self) -> NDArray[np.uintp]:
        """The precoder's output that each tone carries; empty without an interleaver."""
        keys = fixed_words("tone interleaver", self.tones if self.tone_interleaver else 0)
        return np.argsort(keys, kind="stable").astype(np.uintp)

    def _symbol_energy(self, overhead: bool) -> float:
        charged = overhead and self.guard_type == "cp"
        return self._theta.column_energy + (self._prefix_energy / self.block if charged else 0.0)

    @cached_property
    def _prefix_energy(self) -> float:
        """Of one block. A redundant precoder leaves some chips weak, so it is no fixed share."""
        whole, rest = divmod(self.guard, self.tones)
        energy = whole * self.block * self._theta.column_energy
        tones = self.tone_grid(1).select(np.arange(self.tones) + 0j)
        # Half of a space-time code's slots are conjugated, which reverses them in time.
        turns = (1, -1) if self.tx > 1 else (1,)
        for back, turn in itertools.product(range(1, rest + 1), turns):
            # The row of the IFFT that makes this chip, conjugated.
            row = np.exp(2j * np.pi * turn * back * tones / self.tones) / self.tones**0.5
            energy += float(np.sum(abs(self._theta.adjoint(row)) ** 2)) / len(turns)
        return energy
