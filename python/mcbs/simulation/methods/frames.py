"""What every method does with a batch: its random streams, its data, and the count of errors."""

import math
import struct
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcbs import _core, dsp
from mcbs._support.arrays import BitArray, ComplexArray
from mcbs._support.randomness import generator, kernel_key
from mcbs.link import Link
from mcbs.link.chain import Chain
from mcbs.results.intervals import Expected
from mcbs.signals.channel_estimate import ChannelEstimate
from mcbs.signals.moving_taps import mean_over

#: Keeps a stream of channels apart from those of the batches, which go by their numbers.
_CHANNELS = 1 << 31
#: A stream gives the first number of taps. So that its cost is shared, it gives 16 frames, if those
#: are within the second.
_TAPS_A_STREAM = 1 << 15, 1 << 17


def power_of_two(limit: float) -> int:
    """The largest up to ``limit``, or 1. Batches and streams of such sizes line up."""
    return 1 << max(int(limit).bit_length() - 1, 0)


@dataclass(frozen=True)
class Streams:
    """A point's random streams."""

    seed: int
    ebn0_db: float

    def numbered(self, *key: int) -> np.random.Generator:
        point = struct.unpack("<II", struct.pack("<d", self.ebn0_db))
        return generator(np.random.SeedSequence(self.seed, spawn_key=(*point, *key)))

    def channels(self, link: Link, first: int, count: int) -> ComplexArray:
        """The taps of these frames. They depend on the channel alone, so that curves share them."""
        usual, most = (taps / link.chain.span.taps for taps in _TAPS_A_STREAM)
        size = power_of_two(max(usual, min(most, 16)))
        pieces = [
            link.propagation.draw(
                size, link.chain.span.chips, self.numbered(_CHANNELS, i), np.complex64
            )
            for i in range(first // size, math.ceil((first + count) / size))
        ]
        return (np.concatenate(pieces) if pieces[1:] else pieces[0])[first % size :][:count]


class Outcome(NamedTuple):
    #: In each packet: (frames, users).
    bit_errors: NDArray[np.int64]
    #: The blocks whose search ran out of nodes: (frames, blocks).
    cut_short: NDArray[np.bool_] | None
    #: Where the noise was steered or left out, the errors to expect of the true noise.
    expected: Expected | None = None

    @classmethod
    def of(
        cls, sent: BitArray, decided: BitArray, cut_short: NDArray[np.bool_] | None
    ) -> "Outcome":
        errors = np.empty(sent.shape[:-1], np.int64)
        _core.count_bit_errors(sent, decided, errors)
        return cls(errors, cut_short)


def counted_users(link: Link) -> slice:
    return slice(0, link.scheme.users) if link.user == "all" else slice(link.user, link.user + 1)


def counted_bits(link: Link) -> int:
    """In a frame."""
    return link.packet_bits * (link.scheme.users if link.user == "all" else 1)


class Keys(NamedTuple):
    """Each purpose has its own stream, so links that differ in one part share the other draws."""

    data: bytes
    neighbours: bytes
    noise: bytes
    base: bytes

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> "Keys":
        return cls(*(kernel_key(rng) for _ in cls._fields))


class Data(NamedTuple):
    bits: BitArray
    scrambling: ComplexArray | None
    pilot: ComplexArray | None

    @classmethod
    def drawn(cls, chain: Chain, frames: int, key: bytes, codes: bool = True) -> "Data":
        """With ``codes``, each frame has a fresh scrambling code and pilot, like long ones."""
        layout = chain.layout
        codes &= layout.fresh_codes
        scrambling = 2 * frames * layout.scrambling_chips * layout.scrambled * codes
        pilot = 2 * frames * layout.symbols * layout.pilots * codes
        data = frames * layout.users * chain.mapper.bits
        drawn = np.empty(data + scrambling + pilot, np.uint8)
        _core.random_bits(key, drawn)
        code, known = (
            dsp.modulate(x.reshape(frames, -1), "qpsk", dtype=np.complex64) if x.size else None
            for x in (drawn[data : data + scrambling], drawn[data + scrambling :])
        )
        return cls(drawn[:data].reshape(frames, layout.users, -1), code, known)


def part_channel(
    chain: Chain, taps: ComplexArray, variance: float, key: bytes
) -> tuple[ComplexArray, ChannelEstimate | None]:
    """From the whole span's taps: those of a frame and its margins, and the transmitter's CSI."""
    layout, span, base_csi = chain.layout, chain.span, None
    if layout.precoding:
        known = mean_over(taps, (span.margins[0] + layout.spans) / span.chips)
        base_csi = chain.estimator.at_base_station(known, variance, layout.codewords, key)
    if span.age:
        count = math.ceil(taps.shape[2] * (1 - span.age / span.chips)) + 1
        taps = mean_over(taps, np.tile(np.linspace(span.age / span.chips, 1, count), (2, 1)))
    return taps, base_csi
