"""Frames for a slow detector, each of whose blocks is picked from several by a quick equalizer.

Expectation propagation fails, rarely, on good channels, where a block's symbols happen to put much
of their energy into a null. The per-tone equalizer then makes several errors too, at a tenth of
the cost. So blocks are picked by its errors, and weighted back.
"""

import numpy as np

from mcbs import dsp
from mcbs._support.arrays import ComplexArray, trusted_values
from mcbs.link import Link
from mcbs.receivers import PerTone
from mcbs.signals.tone_model import ToneModel
from mcbs.simulation.methods import equivalent, filters
from mcbs.simulation.methods.frames import Data, Keys, Outcome
from mcbs.simulation.methods.importance import pick, shares
from mcbs.simulation.methods.mixture import TRUE_SHARE
from mcbs.simulation.methods.predictor import FEEDBACK
from mcbs.simulation.methods.trial_run import Survey

#: The blocks from which each is picked.
GROUP = 8
#: It pays for a detector that takes this many multiplications for each sample.
_SLOW = 1000


def pays(link: Link, seen: Survey) -> bool:
    if filters.obstacle(link) or not link.receiver.error_filters():
        return False
    problem = filters.problem_of(link)
    slow = link.chain.needs.cost > _SLOW * equivalent.samples(link)
    # Where most blocks fail there is nothing to pick, and the weights would only blur the FER.
    rate = np.mean(seen.weights * seen.bit_error_rates(link)[:, FEEDBACK])
    rare = bool(rate * problem.bits * problem.precoder.block < 0.5)
    return slow and rare and problem.precoder.orthonormal and not link.receiver.is_linear()


def run(link: Link, taps: ComplexArray, variance: float, rng: np.random.Generator) -> Outcome:
    chain, layout, keys, frames = link.chain, link.layout, Keys.drawn(rng), len(taps)
    with trusted_values():
        bits = Data.drawn(chain, GROUP * frames, keys.data, codes=False).bits
        sent = chain.mapper.symbols("bits", bits, np.complex64)
        every = filters.sampler(link)(sent, taps.repeat(GROUP, axis=0), variance, keys.noise)
        rough = dsp.demodulate(PerTone().equalize(every).symbols, link.modulation)
        by_block = layout.to_blocks(bits.reshape(*sent.shape, -1)).reshape(rough.shape)
        errors = Outcome.of(by_block, rough, None).bit_errors.reshape(frames, GROUP, -1).mT
        # The root of the chance of a failure grows about so.
        chances = TRUE_SHARE / GROUP + (1 - TRUE_SHARE) * shares(errors**2.0 + 0.1)
        picked = pick(chances, rng)
        chosen = np.arange(frames)[:, None] * GROUP + picked, np.arange(picked.shape[1])
        model = ToneModel(
            y=every.y[chosen],
            gain=every.gain[::GROUP],
            precoder=every.precoder,
            noise_variance=variance,
            memory=every.memory,
        )
        by_symbol = by_block[chosen].reshape(frames, layout.users * layout.symbols, -1)
        bits = np.stack([layout.from_blocks(bit) for bit in np.moveaxis(by_symbol, -1, 0)], axis=-1)
    weights = 1 / (GROUP * np.take_along_axis(chances, picked[..., None], axis=-1)[..., 0])
    return filters.weighted_outcome(link, bits.reshape(frames, layout.users, -1), model, weights)
