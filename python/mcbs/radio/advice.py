"""What to try when a capture gives nothing."""

from dataclasses import replace

import numpy as np

from mcbs.radio.burst_format import BurstFormat
from mcbs.radio.detection import REACH, stretches
from mcbs.radio.emissions import welch
from mcbs.radio.recordings import TYPES, Capture

_LOOKED_AT = 1 << 19


def advice(source: Capture, form: BurstFormat, found: bool = False) -> str:
    """``found`` says that there were words, but no sound frame between them."""
    chip_rate, rate = form.settings.chip_rate, source.rate / form.settings.chip_rate
    head = max(_LOOKED_AT, int(3 * form.period * rate))
    others = {f"--type {name}": replace(source, type=name) for name in TYPES}
    rates = (source.rate * factor for factor in (0.25, 0.5, 2, 4) if rate * factor >= 1)
    others |= {f"--rate {other:g}": replace(source, rate=other) for other in rates}
    scores = {key: _best_score(other.start(head), form) for key, other in others.items()}
    best = max(scores, key=scores.__getitem__)
    if scores[best] > 1.2 * _best_score(source.start(head), form):
        return f"try {best}, with which it has{' clearer' * found} bursts"
    if found:
        return (
            "check that --sent is of the same link, that the SNR is enough for it, that the "
            "receiver does not clip, and that the echoes fit into the guard"
        )
    if source.samples < form.chips * rate:
        return (
            f"a burst has {form.chips * rate:.0f} at this rate, so record for longer, or check "
            "--type and --rate"
        )
    if (width := _bandwidth(source.start(head))) and abs(width / chip_rate - 1) > 0.08:
        return (
            f"its signal is about {width:.3g} Hz wide, and that of --sent {chip_rate:g}, so try "
            f"the exact --rate near {source.rate * chip_rate / width:.3g}, or another --type"
        )
    return (
        f"check --type and --rate (it was read as {source.type} at {source.rate:g}, and the rate "
        f"must be right to 0.01 %), that the carrier is within ±{REACH * chip_rate:g} Hz, that the "
        "gain is enough, and that --sent is the recording that was played"
    )


def _best_score(source: Capture, form: BurstFormat) -> float:
    found = stretches(source.pieces(warn=False), form, source.rate / form.settings.chip_rate)
    return max((float(each.scores[each.starts].max(initial=0)) for each in found), default=0.0)


def _bandwidth(source: Capture) -> float | None:
    """At a quarter of the power above the noise, if anything stands out from that."""
    samples = np.concatenate(list(source.pieces(warn=False))).astype(np.complex128)
    frequencies, density = welch(samples - samples.mean(), source.rate)
    density = np.convolve(density, np.full(9, 1 / 9), "same")
    floor, top = np.quantile(density, [0.05, 0.97])
    if top <= 2 * floor:
        return None
    return float(np.ptp(frequencies[density > floor + (top - floor) / 4])) or None
