"""Orthogonal space-time block codes on whole blocks (Alamouti; Tarokh, Jafarkhani, Calderbank).

A receiver works on *branches*, (frames, steps, codes, rx · slots, tones): what each antenna got in
each slot, with the conjugated slots conjugated back so that all are linear in the streams.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from mcbs import _core
from mcbs._support.arrays import ComplexArray, output

#: The real orthogonal design of order 4. Sent as it is and then conjugated, it has rate 1/2.
_ORDER_4 = [[1, 2, 3, 4], [-2, 1, -4, 3], [-3, 4, 1, -2], [-4, -3, 2, 1]]


@dataclass(frozen=True, eq=False)
class SpaceTimeCode:
    #: (slots, tx): the stream that is sent, numbered from 1, with its sign.
    entries: NDArray[np.int_]
    #: (slots,)
    conjugated: NDArray[np.bool_]

    @staticmethod
    @cache
    def of(tx: int) -> "SpaceTimeCode":
        entries = {1: [[1]], 2: [[1, 2], [-2, 1]]}.get(tx, 2 * _ORDER_4)
        slots = len(entries)
        return SpaceTimeCode(np.array(entries)[:, :tx], np.arange(slots) >= slots / 2)

    @property
    def slots(self) -> int:
        return len(self.entries)

    @cached_property
    def streams(self) -> int:
        return int(self.entries.max())

    @property
    def scale(self) -> float:
        """The amplitude on each antenna that gives a stream unit energy in all."""
        return float(np.sqrt(self.streams / self.entries.size))

    @cached_property
    def table(self) -> tuple[list[int], list[bool]]:
        """As the core takes it."""
        return self.entries.ravel().tolist(), self.conjugated.tolist()

    def encode(
        self, blocks: ComplexArray, *, reverse: bool = False, guard: int = 0
    ) -> ComplexArray:
        """(frames, codewords, streams, length) -> (frames, tx, codewords, slots, length + guard).

        With ``reverse``, the conjugated blocks run backwards too.
        """
        (frames, codewords, _, length), (slots, tx) = blocks.shape, self.entries.shape
        out = output((frames, tx, codewords, slots, length + guard), blocks.dtype)
        _core.space_time_encode(np.ascontiguousarray(blocks), self.table, reverse, out)
        return out

    def branches(self, slots: ComplexArray) -> ComplexArray:
        """From (frames, steps, codes, rx, slots, tones), which may be a view and is used up."""
        frames, steps, codes, rx, count, tones = slots.shape
        slots = np.ascontiguousarray(slots)
        later = slots[..., (count + 1) // 2 :, :]
        np.conjugate(later, out=later)
        return slots.reshape(frames, steps, codes, rx * count, tones)

    def signatures(self, responses: ComplexArray, *, reverse: bool = False) -> ComplexArray:
        """What each stream leaves in the branches, short of :attr:`scale`.

        (..., rx, tx, n) -> (..., streams, rx · slots, n). ``reverse`` is for responses in time.
        """
        *batch, rx, _, n = responses.shape
        out = np.zeros((*batch, self.streams, rx, self.slots, n), responses.dtype)
        for (slot, antenna), entry in np.ndenumerate(self.entries):
            response = int(np.sign(entry)) * responses[..., antenna, :]
            if self.conjugated[slot]:
                response = response[..., :: -1 if reverse else 1].conj()
            out[..., abs(entry) - 1, :, slot, :] = response
        return out.reshape(*batch, self.streams, rx * self.slots, n)

    def weights(self, gain: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """Those that give each stream alone, lose nothing and keep the noise white; and its gain.

        (..., rx, tx, tones) -> (..., streams, rx · slots, tones), (..., tones)
        """
        *channels, rx, _, tones = gain.shape
        weights = output((*channels, self.streams, rx * self.slots, tones), gain.dtype)
        combined = output((*channels, tones), gain.dtype)
        _core.orthogonal_weights(np.ascontiguousarray(gain), self.table, weights, combined)
        return weights, combined


def combine(branches: ComplexArray, weights: ComplexArray, codes: range) -> ComplexArray:
    """Weighted sums of the branches of some codes: (frames, users, steps, streams, tones).

    ``weights`` is (frames, users or 1, sets, streams, branches, tones), and each set serves an
    equal run of steps.
    """
    frames, steps, _, _, tones = branches.shape
    out = output((frames, len(codes), steps, weights.shape[3], tones), branches.dtype)
    _core.combine(branches, np.ascontiguousarray(weights, branches.dtype), codes.start, out)
    return out
