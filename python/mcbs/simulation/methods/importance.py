"""Drawing bad channels more often, with the weights that undo it.

Two steps, each unbiased whatever it is tuned to. Rayleigh taps come from a mixture of their true
law and weaker ones. Then each frame's channel is picked from a group of such draws, the more likely
the more errors it is predicted to give, or the rarer a channel that bad is.
"""

import math
from dataclasses import dataclass

import numpy as np

from mcbs import _core
from mcbs._support.arrays import ComplexArray
from mcbs.link import Link
from mcbs.simulation.methods.mixture import Mixture, Reals

#: The share that the true law keeps in each of the two steps. It bounds the weights.
TRUE_SHARE = 0.1
#: The share of the hedge. The rest follows the predictor.
HEDGE_SHARE = 0.45
#: The taps that are drawn and screened at a time, so that they stay in the cache.
_TAPS_AT_A_TIME = 1 << 16


def tones_of(link: Link, fine: bool = True) -> int:
    """Where to look for nulls. Narrow ones do harm only where they fall on the receiver's tones."""
    context, count = link.chain.context, link.chain.context.taps
    on_tones = context.layout.despreading == "tones"
    own = context.tone_despreader("screening").tone_grid(count).size if on_tones else 0
    coarse = max(16, 1 << (4 * count - 1).bit_length())
    return own if count > 1 and count <= own <= (8192 if fine else max(coarse, 64)) else coarse


def qualities(link: Link, taps: ComplexArray, variance: float, fine: bool = True) -> Reals:
    """The SNRs of four ideal receivers, for each user that counts: (frames, users or 1, 4)."""
    if link.user != "all" and taps.shape[1] > 1:
        taps = taps[:, link.user : link.user + 1]
    if (instants := taps.shape[2]) > 3:
        now = 1 - link.chain.span.age / link.chain.span.chips
        taps = taps[
            :, :, np.round((instants - 1) * (1 - now * np.array([5, 3, 1]) / 6)).astype(int)
        ]
    frames, users, instants, rx, tx, count = taps.shape
    # The kernel takes 16 tones at a time.
    tones = math.lcm(tones_of(link, fine), 16)
    out = np.empty((frames, users, 4))
    given = np.ascontiguousarray(taps, np.complex64).reshape(
        frames, users, instants, rx * tx, count
    )
    _core.qualities(given, tones, 1 / max(variance * tx, 1e-20), out)
    return out


@dataclass(frozen=True)
class Predictor:
    """A channel's errors in a frame: one at the ``threshold`` of some quality, and fewer above."""

    quality: int
    threshold: float
    slope: float
    most: float

    @property
    def fine(self) -> bool:
        """Whether narrow nulls matter, as they do to zero forcing."""
        return self.quality == 3

    def errors(self, qualities: Reals) -> Reals:
        exponent = self.slope * (qualities[..., self.quality] / self.threshold - 1)
        errors: Reals = 1 / (1 / self.most + np.exp(np.minimum(exponent, 200)))
        return errors

    def scores(self, qualities: Reals) -> Reals:
        """The root of the errors' mean square, to which the best proposal is proportional."""
        errors = self.errors(qualities).sum(axis=1)
        # Errors tend to come in pairs.
        scores: Reals = np.sqrt(errors * (errors + 2))
        return scores


@dataclass(frozen=True)
class Hedge:
    """Equal effort for the worst hundredth of the channels, the worst thousandth, and so on.

    A short trial run cannot see errors that are rare on each of many middling channels. Those are
    a third of expectation propagation's, on channels where a linear receiver would fail.
    """

    #: Values of the linear MMSE receiver's SNR, and the score's logarithm at each.
    levels: tuple[float, ...]
    log_scores: tuple[float, ...]

    @staticmethod
    def measure(qualities: Reals) -> Reals:
        worst: Reals = qualities[..., 2].min(axis=1)
        return worst

    def scores(self, qualities: Reals) -> Reals:
        scores: Reals = np.exp(np.interp(self.measure(qualities), self.levels, self.log_scores))
        return scores


@dataclass(frozen=True)
class Proposal:
    mixture: Mixture
    predictor: Predictor
    hedge: Hedge
    #: The draws from which each frame's channel is picked.
    group: int
    pilot_frames: int

    @property
    def heaviest(self) -> float:
        """No weight exceeds this."""
        return 1 / self.mixture.shares[0] / (TRUE_SHARE if self.group > 1 else 1)

    def draw(
        self, link: Link, frames: int, variance: float, rng: np.random.Generator
    ) -> tuple[ComplexArray, Reals]:
        """Each frame's taps and its weight."""
        step = max(1, _TAPS_AT_A_TIME // (self.group * link.chain.span.taps))
        sizes = (min(step, frames - first) for first in range(0, frames, step))
        taps, weights = zip(*(self._pick(link, size, variance, rng) for size in sizes), strict=True)
        return np.concatenate(taps), np.concatenate(weights)

    def _pick(
        self, link: Link, frames: int, variance: float, rng: np.random.Generator
    ) -> tuple[ComplexArray, Reals]:
        taps, ratios = self.mixture.draw(link, frames * self.group, rng)
        weights = self.mixture.weights(ratios).reshape(frames, self.group)
        if self.group == 1:
            return taps, weights[:, 0]
        quality = qualities(link, taps, variance, self.predictor.fine)
        predicted, hedged = (
            shares(weights * part.scores(quality).reshape(weights.shape))
            for part in (self.predictor, self.hedge)
        )
        chances = TRUE_SHARE * shares(weights) + blend(predicted, hedged)
        ends = chances.cumsum(axis=1)
        picked = np.argmax(ends >= (1 - rng.random((frames, 1))) * ends[:, -1:], axis=1)
        chosen = np.arange(frames) * self.group + picked
        return taps[chosen], (weights / np.maximum(self.group * chances, 1e-300)).ravel()[chosen]


def blend(predicted: Reals, hedged: Reals) -> Reals:
    return (1 - TRUE_SHARE - HEDGE_SHARE) * predicted + HEDGE_SHARE * hedged


def shares(values: Reals) -> Reals:
    values = values + 1e-300
    parts: Reals = values / values.sum(axis=-1, keepdims=True)
    return parts
