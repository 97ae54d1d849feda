"""Frames whose noise is pushed towards an error, with the weights that undo it.

In most blocks one symbol and one of its neighbours are picked, and the noise is shifted along that
symbol's filter as far as their decision boundary. The weight is that of the whole mixture of such
shifts (Owen, Maximov and Chertkov, "Importance sampling the union of rare events", 2019).
"""

import math

import numpy as np

from mcbs import _core
from mcbs._support.arrays import BitArray, ComplexArray, RealArray, trusted_values
from mcbs.dsp.constellations import Modulation, bits_per_symbol
from mcbs.dsp.modem import neighbours
from mcbs.link import Link
from mcbs.simulation.methods import filters
from mcbs.simulation.methods.frames import Data, Keys, Outcome, counted_bits
from mcbs.simulation.methods.importance import pick
from mcbs.simulation.methods.mixture import TRUE_SHARE, Reals
from mcbs.simulation.methods.predictor import FEEDBACK, LINEAR, MATCHED
from mcbs.simulation.methods.trial_run import Survey

#: Where counting would need fewer frames than this for one that is steered, it is left at that.
_LEAST_GAIN = 8
#: A detector's errors are taken to be those of single symbols, as long as the equalizer that
#: bounds them does not err this many times as often. Beyond, whole runs of symbols fail together.
_WIDEST_GAP = 1000


def applies(link: Link) -> bool:
    if filters.obstacle(link) or filters.too_large(link):
        return False
    return bool(link.receiver.error_filters())


def pays(link: Link, seen: Survey) -> bool:
    """Whether errors are rare even on the channels that give most, and lie where it looks."""
    if not applies(link):
        return False
    receivers, chances = link.receiver.error_filters(), seen.bit_error_rates(link)
    worst = LINEAR if receivers[-1].is_linear() else FEEDBACK
    rates = seen.weights @ chances
    if receivers[1:] and rates[worst] > _WIDEST_GAP * rates[MATCHED]:
        return False
    errors = chances[:, FEEDBACK if receivers[1:] else worst] * counted_bits(link)
    return bool(
        seen.weights @ np.sqrt(errors * (errors + 2)) > _LEAST_GAIN**0.5 * seen.weights @ errors
    )


def cost(link: Link) -> float:
    """Beyond that of a plain frame, in samples of a simulation."""
    each = 2 * filters.cost(link) + 12 * link.layout.users * link.layout.symbols
    return each * len(link.receiver.error_filters())


def run(link: Link, taps: ComplexArray, variance: float, rng: np.random.Generator) -> Outcome:
    chain, layout, receiver, keys = link.chain, link.layout, link.receiver, Keys.drawn(rng)
    with trusted_values():
        bits = Data.drawn(chain, len(taps), keys.data, codes=False).bits
        sent = chain.mapper.symbols("bits", bits, np.complex64)
        model = filters.noiseless(link, sent, taps, variance)
        # What the other symbols leave in an estimate moves it towards a boundary, or away.
        mean = receiver.checked_estimate(model, link.modulation).symbols
        offsets = filters.by_channel(mean - layout.to_blocks(sent).reshape(mean.shape), model)
        labels = layout.to_blocks(_labels(bits, link.modulation)).reshape(offsets.shape)
        noise = filters.by_channel(np.zeros_like(model.y), model)
        _core.add_noise(noise, 1.0, keys.noise)
        weights = np.empty(offsets.shape[:2])
        kinds = (filters.rows(one, link, model) for one in receiver.error_filters())
        for found in zip(*kinds, strict=True):
            some, rows = found[0][0], np.stack([matrices for _, matrices in found], axis=2)
            steps = neighbours(link.modulation)[labels[some]]
            weights[some] = _steer(noise[some], rows, steps, offsets[some], variance, rng)
        model.y[:] += math.sqrt(variance) * noise.reshape(model.y.shape)
    return filters.weighted_outcome(link, bits, model, weights)


def _labels(bits: BitArray, modulation: Modulation) -> np.typing.NDArray[np.intp]:
    labels = np.zeros(bits[..., :: bits_per_symbol(modulation)].shape, np.intp)
    for position in range(k := bits_per_symbol(modulation)):
        labels = 2 * labels + bits[..., position::k]
    return labels


def _steer(
    noise: ComplexArray,
    rows: ComplexArray,
    steps: ComplexArray,
    offsets: ComplexArray,
    variance: float,
    rng: np.random.Generator,
) -> Reals:
    """Shifts ``noise`` of unit variance, (channels, blocks, tones), and gives each block's weight.

    ``rows`` is (channels, tones, filters, block), ``steps`` (channels, blocks, block, neighbours)
    and ``offsets`` (channels, blocks, block).
    """
    (channels, blocks, tones), kinds, sizes = noise.shape, rows.shape[2], abs(steps)
    rows = rows.reshape(channels, tones, -1)
    norms = np.sqrt(filters.energies(rows))
    inverses = np.divide(1, norms, out=np.zeros_like(norms), where=norms > 1e-30)
    rows, directions = rows * inverses.astype(np.float32), (steps / sizes)[:, :, None]
    margins = sizes[:, :, None] / 2 - (offsets[:, :, None, :, None] * directions.conj()).real
    # In units of the noise. The limit is at an error probability of 1e-390.
    scales = np.minimum(inverses / math.sqrt(variance), 1e30).astype(np.float32)
    shifts = np.clip(margins * scales.reshape(channels, 1, kinds, -1, 1), 0, 30)
    # Within a filter, each shift is picked about as often as its boundary is crossed.
    logs = (-(shifts**2) - np.log1p(2 * shifts)).reshape(channels, blocks, kinds, -1)
    logs = (logs - _log_sum(logs)[..., None] - math.log(kinds)).reshape(channels, blocks, -1)
    picked = pick(np.exp(np.maximum(logs, -60)), rng)
    channel, block = np.arange(channels)[:, None], np.arange(blocks)
    kind, symbol, step = np.unravel_index(picked, shifts.shape[2:])
    moves = shifts[channel, block, kind, symbol, step] * directions[channel, block, 0, symbol, step]
    moves *= rng.random(moves.shape) >= TRUE_SHARE
    noise += moves[..., None] * rows[channel, :, picked // steps.shape[-1]].conj()

    along = ((noise @ rows).reshape(channels, blocks, kinds, -1, 1) * directions.conj()).real
    logs += (shifts * (2 * along - shifts)).reshape(logs.shape)
    ratios = np.exp(np.minimum(_log_sum(logs), 600, dtype=np.float64))
    return np.asarray(1 / (TRUE_SHARE + (1 - TRUE_SHARE) * ratios))


def _log_sum(logs: RealArray) -> RealArray:
    largest = logs.max(axis=-1, keepdims=True)
    # Subnormal numbers would be slow.
    terms = np.exp(np.maximum(logs - largest, -60))
    return np.asarray(largest[..., 0] + np.log(terms.sum(axis=-1)))
