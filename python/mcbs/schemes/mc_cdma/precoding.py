"""The tones that an MC-CDMA base station sends when it knows the users' channels."""

from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from mcbs import _core, dsp
from mcbs._support.arrays import ComplexArray
from mcbs.dsp.space_time import combine
from mcbs.schemes.mc_cdma import beams
from mcbs.signals.received_frame import ChannelEstimate

if TYPE_CHECKING:
    from mcbs.schemes.mc_cdma.scheme import MCCDMA

#: Each antenna's chips, and what a mobile needs to make out its own gain.
_Precoded: TypeAlias = tuple[ComplexArray, ComplexArray]


def precoded(scheme: "MCCDMA", symbols: ComplexArray, base: ChannelEstimate) -> _Precoded:
    precode = {"czf": _prefiltered, "mrt": _matched}.get(scheme.transmit_mode, _beamed)
    return precode(scheme, symbols, base)


def _prefiltered(scheme: "MCCDMA", symbols: ComplexArray, base: ChannelEstimate) -> _Precoded:
    """The chips, and the gain that each symbol is meant to arrive with."""
    taps, frames = base.taps[:, :, :, 0].swapaxes(1, 2), len(symbols)
    taps = np.ascontiguousarray(np.broadcast_to(taps, (frames, scheme.blocks, *taps.shape[2:])))
    errors = None if base.error is None else (base.error.item(), base.key)
    chips = np.empty((frames, scheme.blocks, scheme.tx, scheme.used_tones), symbols.dtype)
    data = np.ascontiguousarray(symbols.mT)
    amplitudes = np.empty(data.shape, data.real.dtype)
    _core.prefilter(taps, errors, data, (scheme.tones, scheme._bins), chips, amplitudes)
    return chips.swapaxes(1, 2), amplitudes.mT.astype(symbols.dtype)


def _matched(scheme: "MCCDMA", symbols: ComplexArray, base: ChannelEstimate) -> _Precoded:
    """The chips, and the weights: (frames, users, symbols or 1, tx, used tones)."""
    frames, n = len(symbols), scheme.spreading
    weights = beams.matched(base.with_errors(scheme._grid(1).response(base.taps))[:, :, :, 0])
    codes = dsp.spread(np.eye(scheme.users, dtype=symbols.dtype), spreading=n).T
    by_symbol = symbols.reshape(frames, scheme.users, scheme.blocks, scheme.used_tones // n, 1)
    each = np.multiply(by_symbol.swapaxes(1, 2), codes[:, None], order="C")
    each = each.reshape(frames, scheme.blocks, 1, scheme.users, scheme.used_tones)
    chips = combine(each, weights.transpose(0, 2, 3, 1, 4)[:, None], range(1))
    return chips[:, 0].swapaxes(1, 2), weights


def _beamed(scheme: "MCCDMA", symbols: ComplexArray, base: ChannelEstimate) -> _Precoded:
    """The chips, and the weights: (frames, users, 1, tx, 1)."""
    # The base station has heard each user in one symbol, on that user's share of the tones.
    first = base.with_errors(dsp.frequency_response(base.taps[:, :, :1], tones=scheme.tones))
    heard = np.sort(scheme._chip_tones, axis=None).reshape(-1, scheme.spreading).T[: scheme.users]
    samples = np.take_along_axis(first[:, :, 0], heard[None, :, None, None], axis=-1).mT
    frames, users, rx, count, tx = samples.shape
    precode = beams.strongest if scheme.transmit_mode == "msnr" else beams.main_direction
    weights = precode(samples.reshape(frames, users, rx * count, tx))
    chips = dsp.spread(weights.mT[..., None] * symbols[:, None], spreading=scheme.spreading).mT
    return chips, weights[:, :, None, :, None]
