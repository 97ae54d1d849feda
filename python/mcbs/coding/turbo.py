"""The turbo codes of UMTS and LTE, fitted to a packet of any length and to any rate."""

import math
from typing import Annotated, ClassVar

from numpy.typing import ArrayLike
from pydantic import Field

from mcbs._support.arrays import BitArray, scanning
from mcbs._support.part import Whole
from mcbs.coding.kernel import Blocks, Iterations, KernelCode, Rate, Schedule
from mcbs.coding.puncturing import doubt_puncturing
from mcbs.coding.segmentation import doubt_decodable, equal_blocks
from mcbs.coding.umts import LONGEST, SHORTEST, TAIL_BITS, Algorithm
from mcbs.errors import InputError

_LONGEST_IN_LTE = 6144


class _TurboCode(KernelCode):
    interleaves: ClassVar[bool] = True  # type: ignore[misc]

    rate: Rate = "1/2"
    iterations: Iterations = 6
    algorithm: Algorithm = "max_log"
    early_stop: bool = False

    @property
    def _schedule(self) -> Schedule:
        return self.algorithm, self.iterations, self.early_stop

    def decoding_cost(self, bits: int) -> float:
        return bits * self.iterations * (30.0 if self.algorithm == "max_log" else 200.0)


class Turbo(_TurboCode):
    """The UMTS turbo code at any rate, with its segmentation and second interleaver.

    In a link, each user's frame is one packet, of ``rate`` times the bits that the frame carries.
    The tails come out of the parities' share.

    Attributes:
        rate: A fraction such as ``"3/4"``, or a number. From 1/3 up parity bits are punctured, and
            below that bits are repeated.
        iterations, algorithm, early_stop: As in :meth:`UmtsTurbo.decode`.

    >>> mcbs.Turbo(rate="3/4").encode([[0] * 2070] * 5).shape
    (5, 2760)
    """

    kind = "turbo"

    def encode(self, bits: ArrayLike, *, length: int | None = None) -> BitArray:
        """(..., bits) -> (..., length). By default ``length`` is ``bits/rate``, rounded up."""

        def reviewed(bits: int, length: int) -> list[Blocks]:
            blocks = self._blocks(bits, length)
            if scanning():  # A run has been warned when its link was built.
                self._review(blocks, length)
            return blocks

        return self._encoded(bits, length, reviewed)

    def _review(self, blocks: list[Blocks], length: int) -> None:
        doubt_puncturing(self.rate, blocks[0].bits, length)

    def _blocks(self, bits: int, length: int) -> list[Blocks]:
        blocks = max(1, math.ceil(bits / LONGEST))
        fewest = blocks * (max(SHORTEST, math.ceil(bits / blocks)) + TAIL_BITS // 3)
        if length < fewest or not bits:
            raise InputError(
                f"a frame of {length} coded bits cannot carry {bits} at rate = {self.rate!r}: the "
                f"code needs {fewest} even with every parity bit punctured, since its blocks have "
                f"{SHORTEST} bits or more and a tail; raise the scheme's blocks, or change the rate"
            )
        # UMTS matches the rate of all blocks together, so the core cuts the packet itself.
        return [Blocks(("umts", 0), bits, length)]


class LteTurbo(_TurboCode):
    """The turbo code of LTE (3GPP TS 36.212), with its rate matching and without CRC.

    A packet of more than 6144 bits is cut into equal blocks. Each is filled up to the next length
    that has an interleaver.

    Attributes:
        rate: A fraction such as ``"3/4"``, or a number.
        rv: The redundancy version, 0 to 3: where in the circular buffer the bits start.
        iterations, algorithm, early_stop: As in :meth:`UmtsTurbo.decode`.

    >>> mcbs.LteTurbo().encode([1, 0] * 20, length=132).shape
    (132,)
    """

    kind = "lte_turbo"

    rv: Annotated[Whole, Field(ge=0, le=3)] = 0

    def _blocks(self, bits: int, length: int) -> list[Blocks]:
        return equal_blocks(("lte", self.rv), bits, length, _LONGEST_IN_LTE)

    def _review(self, blocks: list[Blocks], length: int) -> None:
        doubt_decodable(blocks, "max_log", self.rate, self.rv)
