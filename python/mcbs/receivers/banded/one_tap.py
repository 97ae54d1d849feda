"""The receiver that takes the channel to stand still within each block."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcbs import dsp
from mcbs._support.arrays import ComplexArray, RealArray
from mcbs.dsp.constellations import Modulation
from mcbs.receivers.banded.base import BandedReceiver
from mcbs.receivers.context import ReceiverContext
from mcbs.schemes.block_map import BlockMap, grouping
from mcbs.signals.banded_model import BandedModel
from mcbs.signals.moving_taps import mean_over, variance_within
from mcbs.signals.received_frame import ReceivedFrame


class OneTap(BandedReceiver):
    """One MMSE weight for each subcarrier of each block, from the channel's mean over that block.

    The inter-carrier interference that this leaves counts as noise, and sets an error floor. On
    OFDM this is the classical receiver, and on OTFS the time-frequency equalizer.

    >>> channel = mcbs.Rayleigh(taps=3, chip_rate=1e6, doppler_hz=200)
    >>> link = mcbs.Link(scheme="otfs", channel=channel, receiver=mcbs.OneTap())
    >>> mcbs.simulate(link, ebn0_db=10, rng=1)["OneTap"].ber.round(2)
    array([0.01])
    """

    kind = "one_tap"

    def check_link(self, context: ReceiverContext) -> None:
        super().check_link(context)
        if context.block_map().prefix_phases:
            context.front_end()  # It refuses a prefix that is not cyclic.

    def _needs(self, context: ReceiverContext) -> dict[str, Any]:
        blocks = context.block_map().blocks
        window = blocks.size if blocks.cyclic else blocks.period
        return super()._needs(context) | {"averages_over": window}

    def _work_a_chip(self, context: ReceiverContext) -> float:
        return 0.0

    def estimate_symbols(
        self, model: BandedModel, mapping: BlockMap, frame: ReceivedFrame, modulation: Modulation
    ) -> tuple[ComplexArray, RealArray]:
        chips, gain = one_tap_chips(model, mapping)
        symbols = mapping.despread(chips, frame.scrambling_code.astype(chips.dtype))
        return symbols / gain, mapping.load * (1 - gain) / gain


def one_tap_chips(model: BandedModel, mapping: BlockMap) -> tuple[ComplexArray, RealArray]:
    """The MMSE estimates of the chips by group, and the gain of each group or each symbol."""
    blocks, (frames, rx, length), real = model.blocks, model.chips.shape, model.chips.real.dtype
    rows = model.chips[..., model.start :][..., : blocks.number * blocks.period]
    rows = rows.reshape(frames, rx, blocks.number, blocks.period).swapaxes(1, 2)
    span = blocks.size if blocks.cyclic else blocks.period
    # Zero padding is folded onto its block where that gives each symbol its own tones.
    guard = blocks.guard if blocks.cyclic or mapping.tone_mean else 0
    y = dsp.ofdm_demodulate(rows, guard=guard, guard_type="cp" if blocks.cyclic else "zp")
    spans, tones = np.stack([blocks.starts, blocks.starts + span]), y.shape[-1]
    gains, loading = tone_gains(model, spans, tones), model.noise_variance * span / tones
    if model.taps.shape[1] > 1:
        taps, shares = model.taps[:, None], (model.start + spans) / length
        change = variance_within(taps, mean_over(taps, shares), shares)
        loading = loading + mapping.load * change * model.scale**2
    powers = np.sum(gains.real**2 + gains.imag**2, axis=2)
    inverse = 1 / (powers + (loading / mapping.load).astype(real)[:, None, None])
    spectra = np.sum(gains.conj() * y, axis=2) * (inverse * model.scale.astype(real)[:, None, None])
    chips = dsp.ofdm_modulate(spectra, guard=0)[..., : blocks.size].reshape(frames, -1)
    order, shape = grouping(mapping.chip_groups), (frames, mapping.groups, mapping.group_chips)
    if mapping.tone_mean:
        gain = mapping.by_group(mapping.tone_mean(powers * inverse))
    else:
        by_block = np.mean(powers * inverse, axis=-1)
        gain = by_block.take(order // blocks.size, axis=1).reshape(shape).mean(-1, keepdims=True)
    return chips.take(order, axis=1).reshape(shape), gain.clip(np.finfo(real).eps ** 2, 1)


def tone_gains(model: BandedModel, spans: NDArray[Any], tones: int) -> ComplexArray:
    """Of the scaled taps' means over (2, ...) spans of the frame: (frames, ..., rx, tones)."""
    shares = (model.start + spans.reshape(2, -1)) / model.chips.shape[-1]
    means = mean_over(model.taps[:, None], shares)[:, 0]
    means = means * model.scale.astype(means.real.dtype)[:, None, None, None]
    gains = dsp.frequency_response(means, tones=tones)
    frames, sets, rx, _ = gains.shape
    gains = gains.reshape(
        frames, *(spans.shape[1:] if sets > 1 else (1,) * (spans.ndim - 1)), rx, tones
    )
    return np.broadcast_to(gains, (frames, *spans.shape[1:], rx, tones))
