"""Low-density parity-check codes: those of 5G NR, and that of any matrix."""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BeforeValidator, Field

from mcbs._support.arrays import BitArray, RealArray
from mcbs._support.part import Whole
from mcbs.coding.base import Code
from mcbs.coding.kernel import Blocks, Iterations, KernelCode, Rate, Schedule, hard_or_soft
from mcbs.coding.parity_checks import checked_matrix
from mcbs.coding.segmentation import doubt_decodable, equal_blocks
from mcbs.errors import InputError, doubt, whole_number

#: By base graph.
_LONGEST = {1: 8448, 2: 3840}
#: Of a frame. This much filler moves a curve by 1 dB.
_TOLERATED_FILLER = 0.2


class _LdpcCode(KernelCode):
    algorithm: Literal["min_sum", "float_min_sum", "sum_product"] = "min_sum"
    iterations: Iterations = 20
    early_stop: bool = True

    @property
    def _schedule(self) -> Schedule:
        return self.algorithm, self.iterations, self.early_stop

    def decoding_cost(self, bits: int) -> float:
        return bits * self.iterations * (10.0 if self.algorithm == "min_sum" else 100.0)


class NrLdpc(_LdpcCode):
    """The LDPC code of 5G NR (3GPP TS 38.212), with its rate matching and without CRC.

    A packet that is too long for the base graph is cut into equal blocks. The methods also take
    ``bits_per_symbol``, for the bit interleaver. In a link that is the modulation's.

    Attributes:
        rate: A fraction such as ``"3/4"``, or a number.
        algorithm: Layered decoding by ``"min_sum"``, with an offset and in 8 bits;
            ``"float_min_sum"``, its twin in floating point; or the exact ``"sum_product"``.
        iterations: The most passes over all checks.
        early_stop: End a block once its decisions meet all checks.
        rv: The redundancy version, 0 to 3: where in the circular buffer the bits start.
        base_graph: 1 or 2. By default the standard chooses, from the packet's bits and rate.

    >>> code, bits = mcbs.NrLdpc(rate="1/3"), np.arange(100) % 2
    >>> bool((code.decode(4.0 - 8.0 * code.encode(bits)) == bits).all())
    True
    """

    kind = "nr_ldpc"
    interleaves: ClassVar[bool] = True  # type: ignore[misc]

    rate: Rate = "1/2"
    rv: Annotated[Whole, Field(ge=0, le=3)] = 0
    base_graph: Annotated[Whole, Field(ge=1, le=2)] | None = None

    def encode(
        self, bits: ArrayLike, *, length: int | None = None, bits_per_symbol: int = 1
    ) -> BitArray:
        """(..., bits) -> (..., length). By default that is ``bits/rate``, up to a whole symbol."""
        symbol = _checked_symbol(bits_per_symbol)
        return self._encoded(bits, length, partial(self._blocks, symbol=symbol), symbol)

    def decode(
        self,
        llr: ArrayLike,
        *,
        bits: int | None = None,
        soft: bool = False,
        bits_per_symbol: int = 1,
    ) -> NDArray[Any]:
        """From log P(0)/P(1) to the message, or if ``soft`` its LLRs: (..., length) -> (..., bits).

        By default ``bits`` is ``rate·length``, rounded down.
        """
        segmenter = partial(self._blocks, symbol=_checked_symbol(bits_per_symbol))
        return self._decoded(llr, bits, hard_or_soft(soft), segmenter)

    def extrinsic(
        self, llr: ArrayLike, *, bits: int | None = None, bits_per_symbol: int = 1
    ) -> RealArray:
        """What the other coded bits say of each: (..., length) -> (..., length)."""
        segmenter = partial(self._blocks, symbol=_checked_symbol(bits_per_symbol))
        return self._decoded(llr, bits, "extrinsic", segmenter)

    def for_modulation(self, bits_per_symbol: int) -> Code:
        return _ForModulation(self, bits_per_symbol)

    def _blocks(self, bits: int, length: int, symbol: int = 1) -> list[Blocks]:
        if length % symbol:
            raise InputError(
                f"length = {length} must be a multiple of bits_per_symbol = {symbol}, such as "
                f"{length + -length % symbol}"
            )
        short = bits <= 292 or (bits <= 3824 and 100 * bits <= 67 * length) or 4 * bits <= length
        graph = self.base_graph or (2 if short else 1)
        return equal_blocks((graph, self.rv, symbol), bits, length, _LONGEST[graph], symbol)

    def _review(self, blocks: list[Blocks], length: int) -> None:
        doubt_decodable(blocks, "min_sum", self.rate, self.rv)


