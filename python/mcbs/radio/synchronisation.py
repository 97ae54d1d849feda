"""From a burst's two words to its frequency, its timing, its channel and its noise."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbs import _core
from mcbs._support.arrays import ComplexArray, output
from mcbs.radio.burst_format import BurstFormat
from mcbs.radio.detection import Stretch

#: A tap counts if its power is this many times its error's.
_SIGNIFICANT = 9
#: The sampling phases that are tried, in chips.
_PHASES = np.arange(-2, 2) / 4


class Aligned(NamedTuple):
    """Bursts at the chip rate, at the right times, and near the right frequency."""

    #: From ``Synchroniser.reach`` chips before the first word.
    chips: ComplexArray
    #: The capture's sample on which that word's first chip peaks.
    times: NDArray[np.float64]
    #: What has been taken out, in cycles a chip.
    frequencies: NDArray[np.float64]

    def some(self, chosen: NDArray[Any]) -> "Aligned":
        return Aligned(self.chips[chosen], self.times[chosen], self.frequencies[chosen])


class Fit(NamedTuple):
    """Scaled so that the taps have unit energy."""

    #: The frames, and the guard's length beyond them.
    chips: ComplexArray
    taps: ComplexArray
    noise: NDArray[np.float64]
    frequencies: NDArray[np.float64]


def turned(rows: ComplexArray, frequencies: ArrayLike, start: int = 0) -> ComplexArray:
    """Each row, moved down by its frequency."""
    rows, rates = rows.copy(), -np.asarray(frequencies, np.float64)
    _core.oscillate(rates, (0.0, bytes(32)), start, rows, output(rows.shape, rows.dtype))
    return rows


class Synchroniser:
    def __init__(self, form: BurstFormat, rate: float) -> None:
        """``rate`` is in samples a chip."""
        self.form, self.rate, guard = form, rate, form.guard
        #: The taps on either side of the detector's peak.
        self.reach = guard + form.slack
        #: The chips of a word, and as many round it as no frame's echo reaches.
        self._window = np.arange(-guard, len(form.word) + guard)
        delayed = self._window[:, None] - np.arange(-self.reach, self.reach + 1)
        matrix = np.pad(form.word, 1).take(delayed + 1, mode="clip").astype(np.complex128)
        fit = np.linalg.solve(matrix.conj().T @ matrix, matrix.conj().T)
        self._echoes, self._fit = (x.T.astype(np.complex64) for x in (matrix, fit))

    def aligned(self, stretch: Stretch) -> Aligned:
        form, rate = self.form, self.rate
        margin = self.reach + form.pulse.span // 2 + 2
        first = np.floor((stretch.starts - margin) * rate).astype(np.intp)
        length = math.ceil((form.chips + 2 * margin + form.slack) * rate)
        whole = np.pad(stretch.samples, (0, length))
        rows = np.lib.stride_tricks.sliding_window_view(whole, length)[first]
        rows, times = turned(rows, stretch.frequencies / rate), stretch.starts * rate - first

        def words(phase: float) -> ComplexArray:
            """(2, bursts, window)"""
            starts = (times + (word - form.guard + phase) * rate for word in (0, form.spacing))
            return np.stack(
                [form.pulse.matched_at(rows, rate, t, rate, len(self._window)) for t in starts]
            )

        seen = np.stack([words(phase) for phase in _PHASES])
        rest = self._frequency(seen[2])
        taps = (seen * turned(np.ones_like(seen[0, 0]), rest)) @ self._fit
        drift = self._drift(taps[2])
        # The taps are most concentrated at the right phase.
        peaked = np.tensordot(np.exp(2j * np.pi * _PHASES), np.sum(abs(taps) ** 4, axis=-1), 1)
        phase = np.angle(peaked[0] + peaked[1] * np.exp(-2j * np.pi * drift)) / (2 * np.pi)
        step = rate * (1 + drift / form.spacing)
        # Both words tell of their middles.
        times = times + (phase - drift / form.spacing * len(form.word) / 2) * rate
        chips = form.pulse.matched_at(
            rows, rate, times - self.reach * step, step, form.chips + 2 * self.reach
        )
        return Aligned(
            turned(chips, rest), stretch.origin + first + times, stretch.frequencies + rest
        )

    def _frequency(self, words: ComplexArray) -> NDArray[np.float64]:
        """Newton's steps to that at which the taps explain most of the words."""
        found, t = np.zeros(words.shape[1]), np.float32(self._window - self._window.mean())
        for _ in range(2):
            seen = words * turned(np.ones_like(words[0]), found)
            model = seen @ self._fit @ self._echoes
            slope = np.sum((seen * model.conj()).imag @ t, axis=0)
            found = found + slope / (2 * np.pi * np.sum(abs(model) ** 2 @ t**2, axis=0) + 1e-30)
        return found

    def _drift(self, taps: ComplexArray) -> float:
        """The chips by which the second word is late. All bursts share one pair of clocks."""
        band = np.linspace(-0.5, 0.5, 2 * taps.shape[-1]) * max(1 - self.form.pulse.rolloff, 0.3)
        first, second = taps @ np.exp(-2j * np.pi * np.outer(np.arange(taps.shape[-1]), band))
        delays = np.linspace(-self.form.slack, self.form.slack, 801)
        fits = abs((second * first.conj()) @ np.exp(2j * np.pi * np.outer(band, delays)))
        return float(np.median(delays[fits.argmax(axis=1)]))

    def _words(self, chips: ComplexArray) -> ComplexArray:
        starts = (self.reach - self.form.guard + word for word in (0, self.form.spacing))
        return np.stack([chips[:, start:][:, : len(self._window)] for start in starts])

    def fitted(self, bursts: Aligned, turns: ArrayLike = 0) -> Fit:
        """The carrier is taken to make so many more ``turns`` between the words."""
        form = self.form
        first, second = self._words(bursts.chips) @ self._fit
        rest = (np.angle(np.vecdot(first, second)) / (2 * np.pi) + turns) / form.spacing
        chips, frequencies = turned(bursts.chips, rest), bursts.frequencies + rest
        # The receiver's DC has become a tone. It is fitted together with the taps.
        tone = turned(np.ones_like(chips), frequencies)
        seen, direct = self._words(chips), self._words(tone)
        taps, of_tone = (x.mean(axis=0) @ self._fit for x in (seen, direct))
        seen, direct = seen - taps @ self._echoes, direct - of_tone @ self._echoes
        level = (np.vecdot(direct, seen).sum(axis=0) / np.vecdot(direct, direct).sum(axis=0))[
            :, None
        ]
        taps, chips, seen = taps - level * of_tone, chips - level * tone, seen - level * direct
        noise = np.vecdot(seen, seen).real.sum(axis=0) / (2 * seen.shape[-1] - taps.shape[-1] - 1)
        start, kept, lost = self._kept(
            taps, noise / (2 * len(form.word) * form.settings.word_power)
        )
        places = form.first_frame + start[:, None] + np.arange(form.body + form.guard)
        energy = np.vecdot(kept, kept).real + 1e-20
        noise = (noise + lost * form.settings.word_power) / energy
        size = np.sqrt(energy)[:, None]
        chips = np.take_along_axis(chips, places, axis=1) / size
        return Fit(chips, kept / size, noise.astype(np.float64).clip(1e-9, 1e9), frequencies)

    def _kept(
        self, taps: ComplexArray, error: NDArray[Any]
    ) -> tuple[NDArray[np.intp], ComplexArray, NDArray[Any]]:
        """The first of the guard + 1 best adjacent taps, those taps, and the power left out."""
        powers, count = abs(taps) ** 2, self.form.guard + 1
        counts = powers >= np.minimum(_SIGNIFICANT * error, powers.max(axis=1))[:, None]
        sums = np.lib.stride_tricks.sliding_window_view(powers * counts, count, axis=1).sum(
            -1, np.float64
        )
        best = sums >= sums.max(axis=1, keepdims=True) * (1 - 1e-9)
        # Of windows that hold as much, the middle one leaves room on both sides.
        start = np.argmax(2 * best.cumsum(axis=1) >= best.sum(axis=1, keepdims=True), axis=1)
        kept = np.take_along_axis(taps * counts, start[:, None] + np.arange(count), axis=1)
        return (
            start,
            kept,
            np.maximum(np.sum(powers * counts, axis=1) - sums.max(axis=1), 0).astype(powers.dtype),
        )
