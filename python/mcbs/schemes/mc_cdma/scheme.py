"""Multicarrier CDMA: spreading across the tones of an OFDM symbol (Portier and others)."""

from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mcbs import _core, dsp
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, output
from mcbs._support.overrides import overrides
from mcbs._support.part import Whole
from mcbs.dsp.precoder import Precoder
from mcbs.dsp.space_time import SpaceTimeCode, combine
from mcbs.dsp.transform import check_walsh
from mcbs.errors import InputError
from mcbs.schemes.base import Scheme
from mcbs.schemes.block_map import BlockMap
from mcbs.schemes.front_end import ChannelShape, FrontEnd, refuse_overlap_add
from mcbs.schemes.layout import FrameLayout
from mcbs.schemes.mc_cdma.precoding import Precoded, ToneMap, other_beams, precoded
from mcbs.schemes.spread import Count, Gap, Guard, Spreading
from mcbs.schemes.tones import Grid, ToneScheme, centred_bins
from mcbs.signals.banded_model import Blocks
from mcbs.signals.channel_estimate import ChannelEstimate
from mcbs.signals.received_frame import ReceivedFrame

_Tones = Annotated[Whole, Field(ge=1, le=limits.TONES)]
_PRECODING = {"czf": "prefilter", "mrt": "tone beams", "msnr": "frame beams", "aoa": "frame beams"}


def _two_for_alamouti(given: dict[str, object]) -> int:
    return 2 if given["transmit_mode"] == "alamouti" else 1


