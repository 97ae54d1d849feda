"""From synchronised bursts to their bits, with a second try for those whose checksum fails."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcbs import dsp
from mcbs._support.arrays import BitArray, ComplexArray, RealArray
from mcbs._support.randomness import generator
from mcbs.impairments.cascade import NOTHING
from mcbs.link import Link
from mcbs.radio.synchronisation import Aligned, Fit, Synchroniser
from mcbs.signals.estimate import Estimate
from mcbs.signals.received_frame import ReceivedFrame

#: The chips over which the phase is measured, and the rounds of deciding and measuring.
_SEGMENT, _ROUNDS = 40, 3
#: The slowest ripples of the phase, which show how much phase noise there is.
_SLOWEST = 6


class Decided(NamedTuple):
    #: (bursts, bits)
    bits: BitArray
    #: As equalized: (bursts, symbols).
    symbols: ComplexArray
    fit: Fit

    def some(self, chosen: NDArray[Any]) -> "Decided":
        return Decided(
            self.bits[chosen],
            self.symbols[chosen],
            Fit(*(np.asarray(x)[chosen] for x in self.fit)),
        )

    def put(self, places: NDArray[np.intp], other: "Decided") -> None:
        for whole, part in zip((*self[:2], *self.fit), (*other[:2], *other.fit), strict=True):
            np.asarray(whole)[places] = part


class Demodulator:
    def __init__(self, synchroniser: Synchroniser) -> None:
        self.synchroniser, self.form = synchroniser, synchroniser.form
        # A decoder that fails gives a word far from what was sent. Plain decisions stay near it.
        self._uncoded = self.form.link.replace(code=None, turbo_passes=1)

    def decided(self, bursts: Aligned) -> Decided:
        link, fitted = self.form.link, self.synchroniser.fitted
        found = self._decide(link, fitted(bursts))
        if len(failed := np.flatnonzero(~self._intact(found))):
            found.put(failed, self._decide(link, self._tracked(fitted(bursts.some(failed)))))
        # The words alone give the frequency only roughly. Where the phase between them asked for a
        # large correction, the carrier may really have gone round the other way.
        turns = (found.fit.frequencies - bursts.frequencies) * self.form.spacing
        if len(doubtful := np.flatnonzero(~self._intact(found) & (abs(turns) > 0.1))):
            fit = self._tracked(fitted(bursts.some(doubtful), -np.sign(turns[doubtful])))
            other, before = self._decide(link, fit), self._misfit(found.some(doubtful).fit)
            better = self._intact(other) | (self._misfit(fit) < 0.9 * before)
            found.put(doubtful[better], other.some(better))
        return found

    def _intact(self, found: Decided) -> NDArray[np.bool_]:
        return np.array([packet.intact for packet in self.form.packets.unpacked(found.bits)])

    def _decide(self, link: Link, fit: Fit) -> Decided:
        form, layout, count = self.form, link.layout, len(fit.chips)
        windows = np.lib.stride_tricks.sliding_window_view(
            fit.chips, form.frame_chips + form.guard, 1
        )
        chips = np.array(windows[:, :: form.frame_chips]).reshape(count * form.frames, 1, -1)
        frame = ReceivedFrame(
            chips=chips,
            length=layout.chips,
            scrambling_code=layout.scrambling(form.settings.scrambling_code, chips),
            pilot_symbols=layout.pilot(form.settings.pilot_symbols, chips),
            noise_variance=fit.noise.repeat(form.frames),
        )
        taps = fit.taps.repeat(form.frames, axis=0)[:, None, None, None, None]
        equalize, estimates = link.chain.equalizer(frame, taps, NOTHING, generator(0)), []

        def equalized(priors: RealArray | None) -> Estimate:
            estimates.append(equalize(priors))
            return estimates[-1]

        bits = link.chain.decide(equalized).bits
        return Decided(bits.reshape(count, -1), estimates[-1].symbols.reshape(count, -1), fit)

    def _expected(self, fit: Fit) -> ComplexArray:
        """What would have arrived if the plain decisions were right."""
        sent = self.form.frames_of(self._uncoded, self._decide(self._uncoded, fit).bits)
        padded = np.pad(sent, [(0, 0), (0, self.form.guard)])
        return dsp.fir(padded[:, None], fit.taps[:, None, None])[:, 0]

    def _misfit(self, fit: Fit) -> NDArray[np.float64]:
        errors = fit.chips - self._expected(fit)
        return np.asarray(np.vecdot(errors, errors).real / np.vecdot(fit.chips, fit.chips).real)

    def _tracked(self, fit: Fit) -> Fit:
        """Takes out the wandering of the phase that the decisions show."""
        length, chips = fit.chips.shape[1], fit.chips
        edges, phases = np.arange(0, max(length - _SEGMENT + 1, 1), _SEGMENT), np.zeros(1)
        for _ in range(_ROUNDS):
            expected = self._expected(fit._replace(chips=chips))
            errors = np.angle(np.add.reduceat(chips * expected.conj(), edges, axis=1))
            energy = _SEGMENT * np.mean(abs(expected) ** 2, axis=1)
            phases = _smoothed(phases + errors, fit.noise / (2 * energy + 1e-20))
            turns = np.exp(-1j * phases).astype(chips.dtype)
            chips = fit.chips * turns.take(np.arange(length) // _SEGMENT, axis=1, mode="clip")
        return fit._replace(chips=chips)


def _smoothed(phases: NDArray[np.float64], variance: NDArray[np.float64]) -> NDArray[np.float64]:
    """A Wiener filter for a random walk, whose strength each burst's slowest ripples show."""
    from scipy import fft

    ripples, variance = fft.dct(phases, norm="ortho"), variance[:, None]
    falling = 1.0 / np.maximum(np.arange(phases.shape[1]), 1) ** 2
    slow = slice(_SLOWEST)
    strength = np.sum(ripples[:, slow] ** 2 - variance, axis=1, keepdims=True) / falling[slow].sum()
    prior = strength.clip(0) * falling
    return np.asarray(fft.idct(ripples * prior / (prior + variance), norm="ortho"), np.float64)
