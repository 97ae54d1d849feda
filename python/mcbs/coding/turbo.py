"""The UMTS turbo code, fitted to a packet of any length and to any rate."""

import math
import numbers
from contextlib import suppress
from fractions import Fraction
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field

from mcbs import _core
from mcbs._support.arrays import BitArray, bit_array, llr_array, output, scanning
from mcbs._support.part import Part, Whole
from mcbs.coding.base import Code
from mcbs.coding.puncturing import doubt_puncturing
from mcbs.coding.umts import LONGEST, MOST_ITERATIONS, SHORTEST, TAIL_BITS, decoded
from mcbs.errors import InputError, shown, whole_number

_MOST_BITS = 1 << 28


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


class Turbo(Part, Code):
    """The UMTS turbo code at any rate, with its segmentation and second interleaver.

    In a link, each user's frame is one packet, of ``rate`` times the bits that the frame carries.
    The tails come out of the parities' share.

    Attributes:
        rate: A fraction such as ``"3/4"``, or a number. From 1/3 up parity bits are punctured, and
            below that bits are repeated.
        iterations, algorithm, early_stop: As in :meth:`UmtsTurbo.decode`.

    >>> Turbo(rate="3/4").encode(np.zeros((5, 2070), int)).shape
    (5, 2760)
    """

    kind = "turbo"
    interleaves: ClassVar[bool] = True  # type: ignore[misc]

    rate: Annotated[Any, BeforeValidator(_checked_rate)] = "1/2"
    iterations: Annotated[Whole, Field(ge=1, le=MOST_ITERATIONS)] = 6
    algorithm: Literal["max_log", "log_map"] = "max_log"
    early_stop: bool = False

    def encode(self, bits: ArrayLike, *, length: int | None = None) -> BitArray:
        """(..., bits) -> (..., length). By default ``length`` is ``bits/rate``, rounded up."""
        x = bit_array("bits", bits, "..., bits")
        count = whole_number("the last axis of bits", x.shape[-1], 1, _MOST_BITS)
        length = math.ceil(count / Fraction(self.rate)) if length is None else length
        length = whole_number("length", length, 1, _MOST_BITS)
        self._check_room(count, length)
        if scanning():  # A run has been warned when its link was built.
            doubt_puncturing(self.rate, count, length)
        coded = output((*x.shape[:-1], length), np.uint8)
        _core.turbo_encode(x, True, coded)
        return coded

    def decode(self, llr: ArrayLike, *, bits: int | None = None) -> BitArray:
        """(..., length) -> (..., bits). By default ``bits`` is ``rate·length``, rounded down."""
        values = llr_array("llr", llr)
        length = whole_number("the last axis of llr", values.shape[-1], 1, _MOST_BITS)
        count = math.floor(Fraction(self.rate) * length) if bits is None else bits
        count = count if bits is None else whole_number("bits", count, 1, _MOST_BITS)
        self._check_room(count, length)
        return decoded(values, count, True, self.algorithm, self.iterations, self.early_stop)

    def decoding_cost(self, bits: int) -> float:
        return bits * self.iterations * (200.0 if self.algorithm == "log_map" else 30.0)

    def message_bits(self, length: int) -> int:
        count = math.floor(Fraction(self.rate) * length)
        self._check_room(count, length)
        doubt_puncturing(self.rate, count, length)
        return count

    def _check_room(self, bits: int, length: int) -> None:
        blocks = max(1, math.ceil(bits / LONGEST))
        fewest = blocks * (max(SHORTEST, math.ceil(bits / blocks)) + TAIL_BITS // 3)
        if length < fewest or not bits:
            raise InputError(
                f"a frame of {length} coded bits cannot carry {bits} at rate = {self.rate!r}: the "
                f"code needs {fewest} even with every parity bit punctured, since its blocks have "
                f"{SHORTEST} bits or more and a tail; raise the scheme's blocks, or change the rate"
            )