class MCCDMA(ToneScheme):
    """Multicarrier CDMA: each symbol is spread over subcarriers, so multipath mixes the users.

    A block of its tone model is the subcarriers that one code spans in one OFDM symbol, and holds
    one symbol of every user. Θ is the active Walsh codes.

    Attributes:
        tones: Subcarriers, the size of the FFT.
        used_tones: Those that carry chips, around an empty DC subcarrier; a multiple of
            ``spreading``. By default 736 of 1024, and else all.
        guard: The length of the cyclic prefix, in chips.
        spreading: The length of the Walsh codes, a power of two.
        users: Active users; by default ``spreading``.
        mapping: A symbol's chips lie evenly over the band (``"interleaved"``) or side by side
            (``"adjacent"``).
        transmit: ``"none"``; ``"alamouti"``, over pairs of OFDM symbols; or one with CSI at the
            base station. ``"czf"`` prefilters so that no mobile has interference, and goes with
            :class:`Despread`. ``"mrt"`` matches each user's beam to each subcarrier. ``"msnr"`` and
            ``"aoa"`` give a user one beam for the frame: the strongest, or the one towards its main
            direction. Its attribute is ``transmit_mode``.
        beam_update: Whether those two work the beams out from the CSI of the first OFDM symbol of
            the ``"frame"``, or afresh for each ``"symbol"``.
        tx: Transmit antennas: 2 for Alamouti's code, and any number with CSI.
        blocks: OFDM symbols in a frame; by default 1, or 2 with Alamouti's code.
        scrambling: Multiply the chips by a QPSK scrambling code.
        frame_gap: Idle chips between frames.

    >>> scheme = mcbs.MCCDMA(tones=64, guard=8, spreading=8, users=4)
    >>> link = mcbs.Link(scheme=scheme, channel=mcbs.Rayleigh(taps=8), receiver="per_tone")
    >>> mcbs.simulate(link, ebn0_db=5, rng=1)["PerTone"].ber.round(2)
    array([0.04])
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
        default="none", alias="transmit"
    )
    tx: Annotated[Whole, Field(ge=1, le=limits.ANTENNAS)] = Field(default_factory=_two_for_alamouti)
    blocks: Count = Field(default_factory=_two_for_alamouti)
    beam_update: Literal["frame", "symbol"] = "frame"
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
        if self.tx != 1 + alamouti and not self._precodes:
            raise InputError(
                f"tx = {self.tx} and transmit = {self.transmit_mode!r} do not go together; "
                "'alamouti' uses two antennas, and 'none' one; 'czf', 'msnr', 'aoa' and 'mrt' take "
                "any number"
            )
        if self.beam_update == "symbol" and self.transmit_mode not in ("msnr", "aoa"):
            raise InputError(
                "beam_update = 'symbol' is for transmit = 'msnr' or 'aoa'; leave it out"
            )
        if alamouti and self.blocks % 2:
            raise InputError(
                f"blocks = {self.blocks} must be even, since transmit = 'alamouti' codes pairs of "
                "OFDM symbols"
            )
        super().check_values()

    def front_end_for(
        self, channel: ChannelShape, layout: FrameLayout, overlap_add: bool
    ) -> FrontEnd:
        if self.transmit_mode == "czf":
            raise InputError("an equalizer would undo what transmit = 'czf' has done; use Despread")
        return super().front_end_for(channel, layout, overlap_add)

    def check_uplink(self) -> None:
        raise InputError(
            "direction = 'uplink' would need a multiuser detector for MCCDMA; "
            "use the downlink, or MCBS or CIBS, whose users stay apart"
        )

    def check_without_csi(self, name: str) -> None:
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
    def _precodes(self) -> bool:
        return self.transmit_mode in _PRECODING

    @property
    def space_time_code(self) -> SpaceTimeCode:
        return SpaceTimeCode.of(1 if self._precodes else self.tx)

    def _layout_keys(self) -> dict[str, Any]:
        return {
            "codewords": self.blocks // self.space_time_code.slots,
            "prefix": self.guard,
            "guard": self.guard,
            "block_chips": self.tones,
            "band_share": self.used_tones / self.tones,
            "scrambled": self.scrambling,
            "scrambling_chips": self.blocks * self.used_tones if self.scrambling else 1,
            "despreading": "tones",
            "precoding": _PRECODING.get(self.transmit_mode),
            "shared_blocks": True,
        }

    @property
    def _separated(self) -> range:
        return range(1)

    @cached_property
    def _chip_tones(self) -> NDArray[np.intp]:
        """The FFT's bin for each chip of each spread symbol: (symbols, spreading)."""
        bins = centred_bins(self.tones, self.used_tones)
        order: Literal["C", "F"] = "C" if self.mapping == "adjacent" else "F"
        return np.array(bins.reshape(-1, self.spreading, order=order), np.intp, order="C")

    def _modulate(self, rows: ComplexArray, scrambling: ComplexArray) -> ComplexArray:
        if "_csi" in vars(self):
            return self._ofdm(self._precoded(rows, vars(self)["_csi"])[0], scrambling)
        if self._precodes:
            raise InputError(
                f"transmit = {self.transmit_mode!r} needs the users' channels; "
                "use link.transmit(bits, taps=...)"
            )
        code, chips = self.space_time_code, dsp.spread(rows, spreading=self.spreading).mT
        chips = chips.reshape(len(rows), self._layout.codewords, code.streams, self.used_tones)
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
        symbols, v = (*frame.chips.shape[:2], self.blocks), frame.body()
        y = output((*symbols, self.used_tones), v.dtype)
        _core.mapped_ofdm(
            y, self._bins, self.guard, True, v.reshape(*symbols, self.tones + self.guard)
        )
        return y

    def without_ofdm(self) -> Scheme | None:
        return self._twin

    @cached_property
    def _twin(self) -> Scheme:
        twin = _OnTones(**{key: self.key_values()[key] for key in MCCDMA.scenario_keys()})
        vars(twin)["_layout"] = self._layout
        return twin

    @cached_property
    def _bins(self) -> NDArray[np.uintp]:
        return self._chip_tones.astype(np.uintp)

    def transmit_precoded(
        self, symbols: ComplexArray, code: ComplexArray | None, csi: ChannelEstimate
    ) -> tuple[ComplexArray, ComplexArray]:
        if not self._precodes:
            return super().transmit_precoded(symbols, code, csi)
        tones, gains = self._precoded(symbols, csi)
        if not overrides(self, "transmit", "modulate"):
            return self._ofdm(tones, self._layout.scrambling(code, symbols)), gains
        # A user's method has no place for the CSI, so a copy of the scheme carries it.
        informed = self.model_copy()
        vars(informed)["_csi"] = csi
        return informed.transmit_downlink(symbols, scrambling_code=code), gains

    def _precoded(self, symbols: ComplexArray, csi: ChannelEstimate) -> Precoded:
        return precoded(self.transmit_mode, self._tone_map, symbols, csi)

    @property
    def _tone_map(self) -> ToneMap:
        return ToneMap(self.tones, self._chip_tones, self.blocks, self.beam_update == "symbol")

    def _gain(self, frame: ReceivedFrame, grid: Grid) -> ComplexArray:
        if not self._precodes:
            return super()._gain(frame, grid)
        # A mobile sees its beam and its channel as one antenna's.
        csi, weights = frame.channel(), frame.precoding_gains()
        weights = weights.reshape(len(csi.taps), 1, weights.shape[2], 1, *weights.shape[3:])
        if self.transmit_mode == "mrt":
            gain = np.sum(grid.response(csi.taps) * weights, axis=-2, keepdims=True)
        else:
            gain = grid.response(weights.mT @ csi.taps)
        return csi.with_errors(gain)

    def _noise(self, frame: ReceivedFrame, grid: Grid) -> NDArray[np.float64]:
        if not self._precodes or self.tx == 1 or self.users == 1 or not len(frame.chips):
            return super()._noise(frame, grid)
        others = other_beams(self._tone_map, frame.channel().taps, frame.precoding_gains())
        return frame.noise_by_block() + others[:, None, None]

    def tone_grid(self, taps: int, overlap_add: bool = False) -> Grid:
        refuse_overlap_add(self, overlap_add)
        theta = Precoder.walsh(tones=self.spreading, block=self.users)
        return Grid(precoder=theta, size=self.tones, order=self._chip_tones.ravel())

    def block_map(self, taps: int) -> BlockMap:
        blocks = Blocks(self.blocks, self.tones, self.guard, True)
        return self._block_map(blocks, self.tone_grid(1), known=False)

    def code_branches(self, frame: ReceivedFrame, grid: Grid, codes: int) -> ComplexArray:
        frames, rx, _ = frame.chips.shape
        y = self._from_air(frame)
        if self.scrambling:
            y *= frame.scrambling_code.reshape(frames, 1, self.blocks, self.used_tones).conj()
        y = y.reshape(
            frames, rx, self._layout.codewords, 1, self.space_time_code.slots, self.used_tones
        )
        return self.space_time_code.branches(y.transpose(0, 2, 3, 1, 4, 5))

    def _symbol_energy(self, overhead: bool) -> float:
        return 1 + self.guard / self.tones if overhead else 1.0


