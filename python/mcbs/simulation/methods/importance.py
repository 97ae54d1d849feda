"""Drawing bad channels more often, with the weights that undo it.

Two steps, each unbiased whatever it is tuned to. Rayleigh taps come from a mixture of their true
law and weaker ones. Then each frame's channel is picked from a group of such draws, the more likely
the more errors it is predicted to give, or the rarer a channel that bad is.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcbs._support.arrays import ComplexArray, RealArray
from mcbs.link import Link
from mcbs.simulation.methods.mixture import TRUE_SHARE, Mixture, Reals
from mcbs.simulation.methods.predictor import LINEAR, Predictor, qualities

#: The share of the hedge. The rest follows the predictor.
HEDGE_SHARE = 0.45
#: The hedge's effort on channels that are n times as common is less by n to this power.
_HEDGE_FADES = 0.5
#: The taps that are drawn and screened at a time, so that they stay in the cache.
_TAPS_AT_A_TIME = 1 << 16


@dataclass(frozen=True)
class Hedge:
    """Some effort for the worst hundredth of the channels, more for the worst thousandth, and on.

    A short trial run cannot see errors that are rare on each of many middling channels. Those are
    a third of expectation propagation's, on channels where a linear receiver would fail.
    """

    #: Values of the linear MMSE receiver's SNR, and the score's logarithm at each.
    levels: tuple[float, ...]
    log_scores: tuple[float, ...]

    @classmethod
    def down_to(cls, qualities: Reals, chances: Reals, predicted: Reals) -> "Hedge":
        """From all channels down to those that are predicted to give most of the errors."""
        measures = cls.measure(qualities)
        order = np.argsort(measures)
        below = chances[order].cumsum()
        rarest = below[np.searchsorted(predicted[order].cumsum(), 0.9)]
        logs = np.linspace(math.log(rarest), 0, 16)
        levels = np.interp(logs, np.log(below), measures[order])
        scores = -(1 + _HEDGE_FADES) * logs
        return cls(tuple(levels.tolist()), tuple(scores.tolist()))

    @staticmethod
    def measure(qualities: Reals) -> Reals:
        worst: Reals = qualities[..., LINEAR].min(axis=1)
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
    #: The mean square of a frame's weighted errors over their squared mean.
    spread: float
    #: The plain frames that one of these is predicted to be worth.
    gain: float
    pilot_frames: int = 0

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
        chosen = np.arange(frames) * self.group + pick(chances, rng)
        return taps[chosen], (weights / np.maximum(self.group * chances, 1e-300)).ravel()[chosen]


def pick(chances: RealArray, rng: np.random.Generator) -> NDArray[np.intp]:
    """An index along the last axis."""
    ends = chances.cumsum(axis=-1, dtype=np.float64)
    goals = (1 - rng.random((*ends.shape[:-1], 1))) * ends[..., -1:]
    return np.asarray(np.argmax(ends >= goals, axis=-1))


def blend(predicted: Reals, hedged: Reals) -> Reals:
    return (1 - TRUE_SHARE - HEDGE_SHARE) * predicted + HEDGE_SHARE * hedged


def shares(values: Reals) -> Reals:
    values = values + 1e-300
    parts: Reals = values / values.sum(axis=-1, keepdims=True)
    return parts
