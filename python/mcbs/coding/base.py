"""What a link asks of a channel code."""

import math
from abc import ABC, abstractmethod
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from mcbs._support.arrays import BitArray, RealArray
from mcbs.errors import InputError, shown


class Code(ABC):
    """The base class of channel codes. For one of your own, give a ``rate``, and write two methods.

    In a link each user's frame is one packet, and the link always passes ``length`` and ``bits``.

    Attributes:
        rate: Message bits over coded bits.
        interleaves: Whether the code has an interleaver of its own. If not, the link adds one.

    >>> class Repeat(mcbs.Code):
    ...     rate = 1 / 2
    ...     def encode(self, bits, *, length=None): return np.tile(bits, 2)
    ...     def decode(self, llr, *, bits=None): return llr[..., :bits] + llr[..., bits:] < 0
    >>> Repeat().message_bits(64)
    32
    """

    if TYPE_CHECKING:
        rate: Any

    interleaves = False

    @abstractmethod
    def encode(self, bits: ArrayLike, *, length: int | None = None) -> BitArray:
        """(..., bits) -> (..., length)"""

    @abstractmethod
    def decode(self, llr: ArrayLike, *, bits: int | None = None) -> BitArray:
        """From log P(0)/P(1) for each coded bit to the message: (..., length) -> (..., bits)."""

    def message_bits(self, length: int) -> int:
        """Those that ``length`` coded bits carry. Write this if a tail makes them fewer."""
        rate: Any = getattr(self, "rate", None)
        try:
            share = float(Fraction(rate) if isinstance(rate, str) else rate)
        except (TypeError, ValueError, ZeroDivisionError):
            share = math.nan
        if not 0 < share <= 1:
            raise InputError(f"rate = {shown(rate)} must be above 0 and at most 1, such as 1 / 2")
        return math.floor(share * length + 1e-9)

    def for_modulation(self, bits_per_symbol: int) -> "Code":
        """The code that a link uses with this modulation. By default it is this one."""
        return self

    def extrinsic(self, llr: ArrayLike, *, bits: int | None = None) -> RealArray:
        """What the other coded bits say of each: (..., length) -> (..., length).

        A code that writes this allows turbo equalization.
        """
        raise InputError(f"{type(self).__name__} gives no extrinsic LLRs; write its extrinsic")

    def decoding_cost(self, bits: int) -> float:
        """A packet's, in vectorised multiplications, to keep batches short."""
        return 0.0
