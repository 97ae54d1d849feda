"""How many errors a channel will give, judged by the SNRs of ideal receivers on it."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mcbs import _core
from mcbs._support.arrays import ComplexArray
from mcbs.link import Link
from mcbs.simulation.methods.mixture import Reals

#: The places on the last axis of :func:`qualities`: four ideal receivers, and the weakest tone.
QUALITIES = 5
MATCHED, FEEDBACK, LINEAR, ZERO_FORCING, WEAKEST = range(QUALITIES)
#: Of errors in a frame. Dividing by less would overflow.
TINY = 1e-130


def tones_of(link: Link, fine: bool = True) -> int:
    """Where to look for nulls. Narrow ones do harm only where they fall on the receiver's tones."""
    context, count = link.chain.context, link.chain.context.taps
    on_tones = context.layout.despreading == "tones"
    own = context.tone_despreader("screening").tone_grid(count).size if on_tones else 0
    coarse = max(16, 1 << (4 * count - 1).bit_length())
    return own if count > 1 and count <= own <= (8192 if fine else max(coarse, 64)) else coarse


def qualities(link: Link, taps: ComplexArray, variance: float, fine: bool = True) -> Reals:
    """Those SNRs, for each user that counts: (frames, users or 1, QUALITIES)."""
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
    out = np.empty((frames, users, QUALITIES))
    given = np.ascontiguousarray(taps, np.complex64).reshape(
        frames, users, instants, rx * tx, count
    )
    _core.qualities(given, tones, 1 / max(variance * tx, 1e-20), out)
    return out


