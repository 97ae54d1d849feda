"""One block of the UMTS turbo code."""

from typing import Annotated, Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from mcbs import _core
from mcbs._support.arrays import (
    BitArray,
    bit_array,
    llr_array,
    require_last_axis,
)
from mcbs._support.part import Part, Whole
from mcbs.coding.kernel import MOST_ITERATIONS, Blocks, flag, hard_or_soft
from mcbs.errors import one_of, whole_number

SHORTEST, LONGEST, TAIL_BITS = 40, 5114, 12
Algorithm: TypeAlias = Literal["max_log", "float_max_log", "log_map"]


class UmtsTurbo(Part):
    """The rate-1/3 turbo code of 3GPP TS 25.212, for blocks of ``k`` bits (40 to 5114).

    A coded block has ``3·k + 12`` bits: each input bit with its two parities, then the first
    encoder's tail and the second's. :class:`Turbo` adds segmentation and rate matching.

    >>> codec = mcbs.UmtsTurbo(k=40)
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
        return self._block.encode(x)

    def decode(
        self,
        llr: ArrayLike,
        iterations: int = 6,
        *,
        early_stop: bool = False,
        algorithm: str = "max_log",
        soft: bool = False,
    ) -> NDArray[Any]:
        """From log P(0)/P(1) for each coded bit to the bits: (..., 3·k + 12) -> (..., k).

        An LLR of 0 is an erasure, and an infinite one a certainty. Blocks share the SIMD lanes, so
        pass many at once; each one's result is the same as alone.

        Args:
            iterations: Of both constituent decoders.
            early_stop: End a block once the two decoders make the same decisions.
            algorithm: ``"max_log"`` is scaled max-log-MAP in 16 bits, to which the LLRs' scale
                does not matter, and ``"float_max_log"`` its twin in floating point. ``"log_map"``
                is exact, and needs true LLRs.
            soft: Give the bits' LLRs.
        """
        values = llr_array("llr", llr)
        require_last_axis("llr", values, "3·k + 12", 3 * self.k + TAIL_BITS)
        algorithm = one_of("algorithm", algorithm, get_args(Algorithm))
        stops = flag("early_stop", early_stop)
        count = whole_number("iterations", iterations, 1, MOST_ITERATIONS)
        return self._block.decode(values, (algorithm, count, stops), hard_or_soft(soft))

    @property
    def _block(self) -> Blocks:
        return Blocks(("umts_block", 0), self.k, 3 * self.k + TAIL_BITS)
