"""Laws for Rayleigh taps that favour weak channels and spectral nulls, with their densities."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcbs import _core
from mcbs._support.arrays import ComplexArray
from mcbs.dsp.modem import neighbours
from mcbs.link import Link

Reals = NDArray[np.float64]

#: The share that the true law keeps in each step of importance sampling. It bounds the weights.
TRUE_SHARE = 0.1
#: The nulls that are tried: each one's width, and its depth over the SNR. A receiver that spreads
#: its symbols over the band loses little to a narrow null, and much to a wide one.
_NULLS = [(width, level) for width in (0, 1 / 16, 1 / 8) for level in (1, 1 / 4, 1 / 16, 1 / 64)]


def error_exponent(link: Link) -> float:
    """At high SNR on a tone, an uncoded symbol errs about as often as exp(-this·SNR)."""
    nearest = abs(neighbours(link.modulation)).min()
    return float(link.layout.energy * nearest**2 / 4)


class Draws(NamedTuple):
    taps: ComplexArray
    #: For each law of the mixture, its density over the true one: (frames, laws).
    ratios: Reals


class Law(NamedTuple):
    """The true law times ``exp(-tilt·energy - depth·power in a null)``, rescaled.

    So a tap of power P has the variance ``1/(1/P + tilt)`` before a null is made at a random tone.
    The null's power is the mean of three tones that span ``width``, a share of the band.
    """

    tilt: float = 0.0
    width: float = 0.0
    depth: float = 0.0


class _Shapes(NamedTuple):
    """What the laws do to a draw of the true one. The first axis is the law's."""

    #: By how much the tilt shrinks each tap: (laws, taps).
    scales: Reals
    #: For a null at tone 0, the taps h lose ``pulls @ probes @ h``. Their inner axis is 3 long.
    pulls: ComplexArray
    probes: ComplexArray
    #: The logarithm of the factor that rescales the law, for one link.
    logs: Reals


