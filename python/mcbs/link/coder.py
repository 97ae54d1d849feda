"""A code as a link uses it: fitted to the frame, interleaved, and with its output checked."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcbs._support.arrays import BitArray, RealArray, bit_array, real_array, require_shape
from mcbs._support.overrides import calling, overrides, require_signature
from mcbs._support.randomness import fixed_words
from mcbs.coding import Code
from mcbs.errors import InputError, shown, whole_number


class Coder:
    """Its arrays are (frames, users, bits)."""

    def __init__(self, code: Code, bits_per_symbol: int, length: int) -> None:
        with calling(code, "for_modulation()"):
            self.code = code.for_modulation(bits_per_symbol)
            if not isinstance(self.code, Code):
                raise InputError(f"it gave {shown(self.code)}, and must give an mcbs.Code")
        require_signature(self.code, "encode", "bits", "length")
        require_signature(self.code, "decode", "llr", "bits")
        with calling(self.code, f"message_bits({length})"):
            self.bits = whole_number("the result", self.code.message_bits(length), 1, length)
        self.length = length
        # A built-in decoder's extrinsic LLRs are not those of a subclass that encodes otherwise.
        stale = overrides(code, "encode") and not overrides(code, "extrinsic")
        own = overrides(self.code, "extrinsic")
        self.gives_extrinsic = own or not (stale or type(self.code).extrinsic is Code.extrinsic)

    @cached_property
    def _order(self) -> NDArray[np.intp]:
        return np.argsort(fixed_words("bit interleaver", self.length), kind="stable")

    @cached_property
    def _inverse_order(self) -> NDArray[np.intp]:
        return np.argsort(self._order)

    def _interleaved(self, values: NDArray[Any]) -> NDArray[Any]:
        return values if self.code.interleaves else values.take(self._order, axis=-1)

    def _deinterleaved(self, llr: RealArray) -> RealArray:
        return llr if self.code.interleaves else llr.take(self._inverse_order, axis=-1)

    def encode(self, bits: BitArray) -> BitArray:
        # The errors are counted against these bits, so a user's code must not change them.
        given = bits.copy() if overrides(self.code, "encode") else bits
        with calling(self.code, f"encode(bits, length={self.length})"):
            coded = bit_array("the result", self.code.encode(given, length=self.length), "...")
            _require_packets(coded, bits, length=self.length)
        return self._interleaved(coded)

    def decode(self, llr: RealArray) -> BitArray:
        with calling(self.code, f"decode(llr, bits={self.bits})"):
            decoded = self.code.decode(self._deinterleaved(llr), bits=self.bits)
            bits = bit_array("the result", decoded, "...")
            _require_packets(bits, llr, bits=self.bits)
        return bits

    def extrinsic(self, llr: RealArray) -> RealArray:
        with calling(self.code, f"extrinsic(llr, bits={self.bits})"):
            found = self.code.extrinsic(self._deinterleaved(llr), bits=self.bits)
            values = real_array("the result", found)
            _require_packets(values, llr, length=self.length)
        return self._interleaved(values)


def _require_packets(found: NDArray[Any], like: NDArray[Any], **last: int) -> None:
    require_shape("the result", found, frames=len(like), users=like.shape[1], **last)
