"""The short run that fits a proposal to a link. Its frames are then thrown away."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcbs._support.arrays import ComplexArray
from mcbs.link import Link
from mcbs.simulation.methods.frames import Outcome, counted_bits, counted_users
from mcbs.simulation.methods.importance import Hedge, Proposal, blend, shares
from mcbs.simulation.methods.mixture import Mixture, Reals, error_exponent
from mcbs.simulation.methods.predictor import (
    FEEDBACK,
    LINEAR,
    QUALITIES,
    TINY,
    WEAKEST,
    Predictor,
    qualities,
    tones_of,
)

_FEWEST_FRAMES, _MOST_FRAMES = 48, 192
_MOST_DRAWS, _MOST_TAPS, _LARGEST_GROUP = 4096, 1 << 22, 256
#: The rounds take at most this share of the frames that ±10 % will need, these samples and frames.
_REFINING_SHARE, _REFINING_COST, _MOST_REFINING_FRAMES = 0.25, 3e8, 1 << 15
#: A share of a round's frames.
_FEW_IN_ERROR = 0.05
_MEASURES = FEEDBACK, LINEAR, WEAKEST


class Survey(NamedTuple):
    """Channels from a mixture, which cost far less than frames."""

    mixture: Mixture
    taps: ComplexArray
    ratios: Reals
    weights: Reals
    quality: Reals

    @classmethod
    def of(
        cls, link: Link, variance: float, mixture: Mixture, count: int, rng: np.random.Generator
    ) -> "Survey":
        taps, ratios = mixture.draw(link, count, rng)
        quality = qualities(link, taps, variance, mixture.tones == tones_of(link))
        return cls(mixture, taps, ratios, mixture.weights(ratios), quality)

    def bit_error_rates(self, link: Link) -> Reals:
        """Roughly those of the ideal receivers without a code: (draws, QUALITIES)."""
        exponents = np.minimum(error_exponent(link) * self.quality, 300)
        return np.asarray(np.mean(np.exp(-exponents) / np.sqrt(4 + 4 * np.pi * exponents), axis=1))


def survey(link: Link, variance: float, frame_cost: float, rng: np.random.Generator) -> Survey:
    """Of laws from the true one to the very weak. ``frame_cost`` is in samples of a simulation."""
    broad = Mixture.broad(link, variance, tones_of(link))
    return Survey.of(link, variance, broad, _draws(link, frame_cost), rng)


def _draws(link: Link, frame_cost: float) -> int:
    if link.channel.is_deterministic():
        return _MOST_FRAMES if link.max_offset else 1
    affordable = max(4 * _MOST_FRAMES * frame_cost / draw_cost(link, True), 1024)
    return int(max(min(_MOST_DRAWS, _MOST_TAPS // link.chain.span.taps, affordable), _MOST_FRAMES))


def _first_frames(batch: int) -> int:
    return min(max(batch, _FEWEST_FRAMES), _MOST_FRAMES)


def usual_cost(link: Link, batch: int, frame_cost: float) -> float:
    """Of a trial run, in samples of a simulation."""
    draws = _draws(link, frame_cost)
    return 2 * draws * draw_cost(link, True) + 2 * min(_first_frames(batch), draws) * frame_cost


def draw_cost(link: Link, fine: bool) -> float:
    """To draw and screen one frame's channel, in samples of a simulation."""
    context, propagation = link.chain.context, link.propagation
    links = (propagation.users or 1) * context.rx * link.scheme.tx
    screened = links * tones_of(link, fine) * (3 if link.propagation.moves else 1)
    rays = (propagation.users or 1) * link.channel.cost_of_a_draw()
    return 100 + screened + link.chain.span.taps / 2 + rays


