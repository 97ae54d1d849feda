"""What came of a capture."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcbs._support.arrays import ComplexArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROW = "{:>7} {:>12} {:>11} {:>7} {:>7} {:>10}  {}"
HEADER = _ROW.format(
    "burst", "at sample", "offset, Hz", "SNR, dB", "EVM, %", "bit errors", "checksum"
)


class Burst(NamedTuple):
    """One burst that :func:`receive` found.

    Attributes:
        number: Counted from 0. That of a damaged burst follows from its place among the others.
        sample: Where its first chip peaks in the capture.
        offset_hz: The carrier's frequency offset.
        snr_db: The SNR of a chip, after the matched filter.
        evm: The equalized symbols' rms error, over their rms size.
        bit_errors: Against the sent recording's burst of that number; None if it has none.
        intact: Whether its checksum holds.

    >>> link = mcbs.Link(scheme="ofdm", channel=mcbs.AWGN(chip_rate=1e6), receiver="per_tone")
    >>> sent = mcbs.send(link, "tx.sigmf-meta", b"hello")
    >>> burst = mcbs.receive(sent, sent).bursts[0]
    >>> burst.number, burst.bit_errors, burst.intact
    (0, 0, True)
    """

    number: int
    sample: float
    offset_hz: float
    snr_db: float
    evm: float
    bit_errors: int | None
    intact: bool

    def __str__(self) -> str:
        numbers = (
            f"{self.sample:.1f}",
            f"{self.offset_hz:.1f}",
            f"{self.snr_db:.1f}",
            f"{100 * self.evm:.1f}",
        )
        errors = "-" if self.bit_errors is None else self.bit_errors
        return _ROW.format(self.number, *numbers, errors, "ok" if self.intact else "FAILED")


class Views(NamedTuple):
    """Of the first stretch of the capture that has bursts."""

    #: Frequencies in hertz, and the density.
    spectrum: tuple[NDArray[Any], NDArray[Any]]
    #: Times in seconds, and the detector's score.
    scores: tuple[NDArray[Any], NDArray[Any]]
    threshold: float
    taps: ComplexArray
    symbols: ComplexArray


@dataclass(frozen=True, kw_only=True, repr=False)
class Reception:
    """The result of :func:`receive`.

    Attributes:
        payload: With zeros in place of what is missing. It is empty if no burst was intact.
        bursts: All that were found, in order.
        missing: The numbers of the payload's bursts that did not arrive intact.
        ok: Whether none is missing, and no checksum failed.

    >>> link = mcbs.Link(scheme="ofdm", channel=mcbs.AWGN(chip_rate=1e6), receiver="per_tone")
    >>> sent = mcbs.send(link, "tx.sigmf-meta", b"hello")
    >>> reception = mcbs.receive(sent, sent)
    >>> reception.ok, reception.payload, len(reception.bursts)
    (True, b'hello', 1)
    """

    payload: bytes
    bursts: tuple[Burst, ...]
    missing: tuple[int, ...]
    notes: tuple[str, ...]
    views: Views = field(compare=False)

    @property
    def ok(self) -> bool:
        return not self.missing and all(burst.intact for burst in self.bursts)

    @property
    def summary(self) -> str:
        damaged = [burst.number for burst in self.bursts if not burst.intact]
        intact = len(self.bursts) - len(damaged)
        lines = [f"{len(self.bursts)} bursts found, {intact} intact; {len(self.payload)} bytes"]
        lines += [f"damaged: burst {_ranges(damaged)}"] * bool(damaged)
        if absent := sorted(set(self.missing) - set(damaged)):
            lines.append(f"missing: burst {_ranges(absent)}")
        lines += ["the payload has zeros in their place"] * bool(self.missing)
        return "\n".join([*lines, *self.notes])

    def __repr__(self) -> str:
        shown = [*map(str, self.bursts[:20]), *["    ..."] * (len(self.bursts) > 20)]
        return "\n".join([HEADER, *shown, self.summary])

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """The spectrum, the detector's peaks, the estimated channel and the constellation."""
        if figure is None:
            from matplotlib import pyplot

            figure = pyplot.figure(figsize=(10, 7), layout="constrained")
        (spectrum, peaks), (channel, points) = figure.subplots(2, 2)
        views = self.views
        spectrum.plot(
            views.spectrum[0] / 1e3,
            10 * np.log10(views.spectrum[1] / views.spectrum[1].max() + 1e-12),
            linewidth=1,
        )
        spectrum.set(title="Spectrum, without DC", xlabel="frequency in kHz", ylabel="dB")
        peaks.plot(views.scores[0] * 1e3, views.scores[1], linewidth=0.7)
        peaks.axhline(views.threshold, color="k", linestyle=":", label="threshold")
        peaks.set(title="Detector", xlabel="time in ms", ylabel="share that the word explains")
        peaks.legend(loc="center right")
        channel.stem(abs(views.taps), basefmt=" ")
        channel.set(title="Channel of the first burst", xlabel="delay in chips", ylabel="magnitude")
        points.plot(views.symbols.real, views.symbols.imag, ".", markersize=2, alpha=0.5)
        points.set(
            title="Equalized symbols",
            xlabel="I",
            ylabel="Q",
            aspect="equal",
            xlim=(-2, 2),
            ylim=(-2, 2),
        )
        return figure


def _ranges(numbers: list[int]) -> str:
    values = np.unique(numbers)
    runs = np.split(values, np.flatnonzero(np.diff(values) > 1) + 1) if len(values) else []
    texts = [f"{run[0]}" + f" to {run[-1]}" * (len(run) > 1) for run in runs[:40]]
    return ", ".join(texts + ["..."] * (len(runs) > 40))