def _checked_symbol(bits_per_symbol: int) -> int:
    return whole_number("bits_per_symbol", bits_per_symbol, 1, 16)


@dataclass(frozen=True)
class _ForModulation(Code):
    code: NrLdpc
    bits_per_symbol: int
    interleaves = True

    @property
    def rate(self) -> Any:
        return self.code.rate

    def message_bits(self, length: int) -> int:
        return self.code.message_bits(length)

    def encode(self, bits: ArrayLike, *, length: int | None = None) -> BitArray:
        return self.code.encode(bits, length=length, bits_per_symbol=self.bits_per_symbol)

    def decode(
        self, llr: ArrayLike, *, bits: int | None = None, soft: bool = False
    ) -> NDArray[Any]:
        return self.code.decode(llr, bits=bits, soft=soft, bits_per_symbol=self.bits_per_symbol)

    def extrinsic(self, llr: ArrayLike, *, bits: int | None = None) -> RealArray:
        return self.code.extrinsic(llr, bits=bits, bits_per_symbol=self.bits_per_symbol)

    def decoding_cost(self, bits: int) -> float:
        return self.code.decoding_cost(bits)


class Ldpc(_LdpcCode):
    """The code of a parity-check matrix, which may have redundant rows.

    A packet is one or more whole codewords. In a link, filler takes up the rest of the frame.

    Attributes:
        matrix: Zeros and ones with a row for each check, dense or SciPy sparse; or the name of an
            alist file. ``np.asarray(code.matrix)`` gives it back.
        algorithm, iterations, early_stop: As in :class:`NrLdpc`.

    >>> hamming = [[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]]
    >>> code = mcbs.Ldpc(matrix=hamming)
    >>> code.k, code.n, code.encode([1, 0, 1, 1]).tolist()
    (4, 7, [1, 0, 1, 1, 0, 1, 0])
    """

    kind = "ldpc"

    matrix: Annotated[Any, BeforeValidator(checked_matrix)]

    @property
    def n(self) -> int:
        """The bits of a codeword."""
        return int(self.matrix.shape[1])

    @property
    def k(self) -> int:
        """The message's bits in a codeword: n less the matrix's rank."""
        return len(self.message_positions)

    @property
    def message_positions(self) -> NDArray[np.intp]:
        """Where a codeword has those. They are the first k if the matrix allows."""
        return np.asarray(self.matrix.message_positions)

    if not TYPE_CHECKING:

        @property
        def rate(self):
            return Fraction(self.k, self.n)

    def _length_of(self, bits: int) -> int:
        return -(-bits // self.k) * self.n

    def _bits_in(self, length: int) -> int:
        return length // self.n * self.k

    def _blocks(self, bits: int, length: int) -> list[Blocks]:
        if bits % self.k:
            raise InputError(
                f"a message of {bits} bits must be a multiple of the code's k = {self.k}"
            )
        if length < (needed := max(self.n, self._length_of(bits))):
            raise InputError(
                f"a frame of {length} coded bits is too short: with n = {self.n} the code needs "
                f"{needed}; lengthen it, as by the scheme's blocks"
            )
        return [Blocks(self.matrix.for_core, self.k, self.n, bits // self.k)]

    def _review(self, blocks: list[Blocks], length: int) -> None:
        if (share := length % self.n / length) > _TOLERATED_FILLER:
            doubt(
                f"codewords of n = {self.n} leave {share:.0%} of a frame of {length} bits to "
                f"filler, whose energy moves the curve by {-10 * np.log10(1 - share):.1f} dB; "
                f"give the frame a multiple of {self.n} bits"
            )