@dataclass(frozen=True)
class Mixture:
    """Of several users, one has its taps from one of these laws. The first is the true one."""

    laws: tuple[Law, ...] = (Law(),)
    shares: tuple[float, ...] = (1.0,)
    #: Those on which a null can lie.
    tones: int = 1

    @classmethod
    def broad(cls, link: Link, variance: float, tones: int) -> "Mixture":
        """Laws that put the channel's energy, or a null's, anywhere from the noise's level up."""
        if (powers := link.channel.gaussian_tap_powers()) is None:
            return cls(tones=tones)
        snr, paths = 1 / (max(variance, 1e-20) * link.scheme.tx), np.count_nonzero(powers)
        uncoded = snr * min(error_exponent(link), 1e6)
        # The more branches there are, the narrower is each law.
        step = min(2, 1 + 1.5 / math.sqrt(paths * link.chain.context.rx * link.scheme.tx))
        top, bottom = (4 * snr if link.code else 2 * uncoded), max(uncoded / 2048, 0.1)
        tilts = (top / step ** np.arange(math.log(top / bottom, step))).tolist()
        laws = [Law(tilt) for tilt in (0.0, *tilts)]
        for width, level in _NULLS if paths > 1 else ():
            # Single precision cannot hold a deeper null.
            if 1 < (depth := level * uncoded) < 1e10:
                laws += [Law(tilt, width, depth) for tilt in (0.0, *tilts[::2]) if tilt < depth]
        return cls(tuple(laws), (1 / len(laws),) * len(laws), tones)

    def pruned(self, shares: Reals) -> tuple["Mixture", list[int]]:
        """With these shares, less the laws that hardly count; and those that it keeps."""
        parts = shares.copy()
        # Strong channels with a null are too few for the fit to care, yet too many to do without.
        for j, law in enumerate(self.laws):
            if law.depth and not law.tilt:
                parts[j] += 0.1 * shares[[other[1:] == law[1:] for other in self.laws]].sum()
        kept = [0, *(j for j in range(1, len(parts)) if parts[j] > min(0.012, 0.5 / len(parts)))]
        parts = (1 - TRUE_SHARE) * parts[kept] / parts[kept].sum()
        parts[0] += TRUE_SHARE
        return Mixture(tuple(self.laws[j] for j in kept), tuple(parts.tolist()), self.tones), kept

    def draw(self, link: Link, frames: int, rng: np.random.Generator) -> Draws:
        propagation, powers = link.propagation, link.channel.gaussian_tap_powers()
        taps = propagation.draw_aligned(frames, link.chain.span.chips, rng, np.complex64)
        if powers is None or len(self.laws) == 1:
            return Draws(propagation.delayed(taps, rng), np.ones((frames, 1)))
        links = taps.reshape(frames, taps.shape[1], -1, len(powers)).copy()
        paths = np.flatnonzero(powers)
        shapes = _shapes(self.laws, self.tones, tuple(paths), tuple(powers[paths]))
        chosen = np.arange(frames), rng.integers(links.shape[1], size=frames)
        weak = links[chosen]
        weak[..., paths] = self._weakened(weak.take(paths, axis=-1), paths, shapes, rng)
        links[chosen] = weak
        # Subnormal numbers would be slow.
        logs = self._log_ratios(links, shapes)
        ratios = np.exp(np.clip(logs, -300, 600, out=logs), out=logs)
        ratios = ratios.mean(axis=1) if propagation.users else ratios[:, 0]
        return Draws(propagation.delayed(links.reshape(taps.shape), rng), ratios)

    def weights(self, ratios: Reals) -> Reals:
        weights: Reals = 1 / np.vecdot(ratios, np.array(self.shares))
        return weights

    def _weakened(
        self, taps: ComplexArray, paths: NDArray[np.intp], shapes: _Shapes, rng: np.random.Generator
    ) -> ComplexArray:
        """``taps`` is (frames, links, paths). Each law takes a run, and all are then shuffled."""
        weak = taps.astype(np.complex128)
        ends = rng.multinomial(len(taps), np.divide(self.shares, sum(self.shares))).cumsum()
        for j, run in enumerate(np.split(weak, ends[:-1])):
            rows = run.reshape(-1, len(paths))
            rows *= shapes.scales[j]
            if self.laws[j].depth:
                rows -= rows @ shapes.probes[j].T @ shapes.pulls[j].T
        # Turning the taps moves the null, and keeps their law.
        turns = np.exp(2j * np.pi * np.arange(self.tones) / self.tones)
        weak *= turns.take(rng.integers(self.tones, size=(len(taps), 1, 1)) * paths % self.tones)
        return weak.take(rng.permutation(len(taps)), axis=0)

    def _log_ratios(self, taps: ComplexArray, shapes: _Shapes) -> Reals:
        """From (frames, users, links, taps) to (frames, users, laws)."""
        parts = taps.reshape(*taps.shape[:2], -1).view(np.float32).astype(np.float64)
        tilts = np.array([law.tilt for law in self.laws])
        logs: Reals = taps.shape[2] * shapes.logs - np.vecdot(parts, parts)[..., None] * tilts
        each = [(_spacing(law, self.tones), law.depth) for law in self.laws]
        if nulls := sorted({null for null in each if null[1]}):
            scores = np.empty((*taps.shape[:2], len(nulls)))
            _core.null_scores(taps, self.tones, nulls, scores)
            whose = np.array([[null == own for own in each] for null in nulls], float)
            logs += (scores.reshape(-1, len(nulls)) @ whose).reshape(logs.shape)
        return logs


def _spacing(law: Law, tones: int) -> int:
    return math.ceil(law.width * tones / 2)


@lru_cache(8)
def _shapes(
    laws: tuple[Law, ...], tones: int, paths: tuple[int, ...], powers: tuple[float, ...]
) -> _Shapes:
    tilts, _, depths = np.transpose(laws)
    factors = 1 + np.outer(tilts, powers)
    bins = np.outer([_spacing(law, tones) for law in laws], [-1, 0, 1])
    waves = np.exp(-2j * np.pi * bins[..., None] * np.array(paths) / tones) / math.sqrt(3)
    # Each principal axis of the null's three tones shrinks on its own.
    shared = waves.conj().mT * (np.array(powers) / factors)[..., None]
    sizes, axes = np.linalg.eigh(waves @ shared)
    roots = np.sqrt(1 + depths[:, None] * np.maximum(sizes, 0))
    pulls = shared @ axes * (depths[:, None] / (roots * (roots + 1)))[:, None]
    logs = np.log(factors).sum(axis=1) + 2 * np.log(roots).sum(axis=1)
    return _Shapes(factors**-0.5, pulls, axes.conj().mT @ waves, logs)
