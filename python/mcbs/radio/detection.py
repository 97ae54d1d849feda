"""Finding bursts in a stream of samples."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcbs import _core
from mcbs._support.arrays import ComplexArray
from mcbs.radio.burst_format import BurstFormat

#: The frequency offsets that are sought, in cycles a chip.
REACH = 0.05
#: Noise alone explains this much of a word's energy, times the word's length, with the chance
#: exp(-16). Both words must pass it, at one frequency, which noise does once in 10¹¹ chips.
THRESHOLD = 16
_SAMPLES_AT_A_TIME = 1 << 20


class Stretch(NamedTuple):
    """Part of a capture, without DC and at unit power, and the bursts that start in it."""

    samples: ComplexArray
    #: The place of its first sample in the capture.
    origin: int
    #: At each chip, the share of the energy that the word explains.
    scores: NDArray[np.float32]
    #: Each burst's first chip, and its frequency in cycles a chip.
    starts: NDArray[np.intp]
    frequencies: NDArray[np.float64]


def stretches(pieces: Iterator[ComplexArray], form: BurstFormat, rate: float) -> Iterator[Stretch]:
    """``rate`` is in samples a chip. They overlap, so that each burst is whole in one."""
    word, margin = len(form.word), form.guard + form.slack + form.pulse.span + 4
    lead, hop = word + margin, math.ceil(max(_SAMPLES_AT_A_TIME, 2 * form.period * rate))
    size = hop + math.ceil((2 * lead + form.chips) * rate)
    silence = math.ceil(lead * rate)
    origin, free_from, held = -silence, -math.inf, np.zeros(0, np.complex64)
    while True:
        parts, count = [held], len(held)
        while count < size - silence and (piece := next(pieces, None)) is not None:
            parts.append(piece)
            count += len(piece)
        held = np.concatenate(parts)
        if not len(real := held[: size - silence]):
            return
        last = len(real) < size - silence
        samples = np.pad(_normalised(real), (silence, math.ceil(margin * rate) * last))
        chips = form.pulse.matched_at(samples, rate, 0.0, rate, int(len(samples) / rate))
        scores, frequencies = np.empty((2, max(0, len(chips) + 1 - word)), np.float32)
        _core.find_word(chips, form.word, REACH, scores, frequencies)
        found = [
            (start, frequency)
            for start, frequency in _pairs(scores, frequencies, form)
            if start >= max(margin, free_from - origin / rate)
            and (last or start < lead + hop / rate)
        ]
        starts = np.array([start for start, _ in found], np.intp)
        yield Stretch(samples, origin, scores, starts, np.array([f for _, f in found], np.float64))
        if last:
            return
        free_from = origin / rate + starts[-1] + form.spacing if found else free_from
        origin, held, silence = origin + hop, held[hop - silence :], 0


def _normalised(samples: ComplexArray) -> ComplexArray:
    centred = samples - samples.mean(dtype=np.complex128).astype(np.complex64)
    # The peak comes first, since the squares of a faint or a loud capture may not fit.
    parts = centred.view(np.float32)
    parts /= max(float(parts.max()), -float(parts.min()), 1e-36)
    parts /= max(math.sqrt(float(np.vdot(centred, centred).real) / len(centred)), 1e-9)
    return np.asarray(centred)


def _pairs(
    scores: NDArray[np.float32], frequencies: NDArray[np.float32], form: BurstFormat
) -> list[tuple[int, float]]:
    """The strongest that do not overlap, in order."""
    word = len(form.word)
    peaks = np.flatnonzero(scores[: max(0, len(scores) - form.spacing)] > THRESHOLD / word)
    others = peaks[:, None] + form.spacing + np.arange(-form.slack, form.slack + 1)
    agree = abs(frequencies.take(others, mode="clip") - frequencies[peaks, None]) < 0.8 / word
    second = np.max(scores.take(others, mode="clip") * agree, axis=1, initial=0)
    peaks, second = peaks[second > THRESHOLD / word], second[second > THRESHOLD / word]
    taken, found = np.zeros(len(scores), bool), []
    for start in peaks[np.argsort(-scores[peaks] - second)].tolist():
        if not taken[start]:
            taken[max(0, start - form.spacing - word // 2) : start + form.spacing + word // 2] = (
                True
            )
            found.append((start, float(frequencies[start])))
    return sorted(found)
