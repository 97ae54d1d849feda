"""Decoding a capture, a stretch at a time."""

import statistics
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from mcbs import dsp
from mcbs._support.files import FilePath, expanded
from mcbs._support.kinds import classes_in
from mcbs._support.progress_bar import progress_bar
from mcbs.errors import InputError, within
from mcbs.radio.advice import advice
from mcbs.radio.burst_format import BurstFormat
from mcbs.radio.demodulation import Decided, Demodulator
from mcbs.radio.detection import THRESHOLD, Stretch, stretches
from mcbs.radio.emissions import welch
from mcbs.radio.packets import Packet
from mcbs.radio.reception import Burst, Reception, Views
from mcbs.radio.recordings import Capture
from mcbs.radio.sending import read_sent
from mcbs.radio.synchronisation import Aligned, Synchroniser

_MOST_SAMPLES_A_CHIP = 1000


def receive(
    capture: FilePath,
    sent: FilePath,
    *,
    type: str | None = None,
    rate: float | None = None,
    parts: object = (),
    progress: bool = False,
    on_burst: Callable[[Burst], None] | None = None,
) -> Reception:
    """Find and decode the bursts of :func:`send` in a capture.

    Args:
        capture: A SigMF recording or archive, or a raw file.
        sent: The recording that was sent. Its payload serves only to count errors.
        type, rate: For a raw file, such as ``"ci16"`` and ``4e6`` samples a second.
        parts: As in :meth:`Scenario.load`, for a link with parts of your own.
        progress: Whether to show it on standard error.
        on_burst: It is called with each burst as that is decoded.

    >>> link = mcbs.Link(scheme="ofdm", channel=mcbs.AWGN(chip_rate=1e6), receiver="per_tone")
    >>> sent = mcbs.send(link, "tx.sigmf-meta", b"hello")
    >>> mcbs.receive("tx.sigmf-meta", sent).payload
    b'hello'
    """
    form, reference = read_sent(sent, classes_in(parts))
    with within(capture):
        source = Capture.of(expanded(capture), type, rate)
        _check_rate(source, form)
        for each in source, replace(source, mirrored=True):
            receiver = _Receiver(form, each, reference, on_burst or (lambda _: None))
            with _progress(each.samples, progress) as advance:
                for stretch in stretches(each.pieces(not each.mirrored), form, receiver.rate):
                    receiver.take(stretch)
                    advance(stretch.origin + len(stretch.samples))
            if receiver.views:
                return receiver.reception(receiver.views)
        raise InputError(
            f"no burst was found in its {source.samples} samples; {advice(source, form)}"
        )


def _check_rate(source: Capture, form: BurstFormat) -> None:
    chip_rate = form.settings.chip_rate
    if not 1 <= source.rate / chip_rate <= _MOST_SAMPLES_A_CHIP:
        raise InputError(
            f"rate = {source.rate:g} must be 1 to {_MOST_SAMPLES_A_CHIP} times the chip rate of "
            f"{chip_rate:g}, and is best above {1 + form.pulse.rolloff:g} times; it is in samples "
            "a second, so check --rate"
        )


