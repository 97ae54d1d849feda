"""Convolutional codes of rate 1/n, and their punctured forms."""

import bisect
import functools
import math
import re
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator

from mcbs.coding.kernel import Blocks, KernelCode, Schedule
from mcbs.errors import InputError, doubt, shown

_MOST_GENERATORS, _LONGEST = 8, 12


def _checked_generators(value: object) -> tuple[str, ...]:
    given = list(value) if isinstance(value, list | tuple) else []
    if not all(isinstance(g, str) and re.fullmatch("(0o)?[0-7]{1,20}", g) for g in given or [0]):
        raise InputError(
            f"generators = {shown(value)} must be a list of octal numbers in quotes, such as "
            '["133", "171"]'
        )
    taps = [int(generator, 8) for generator in given]
    if not (2 <= len(taps) <= _MOST_GENERATORS and min(taps) and 2 <= max(taps) < 1 << _LONGEST):
        raise InputError(
            f"generators = {shown(value)} must be 2 to {_MOST_GENERATORS} that are not 0, with a "
            f"constraint length of 2 to {_LONGEST} bits"
        )
    return tuple(f"{generator:o}" for generator in taps)


def _checked_pattern(value: object) -> str | None:
    if isinstance(value, list | tuple) and all(bit in (0, 1) for bit in value):
        value = "".join(str(int(bit)) for bit in value)
    if value is None or (isinstance(value, str) and re.fullmatch("[01]{1,1024}", value)):
        return value
    raise InputError(
        f'puncture = {shown(value)} must be in quotes, with 1 for a bit to send: "111001"'
    )


class Convolutional(KernelCode):
    """A feed-forward convolutional code. By default it is that of 802.11, at rate 1/2.

    Attributes:
        generators: In octal, as in MATLAB's ``poly2trellis``: written in as many bits as the
            longest has, the top bit taps the newest input. Each step sends a bit for each.
        termination: ``"zero_tail"`` appends zeros to empty the encoder. ``"tail_biting"`` starts
            it in the state in which it will end.
        puncture: A pattern that repeats over the coded bits, tail included; 1 is sent.
        algorithm: ``"viterbi"`` in 16 bits, or its twin ``"float_viterbi"``; their soft output is
            max-log BCJR. ``"log_map"`` is exact BCJR, and needs true LLRs. Extrinsic LLRs are
            always exact.

    >>> mcbs.Convolutional(generators=["5", "7"]).encode([1, 0]).tolist()
    [1, 1, 0, 1, 1, 1, 0, 0]
    """

    kind = "convolutional"

    generators: Annotated[Any, BeforeValidator(_checked_generators)] = ("133", "171")
    termination: Literal["zero_tail", "tail_biting"] = "zero_tail"
    puncture: Annotated[Any, BeforeValidator(_checked_pattern)] = None
    algorithm: Literal["viterbi", "float_viterbi", "log_map"] = "viterbi"

    def check_values(self) -> None:
        if self._pattern.count("1") * len(self.generators) <= len(self._pattern):
            raise InputError(
                f"puncture = {self.puncture!r} leaves no more bits than the message has; send more"
            )
        if functools.reduce(_common_factor, self._taps).bit_count() > 1:
            doubt(
                f"generators = {list(self.generators)} share a factor, so the code is "
                "catastrophic: a few wrong bits can spoil a whole packet; check them"
            )

    if not TYPE_CHECKING:

        @property
        def rate(self):
            """Without the tail."""
            return Fraction(len(self._pattern), self._pattern.count("1") * len(self.generators))

    @property
    def _pattern(self) -> str:
        return self.puncture or "1"

    @property
    def _taps(self) -> list[int]:
        return [int(generator, 8) for generator in self.generators]

    @property
    def _memory(self) -> int:
        return max(self._taps).bit_length() - 1

    @property
    def _schedule(self) -> Schedule:
        return self.algorithm, 1, False

    def decoding_cost(self, bits: int) -> float:
        return math.ldexp(bits * (1 if self.algorithm == "viterbi" else 20), self._memory)

    def _length_of(self, bits: int) -> int:
        steps = bits + self._memory * (self.termination == "zero_tail")
        periods, rest = divmod(steps * len(self.generators), len(self._pattern))
        return periods * self._pattern.count("1") + self._pattern[:rest].count("1")

    def _bits_in(self, length: int) -> int:
        return bisect.bisect(range(1, length + len(self._pattern)), length, key=self._length_of)

    def _blocks(self, bits: int, length: int) -> list[Blocks]:
        bites = self.termination == "tail_biting"
        fewest = self._memory if bites else 1
        if bits < fewest or length < self._length_of(bits):
            raise InputError(
                f"a frame of {length} coded bits cannot carry {bits}: the code takes a message of "
                f"{fewest} or more, and makes {max(bits, fewest)} into "
                f"{self._length_of(max(bits, fewest))}; lengthen the frame"
            )
        code = self._taps, bites, [bit == "1" for bit in self._pattern]
        return [Blocks(code, bits, self._length_of(bits))]


def _common_factor(a: int, b: int) -> int:
    """Euclid's algorithm for polynomials over GF(2)."""
    while b:
        while a.bit_length() >= b.bit_length():
            a ^= b << (a.bit_length() - b.bit_length())
        a, b = b, a
    return a
