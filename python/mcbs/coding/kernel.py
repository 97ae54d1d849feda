"""Codes whose blocks the core encodes and decodes."""

import math
import numbers
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BeforeValidator, Field

from mcbs import _core
from mcbs._support.arrays import BitArray, RealArray, bit_array, llr_array, output
from mcbs._support.part import Part, Whole
from mcbs._support.randomness import fixed_words
from mcbs.coding.base import Code
from mcbs.errors import InputError, shown, whole_number

MOST_BITS, MOST_ITERATIONS = 1 << 28, 1000
#: The LLRs times iterations in one call of the core, between which Ctrl-C is seen.
_WORK_IN_A_CALL = 1 << 26


def _checked_rate(value: object) -> str:
    with suppress(ValueError, ZeroDivisionError, OverflowError):
        # A fraction's text may have an exponent that would take for ever to work out.
        text = isinstance(value, str) and "e" not in value.lower()
        if text or isinstance(value, numbers.Real):
            rate = Fraction(str(value)).limit_denominator(100_000)
            if Fraction(1, 1000) <= rate < 1:
                return str(rate)
    raise InputError(
        f"rate = {shown(value)} must be a fraction from 1/1000 to below 1, such as '1/2'"
    )


Rate = Annotated[Any, BeforeValidator(_checked_rate)]
Iterations = Annotated[Whole, Field(ge=1, le=MOST_ITERATIONS)]
#: The algorithm, the iterations, and whether to stop early.
Schedule: TypeAlias = tuple[str, int, bool]
Output: TypeAlias = Literal["bits", "soft", "extrinsic"]


class Blocks(NamedTuple):
    """Code blocks of one size, which follow each other in a packet."""

    #: As the core takes it.
    code: Any
    bits: int
    length: int
    number: int = 1

    def encode(self, bits: BitArray) -> BitArray:
        """(..., number · bits) -> (..., number · length)"""
        rows = np.ascontiguousarray(bits).reshape(-1, self.bits)
        coded = output((len(rows), self.length), np.uint8)
        _core.encode(self.code, rows, coded)
        return coded.reshape(*bits.shape[:-1], self.number * self.length)

    def decode(self, llr: RealArray, schedule: Schedule, wanted: Output) -> NDArray[Any]:
        rows, extrinsic = np.ascontiguousarray(llr).reshape(-1, self.length), wanted == "extrinsic"
        size = self.length if extrinsic else self.bits
        out = output((len(rows), size), np.uint8 if wanted == "bits" else np.float32)
        # A whole number of the widest register's lanes.
        step = 32 * max(1, _WORK_IN_A_CALL // (32 * schedule[1] * self.length))
        for first in range(0, len(rows), step):
            piece = slice(first, first + step)
            _core.decode(self.code, schedule, rows[piece], self.bits, extrinsic, out[piece])
        out = out.reshape(*llr.shape[:-1], self.number * size)
        return out if wanted == "bits" else out.astype(llr.dtype, copy=False)


#: From a packet's bits and its length to its blocks. It refuses sizes that do not fit.
Segmenter: TypeAlias = Callable[[int, int], list[Blocks]]


class KernelCode(Part, Code):
    """A packet is its blocks, and then filler if they leave room."""

    @abstractmethod
    def _blocks(self, bits: int, length: int) -> list[Blocks]: ...

    @property
    @abstractmethod
    def _schedule(self) -> Schedule: ...

    def _length_of(self, bits: int) -> int:
        return math.ceil(bits / Fraction(self.rate))

    def _bits_in(self, length: int) -> int:
        return math.floor(Fraction(self.rate) * length)

    def message_bits(self, length: int) -> int:
        length = whole_number("length", length, 0, MOST_BITS)
        self._review(self._blocks(bits := self._bits_in(length), length), length)
        return bits

    def _review(self, blocks: list[Blocks], length: int) -> None:
        """Warn a link of a packet that will do worse than its user expects."""

    def encode(self, bits: ArrayLike, *, length: int | None = None) -> BitArray:
        """(..., bits) -> (..., length). By default ``length`` is the least for the code's rate."""
        return self._encoded(bits, length, self._blocks)

    @overload
    def decode(
        self, llr: ArrayLike, *, bits: int | None = None, soft: Literal[False] = False
    ) -> BitArray: ...
    @overload
    def decode(self, llr: ArrayLike, *, bits: int | None = None, soft: bool) -> NDArray[Any]: ...
    def decode(
        self, llr: ArrayLike, *, bits: int | None = None, soft: bool = False
    ) -> NDArray[Any]:
        """From log P(0)/P(1) to the message, or if ``soft`` its LLRs: (..., length) -> (..., bits).

        By default ``bits`` is as many as ``length`` can carry. An LLR of 0 is an erasure, and an
        infinite one a certainty. Blocks share the SIMD lanes, so pass many packets at once.
        """
        return self._decoded(llr, bits, hard_or_soft(soft), self._blocks)

    def extrinsic(self, llr: ArrayLike, *, bits: int | None = None) -> RealArray:
        """What the other coded bits say of each: (..., length) -> (..., length)."""
        return self._decoded(llr, bits, "extrinsic", self._blocks)

    def _encoded(
        self, bits: ArrayLike, length: int | None, segmenter: Segmenter, multiple: int = 1
    ) -> BitArray:
        x = bit_array("bits", bits, "..., bits")
        count = whole_number("the last axis of bits", x.shape[-1], 1, MOST_BITS)
        length = -(-self._length_of(count) // multiple) * multiple if length is None else length
        length = whole_number("length", length, 1, MOST_BITS)
        groups = segmenter(count, length)
        pieces = np.split(x, np.cumsum([g.number * g.bits for g in groups[:-1]], dtype=int), -1)
        coded = [group.encode(piece) for group, piece in zip(groups, pieces, strict=True)]
        if spare := length - sum(piece.shape[-1] for piece in coded):
            # Zeros would give a run of one symbol, with an energy and a spectrum of its own.
            filler = (fixed_words("filler", spare) & 1).astype(np.uint8)
            coded.append(np.broadcast_to(filler, (*x.shape[:-1], spare)))
        return _joined(coded)

    def _decoded(
        self, llr: ArrayLike, bits: int | None, wanted: Output, segmenter: Segmenter
    ) -> NDArray[Any]:
        values = llr_array("llr", llr)
        length = whole_number("the last axis of llr", values.shape[-1], 1, MOST_BITS)
        count = self._bits_in(length) if bits is None else whole_number("bits", bits, 1, MOST_BITS)
        groups = segmenter(count, length)
        *pieces, filler = np.split(values, np.cumsum([g.number * g.length for g in groups]), -1)
        found = [
            g.decode(piece, self._schedule, wanted) for g, piece in zip(groups, pieces, strict=True)
        ]
        return _joined(
            found + [np.zeros_like(filler)] * (wanted == "extrinsic" and filler.shape[-1] > 0)
        )


def hard_or_soft(soft: object) -> Output:
    return "soft" if flag("soft", soft) else "bits"


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} = {shown(value)} must be True or False")
    return bool(value)


def _joined(pieces: list[NDArray[Any]]) -> NDArray[Any]:
    return np.concatenate(pieces, axis=-1) if pieces[1:] else pieces[0]
