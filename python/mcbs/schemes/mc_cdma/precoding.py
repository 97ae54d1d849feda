"""The tones that an MC-CDMA base station sends when it knows the users' channels."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcbs import _core, dsp
from mcbs._support.arrays import ComplexArray
from mcbs.dsp.space_time import combine
from mcbs.schemes.mc_cdma import beams
from mcbs.signals.channel_estimate import ChannelEstimate

#: Each antenna's chips on the tones, and what a mobile needs to make out its own gain.
Precoded: TypeAlias = tuple[ComplexArray, ComplexArray]


class ToneMap(NamedTuple):
    #: The size of the FFT.
    tones: int
    #: Its bin for each chip of each spread symbol: (symbols, spreading).
    bins: NDArray[np.intp]
    #: OFDM symbols in a frame.
    blocks: int


def precoded(mode: str, grid: ToneMap, symbols: ComplexArray, csi: ChannelEstimate) -> Precoded:
    if mode in ("czf", "mrt"):
        return (_prefiltered if mode == "czf" else _matched)(grid, symbols, csi)
    return _beamed(beams.strongest if mode == "msnr" else beams.main_direction, grid, symbols, csi)


def _prefiltered(grid: ToneMap, symbols: ComplexArray, csi: ChannelEstimate) -> Precoded:
    """The chips, and the gain that each symbol is meant to arrive with."""
    taps, frames = csi.taps[:, :, :, 0].swapaxes(1, 2), len(symbols)
    taps = np.ascontiguousarray(np.broadcast_to(taps, (frames, grid.blocks, *taps.shape[2:])))
    errors = None if csi.error is None else (csi.error.item(), csi.key)
    chips = np.empty((frames, grid.blocks, taps.shape[3], grid.bins.size), symbols.dtype)
    data = np.ascontiguousarray(symbols.mT)
    amplitudes = np.empty(data.shape, data.real.dtype)
    _core.prefilter(taps, errors, data, (grid.tones, grid.bins.astype(np.uintp)), chips, amplitudes)
    return chips.swapaxes(1, 2), amplitudes.mT.astype(symbols.dtype)


def _matched(grid: ToneMap, symbols: ComplexArray, csi: ChannelEstimate) -> Precoded:
    """The chips, and the weights: (frames, users, symbols or 1, tx, used tones)."""
    (frames, users, _), n = symbols.shape, grid.bins.shape[1]
    gain = dsp.frequency_response(csi.taps, tones=grid.tones).take(grid.bins.ravel(), axis=-1)
    weights = beams.matched(csi.with_errors(gain)[:, :, :, 0])
    codes = dsp.spread(np.eye(users, dtype=symbols.dtype), spreading=n).T
    by_symbol = symbols.reshape(frames, users, grid.blocks, grid.bins.size // n, 1)
    each = np.multiply(by_symbol.swapaxes(1, 2), codes[:, None], order="C")
    each = each.reshape(frames, grid.blocks, 1, users, grid.bins.size)
    chips = combine(each, weights.transpose(0, 2, 3, 1, 4)[:, None], range(1))
    return chips[:, 0].swapaxes(1, 2), weights


def _beamed(
    beam: Callable[[ComplexArray], ComplexArray],
    grid: ToneMap,
    symbols: ComplexArray,
    csi: ChannelEstimate,
) -> Precoded:
    """The chips, and the weights: (frames, users, 1, tx, 1)."""
    # The base station has heard each user in one symbol, on that user's share of the tones.
    first = csi.with_errors(dsp.frequency_response(csi.taps[:, :, :1], tones=grid.tones))
    users, n = symbols.shape[1], grid.bins.shape[1]
    heard = np.sort(grid.bins, axis=None).reshape(-1, n).T[:users]
    samples = np.take_along_axis(first[:, :, 0], heard[None, :, None, None], axis=-1).mT
    frames, users, rx, count, tx = samples.shape
    weights = beam(samples.reshape(frames, users, rx * count, tx))
    chips = dsp.spread(weights.mT[..., None] * symbols[:, None], spreading=n).mT
    return chips, weights[:, :, None, :, None]
