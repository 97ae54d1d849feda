"""Frames without their chips, where the front end provably leaves tones in white noise."""

import math
from dataclasses import replace

import numpy as np

from mcbs import _core
from mcbs._support.arrays import ComplexArray, trusted_values
from mcbs._support.overrides import overrides
from mcbs._support.randomness import generator
from mcbs.dsp.space_time import combine
from mcbs.link import Link
from mcbs.link.propagation import Propagation, mean_over
from mcbs.receivers.base import LinkReceiver
from mcbs.schemes import MCCDMA, ToneScheme
from mcbs.signals.received_frame import ReceivedFrame
from mcbs.simulation.methods.frames import Data, Keys, Outcome, part_channel

#: The most interference between tones that may be left out, over the signal's power.
_WORST_ERROR_DB = -20.0


def obstacle(link: Link) -> str | None:
    """Why the method does not apply, if it does not."""
    scheme, receiver, memory = link.scheme, link.receiver, link._context.taps - 1
    if not isinstance(scheme, ToneScheme):
        return f"{type(receiver).__name__} works on chips, among which DSCDMA's users interfere"
    if overrides(link.channel, "apply"):
        return f"{type(link.channel).__name__}.apply may do more than convolve"
    if memory > scheme._guard_chips:
        guard = f"{scheme._guard_key} = {scheme._guard_chips}"
        return f"the channel's memory of {memory} chips is longer than {guard}"
    if scheme._grid(memory + 1, receiver._folds()).noise_factor != 1:
        return "overlap-add colours the noise"
    if isinstance(scheme, MCCDMA):
        if (error := model_error_db(link)) is not None and error > _WORST_ERROR_DB:
            return f"Doppler within an OFDM symbol makes its tones interfere at {error:.0f} dB"
        return None
    if link._propagation.moves:
        return "Doppler within a block makes its users interfere"
    if isinstance(receiver, LinkReceiver) or link.csi != "perfect":
        return "without exact knowledge of the channel, the front end leaves no per-tone model"
    return None


def model_error_db(link: Link) -> float | None:
    """The power that the method leaves out, over the signal's; None where it is exact."""
    scheme = link.scheme
    if not (isinstance(scheme, MCCDMA) and link._propagation.moves):
        return None
    return _change_within(replace(link._propagation, users=None), scheme.tones)


def _change_within(propagation: Propagation, chips: int) -> float:
    """The taps' variance about their mean over so many chips is the interference between tones."""
    # About a thousand taps in all measure it to 0.15 dB.
    taps = propagation.draw(max(16, 1024 // propagation.taps), chips, generator(0), np.complex128)
    times = np.tile((np.arange(16) + 0.5) / 16, (2, 1))
    change = np.mean(abs(mean_over(taps, times) - mean_over(taps, np.array([[0.0], [1.0]]))) ** 2)
    return round(10 * math.log10(max(change / (np.mean(abs(taps) ** 2) + 1e-300), 1e-30)), 1)


def samples(link: Link) -> int:
    """About the most complex numbers that one step holds for a frame."""
    if _on_tones(link):
        return link._frame_span.samples
    problem, (users, _) = link.receiver._problem(link._context), link._context.channels
    gains = users * link._context.rx * link.scheme.tx * link.scheme._space_time.slots
    return (problem.blocks + gains) * problem.precoder.tones + link._frame_span.taps


def run(link: Link, taps: ComplexArray, variance: float, rng: np.random.Generator) -> Outcome:
    keys, scheme = Keys.drawn(rng), link.receiver._tone_scheme(link._context)
    with trusted_values():
        if isinstance(scheme, MCCDMA) and _on_tones(link):
            return _run_on_tones(link, scheme._on_tones, taps, variance, keys, rng)
        bits = Data.drawn(link, len(taps), keys.data, codes=False).bits
        symbols = link._bit_mapper.symbols("bits", bits, np.complex64)
        model = scheme._drawn_model(symbols, taps, variance, keys.noise)
        estimate = link.receiver._estimate_from(model, link.modulation)
        return Outcome.of(bits, link._decide(estimate), estimate.cut_short)


def _on_tones(link: Link) -> bool:
    """Whether the antennas' tones must be simulated, since combining them is not exact."""
    return link.scheme._steered or link.csi != "perfect" or link._propagation.moves


def _run_on_tones(
    link: Link,
    scheme: MCCDMA,
    taps: ComplexArray,
    variance: float,
    keys: Keys,
    rng: np.random.Generator,
) -> Outcome:
    taps, base_csi = part_channel(link, taps, variance, keys.base)
    frames, data = len(taps), Data.drawn(link, len(taps), keys.data)
    symbols = link._bit_mapper.symbols("bits", data.bits, np.complex64)
    scrambling = scheme._scrambling(data.scrambling, symbols)
    if base_csi is None:
        sent, steering = scheme._modulate(symbols, scrambling), None
    else:
        sent, steering = scheme._steer(symbols, scrambling, base_csi)
    # Each OFDM symbol meets the mean of the channel over its own length.
    ends = np.arange(1, scheme.blocks + 1) * (scheme.tones + scheme.guard)
    each = mean_over(taps, np.stack([ends - scheme.tones, ends]) / scheme.frame_chips)
    _, users, sets, rx, tx, count = each.shape
    each = each.swapaxes(1, 2).reshape(frames, 1, sets, users * rx, tx, count)
    sent = np.ascontiguousarray(
        sent.reshape(frames, tx, scheme.blocks, 1, -1).transpose(0, 2, 3, 1, 4)
    )
    tones = combine(sent, scheme._grid(count).response(each), range(1))
    tones = np.ascontiguousarray(tones[:, 0].swapaxes(1, 2)).reshape(frames, users * rx, -1)
    _core.add_noise(tones, variance, keys.noise)
    frame = ReceivedFrame(
        chips=tones, scrambling=scrambling, steering=steering, noise_variance=variance
    )
    context, means = (
        replace(link._context, scheme=scheme),
        mean_over(taps, scheme._spans / scheme.frame_chips),
    )
    return Outcome.of(data.bits, *link._receive_knowing(context, frame, means, rng))
