"""One batch of frames at chip level: transmitter, FIR channel, noise, receiver."""

import itertools
import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcbs import _core, dsp
from mcbs.arrays import BitArray, ComplexArray, trusted_values
from mcbs.arrival import Arrival, Knowledge
from mcbs.link import Link
from mcbs.propagation import mean_over
from mcbs.randomness import generator, kernel_key
from mcbs.simulation.intervals import Counts

#: A full batch is large enough to keep Python's share of the time to a tenth or less.
_BATCH_SAMPLES = 1_200_000
_BATCH_FRAMES = 16_384
#: Caps the batches of receivers whose set-up dwarfs the work on the chips.
_BATCH_WORK = 4e9


def batch_frames(link: Link) -> int:
    """The frames in a full batch."""
    by_samples = _BATCH_SAMPLES // link._frame_samples
    decoding = link.code._work(link.packet_bits) * link.scheme.users if link.code else 0.0
    by_work = int(_BATCH_WORK / max(link.receiver._frame_work(link._setting) + decoding, 1.0))
    return max(1, min(by_samples, by_work, _BATCH_FRAMES))


def batches(link: Link, ebn0_db: float, seed: int, frames: int) -> Iterator["Batch"]:
    """A point's batches. Their sizes depend on the link alone, never on workers or timing."""
    full, variance, first = batch_frames(link), link.noise_variance(ebn0_db), 0
    for index in itertools.count():
        # The first ones are small, so that a point which needs few frames wastes few.
        size = max(1, full >> max(0, 4 - index // 3))
        yield Batch(link, ebn0_db, variance, seed, index, size, min(size, frames - first))
        if (first := first + size) >= frames:
            return


@dataclass(frozen=True)
class Batch:
    """All that fixes a batch's counts."""

    link: Link
    ebn0_db: float
    noise_variance: float
    seed: int
    index: int
    size: int
    #: The frames that count. All of the batch is drawn, so a shorter run is a prefix of a longer.
    frames: int

    def run(self) -> Counts:
        link, user = self.link, self.link.user
        users = slice(None) if user == "all" else slice(user, user + 1)
        errors, cut_short = self._packet_errors()
        hits = (
            None if cut_short is None else link.scheme._blocks_hit(cut_short[: self.frames], users)
        )
        counts = Counts.of(errors[: self.frames, users], link.packet_bits)
        return Counts(counts.bits, counts.packets, link._worst_frame, hits)

    def _packet_errors(self) -> tuple[NDArray[np.int64], NDArray[np.bool_] | None]:
        """The bit errors in each packet, and the blocks whose search was cut short."""
        link, frames, scheme = self.link, self.size, self.link.scheme
        point = struct.unpack("<II", struct.pack("<d", self.ebn0_db))
        rng = generator(np.random.SeedSequence(self.seed, spawn_key=(*point, self.index)))
        # Each purpose has its own stream, so links that differ in one part share the other draws.
        data_key, neighbours_key, noise_key = kernel_key(rng), kernel_key(rng), kernel_key(rng)
        (lead, lag), variance = link._margins, self.noise_variance
        taps, known = _draw_channel(link, frames, rng)
        aim = None
        if known is not None:
            aim = link._csi._at_base(known, variance, scheme._codewords, kernel_key(rng))
        with trusted_values():
            bits, code, pilot, chips, steering = _transmit(link, frames, data_key, aim)
            if lead or lag:
                chips = _among_neighbours(link, chips, neighbours_key, aim)
            # Reusing the name frees the sent chips for the receiver's arrays.
            chips = link._propagation.apply(chips, taps, (variance, noise_key))
            knows_data = link.receiver._training() == "full"
            arrival = Arrival(
                chips=chips,
                lead=lead,
                scrambling=scheme._scrambling(code, chips),
                pilot=pilot,
                sent=link._payload.symbols("bits", bits, chips.dtype) if knows_data else None,
                steering=steering,
                noise_variance=variance,
            )
            decided, cut_short = link._receive(link._setting, arrival, taps, rng)
        errors = np.empty(bits.shape[:-1], np.int64)
        _core.count_bit_errors(bits, decided, errors)
        return errors, cut_short


def _draw_channel(
    link: Link, frames: int, rng: np.random.Generator
) -> tuple[ComplexArray, ComplexArray | None]:
    """The taps over a frame and its margins; and those by which a base aims, for each codeword."""
    scheme, (lead, lag), age = link.scheme, link._margins, link._age_chips
    length = age + lead + scheme.frame_chips + lag
    taps = link._propagation.draw(frames, length, rng, np.complex64)
    known = mean_over(taps, (lead + scheme._spans) / length) if scheme._steered else None
    if age:
        count = math.ceil(taps.shape[2] * (1 - age / length)) + 1
        taps = mean_over(taps, np.tile(np.linspace(age / length, 1, count), (2, 1)))
    return taps, known


class _Sent(NamedTuple):
    bits: BitArray
    scrambling: ComplexArray | None
    pilot: ComplexArray | None
    chips: ComplexArray
    steering: ComplexArray | None = None


def _transmit(link: Link, frames: int, key: bytes, aim: Knowledge | None) -> _Sent:
    """Random bits, with a fresh scrambling code and pilot for each frame, like long ones."""
    scheme = link.scheme
    lengths = scheme._scrambling_chips * scheme._scrambled, scheme.frame_symbols * scheme._pilots
    data = frames * scheme.users * link.packet_bits
    drawn = np.empty(data + frames * 2 * sum(lengths), np.uint8)
    _core.random_bits(key, drawn)
    bits, *rest = np.split(drawn, [data, data + frames * 2 * lengths[0]])
    bits = bits.reshape(frames, scheme.users, -1)
    code, pilot = (
        dsp.modulate(x.reshape(frames, -1), "qpsk", dtype=np.complex64) if x.size else None
        for x in rest
    )
    if aim is not None:
        symbols = link._payload.symbols("bits", bits, np.complex64)
        return _Sent(
            bits, code, pilot, *scheme._steer(symbols, scheme._scrambling(code, symbols), aim)
        )
    chips = link.transmit(bits, scrambling_code=code, pilot_symbols=pilot, dtype=np.complex64)
    return _Sent(bits, code, pilot, chips)


def _among_neighbours(
    link: Link, chips: ComplexArray, key: bytes, aim: Knowledge | None
) -> ComplexArray:
    """The frames with the chips that are on the air around them, as far as the margins reach."""
    (lead, lag), frames = link._margins, len(chips)
    gap = min(link.scheme.frame_gap, max(lead, lag))
    # One run of other frames gives its end to the front, and its start to the back.
    count = math.ceil((lead + lag + gap) / (link.scheme.frame_chips + gap))
    aim = aim and replace(aim, taps=aim.taps.repeat(count, axis=0))
    others = _transmit(link, frames * count, key, aim).chips
    others = np.pad(others, [(0, 0)] * (chips.ndim - 1) + [(0, gap)])
    run = np.moveaxis(others.reshape(frames, count, *others.shape[1:]), 1, -2)
    run = run.reshape(*chips.shape[:-1], -1)
    following = np.concatenate([run[..., run.shape[-1] - gap :], run[..., :lag]], axis=-1)
    return np.concatenate([run[..., run.shape[-1] - lead :], chips, following[..., :lag]], axis=-1)
