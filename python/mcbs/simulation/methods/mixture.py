"""Laws for Rayleigh taps that favour weak channels and spectral nulls, with their densities."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcbs import _core
from mcbs._support.arrays import ComplexArray
from mcbs.link import Link

Reals = NDArray[np.float64]


class Draws(NamedTuple):
    taps: ComplexArray
    #: For each law of the mixture, its density over the true one: (frames, laws).
    ratios: Reals


@dataclass(frozen=True)
class Mixture:
    """Law j is the true one times ``exp(-tilts[j]·energy - depths[j]·tone's power)``, rescaled.

    So a tap of power P has the variance ``1/(1/P + tilt)`` before a tone, one of ``tones`` at
    random, is weakened. Of several users, one is treated so. The first law is the true one.
    """

    tilts: tuple[float, ...] = (0.0,)
    depths: tuple[float, ...] = (0.0,)
    shares: tuple[float, ...] = (1.0,)
    tones: int = 1

    def draw(self, link: Link, frames: int, rng: np.random.Generator) -> Draws:
        propagation, powers = link.propagation, link.channel.gaussian_tap_powers()
        taps = propagation.draw_aligned(frames, link.chain.span.chips, rng, np.complex64)
        if powers is None or len(self.tilts) == 1:
            return Draws(propagation.delayed(taps, rng), np.ones((frames, 1)))
        links = taps.reshape(frames, taps.shape[1], -1, len(powers)).copy()
        laws = rng.choice(len(self.tilts), frames, p=self.shares)
        chosen = np.arange(frames), rng.integers(links.shape[1], size=frames)
        links[chosen] = self._weakened(links[chosen], powers, laws, rng)
        ratios = np.exp(np.minimum(self._log_ratios(links, powers), 600)).mean(axis=1)
        return Draws(propagation.delayed(links.reshape(taps.shape), rng), ratios)

    def weights(self, ratios: Reals) -> Reals:
        weights: Reals = 1 / np.vecdot(ratios, np.array(self.shares))
        return weights

    def _factors(self, powers: Reals) -> tuple[Reals, Reals]:
        """By how much each law divides each tap's variance, and then its tone's."""
        of_taps = 1 + np.outer(self.tilts, powers)
        return of_taps, 1 + np.array(self.depths) * np.sum(powers / of_taps, axis=1)

    def _weakened(
        self, taps: ComplexArray, powers: Reals, laws: NDArray[np.int64], rng: np.random.Generator
    ) -> ComplexArray:
        """``taps`` is (frames, links, taps)."""
        of_taps, of_tone = self._factors(powers)
        taps = taps * (of_taps**-0.5).astype(np.float32)[laws, None]
        if any(self.depths):
            variances = powers / of_taps
            pulls = variances * ((1 - of_tone**-0.5) / variances.sum(axis=1))[:, None]
            roots = np.exp(2j * np.pi * np.arange(self.tones) / self.tones).astype(np.complex64)
            tone = rng.integers(self.tones, size=(len(taps), 1, 1))
            waves = roots.take(tone * np.arange(len(powers)) % self.tones)
            taps -= np.vecdot(waves, taps)[..., None] * waves * pulls.astype(np.float32)[laws, None]
        return taps

    def _log_ratios(self, taps: ComplexArray, powers: Reals) -> Reals:
        """From (frames, users, links, taps) to (frames, users, laws)."""
        (of_taps, of_tone), depths = self._factors(powers), np.array(self.depths)
        parts = taps.reshape(*taps.shape[:2], -1).view(np.float32).astype(np.float64)
        scales = taps.shape[2] * (np.log(of_taps).sum(axis=1) + np.log(of_tone))
        logs: Reals = scales - np.vecdot(parts, parts)[..., None] * np.array(self.tilts)
        if depths.any():
            distinct, places = np.unique(depths[depths > 0], return_inverse=True)
            scores = np.empty((*taps.shape[:2], len(distinct)))
            _core.null_scores(taps, self.tones, distinct.tolist(), scores)
            logs[..., depths > 0] += scores[..., places]
        return logs
