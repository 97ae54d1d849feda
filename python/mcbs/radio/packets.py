"""A payload in numbered, checked pieces.

A burst holds its number (3 bytes), the payload's length (4), its piece, and a CRC-32 of those, all
with the high byte first and scrambled by a fixed sequence.
"""

import zlib
from typing import NamedTuple

import numpy as np

from mcbs._support.arrays import BitArray
from mcbs._support.randomness import fixed_words
from mcbs.errors import at_most

_HEADER, _CHECKSUM = 7, 4
FEWEST_BITS = 128


class Packet(NamedTuple):
    number: int
    payload_length: int
    data: bytes
    intact: bool


class Packets:
    def __init__(self, bits: int) -> None:
        self.bits, self.capacity = bits, bits // 8 - _HEADER - _CHECKSUM
        # Without it a file of zeros would be sent as one huge peak.
        self._scrambler = np.unpackbits(fixed_words("burst", bits // 64 + 1).view(np.uint8))[:bits]

    def count(self, length: int) -> int:
        return max(1, -(-length // self.capacity))

    def check(self, length: int) -> None:
        most = min((1 << 32) - 1, self.capacity << 24)
        at_most("the payload has {} bytes", length, most, "send it in parts")

    def packed(self, payload: bytes, numbers: range | list[int]) -> BitArray:
        """(bursts, bits)"""
        rows = []
        for number in numbers:
            piece = payload[number * self.capacity : (number + 1) * self.capacity]
            row = number.to_bytes(3) + len(payload).to_bytes(4) + piece.ljust(self.capacity, b"\0")
            rows.append(row + zlib.crc32(row).to_bytes(_CHECKSUM))
        whole = np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), self.bits // 8)
        return np.asarray(np.unpackbits(whole, axis=1, count=self.bits) ^ self._scrambler)

    def unpacked(self, bits: BitArray) -> list[Packet]:
        found = []
        for whole in np.packbits(bits ^ self._scrambler, axis=1)[:, : self.bits // 8]:
            row, checksum = (
                whole[:-_CHECKSUM].tobytes(),
                int.from_bytes(whole[-_CHECKSUM:].tobytes()),
            )
            number, length = int.from_bytes(row[:3]), int.from_bytes(row[3:_HEADER])
            intact = zlib.crc32(row) == checksum and number < self.count(length)
            found.append(Packet(number, length, row[_HEADER:], intact))
        return found
