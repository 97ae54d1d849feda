"""Schemes whose front end leaves the per-tone model."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbs import _core, dsp
from mcbs._support.arrays import ComplexArray, RealArray, output
from mcbs.dsp.precoder import Precoder
from mcbs.dsp.space_time import combine
from mcbs.errors import InputError
from mcbs.schemes.base import Sampler
from mcbs.schemes.block_map import BlockMap, is_narrow
from mcbs.schemes.front_end import ChannelShape, FrontEnd
from mcbs.schemes.layout import FrameLayout
from mcbs.schemes.spread import SpreadScheme
from mcbs.signals.banded_model import Blocks
from mcbs.signals.channel_estimate import ChannelEstimate
from mcbs.signals.received_frame import ReceivedFrame
from mcbs.signals.tone_model import ToneModel


@dataclass(frozen=True, kw_only=True)
class Grid:
    """The tones that a front end delivers, and the model on them."""

    precoder: Precoder
    #: Of the FFT.
    size: int
    #: The FFT's outputs that the model takes, in its order; None for all, as they come.
    order: NDArray[np.intp] | None = None
    #: The transmitter's amplitude on each of those, which the model counts as part of the gain.
    amplitudes: NDArray[np.float64] | None = None
    memory: int | None = None
    #: The chips of a block's echo that the front end gathers, where no guard fixes their number.
    tail: int = 0
    #: Overlap-add folds the guard's noise in. It is then coloured, and this is its mean over N0.
    noise_factor: float = 1.0

    def select(self, spectra: NDArray[Any]) -> NDArray[Any]:
        return spectra if self.order is None else spectra.take(self.order, axis=-1)

    def response(self, taps: ComplexArray) -> ComplexArray:
        return self.select(dsp.frequency_response(taps, tones=self.size))

    def loaded(self, gain: ComplexArray) -> ComplexArray:
        return gain if self.amplitudes is None else (gain * self.amplitudes).astype(gain.dtype)


class ToneScheme(SpreadScheme):
    is_single_carrier: ClassVar[bool] = False

    @abstractmethod
    def tone_grid(self, taps: int, overlap_add: bool = False) -> Grid:
        """For a channel of this many taps."""

    @abstractmethod
    def code_branches(self, frame: ReceivedFrame, grid: Grid, codes: int) -> ComplexArray:
        """Those of the first ``codes``: (frames, codewords, codes, rx · slots, tones)."""

    def _streams(self, frame: ReceivedFrame, grid: Grid, weights: ComplexArray) -> ComplexArray:
        """The weighted sums of the branches: (frames, users, codewords, streams, tones)."""
        codes = self._separated
        return combine(self.code_branches(frame, grid, codes.stop), weights, codes)

    @property
    def _separated(self) -> range:
        """The codes that the front end tells apart."""
        return self._layout.user_codes

    @property
    def code_count(self) -> int:
        return self.users

    def _gain(self, frame: ReceivedFrame, grid: Grid) -> ComplexArray:
        """As the receiver knows it: (frames, users or 1, codewords or 1, rx, tx, tones)."""
        csi = frame.channel()
        return self._on_data(grid.loaded(csi.with_errors(grid.response(csi.taps))), 2)

    def check_without_csi(self, name: str) -> None:
        """Refuse if the front end cannot give each code's branches without the taps."""

    def front_end(
        self,
        received: ComplexArray,
        taps: ComplexArray,
        noise_variance: ArrayLike,
        *,
        scrambling_code: ArrayLike | None = None,
        overlap_add: bool = False,
    ) -> ToneModel:
        if self._layout.precoding:
            raise InputError(
                "a base station that precodes leaves each mobile a model of its own; "
                "use link.receive(...)"
            )
        return self._model(
            self._frame(received, taps, noise_variance, scrambling_code), overlap_add
        )

    def front_end_for(
        self, channel: ChannelShape, layout: FrameLayout, overlap_add: bool
    ) -> FrontEnd:
        grid = self.tone_grid(channel.taps, overlap_add)
        return FrontEnd(
            lambda frame: [self._model(frame, overlap_add)],
            grid.precoder,
            grid.memory,
            colours_noise=grid.noise_factor != 1,
        )

    def tone_model_sampler(self, overlap_add: bool) -> Sampler | None:
        return partial(self._drawn_model, overlap_add)

    def _model(self, frame: ReceivedFrame, overlap_add: bool) -> ToneModel:
        csi = frame.channel()
        grid = self.tone_grid(csi.taps.shape[-1], overlap_add)
        gain = self._gain(frame, grid)
        if gain.shape[3:5] == (1, 1):
            branches = self.code_branches(frame, grid, self._separated.stop)
            y, gain = branches[:, :, self._separated.start :].swapaxes(1, 2), gain[..., 0, 0, :]
        else:
            weights, gain = self.space_time_code.weights(gain)
            y = self._streams(frame, grid, weights)
        blocks, gain = self._by_block(gain, grid)
        return ToneModel(
            y=y.reshape(len(y), blocks, grid.precoder.tones),
            gain=gain,
            precoder=grid.precoder,
            noise_variance=self._noise(frame, grid),
            memory=grid.memory if csi.error is None else None,
        )

    def _noise(self, frame: ReceivedFrame, grid: Grid) -> NDArray[np.float64]:
        return grid.noise_factor * frame.noise()

    def _drawn_model(
        self,
        overlap_add: bool,
        symbols: ComplexArray,
        taps: ComplexArray,
        variance: float,
        key: bytes,
    ) -> ToneModel:
        """What the front end would leave, with exact knowledge of a channel that stands still."""
        grid = self.tone_grid(taps.shape[-1], overlap_add)
        gain, theta = grid.loaded(grid.response(taps)), grid.precoder
        single = gain.shape[3:5] == (1, 1)
        gain = gain[..., 0, 0, :] if single else self.space_time_code.weights(gain)[1]
        blocks, gain = self._by_block(gain, grid)
        y, gain = output((len(taps), blocks, theta.tones), taps.dtype), np.ascontiguousarray(gain)
        sent = self._layout.to_blocks(symbols).reshape(len(taps), blocks, theta.block)
        _core.draw_model(sent, theta.for_core, gain, (variance, key), y)
        return ToneModel(
            y=y, gain=gain, precoder=theta, noise_variance=variance, memory=grid.memory
        )

    def _block_map(self, blocks: Blocks, grid: Grid, known: bool, **keys: Any) -> BlockMap:
        """From the transmitter and the front end. By default a group is a codeword.

        ``known`` says whether anything but pilot codes and data is sent.
        """
        layout, theta = self._layout, grid.precoder
        if not theta.orthonormal or grid.amplitudes is not None:
            raise InputError(
                "it needs a precoder with orthonormal columns, and no loading; use BlockLinear or "
                "BlockDFE with this one"
            )

        def send(symbols: ComplexArray, code: ComplexArray) -> ComplexArray:
            rows = (
                np.pad(symbols, [(0, 0), (layout.pilots, 0), (0, 0)]) if layout.pilots else symbols
            )
            chips = self._modulate(np.ascontiguousarray(rows), code).reshape(len(rows), -1)
            return chips - self._modulate(0 * rows[:1], code[:1]).ravel() if known else chips

        def receive(chips: ComplexArray, code: ComplexArray) -> ComplexArray:
            # Without a channel the front end subtracts no echo.
            none = ChannelEstimate(np.zeros((len(chips), 1, 1, 1, 1, 1), chips.dtype))
            frame = ReceivedFrame(
                chips=chips[:, None], length=layout.chips, scrambling_code=code, csi=none
            )
            tones = self.code_branches(frame, grid, self._separated.stop)[:, :, layout.pilots :]
            return layout.from_blocks(
                theta.adjoint(tones.swapaxes(1, 2).reshape(len(chips), -1, theta.tones))
            )

        def tone_mean(values: RealArray) -> RealArray:
            frames = len(values)
            by_codeword = values.reshape(frames, layout.codewords, -1, blocks.size).mean(axis=2)
            means = theta.tone_mean(
                self._on_data(grid.select(by_codeword), 1).reshape(frames, 1, -1, theta.tones)
            )
            return layout.from_blocks(means.repeat(len(self._separated), axis=1))

        codewords = np.arange(layout.codewords)
        by_symbol = codewords.repeat(layout.symbols // layout.codewords)
        narrow = is_narrow(theta.tones_per_symbol, grid.size)
        defaults = {
            "chip_groups": codewords.repeat(blocks.number * blocks.size // layout.codewords),
            "symbol_groups": np.tile(by_symbol, (layout.users, 1)),
            "known_chips": self._known_chips if known or layout.pilots else None,
            "tone_mean": tone_mean if narrow else None,
        }
        return BlockMap.of_frames(send, receive, blocks=blocks, **defaults | keys)

    def _on_data(self, values: NDArray[Any], axis: int) -> NDArray[Any]:
        """Those of the grid's tones that carry data. The codewords lie along ``axis``."""
        return values

    def _by_block(self, gain: ComplexArray, grid: Grid) -> tuple[int, ComplexArray]:
        """A model's blocks, and its gain from (frames, users or 1, codewords or 1, tones)."""
        frames, tones = len(gain), grid.precoder.tones
        blocks = self.users * self.frame_symbols // grid.precoder.block
        if gain.shape[1:] == (1, 1, tones):
            return blocks, gain[:, 0, 0]
        streams = len(self._separated), self._layout.codewords, self.space_time_code.streams
        each = np.broadcast_to(gain[:, :, :, None], (frames, *streams, gain.shape[-1]))
        return blocks, each.reshape(frames, blocks, tones)


def centred_bins(tones: int, used: int) -> NDArray[np.intp]:
    """The FFT's bins, from the lowest frequency up. DC is left empty unless all are used."""
    places = np.arange(used) - used // 2
    return np.asarray((places + (places >= 0) * (used < tones)) % tones, np.intp)