class _OnTones(MCCDMA):
    """The scheme without its OFDM: it sends and receives the used tones themselves."""

    @property
    def frame_chips(self) -> int:
        return self.blocks * self.used_tones

    def _to_air(self, chips: ComplexArray) -> ComplexArray:
        return chips.reshape(len(chips), self.tx, self.frame_chips)

    def pass_tones(self, sent: ComplexArray, means: Callable[[Any], ComplexArray]) -> ComplexArray:
        # Each OFDM symbol meets the mean of the channel over its own length.
        ends = np.arange(1, self.blocks + 1) * (self.tones + self.guard)
        taps = means(np.stack([ends - self.tones, ends]))
        frames, users, sets, rx, tx, count = taps.shape
        taps = taps.swapaxes(1, 2).reshape(frames, 1, sets, users * rx, tx, count)
        branches = sent.reshape(frames, tx, self.blocks, 1, -1).transpose(0, 2, 3, 1, 4)
        gains = self.tone_grid(count).response(taps)
        tones = combine(np.ascontiguousarray(branches), gains, range(1))[:, 0].swapaxes(1, 2)
        return np.ascontiguousarray(tones).reshape(frames, users * rx, -1)

    def _from_air(self, frame: ReceivedFrame) -> ComplexArray:
        return frame.chips.reshape(*frame.chips.shape[:2], self.blocks, self.used_tones)