@dataclass(frozen=True)
class TrialRun:
    link: Link
    variance: float
    simulate: Callable[[ComplexArray], Outcome]
    #: The frames to run at once.
    batch: int
    #: In samples of a simulation.
    frame_cost: float
    #: Whether a frame's errors are a smooth function of its channel, and not rare events.
    smooth: bool
    rng: np.random.Generator

    def proposal(self, seen: Survey) -> Proposal:
        frames = _first_frames(self.batch)
        chosen = _telling(seen.quality, frames, tilted=len(seen.mixture.laws) > 1)
        errors = self._errors(seen.taps[chosen], seen.quality.shape[1])
        unit = _unit(seen, chosen, errors) if self.smooth else 1.0
        bits = counted_bits(self.link) // errors.shape[1]
        predictor = Predictor.guessed(
            seen.quality[chosen].reshape(-1, QUALITIES), errors.ravel(), bits, unit
        )
        seen = self._nearer(seen, predictor)
        proposal, spent = self._fitted(seen, predictor), len(chosen)
        # Frames from the proposal itself show where its predictor is wrong.
        rounds: list[tuple[Reals, Reals, Reals]] = []
        while spent + frames <= self._affordable(proposal):
            taps, weights = proposal.draw(self.link, frames, self.variance, self.rng)
            quality = qualities(self.link, taps, self.variance, predictor.fine)
            errors = self._errors(taps, quality.shape[1])
            each = weights.repeat(errors.shape[1])
            rounds.append((quality.reshape(-1, QUALITIES), errors.ravel(), each))
            quality, found, each = map(np.concatenate, zip(*rounds, strict=True))
            predictor = predictor.refitted(quality, found, each if self.smooth else None)
            seen = self._nearer(seen, predictor)
            proposal = self._fitted(seen, predictor)
            observed = frames * np.sum(shares(weights * errors.sum(axis=1)) ** 2)
            proposal = replace(proposal, spread=max(proposal.spread, float(observed)))
            spent, frames = spent + frames, 2 * frames
            if not self.smooth and np.mean(errors.any(axis=1)) < _FEW_IN_ERROR:
                # More rounds would teach nothing. The errors lie beyond the channels drawn so far.
                group = self._group(4 * self.frame_cost / draw_cost(self.link, predictor.fine))
                proposal = replace(proposal, group=max(group, proposal.group))
                break
        return replace(proposal, pilot_frames=spent)

    def _affordable(self, proposal: Proposal) -> float:
        """The frames of all rounds. Smooth errors always get a second, which costs little."""
        frames = _REFINING_SHARE * (1.96 / 0.1) ** 2 * proposal.spread
        frames = max(frames, 2 * _MOST_FRAMES * self.smooth)
        cost = self.frame_cost + proposal.group * draw_cost(self.link, proposal.predictor.fine)
        return min(frames, _REFINING_COST / cost, _MOST_REFINING_FRAMES)

    def _errors(self, taps: ComplexArray, channels: int) -> Reals:
        """On each of a frame's channels."""
        runs = [self.simulate(taps[i : i + self.batch]) for i in range(0, len(taps), self.batch)]
        each = np.concatenate([x.expected.bits if x.expected else x.bit_errors for x in runs])
        errors = each[:, counted_users(self.link)].reshape(len(taps), channels, -1).sum(axis=2)
        return np.asarray(errors, np.float64)

    def _nearer(self, seen: Survey, predictor: Predictor) -> Survey:
        """A fresh survey, with most of its draws where the predictor wants them."""
        tones = tones_of(self.link, predictor.fine)
        if len(seen.mixture.laws) == 1:
            return seen._replace(
                quality=qualities(self.link, seen.taps, self.variance, predictor.fine)
            )
        parts = _nearest_shares(seen, _targets(seen, self._restrained(seen, predictor))[1])
        mixture = replace(
            seen.mixture, shares=tuple((0.75 * parts + 0.25 / len(parts)).tolist()), tones=tones
        )
        return Survey.of(self.link, self.variance, mixture, len(seen.taps), self.rng)

    def _group(self, wanted: float) -> int:
        group = int(min(wanted, _LARGEST_GROUP, _MOST_TAPS / self.link.chain.span.taps))
        return group if group >= 4 else 1

    def _restrained(self, seen: Survey, predictor: Predictor) -> Predictor:
        return predictor.restrained(seen.quality, seen.weights) if self.smooth else predictor

    def _fitted(self, seen: Survey, predictor: Predictor) -> Proposal:
        predictor = self._restrained(seen, predictor)
        (hedge, targets), count = _targets(seen, predictor), len(seen.taps)
        mixture, kept = seen.mixture.pruned(_nearest_shares(seen, targets))
        weights, cost = mixture.weights(seen.ratios[:, kept]), draw_cost(self.link, predictor.fine)
        # What the mixture alone adds to the variance, and screening could take away. So few draws
        # miss the rare ones that add most, hence the factor.
        mismatch = max(count * np.sum(weights * targets**2 / seen.weights) - 1, 0)
        group = self._group(math.sqrt(4 * mismatch * self.frame_cost / cost))
        errors, scores = predictor.errors(seen.quality).sum(axis=1), predictor.scores(seen.quality)
        mean = np.mean(seen.weights * errors) + 1e-150
        screened = np.sum((seen.weights * scores / mean / count) ** 2 / (targets + 1e-300))
        plain = np.mean(seen.weights * errors * (errors + 2)) / mean**2
        spread = screened * (1 + mismatch / group)
        return Proposal(mixture, predictor, hedge, group, float(spread), float(plain / spread))


