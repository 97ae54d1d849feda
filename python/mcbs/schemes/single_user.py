"""OFDM and single carrier with frequency-domain equalization: block spreading without spreading."""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mcbs._support import limits
from mcbs._support.arrays import ComplexArray
from mcbs._support.part import Number, Whole
from mcbs.dsp.precoder import Precoder
from mcbs.errors import InputError
from mcbs.schemes.base import Sampler
from mcbs.schemes.block_map import BlockMap
from mcbs.schemes.cibs import CIBS
from mcbs.schemes.front_end import refuse_overlap_add
from mcbs.schemes.layout import built_in_qpsk
from mcbs.schemes.mcbs import MCBS
from mcbs.schemes.pilots import PilotTones
from mcbs.schemes.spread import Count, Gap, Guard
from mcbs.schemes.tones import Grid, ToneScheme, centred_bins
from mcbs.signals.banded_model import Blocks
from mcbs.signals.received_frame import ReceivedFrame

_Size = Annotated[Whole, Field(ge=1, le=limits.TONES)]


class _SingleUser(ToneScheme):
    """A block-spread scheme with a code of one chip, under the keys that its users expect."""

    guard: Guard = 16
    guard_type: Literal["cp", "zp"] = "cp"
    blocks: Count = 1
    tx: Annotated[Whole, Field(ge=1, le=4)] = 1
    frame_gap: Gap = 0

    @abstractmethod
    def _spread_scheme(self, **shared: Any) -> ToneScheme: ...

    @cached_property
    def _inner(self) -> ToneScheme:
        try:
            shared = {"guard": self.guard, "blocks": self.blocks, "tx": self.tx}
            return self._spread_scheme(spreading=1, scrambling=False, **shared)
        except InputError as error:
            raise InputError(str(error).partition(": ")[2]) from None

    @property
    def frame_symbols(self) -> int:
        return self._inner.frame_symbols

    @property
    def frame_chips(self) -> int:
        return self._inner.frame_chips

    def _layout_keys(self) -> dict[str, Any]:
        prefix = self.guard if self.guard_type == "cp" else 0
        return self._inner._layout_keys() | {"prefix": prefix}

    def _symbol_energy(self, overhead: bool) -> float:
        period = self.frame_chips / self.blocks / self.space_time_code.slots
        return period / (period - self.guard) if overhead and self.guard_type == "cp" else 1.0

    def _modulate(self, rows: ComplexArray, scrambling: ComplexArray) -> ComplexArray:
        return self._inner._modulate(rows, scrambling)

    def tone_grid(self, taps: int, overlap_add: bool = False) -> Grid:
        refuse_overlap_add(self, overlap_add and self.guard_type == "cp")
        return self._inner.tone_grid(taps, overlap_add)

    def code_branches(self, frame: ReceivedFrame, grid: Grid, codes: int) -> ComplexArray:
        return self._inner.code_branches(frame, grid, codes)

    def block_map(self, taps: int) -> BlockMap:
        return self._inner.block_map(taps)


