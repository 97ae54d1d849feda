"""Frames without their chips, where the front end provably leaves tones in white noise."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from mcbs._support.arrays import ComplexArray, trusted_values
from mcbs._support.overrides import is_built_in, overrides
from mcbs._support.randomness import generator
from mcbs.dsp.space_time import SpaceTimeCode
from mcbs.link import Link
from mcbs.link.propagation import Propagation
from mcbs.signals.moving_taps import mean_over
from mcbs.simulation.methods import waveform
from mcbs.simulation.methods.frames import Data, Keys, Outcome

#: The most interference between tones that may be left out, over the signal's power.
_WORST_ERROR_DB = -20.0


def obstacle(link: Link) -> str | None:
    """Why the method does not apply, if it does not."""
    chain, scheme, layout = link.chain, link.scheme, link.layout
    if chain.needs.follows_the_channel and not overrides(link.receiver, "equalize_chips"):
        return f"{type(link.receiver).__name__} works on the chips"
    if scheme.tone_model_sampler(chain.needs.overlap_add) is None:
        if is_built_in(type(scheme)) and layout.despreading != "fingers":
            return "its pilots are sent as chips"
        if layout.despreading == "fingers":
            return f"{type(link.receiver).__name__} works on chips, among which the users interfere"
        return f"{type(scheme).__name__} has methods of its own, which the model would skip"
    if reason := _skipped_part(link):
        return reason
    if (memory := chain.context.taps - 1) > layout.guard:
        guard = f"{layout.guard_key} = {layout.guard}"
        return f"the channel's memory of {memory} chips is longer than {guard}"
    if chain.needs.problem and chain.context.front_end(chain.needs.overlap_add).colours_noise:
        return "overlap-add colours the noise"
    if scheme.without_ofdm() is not None:
        if (error := model_error_db(link)) is not None and error > _WORST_ERROR_DB:
            return f"Doppler within an OFDM symbol makes its tones interfere at {error:.0f} dB"
        return None
    if link.propagation.moves:
        return "Doppler within a block makes its users interfere"
    if not samples_the_model(link):
        return "without exact knowledge of the channel, the front end leaves no per-tone model"
    return None


def is_exact(link: Link) -> bool:
    return not (link.propagation.moves or obstacle(link))


def _skipped_part(link: Link) -> str | None:
    if link.chain.radios:
        return "pulses and impairments act on the chips"
    for part, method in [
        (link, "transmit"),
        (link.channel, "apply"),
        (link.receiver, "equalize_chips"),
        (link.chain.estimator, "estimate"),
    ]:
        if overrides(part, method):
            return f"{type(part).__name__}.{method} may do more with the chips than the model does"
    return None


def samples_the_model(link: Link) -> bool:
    """Whether the tone model is drawn whole. If not, each antenna's tones are simulated."""
    exact = link.csi == "perfect" and not link.propagation.moves
    return exact and link.chain.needs.problem is not None and not link.layout.precoding


def model_error_db(link: Link) -> float | None:
    """The power that the method leaves out, over the signal's; None where it is exact."""
    if not link.propagation.moves or link.scheme.without_ofdm() is None:
        return None
    layout = link.layout
    window = (
        layout.chips
        // layout.codewords
        // SpaceTimeCode.of(1 if layout.precoding else link.scheme.tx).slots
    )
    return _change_within(replace(link.propagation, users=None), window - layout.prefix)


def _change_within(propagation: Propagation, chips: int) -> float:
    """The taps' variance about their mean over so many chips is the interference between tones."""
    # About a thousand taps in all measure it to 0.15 dB.
    taps = propagation.draw(max(16, 1024 // propagation.taps), chips, generator(0), np.complex128)
    times = np.tile((np.arange(16) + 0.5) / 16, (2, 1))
    change = np.mean(abs(mean_over(taps, times) - mean_over(taps, np.array([[0.0], [1.0]]))) ** 2)
    return round(10 * math.log10(max(change / (np.mean(abs(taps) ** 2) + 1e-300), 1e-30)), 1)


def samples(link: Link) -> int:
    """About the most complex numbers that one step holds for a frame."""
    chain, tx = link.chain, link.scheme.tx
    if not (samples_the_model(link) and (problem := chain.needs.problem)):
        return chain.span.samples
    gains = chain.context.channels[0] * chain.context.rx * tx * SpaceTimeCode.of(tx).slots
    return (problem.blocks + gains) * problem.precoder.tones + chain.span.taps


def run(link: Link, taps: ComplexArray, variance: float, rng: np.random.Generator) -> Outcome:
    chain, sampler = link.chain, link.scheme.tone_model_sampler(link.chain.needs.overlap_add)
    if not (sampler and samples_the_model(link)):
        return waveform.run(link, taps, variance, rng, chain.without_ofdm())
    keys = Keys.drawn(rng)
    with trusted_values():
        bits = Data.drawn(chain, len(taps), keys.data, codes=False).bits
        model = sampler(
            chain.mapper.symbols("bits", bits, np.complex64), taps, variance, keys.noise
        )
        equalized = partial(link.receiver.equalize_models, [model], chain.context)
        return Outcome.of(bits, *chain.decide(equalized))
