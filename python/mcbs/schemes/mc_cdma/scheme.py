"""Multicarrier CDMA: spreading across the tones of an OFDM symbol (Portier and others)."""

from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mcbs import _core, dsp
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, output
from mcbs._support.part import Whole
from mcbs.dsp.precoder import Precoder
from mcbs.dsp.space_time import SpaceTimeCode
from mcbs.dsp.transform import check_walsh
from mcbs.errors import InputError
from mcbs.schemes.base import Count, Gap, Guard, Spreading
from mcbs.schemes.mc_cdma.precoding import precoded
from mcbs.schemes.tones import Grid, ToneScheme, refuse_overlap_add
from mcbs.signals.received_frame import ChannelEstimate, ReceivedFrame

_Tones = Annotated[Whole, Field(ge=1, le=limits.TONES)]


def _two_for_alamouti(given: dict[str, object]) -> int:
    return 2 if given["transmit_mode"] == "alamouti" else 1


class MCCDMA(ToneScheme):
    """Multicarrier CDMA: each symbol is spread over tones, so multipath mixes the users.

    A block of its tone model is the tones that one code spans in one OFDM symbol, and holds one
    symbol of every user. Θ is the active Walsh codes.

    Attributes:
        tones: The size of the FFT.
        used_tones: Those that carry chips, around an empty centre tone; a multiple of
            ``spreading``. By default 736 of 1024 tones, and else all.
        guard: The chips of the cyclic prefix.
        spreading: The length of the Walsh codes, a power of two.
        users: Active users; by default ``spreading``.
        mapping: A symbol's chips lie evenly over the band (``"interleaved"``) or side by side
            (``"adjacent"``).
        transmit: ``"none"``; ``"alamouti"``, over pairs of OFDM symbols; or one with CSI at the
            base. ``"czf"`` prefilters so that no mobile has interference, and goes with
            :class:`Despread`. ``"mrt"`` matches each user's beam to each tone. ``"msnr"`` and
            ``"aoa"`` give a user one beam for the frame: the strongest, or the one towards its main
            direction. Its attribute is ``transmit_mode``.
        tx: Transmit antennas: 2 for Alamouti's code, and any number with CSI.
        blocks: OFDM symbols in a frame; by default 1, or 2 with Alamouti's code.
        scrambling: Multiply the chips by a QPSK scrambling code.
        frame_gap: Idle chips between frames.
    """

    kind = "mc_cdma"

    tones: _Tones = 1024
    used_tones: _Tones = Field(
        default_factory=lambda given: 736 if given["tones"] == 1024 else given["tones"]
    )
    guard: Guard = 216
    spreading: Spreading = 32
    users: Count = Field(default_factory=lambda given: given["spreading"])
    mapping: Literal["interleaved", "adjacent"] = "interleaved"
    transmit_mode: Literal["none", "alamouti", "czf", "msnr", "aoa", "mrt"] = Field(
        "none", alias="transmit"
    )
    tx: Annotated[Whole, Field(ge=1, le=limits.ANTENNAS)] = Field(default_factory=_two_for_alamouti)
    blocks: Count = Field(default_factory=_two_for_alamouti)
    scrambling: bool = False
    frame_gap: Gap = 0

    def check_values(self) -> None:
        check_walsh(self.spreading, self.users)
        if self.used_tones > self.tones or self.used_tones % self.spreading:
            raise InputError(
                f"used_tones = {self.used_tones} must be a multiple of spreading = "
                f"{self.spreading}, and at most tones = {self.tones}"
            )
        alamouti = self.transmit_mode == "alamouti"
        if self.tx != 1 + alamouti and not self._steered:
            raise InputError(
                f"tx = {self.tx} and transmit = {self.transmit_mode!r} do not go together; "
                "'alamouti' uses two antennas, and 'none' one; 'czf', 'msnr', 'aoa' and 'mrt' take "
                "any number"
            )
        if alamouti and self.blocks % 2:
            raise InputError(
                f"blocks = {self.blocks} must be even, since transmit = 'alamouti' codes pairs of "
                "OFDM symbols"
            )
        super().check_values()

    def _check_equalizer(self, name: str) -> None:
        if self.transmit_mode == "czf":
            raise InputError(
                f"receiver = {name} would undo what transmit = 'czf' has done; use Despread"
            )

    def _check_uplink(self) -> None:
        raise InputError(
            "direction = 'uplink' would need a multiuser detector for MCCDMA; "
            "use the downlink, or MCBS or CIBS, whose users stay apart"
        )

    def _check_unknown_channel(self, name: str) -> None:
        raise InputError(
            f"{name} learns from each code on its own, and MCCDMA mixes them; "
            "use MCBS or CIBS, or csi = 'noisy'"
        )

    @property
    def frame_symbols(self) -> int:
        return self.blocks * self.used_tones // self.spreading

    @property
    def frame_chips(self) -> int:
        return self.blocks * (self.tones + self.guard)

    @property
    def _steered(self) -> bool:
        return self.transmit_mode not in ("none", "alamouti")

    @property
    def _serves_several_antennas(self) -> bool:
        return self.transmit_mode in ("msnr", "aoa")

    @property
    def _space_time(self) -> SpaceTimeCode:
        return SpaceTimeCode.of(1 if self._steered else self.tx)

    @property
    def _scrambled(self) -> bool:
        return self.scrambling

    @property
    def _scrambling_chips(self) -> int:
        return self.blocks * self.used_tones if self.scrambling else 1

    @property
    def _codewords(self) -> int:
        return self.blocks // self._space_time.slots

    @property
    def _spans(self) -> NDArray[np.int_]:
        return np.add(super()._spans, [[self.guard], [0]], dtype=np.int_)

    @property
    def _separated(self) -> range:
        return range(1)

    @cached_property
    def _chip_tones(self) -> NDArray[np.intp]:
        """The FFT's bin for each chip of each spread symbol: (symbols, spreading)."""
        used = np.arange(self.used_tones) - self.used_tones // 2
        bins = (used + (used >= 0) * (self.used_tones < self.tones)) % self.tones
        order: Literal["C", "F"] = "C" if self.mapping == "adjacent" else "F"
        return np.array(bins.reshape(-1, self.spreading, order=order), np.intp, order="C")

    def _modulate(self, rows: ComplexArray, scrambling: ComplexArray) -> ComplexArray:
        if self._steered:
            raise InputError(
                f"transmit = {self.transmit_mode!r} needs the users' channels; "
                "use link.transmit(bits, taps=...)"
            )
        code, chips = self._space_time, dsp.spread(rows, spreading=self.spreading).mT
        chips = chips.reshape(len(rows), self._codewords, code.streams, self.used_tones)
        return self._ofdm(code.encode(chips), scrambling)

    def _ofdm(self, chips: ComplexArray, scrambling: ComplexArray) -> ComplexArray:
        """From each antenna's chips, in the order of the grid."""
        frames = len(chips)
        chips = chips.reshape(frames, self.tx, self.blocks, self.used_tones)
        if self.scrambling:
            chips = chips * scrambling.reshape(frames, 1, self.blocks, self.used_tones)
        return self._to_air(np.ascontiguousarray(chips))

    def _to_air(self, chips: ComplexArray) -> ComplexArray:
        out = output((*chips.shape[:-1], self.tones + self.guard), chips.dtype)
        _core.mapped_ofdm(chips, self._bins, self.guard, False, out)
        return out.reshape(len(chips), self.tx, self.frame_chips)

    def _from_air(self, frame: ReceivedFrame) -> ComplexArray:
        """(frames, rx, blocks, used_tones)"""
        symbols, v = (*frame.chips.shape[:2], self.blocks), frame.body(self.frame_chips)
        y = output((*symbols, self.used_tones), v.dtype)
        _core.mapped_ofdm(
            y, self._bins, self.guard, True, v.reshape(*symbols, self.tones + self.guard)
        )
        return y

    @cached_property
    def _on_tones(self) -> "MCCDMA":
        return _OnTones(**self.given_keys())

    @cached_property
    def _bins(self) -> NDArray[np.uintp]:
        return self._chip_tones.astype(np.uintp)

    def _steer(
        self, symbols: ComplexArray, scrambling: ComplexArray, base: ChannelEstimate
    ) -> tuple[ComplexArray, ComplexArray]:
        if not self._steered:
            return super()._steer(symbols, scrambling, base)
        chips, steering = precoded(self, symbols, base)
        return self._ofdm(chips, scrambling), steering

    def _gain(self, frame: ReceivedFrame, grid: Grid) -> ComplexArray:
        if not self._steered:
            return super()._gain(frame, grid)
        # A mobile sees its beam and its channel as one antenna's, and knows of no other beams.
        csi, weights = frame.channel(), frame.steered()
        weights = weights.reshape(len(csi.taps), 1, weights.shape[2], 1, *weights.shape[3:])
        if self.transmit_mode == "mrt":
            gain = np.sum(grid.response(csi.taps) * weights, axis=-2, keepdims=True)
        else:
            gain = grid.response(weights.mT @ csi.taps)
        return csi.with_errors(gain)

    def _grid(self, taps: int, overlap_add: bool = False) -> Grid:
        refuse_overlap_add(self, overlap_add)
        theta = Precoder.walsh(tones=self.spreading, block=self.users)
        return Grid(precoder=theta, size=self.tones, order=self._chip_tones.ravel())

    def _branches(self, frame: ReceivedFrame, grid: Grid, codes: int) -> ComplexArray:
        frames, rx, _ = frame.chips.shape
        y = self._from_air(frame)
        if self.scrambling:
            y *= frame.scrambling.reshape(frames, 1, self.blocks, self.used_tones).conj()
        y = y.reshape(frames, rx, self._codewords, 1, self._space_time.slots, self.used_tones)
        return self._space_time.branches(y.transpose(0, 2, 3, 1, 4, 5))

    def _in_model_order(self, symbols: ComplexArray) -> ComplexArray:
        return np.ascontiguousarray(symbols.mT)

    def _by_user(self, values: NDArray[Any]) -> NDArray[Any]:
        if self.transmit_mode == "czf":
            return values
        if not self._steered:
            return np.ascontiguousarray(values.mT)
        # Each mobile keeps its own symbol of every block.
        each = values.reshape(-1, self.users, self.frame_symbols, self.users)
        return np.ascontiguousarray(each.diagonal(axis1=1, axis2=3).mT)

    def _blocks_hit(self, flags: NDArray[np.bool_], users: slice) -> int:
        return super()._blocks_hit(flags, users) if self._steered else int(flags.sum())

    def _symbol_energy(self, overhead: bool) -> float:
        return 1 + self.guard / self.tones if overhead else 1.0


class _OnTones(MCCDMA):
    """The scheme without its OFDM: it sends and receives the used tones themselves."""

    def _to_air(self, chips: ComplexArray) -> ComplexArray:
        return chips

    def _from_air(self, frame: ReceivedFrame) -> ComplexArray:
        return frame.chips.reshape(*frame.chips.shape[:2], self.blocks, self.used_tones)