class OFDM(_SingleUser):
    """Orthogonal frequency-division multiplexing: one symbol on each subcarrier.

    Attributes:
        tones: Subcarriers, the size of the FFT.
        used_tones: Those that carry symbols; by default all. Fewer lie on both sides of an empty
            DC subcarrier. The symbols go to them in the order of the FFT's bins.
        guard: The length of the cyclic prefix or zero padding, in chips (samples).
        guard_type: ``"cp"`` for a cyclic prefix; ``"zp"`` for zero padding and overlap-add.
        blocks: OFDM symbols in a frame; with several antennas, space-time codewords.
        tx: Transmit antennas. Two use Alamouti's code, and 3 or 4 a rate-1/2 design.
        frame_gap: Idle chips between frames.
        pilot_spacing: One in this many of the used subcarriers carries a pilot in place of data,
            for ``csi="scattered_ls"`` or ``"scattered_wiener"``. By default there are none.
        pilot_shift: The subcarriers by which the pilots move up from one OFDM symbol to the next.
        pilot_energy: The energy of a pilot, over that of a data symbol.

    >>> mcbs.OFDM(used_tones=52).symbol_rate(20e6)
    13000000.0
    """

    kind = "ofdm"

    tones: _Size = 64
    used_tones: _Size = Field(default_factory=lambda given: given["tones"])
    pilot_spacing: Annotated[Whole, Field(ge=2, le=limits.TONES)] | None = None
    pilot_shift: Annotated[Whole, Field(ge=0, le=limits.TONES)] = 0
    pilot_energy: Annotated[Number, Field(ge=1e-6, le=1e6, description="it is linear")] = 1.0

    def check_values(self) -> None:
        if self.used_tones > self.tones:
            raise InputError(
                f"used_tones = {self.used_tones} must be at most tones = {self.tones}; "
                "lower it, or raise tones"
            )
        if self.pilot_spacing is None and (self.pilot_shift or self.pilot_energy != 1):
            key = "pilot_shift" if self.pilot_shift else "pilot_energy"
            raise InputError(f"{key} = {getattr(self, key):g} needs pilot_spacing, such as 4")
        if self.pilot_spacing and (self.tx > 1 or self.pilot_spacing > self.used_tones):
            raise InputError(
                f"pilot_spacing = {self.pilot_spacing} must be at most used_tones = "
                f"{self.used_tones}, and is for tx = 1; lower it, or use csi = 'training'"
            )
        super().check_values()

    @property
    def _data_tones(self) -> int:
        return self.used_tones - (
            self.used_tones // self.pilot_spacing if self.pilot_spacing else 0
        )

    @property
    def frame_symbols(self) -> int:
        return self._inner.frame_symbols // self.used_tones * self._data_tones

    @cached_property
    def _pilots(self) -> PilotTones | None:
        if not self.pilot_spacing:
            return None
        bins, rows = centred_bins(self.tones, self.used_tones), np.arange(self.blocks)[:, None]
        steps = self.pilot_spacing * np.arange(self.used_tones - self._data_tones)
        places = np.argsort(np.argsort(bins))[rows * self.pilot_shift % self.pilot_spacing + steps]
        is_data = np.ones((self.blocks, self.used_tones), bool)
        is_data[rows, places] = False
        return PilotTones(
            blocks=Blocks(self.blocks, self.tones, self.guard, self.guard_type == "cp"),
            used=np.sort(bins),
            places=places,
            data_places=is_data.nonzero()[1].reshape(self.blocks, -1),
            values=self.pilot_energy**0.5
            * built_in_qpsk("pilot", places.size).reshape(places.shape),
        )

    def _layout_keys(self) -> dict[str, Any]:
        return super()._layout_keys() | {"pilot_tones": self._pilots}

    def _symbol_energy(self, overhead: bool) -> float:
        pilots = (self.used_tones / self._data_tones - 1) * self.pilot_energy
        return super()._symbol_energy(overhead) * (1 + overhead * pilots)

    def _modulate(self, rows: ComplexArray, scrambling: ComplexArray) -> ComplexArray:
        return super()._modulate(self._pilots.inserted(rows) if self._pilots else rows, scrambling)

    def tone_grid(self, taps: int, overlap_add: bool = False) -> Grid:
        grid, count = super().tone_grid(taps, overlap_add), self._data_tones
        theta = Precoder.identity(tones=count, block=count)
        return replace(grid, precoder=theta) if self._pilots else grid

    def _on_data(self, values: NDArray[Any], axis: int) -> NDArray[Any]:
        if not self._pilots:
            return values
        others = [i for i in range(values.ndim - 1) if i != axis]
        return np.take_along_axis(values, np.expand_dims(self._pilots.data_places, others), -1)

    def code_branches(self, frame: ReceivedFrame, grid: Grid, codes: int) -> ComplexArray:
        return self._on_data(super().code_branches(frame, grid, codes), 1)

    def tone_model_sampler(self, overlap_add: bool) -> Sampler | None:
        return None if self._pilots else super().tone_model_sampler(overlap_add)

    def check_without_csi(self, name: str) -> None:
        if self._pilots:
            raise InputError(
                f"{name} takes a tone to carry data throughout, and pilot_spacing = "
                f"{self.pilot_spacing} puts pilots there; leave it out, or use csi = 'scattered_ls'"
            )

    def block_map(self, taps: int) -> BlockMap:
        if not self._pilots:
            return super().block_map(taps)
        return self._block_map(self._pilots.blocks, self.tone_grid(1), known=True)

    def _spread_scheme(self, **shared: Any) -> ToneScheme:
        sizes: dict[str, Any] = {"tones": self.tones, "block": self.used_tones}
        return _AroundDC(precoder="none", guard_type=self.guard_type, **sizes, **shared)


class _AroundDC(MCBS):
    """Without a precoder, and with its empty tones at DC and at the edges of the band."""

    @cached_property
    def _used(self) -> NDArray[np.intp]:
        return np.sort(centred_bins(self.tones, self.block))

    @cached_property
    def _outputs_by_tone(self) -> NDArray[np.uintp]:
        if self.block == self.tones:
            return np.empty(0, np.uintp)
        empty = np.setdiff1d(np.arange(self.tones), self._used)
        return np.argsort(np.concatenate([self._used, empty])).astype(np.uintp)

    def tone_grid(self, taps: int, overlap_add: bool = False) -> Grid:
        grid = super().tone_grid(taps, overlap_add)
        if self.block == self.tones:
            return grid
        theta = Precoder.identity(tones=self.block, block=self.block)
        return replace(grid, precoder=theta, order=self._used)


class SCFDE(_SingleUser):
    """Single-carrier blocks with a cyclic prefix, for frequency-domain equalization (SC-FDE).

    Attributes:
        block: Symbols in a block.
        guard: The length of the cyclic prefix or zero padding, in chips (samples).
        guard_type: ``"cp"`` for a cyclic prefix; ``"zp"`` for zero padding, which the FFT then
            takes in, so that no null of the channel can lose a block.
        blocks: Blocks in a frame; with several antennas, space-time codewords.
        tx: Transmit antennas. 2 use the time-reversal code, and 3 or 4 a rate-1/2 design.
        frame_gap: Idle chips between frames.

    >>> mcbs.SCFDE(block=3, guard=1).transmit([[[1, 2, 3]]]).real.round().tolist()
    [[[3.0, 1.0, 2.0, 3.0]]]
    """

    kind = "scfde"

    block: _Size = 64

    def _spread_scheme(self, **shared: Any) -> ToneScheme:
        if self.guard_type == "zp":
            return CIBS(block=self.block, **shared)
        return MCBS(precoder="fft", tones=self.block, block=self.block, **shared)
