"""For methods that work on single blocks of a tone model: its filters, and its weighted errors."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from mcbs._support.arrays import BitArray, ComplexArray, trusted_values
from mcbs.link import Link
from mcbs.receivers import Receiver
from mcbs.receivers.base import Problem
from mcbs.results.intervals import Expected
from mcbs.schemes.base import Sampler
from mcbs.signals.tone_model import ToneModel
from mcbs.simulation.methods import equivalent
from mcbs.simulation.methods.frames import Outcome
from mcbs.simulation.methods.mixture import TRUE_SHARE, Reals

#: The most entries of one channel's filter, and those that are worked on at a time.
_LARGEST_FILTER, _AT_A_TIME = 1 << 20, 1 << 18


def obstacle(link: Link) -> str | None:
    """Why the errors do not follow from single blocks of a tone model, if they do not."""
    if link.code is not None:
        return "a code's errors depend on the noise of the whole packet"
    if reason := equivalent.obstacle(link):
        return reason
    if not equivalent.samples_the_model(link):
        return "it needs an equalizer that knows a still channel exactly, and no precoding for it"
    return None


def problem_of(link: Link) -> Problem:
    return cast(Problem, link.chain.needs.problem)


def too_large(link: Link) -> bool:
    return problem_of(link).precoder.tones ** 2 > _LARGEST_FILTER


def cost(link: Link) -> float:
    """Of finding a frame's filters, in samples of a simulation."""
    problem = problem_of(link)
    own_gains = link.layout.shared_blocks or link.propagation.uplink
    return (problem.blocks if own_gains else 1) * problem.precoder.tones**2


def sampler(link: Link) -> Sampler:
    return cast(Sampler, link.scheme.tone_model_sampler(link.chain.needs.overlap_add))


def noiseless(link: Link, symbols: ComplexArray, taps: ComplexArray, variance: float) -> ToneModel:
    """The receiver is still told the variance."""
    model = sampler(link)(symbols, taps, 0.0, bytes(32))
    model.noise_variance[:] = variance
    return model


def rows(receiver: Receiver, link: Link, model: ToneModel) -> Iterator[tuple[slice, ComplexArray]]:
    """A linear receiver's matrices for some channels at a time, as (channels, tones, block).

    They are what it makes of one tone after another, so they are right whatever it does.
    """
    tones = model.precoder.tones
    gain, noise = model.gain.reshape(-1, tones), model.noise_variance.ravel()
    step = max(1, _AT_A_TIME // tones**2)
    units = np.tile(np.eye(tones, dtype=gain.dtype), (min(step, len(gain)), 1, 1))
    for first in range(0, len(gain), step):
        some = slice(first, first + step)
        with trusted_values():
            probe = ToneModel(
                y=units[: len(gain[some])].copy(),
                gain=gain[some],
                precoder=model.precoder,
                noise_variance=noise[some],
                memory=model.memory,
            )
            matrices = receiver.checked_estimate(probe, link.modulation).symbols
        yield some, matrices


def by_channel(values: ComplexArray, model: ToneModel) -> ComplexArray:
    """From (frames, blocks, n) to (channels, the blocks that share one, n)."""
    return values.reshape(model.noise_variance.size, -1, values.shape[-1])


def energies(matrices: ComplexArray) -> Reals:
    """Of each symbol's filter: (channels, 1, block)."""
    sizes = abs(matrices).astype(np.float64)
    return np.asarray(np.einsum("cqb,cqb->cb", sizes, sizes)[:, None])


def weighted_outcome(link: Link, bits: BitArray, model: ToneModel, weights: Reals) -> Outcome:
    """Of a model in which each block has a weight of its own."""
    chain, (frames, users, _) = link.chain, bits.shape
    with trusted_values():
        estimate = link.receiver.equalize_models([model], chain.context, None)
        decided, cut_short = chain.decide(lambda _: estimate)
    weights = weights.reshape(frames, 1 if link.layout.shared_blocks else users, -1)
    shape = frames, users, weights.shape[-1], -1
    by_block = (link.layout.by_column(x).reshape(shape) for x in (bits, decided))
    errors = Outcome.of(next(by_block), next(by_block), None).bit_errors
    # The blocks are independent, so a product of unbiased estimates is one too. Summed in this
    # way, tiny chances are not lost beside 1.
    lost = weights * (errors > 0)
    earlier = np.cumprod(np.insert(1 - lost[..., :-1], 0, 1, axis=-1), axis=-1)
    expected = Expected(np.vecdot(weights, errors), np.vecdot(lost, earlier), 1 / TRUE_SHARE)
    return Outcome(errors.sum(axis=-1), cut_short, expected)
