"""Frames at chip level: transmitter, FIR channel, noise, receiver."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mcbs._support.arrays import ComplexArray, trusted_values
from mcbs._support.overrides import overrides
from mcbs.impairments.cascade import NOTHING, Declared
from mcbs.link import Link
from mcbs.link.chain import Chain
from mcbs.signals.received_frame import ReceivedFrame
from mcbs.simulation.methods.frames import Data, Keys, Outcome, part_channel


def run(
    link: Link,
    taps: ComplexArray,
    variance: float,
    rng: np.random.Generator,
    chain: Chain | None = None,
) -> Outcome:
    """``chain`` takes the place of the link's own."""
    chain, keys = chain or link.chain, Keys.drawn(rng)
    layout, (lead, lag) = chain.layout, chain.span.margins
    taps, base_csi = part_channel(chain, taps, variance, keys.base)

    def sent(data: Data, copies: int) -> tuple[ComplexArray, ComplexArray | None, Declared]:
        csi = base_csi and replace(base_csi, means=_repeated(base_csi.taps, copies))
        if csi is None and overrides(link, "transmit"):
            given: dict[str, Any] = {
                "scrambling_code": data.scrambling,
                "pilot_symbols": data.pilot,
            }
            return link.transmit(data.bits, dtype=np.complex64, **given), None, NOTHING
        symbols = chain.mapper.symbols("bits", data.bits, np.complex64)
        chips, precoding = chain.modulate(symbols, data.scrambling, data.pilot, csi)
        chips, declared = chain.radios.sent(chips, _repeated(taps, copies), variance, rng)
        return chips, precoding, declared

    with trusted_values():
        data = Data.drawn(chain, len(taps), keys.data)
        chips, precoding, declared = sent(data, 1)
        if layout.silence:
            chips = np.pad(chips, [(0, 0)] * (chips.ndim - 1) + [(0, layout.silence)])
        if lead or lag:
            gap = min(link.scheme.frame_gap, max(lead, lag))
            count = math.ceil((lead + lag + gap) / (layout.chips + gap))
            others = sent(Data.drawn(chain, len(taps) * count, keys.neighbours), count)[0]
            chips = _among(others, chips, gap, lead, lag)
        # Reusing the name frees the sent chips for the receiver's arrays.
        chips = chain.propagate(chips, taps, (variance, keys.noise))
        knows_data = chain.needs.training == "full"
        frame = ReceivedFrame(
            chips=chips,
            start=lead,
            length=layout.chips,
            scrambling_code=layout.scrambling(data.scrambling, chips),
            pilot_symbols=layout.pilot(data.pilot, chips),
            sent=chain.mapper.symbols("bits", data.bits, chips.dtype) if knows_data else None,
            precoding=precoding,
            noise_variance=variance,
        )
        equalized = chain.equalizer(frame, taps, declared, rng, base_csi)
        return Outcome.of(data.bits, *chain.decide(equalized))


def _repeated(taps: ComplexArray, copies: int) -> ComplexArray:
    return taps if copies == 1 else taps.repeat(copies, axis=0)


def _among(
    others: ComplexArray, chips: ComplexArray, gap: int, lead: int, lag: int
) -> ComplexArray:
    """The frames with the chips that are on the air around them, as far as the margins reach.

    For each, one run of the other frames gives its end to the front, and its start to the back.
    """
    others = np.pad(others, [(0, 0)] * (chips.ndim - 1) + [(0, gap)])
    stream = np.moveaxis(others.reshape(len(chips), -1, *others.shape[1:]), 1, -2)
    stream = stream.reshape(*chips.shape[:-1], -1)
    end = stream.shape[-1]
    following = np.concatenate([stream[..., end - gap :], stream[..., :lag]], axis=-1)
    return np.concatenate([stream[..., end - lead :], chips, following[..., :lag]], axis=-1)
