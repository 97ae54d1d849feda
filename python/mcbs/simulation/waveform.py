"""One batch of frames at chip level: transmitter, FIR channel, noise, receiver."""

import math
import struct
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from mcbs import _core, dsp
from mcbs.arrays import BitArray, ComplexArray, complex_array, require_shape, trusted_values
from mcbs.dsp.channel import add_noise_in_place
from mcbs.link import Link
from mcbs.simulation.intervals import Counts

#: A batch of this many samples lasts a few milliseconds, which keeps Python's share small.
_BATCH_SAMPLES = 150_000
_BATCH_FRAMES = 8192
#: Caps the batches of receivers whose set-up dwarfs the work on the chips.
_BATCH_WORK = 4e9


class _Purpose(IntEnum):
    """Separate streams, so that links which differ in one part still share the other draws."""

    DATA = 0
    CHANNEL = 1
    NOISE = 2


def batch_frames(link: Link) -> int:
    """A function of the link alone, so that counts do not depend on workers or timing."""
    rx, taps = link._channel_shape
    by_samples = _BATCH_SAMPLES // (rx * (link.scheme.frame_chips + taps))
    by_work = int(_BATCH_WORK / max(link.receiver._work(link.scheme._theta), 1.0))
    return max(1, min(by_samples, by_work, _BATCH_FRAMES))


@dataclass(frozen=True)
class Batch:
    """All that fixes a batch's counts."""

    link: Link
    ebn0_db: float
    seed: int
    index: int
    #: The frames that count. All of the batch is drawn, so a shorter run is a prefix of a longer.
    frames: int

    def run(self) -> Counts:
        errors = self._packet_errors(batch_frames(self.link))[: self.frames]
        if self.link.user != "all":
            errors = errors[:, self.link.user, None]
        return Counts.of(errors, self.link.packet_bits)

    def _stream(self, purpose: _Purpose) -> np.random.Generator:
        key = (*struct.unpack("<II", struct.pack("<d", self.ebn0_db)), self.index, purpose)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def _packet_errors(self, frames: int) -> NDArray[np.int64]:
        link, channel = self.link, type(self.link.channel).__name__
        (rx, length), tx = link._channel_shape, link.scheme.tx
        drawn = link.channel.draw(frames, tx=tx, rng=self._stream(_Purpose.CHANNEL))
        taps = complex_array(f"{channel}.draw()", drawn, dtype=np.complex64)
        require_shape(f"{channel}.draw()", taps, frames=frames, rx=rx, tx=tx, taps=length)
        with trusted_values():
            data = self._stream(_Purpose.DATA)
            bits, code, chips = _transmit(link, frames, data)
            lead = length - 1 if length - 1 > link.scheme.guard else 0
            if lead:
                chips = np.concatenate([_earlier_chips(link, frames, lead, data), chips], axis=-1)
            received = complex_array(f"{channel}.apply()", link.channel.apply(chips, taps))
            require_shape(
                f"{channel}.apply()", received, frames=frames, rx=rx, chips=chips.shape[-1]
            )
            received = np.require(received[..., lead:], requirements=["C", "W"])
            del chips
            variance = link.noise_variance(self.ebn0_db)
            add_noise_in_place(received, variance, self._stream(_Purpose.NOISE))
            decided = link.receive(received, taps, noise_variance=variance, scrambling_code=code)
        errors = np.empty(bits.shape[:-1], np.int64)
        _core.count_bit_errors(bits, decided, errors)
        return errors


def _transmit(
    link: Link, frames: int, rng: np.random.Generator
) -> tuple[BitArray, ComplexArray | None, ComplexArray]:
    bits = dsp.random_bits((frames, link.scheme.users, link.packet_bits), rng=rng)
    code = link.scheme._draw_scrambling(frames, rng)
    return bits, code, link.transmit(bits, scrambling_code=code, dtype=np.complex64)


def _earlier_chips(link: Link, frames: int, count: int, rng: np.random.Generator) -> ComplexArray:
    """The last ``count`` chips on the air before each frame, whose echoes the guard lets in."""
    scheme = link.scheme
    gap = min(scheme.frame_gap, count)
    neighbours = math.ceil(count / (scheme.frame_chips + gap))
    chips = np.pad(_transmit(link, frames * neighbours, rng)[2], [(0, 0), (0, 0), (0, gap)])
    in_turn = chips.reshape(frames, neighbours, scheme.tx, -1).swapaxes(1, 2)
    return in_turn.reshape(frames, scheme.tx, -1)[..., -count:]
