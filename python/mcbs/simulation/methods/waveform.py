"""Frames at chip level: transmitter, FIR channel, noise, receiver."""

import math
from dataclasses import replace

import numpy as np

from mcbs._support.arrays import ComplexArray, trusted_values
from mcbs.link import Link
from mcbs.signals.received_frame import ChannelEstimate, ReceivedFrame
from mcbs.simulation.methods.frames import Data, Keys, Outcome, part_channel


def run(link: Link, taps: ComplexArray, variance: float, rng: np.random.Generator) -> Outcome:
    keys, scheme, (lead, lag) = Keys.drawn(rng), link.scheme, link._frame_span.margins
    taps, base_csi = part_channel(link, taps, variance, keys.base)
    with trusted_values():
        data = Data.drawn(link, len(taps), keys.data)
        chips, steering = _transmit(link, data, base_csi)
        if lead or lag:
            chips = _among_neighbours(link, chips, keys.neighbours, base_csi)
        # Reusing the name frees the sent chips for the receiver's arrays.
        chips = link._propagation.apply(chips, taps, (variance, keys.noise))
        knows_data = link.receiver._training() == "full"
        frame = ReceivedFrame(
            chips=chips,
            lead=lead,
            scrambling=scheme._scrambling(data.scrambling, chips),
            pilot=data.pilot,
            sent=link._bit_mapper.symbols("bits", data.bits, chips.dtype) if knows_data else None,
            steering=steering,
            noise_variance=variance,
        )
        return Outcome.of(data.bits, *link._receive(link._context, frame, taps, rng))


def _transmit(
    link: Link, data: Data, base_csi: ChannelEstimate | None
) -> tuple[ComplexArray, ComplexArray | None]:
    """The chips, and how they were steered."""
    if base_csi is None:
        given = {"scrambling_code": data.scrambling, "pilot_symbols": data.pilot}
        return link.transmit(data.bits, dtype=np.complex64, **given), None
    symbols = link._bit_mapper.symbols("bits", data.bits, np.complex64)
    return link.scheme._steer(symbols, link.scheme._scrambling(data.scrambling, symbols), base_csi)


def _among_neighbours(
    link: Link, chips: ComplexArray, key: bytes, base_csi: ChannelEstimate | None
) -> ComplexArray:
    """The frames with the chips that are on the air around them, as far as the margins reach."""
    (lead, lag), frames = link._frame_span.margins, len(chips)
    gap = min(link.scheme.frame_gap, max(lead, lag))
    # One run of other frames gives its end to the front, and its start to the back.
    count = math.ceil((lead + lag + gap) / (link.scheme.frame_chips + gap))
    base_csi = base_csi and replace(base_csi, taps=base_csi.taps.repeat(count, axis=0))
    others = _transmit(link, Data.drawn(link, frames * count, key), base_csi)[0]
    others = np.pad(others, [(0, 0)] * (chips.ndim - 1) + [(0, gap)])
    stream = np.moveaxis(others.reshape(frames, count, *others.shape[1:]), 1, -2)
    stream = stream.reshape(*chips.shape[:-1], -1)
    end = stream.shape[-1]
    following = np.concatenate([stream[..., end - gap :], stream[..., :lag]], axis=-1)
    return np.concatenate([stream[..., end - lead :], chips, following[..., :lag]], axis=-1)