@dataclass(frozen=True)
class Predictor:
    """The errors' logarithm falls in a straight line with each quality and with its logarithm."""

    #: A constant, then the slopes, none of which is negative.
    terms: tuple[float, ...]
    most: float
    #: Whether narrow nulls matter, as they do to zero forcing.
    fine: bool
    #: The errors' variance on one channel, over their mean.
    burst: float

    @classmethod
    def guessed(cls, quality: Reals, errors: Reals, bits: int, unit: float) -> Self:
        """From one quality alone: the likeliest on a grid. It needs only a few frames.

        The counts are taken to have a geometric law, which forgives a wide scatter. ``unit`` is the
        number of errors below which fewer no longer matter: 1 where they are counted.
        """
        counts, best = errors / unit, []
        most = max(min(errors.max(), bits / 2) / unit, 1.0)
        if np.count_nonzero(counts > 0.1) < 4:
            return cls._of_one(FEEDBACK, quality[:, FEEDBACK].min(), 8.0, bits / 8, unit)
        slopes = np.geomspace(0.02, 30 if unit == 1 else 100, 16)
        for kind, values in enumerate(quality.T):
            low, high = np.quantile(values[counts > 0.1], [0.3, 1])
            thresholds = np.geomspace(low, 3 * high, 24)
            exponents = slopes[:, None, None] * (values / thresholds[:, None] - 1)
            means = 1 / (1 / most + np.exp(np.minimum(exponents, 40)))
            losses = _losses(counts, means).sum(axis=-1)
            i, j = np.unravel_index(losses.argmin(), losses.shape)
            best.append((losses[i, j], kind, float(thresholds[j]), float(slopes[i])))
        return cls._of_one(*min(best)[1:], most * unit, unit)

    @classmethod
    def _of_one(cls, kind: int, threshold: float, slope: float, most: float, unit: float) -> Self:
        terms = np.zeros(1 + 2 * QUALITIES)
        terms[[0, 1 + kind]] = -slope - math.log(unit), slope / threshold
        return cls(tuple(terms.tolist()), float(most), kind >= ZERO_FORCING, 2 * unit)

    def refitted(self, quality: Reals, errors: Reals, weights: Reals | None) -> Self:
        """With all the qualities, by Fisher scoring. A step is taken only if it helps.

        Errors that are smooth come with their ``weights``. However few they are, they then matter
        wherever they would move the estimate.
        """
        units = np.ones(len(errors))
        features = np.column_stack([units, quality, np.log1p(quality)])
        if weights is None:
            # Counts say too little of the tail to bend it, and a power of the SNR would never end.
            features[:, 1 + QUALITIES :] = 0
        else:
            units = np.clip(0.3 * np.mean(weights * errors) / (weights + 1e-300), TINY, 1)
        counts = errors / units

        def means(terms: Reals) -> Reals:
            return self._errors(features @ terms) / units

        terms = np.array(self.terms)
        loss = _losses(counts, means(terms)).sum()
        for _ in range(12 if np.count_nonzero(counts > 0.1) >= 20 else 0):
            found = means(terms)
            jacobian = features * (1 - found * units / self.most)[:, None]
            gradient = (found - counts) / (1 + found) @ jacobian
            information = (jacobian.T * (np.maximum(found, counts) / (1 + found))) @ jacobian
            step = _step_within_bounds(terms, information, gradient)
            tries = (terms + step / 2**i for i in range(8))
            scored = ((_losses(counts, means(x)).sum(), x) for x in tries)
            if not (better := next((pair for pair in scored if pair[0] < loss - 0.05), None)):
                break
            loss, terms = better
        found = self._errors(features @ terms)
        few = found < np.quantile(found, 0.75)
        burst = float(np.sum((errors - found)[few] ** 2) / (np.sum(errors[few]) + np.median(units)))
        # Counted errors tend to come in pairs.
        return replace(self, terms=tuple(terms.tolist()), burst=max(burst, 2 * (weights is None)))

    def restrained(self, quality: Reals, weights: Reals) -> Self:
        """With bursts so small that they take at most four fifths of the effort on these draws.

        In smooth errors a burst is a sign of a poor fit as often as of a rare pattern of symbols.
        """
        errors = self.errors(quality).sum(axis=1)
        most = (4 * (weights @ errors) / (weights @ np.sqrt(errors))) ** 2
        return replace(self, burst=min(self.burst, float(most)))

    def _errors(self, logs: Reals) -> Reals:
        errors: Reals = 1 / (1 / self.most + np.exp(np.minimum(logs, 320)))
        return errors

    def errors(self, quality: Reals) -> Reals:
        slopes = np.array(self.terms[1:]).reshape(2, QUALITIES)
        rows = quality.reshape(-1, QUALITIES)
        logs = self.terms[0] + rows @ slopes[0] + np.log1p(rows) @ slopes[1]
        return self._errors(logs).reshape(quality.shape[:-1])

    def scores(self, quality: Reals) -> Reals:
        """The root of the errors' mean square, to which the best proposal is proportional."""
        errors = self.errors(quality).sum(axis=1)
        scores: Reals = np.sqrt(errors * (errors + self.burst))
        return scores


def _losses(counts: Reals, means: Reals) -> Reals:
    losses: Reals = counts * np.log1p(1 / means) + np.log1p(means)
    return losses


def _step_within_bounds(terms: Reals, information: Reals, gradient: Reals) -> Reals:
    """Newton's step. A slope that it would make negative goes to 0, and the others make do."""
    scales = np.sqrt(information.diagonal()) + 1e-100
    # The qualities are nearly alike, which the ridge keeps from mattering.
    matrix = information / np.outer(scales, scales) + 1e-6 * np.eye(len(terms))
    free, step = np.ones(len(terms), bool), np.zeros(len(terms))
    while True:
        pull = gradient / scales - matrix[:, ~free] @ step[~free]
        step[free] = np.linalg.solve(matrix[np.ix_(free, free)], pull[free])
        ends = np.where(free, terms * scales + step, 0)[1:]
        if ends.min() >= 0:
            return np.asarray(step / scales)
        worst = 1 + ends.argmin()
        free[worst], step[worst] = False, -terms[worst] * scales[worst]