def _telling(quality: Reals, frames: int, tilted: bool) -> NDArray[np.intp]:
    """Draws from the worst to the best, by each of the measures in turn."""
    count, worst = len(quality), quality.min(axis=1)
    # Of draws from the true law, only the very worst may have any errors.
    places = np.linspace(0, 1, frames // len(_MEASURES)) ** (1.5 if tilted else 4) * (count - 1)
    ranks = np.minimum(np.maximum(places.astype(np.intp), np.arange(len(places))), count - 1)
    return np.concatenate([np.argsort(worst[:, kind])[ranks] for kind in _MEASURES])


def _unit(seen: Survey, chosen: NDArray[np.intp], errors: Reals) -> float:
    """A tenth of the errors of those channels that give most of them, but at most 1."""
    worst, logs = seen.quality.min(axis=1), np.log(errors.sum(axis=1) + TINY)
    typical = []
    runs = (x.reshape(len(_MEASURES), -1) for x in (chosen, logs))
    for kind, some, values in zip(_MEASURES, *runs, strict=True):
        each = np.interp(worst[:, kind], worst[some, kind], values)
        # The errors fall most steadily along the measure that rules them.
        steadiness = np.sum(abs(np.diff(values))) / (np.ptp(values) + 1)
        typical.append((steadiness, shares(seen.weights * np.exp(each)) @ each))
    return min(0.1 * math.exp(min(typical)[1]), 1.0)


def _targets(seen: Survey, predictor: Predictor) -> tuple[Hedge, Reals]:
    """The hedge, and each draw's share of the effort."""
    predicted = shares(seen.weights * predictor.scores(seen.quality))
    errors = shares(seen.weights * predictor.errors(seen.quality).sum(axis=1))
    hedge = Hedge.down_to(seen.quality, shares(seen.weights), errors)
    return hedge, shares(blend(predicted, shares(seen.weights * hedge.scores(seen.quality))))


def _nearest_shares(seen: Survey, targets: Reals) -> Reals:
    """Of the mixture nearest the targets, by expectation maximisation."""
    parts, matter = np.array(seen.mixture.shares), targets > 0.01 / len(targets)
    ratios, targets = seen.ratios[matter], targets[matter]
    for _ in range(20 if len(parts) > 1 else 0):
        parts = shares(parts * ((targets / (ratios @ parts + 1e-300)) @ ratios))
    return parts
