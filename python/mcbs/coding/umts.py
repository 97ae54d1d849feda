"""One block of the UMTS turbo code."""

from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from mcbs import _core
from mcbs._support.arrays import (
    BitArray,
    RealArray,
    bit_array,
    llr_array,
    output,
    require_last_axis,
)
from mcbs._support.part import Part, Whole
from mcbs.errors import InputError, one_of, shown, whole_number

SHORTEST, LONGEST, TAIL_BITS = 40, 5114, 12
MOST_ITERATIONS = 1000
#: The LLRs times iterations in one call of the core, between which Ctrl-C is seen.
_WORK_IN_A_CALL = 1 << 26


class UmtsTurbo(Part):
    """The rate-1/3 turbo code of 3GPP TS 25.212, for blocks of ``k`` bits (40 to 5114).

    A coded block has ``3·k + 12`` bits: each input bit with its two parities, then the first
    encoder's tail and the second's. :class:`Turbo` adds segmentation and rate matching.

    >>> codec = UmtsTurbo(k=40)
    >>> codec.permutation[:4].tolist()
    [39, 25, 17, 9]
    >>> bits = np.arange(40) % 3 == 0
    >>> bool((codec.decode(1.0 - 2.0 * codec.encode(bits)) == bits).all())
    True
    """

    k: Annotated[Whole, Field(ge=SHORTEST, le=LONGEST)]

    @property
    def permutation(self) -> NDArray[np.intp]:
        """The internal interleaver: the second encoder's input i is bit ``permutation[i]``."""
        return np.array(_core.turbo_permutation(self.k), np.intp)

    def encode(self, bits: ArrayLike) -> BitArray:
        """(..., k) -> (..., 3·k + 12)."""
        x = bit_array("bits", bits, "..., k")
        require_last_axis("bits", x, "k", self.k)
        coded = output((*x.shape[:-1], 3 * self.k + TAIL_BITS), np.uint8)
        _core.turbo_encode(x, False, coded)
        return coded

    def decode(
        self,
        llr: ArrayLike,
        iterations: int = 6,
        *,
        early_stop: bool = False,
        algorithm: str = "max_log",
    ) -> BitArray:
        """From log P(0)/P(1) for each coded bit to the bits: (..., 3·k + 12) -> (..., k).

        An LLR of 0 is an erasure, and an infinite one a certainty. Blocks share the SIMD lanes, so
        pass many at once; each one's result is the same as alone.

        Args:
            iterations: Of both constituent decoders.
            early_stop: End a block once the two decoders make the same decisions.
            algorithm: ``"max_log"`` is scaled max-log-MAP in 16 bits, to which the LLRs' scale
                does not matter. ``"log_map"`` is exact, in floating point, and needs true LLRs.
        """
        values = llr_array("llr", llr)
        require_last_axis("llr", values, "3·k + 12", 3 * self.k + TAIL_BITS)
        algorithm = one_of("algorithm", algorithm, ("max_log", "log_map"))
        if not isinstance(early_stop, bool | np.bool_):
            raise InputError(f"early_stop = {shown(early_stop)} must be True or False")
        count = whole_number("iterations", iterations, 1, MOST_ITERATIONS)
        return decoded(values, self.k, False, algorithm, count, bool(early_stop))


def decoded(
    llr: RealArray, bits: int, framed: bool, algorithm: str, iterations: int, early_stop: bool
) -> BitArray:
    rows = llr.reshape(-1, llr.shape[-1])
    out = output((len(rows), bits), np.uint8)
    # A whole number of the widest register's lanes.
    step = 32 * max(1, _WORK_IN_A_CALL // (32 * iterations * rows.shape[1]))
    for first in range(0, len(rows), step):
        piece = slice(first, first + step)
        _core.turbo_decode(rows[piece], framed, algorithm, iterations, early_stop, out[piece])
    return out.reshape(*llr.shape[:-1], bits)
