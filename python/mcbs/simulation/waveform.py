"""One batch of frames at chip level: transmitter, FIR channel, noise, receiver."""

import itertools
import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcbs import _core, dsp
from mcbs.arrays import (
    BitArray,
    ComplexArray,
    complex_array,
    require_finite,
    require_shape,
    trusted_values,
)
from mcbs.channels import Channel
from mcbs.link import Link
from mcbs.randomness import generator, kernel_key
from mcbs.simulation.intervals import Counts

#: A full batch is large enough to keep Python's share of the time to a tenth or less.
_BATCH_SAMPLES = 1_200_000
_BATCH_FRAMES = 16_384
#: Caps the batches of receivers whose set-up dwarfs the work on the chips.
_BATCH_WORK = 4e9


def batch_frames(link: Link) -> int:
    """The frames in a full batch."""
    rx, taps = link._channel_shape
    by_samples = _BATCH_SAMPLES // (rx * (link.scheme.frame_chips + taps))
    by_work = int(_BATCH_WORK / max(link.receiver._work(link._problem), 1.0))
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
        counted = slice(self.frames), slice(None) if user == "all" else slice(user, user + 1)
        errors, cut_short = self._packet_errors()
        hits = None
        if cut_short is not None:
            hits = int(cut_short.reshape(*errors.shape, -1)[counted].sum())
        counts = Counts.of(errors[counted], link.packet_bits)
        return Counts(counts.bits, counts.packets, link._worst_frame, hits)

    def _packet_errors(self) -> tuple[NDArray[np.int64], NDArray[np.bool_] | None]:
        """The bit errors in each packet, and the blocks whose search was cut short."""
        link, frames = self.link, self.size
        point = struct.unpack("<II", struct.pack("<d", self.ebn0_db))
        rng = generator(np.random.SeedSequence(self.seed, spawn_key=(*point, self.index)))
        # Each purpose has its own stream, so links that differ in one part share the other draws.
        data_key, earlier_key, noise_key = kernel_key(rng), kernel_key(rng), kernel_key(rng)
        taps = _draw_taps(link, frames, rng)
        memory, variance = taps.shape[-1] - 1, self.noise_variance
        with trusted_values():
            bits, code, chips = _transmit(link, frames, data_key)
            if memory > link.scheme.guard:
                earlier = _earlier_chips(link, frames, memory, earlier_key)
                chips = np.concatenate([earlier, chips], axis=-1)
            # Reusing the name frees the sent chips for the receiver's arrays.
            chips = _through_channel(link.channel, chips, taps, variance, noise_key)
            chips = chips[..., -link.scheme.frame_chips :]
            decided, estimate = link._receive(chips, taps, variance, code)
        errors = np.empty(bits.shape[:-1], np.int64)
        _core.count_bit_errors(bits, decided, errors)
        return errors, estimate.cut_short


def _draw_taps(link: Link, frames: int, rng: np.random.Generator) -> ComplexArray:
    name = f"{type(link.channel).__name__}.draw()"
    (rx, length), tx = link._channel_shape, link.scheme.tx
    taps = complex_array(name, link.channel.draw(frames, tx=tx, rng=rng), dtype=np.complex64)
    require_shape(name, taps, frames=frames, rx=rx, tx=tx, taps=length)
    return taps


def _through_channel(
    channel: Channel, chips: ComplexArray, taps: ComplexArray, variance: float, key: bytes
) -> ComplexArray:
    frames, rx, length = *taps.shape[:2], chips.shape[-1]
    received = np.empty((frames, rx, length), chips.dtype)
    if type(channel).apply is Channel.apply:
        _core.fir(chips, taps, (variance, key), received)
        return received
    name = f"{type(channel).__name__}.apply()"
    arrived = complex_array(name, channel.apply(chips, taps), dtype=chips.dtype)
    require_shape(name, arrived, frames=frames, rx=rx, chips=length)
    require_finite(name, arrived)
    received[:] = arrived
    _core.add_noise(received, variance, key)
    return received


def _transmit(
    link: Link, frames: int, key: bytes
) -> tuple[BitArray, ComplexArray | None, ComplexArray]:
    """Random bits, a fresh scrambling code for each frame as a long code would give, and chips."""
    scheme = link.scheme
    data = frames * scheme.users * link.packet_bits
    drawn = np.empty(data + frames * 2 * scheme._scrambling_chips, np.uint8)
    _core.random_bits(key, drawn)
    bits, code = drawn[:data].reshape(frames, scheme.users, -1), None
    if scheme.scrambling:
        code = dsp.modulate(drawn[data:].reshape(frames, -1), "qpsk", dtype=np.complex64)
    return bits, code, link.transmit(bits, scrambling_code=code, dtype=np.complex64)


def _earlier_chips(link: Link, frames: int, count: int, key: bytes) -> ComplexArray:
    """The last ``count`` chips on the air before each frame, whose echoes the guard lets in."""
    scheme = link.scheme
    gap = min(scheme.frame_gap, count)
    neighbours = math.ceil(count / (scheme.frame_chips + gap))
    chips = np.pad(_transmit(link, frames * neighbours, key)[2], [(0, 0), (0, 0), (0, gap)])
    in_turn = chips.reshape(frames, neighbours, scheme.tx, -1).swapaxes(1, 2)
    return in_turn.reshape(frames, scheme.tx, -1)[..., -count:]