class _Receiver:
    def __init__(
        self, form: BurstFormat, source: Capture, reference: bytes, report: Callable[[Burst], None]
    ) -> None:
        self.form, self.source, self.reference, self.report = form, source, reference, report
        self.rate = source.rate / form.settings.chip_rate
        self.demodulator = Demodulator(Synchroniser(form, self.rate))
        self.bursts: list[Burst] = []
        self.views: Views | None = None
        self.payload: bytearray | None = None
        self.arrived: set[int] = set()
        self.foreign = 0
        #: The number and the place of the last intact burst.
        self.anchor: tuple[int, float] | None = None

    def take(self, stretch: Stretch) -> None:
        if not len(stretch.starts):
            return
        form, aligned = self.form, self.demodulator.synchroniser.aligned(stretch)
        decided = self.demodulator.decided(aligned)
        packets = form.packets.unpacked(decided.bits)
        self.views = self.views or self._views(stretch, decided)
        numbers = self._numbers(packets, aligned)
        known = [0 <= n < form.packets.count(len(self.reference)) for n in numbers]
        sent = form.packets.packed(
            self.reference, [n * k for n, k in zip(numbers, known, strict=True)]
        )
        errors, evm = np.count_nonzero(sent != decided.bits, axis=1), self._evm(packets, decided)
        snr_db = 10 * np.log10(form.settings.word_power / decided.fit.noise)
        hertz = decided.fit.frequencies * form.settings.chip_rate
        for i, packet in enumerate(packets):
            at, offset, snr, spread = (float(x[i]) for x in (aligned.times, hertz, snr_db, evm))
            count = int(errors[i]) if known[i] else None
            self.bursts.append(Burst(numbers[i], at, offset, snr, spread, count, packet.intact))
            self.report(self.bursts[-1])
            if packet.intact:
                self._store(packet)

    def _numbers(self, packets: list[Packet], aligned: Aligned) -> list[int]:
        """A damaged header may lie, so such a burst goes by its distance from a sound one."""
        places = (aligned.times / (self.form.period * self.rate)).tolist()
        pairs = list(zip(packets, places, strict=True))
        sound = next(((p.number, place) for p, place in pairs if p.intact), None)
        usual = statistics.mode(p.number - round(place - places[0]) for p, place in pairs)
        self.anchor, numbers = self.anchor or sound, []
        for packet, place in pairs:
            self.anchor = (packet.number, place) if packet.intact else self.anchor
            number, at = self.anchor or (usual, places[0])
            numbers.append(number + round(place - at))
        return numbers

    def _evm(self, packets: list[Packet], decided: Decided) -> list[float]:
        link, count = self.form.link, len(packets)
        bits = decided.bits.reshape(-1, link.scheme.users, link.packet_bits)
        decoded = link.chain.mapper.symbols("bits", bits, np.complex64).reshape(count, -1)
        symbols = np.ascontiguousarray(decided.symbols)
        nearest = dsp.modulate(
            dsp.demodulate(symbols, link.modulation), link.modulation, dtype=np.complex64
        )
        sent = np.where([[packet.intact] for packet in packets], decoded, nearest)
        return list(np.sqrt(np.mean(abs(symbols - sent) ** 2, axis=1, dtype=np.float64)))

    def _store(self, packet: Packet) -> None:
        if self.payload is None:
            self.payload = bytearray(packet.payload_length)
        if packet.payload_length != len(self.payload):
            self.foreign += 1
            return
        first = packet.number * len(packet.data)
        self.payload[first : first + len(packet.data)] = packet.data[: len(self.payload) - first]
        self.arrived.add(packet.number)

    def _views(self, stretch: Stretch, decided: Decided) -> Views:
        form, first = self.form, int(stretch.starts[0])
        chips = np.arange(
            max(0, first - len(form.word)), min(len(stretch.scores), first + 5 * form.period)
        )
        seconds = (chips + stretch.origin / self.rate) / form.settings.chip_rate
        near = stretch.samples[int(first * self.rate) :][
            : max(1 << 17, int(form.chips * self.rate))
        ]
        return Views(
            welch(near, self.source.rate),
            (seconds, stretch.scores[chips]),
            THRESHOLD / len(form.word),
            decided.fit.taps[0].copy(),
            decided.symbols.ravel()[:20_000].copy(),
        )

    def reception(self, views: Views) -> Reception:
        count = 0 if self.payload is None else self.form.packets.count(len(self.payload))
        notes = ["I and Q were swapped, which was undone"] * self.source.mirrored
        notes += [f"{self.foreign} bursts are of another payload, and were left out"] * bool(
            self.foreign
        )
        if self.payload is None:
            notes.append(f"no burst is intact; {advice(self.source, self.form, found=True)}")
        return Reception(
            payload=bytes(self.payload or b""),
            bursts=tuple(self.bursts),
            missing=tuple(number for number in range(count) if number not in self.arrived),
            notes=tuple(notes),
            views=views,
        )


@contextmanager
def _progress(total: int, enabled: bool) -> Iterator[Callable[[int], None]]:
    """A bar, or else a line for each tenth."""
    if not (enabled and total):
        yield lambda _: None
        return
    tenths = {0}
    with progress_bar(total) as bar:

        def advance(done: int) -> None:
            if bar:
                bar(done, "samples")
            elif (tenth := min(10, 10 * done // total)) not in tenths:
                tenths.add(tenth)
                print(f"{10 * tenth} % of {total} samples", file=sys.stderr)

        yield advance
