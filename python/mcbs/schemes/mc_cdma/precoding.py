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
    #: Whether each has beams of its own.
    beams_by_symbol: bool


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
    """The chips, and the weights: (frames, users, symbols or 1, tx, 1)."""
    # The base station has heard each user in one symbol, on that user's share of the tones.
    known = csi.taps if grid.beams_by_symbol else csi.taps[:, :, :1]
    gain = csi.with_errors(dsp.frequency_response(known, tones=grid.tones))
    (frames, users, sets, rx, tx, _), n = gain.shape, grid.bins.shape[1]
    heard = np.sort(grid.bins, axis=None).reshape(-1, n).T[:users]
    samples = np.take_along_axis(gain, heard[None, :, None, None, None], axis=-1).mT
    weights = beam(samples.reshape(frames, users, sets, rx * heard.shape[1], tx))
    by_set = symbols.reshape(frames, 1, users, sets, symbols.shape[-1] // sets)
    each = weights.transpose(0, 3, 1, 2)[..., None] * by_set
    chips = dsp.spread(each.reshape(frames, tx, *symbols.shape[1:]), spreading=n).mT
    return chips, weights[..., None]


def other_beams(grid: ToneMap, taps: ComplexArray, weights: ComplexArray) -> NDArray[np.float64]:
    """The power on a tone that the other users' beams leave at each mobile: (frames · users,).

    What arrives as a multiple of the mobile's own gain stays orthogonal to its code, and does not
    count. A few codes' tones in the middle of the frame stand for all.
    """
    (frames, users, sets, tx, width), (count, n) = weights.shape, grid.bins.shape
    chosen = np.unique(np.linspace(0, count - 1, 4).astype(np.intp))
    gain = dsp.frequency_response(taps[:, 0, taps.shape[2] // 2], tones=grid.tones)
    gain = gain[..., grid.bins[chosen]].reshape(frames, users, -1, tx, len(chosen), n)
    beams = weights[:, :, sets // 2, :, :, None]
    if width > 1:
        beams = beams.reshape(frames, users, tx, count, n)[:, :, :, chosen]
    # The mobile combines its antennas for its own beam.
    own = np.sum(gain * beams[:, :, None], axis=3)
    size = np.linalg.norm(own, axis=2)
    combined = np.sum(
        gain * (own.conj() / np.maximum(size, 1e-30)[:, :, None])[:, :, :, None], axis=2
    )
    arrived = np.einsum("fmtgn,fktgn->fmkgn", combined, np.broadcast_to(beams, combined.shape))
    along = (size / np.maximum(np.linalg.norm(size, axis=-1, keepdims=True), 1e-30))[:, :, None]
    rest = arrived - along * np.sum(along * arrived, axis=-1, keepdims=True)
    return np.asarray(
        np.mean(abs(rest) ** 2, axis=(3, 4), dtype=np.float64).sum(axis=2).ravel() / n
    )
