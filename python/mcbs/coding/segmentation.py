"""Cutting a packet into the equal code blocks of LTE and NR."""

import itertools
from typing import Any

import numpy as np

from mcbs._support.randomness import fixed_words
from mcbs.coding.kernel import Blocks
from mcbs.errors import InputError, doubt


def equal_blocks(code: Any, bits: int, length: int, longest: int, symbol: int = 1) -> list[Blocks]:
    """They differ by at most a bit of the message, and a ``symbol`` of the output."""
    count, symbols = -(-bits // longest), length // symbol
    if not 0 < bits <= length or symbols < count:
        raise InputError(
            f"a frame of {length} coded bits cannot carry {bits}; lengthen it, or change the rate"
        )
    # The longer ones come last, as in TS 38.212.
    edges = sorted({0, count - bits % count, count - symbols % count, count})
    return [
        Blocks(code, (bits + first) // count, (symbols + first) // count * symbol, end - first)
        for first, end in itertools.pairwise(edges)
    ]


def doubt_decodable(blocks: list[Blocks], algorithm: str, rate: str, rv: int) -> None:
    """Tries one block without noise."""
    block = blocks[0]._replace(number=1)
    bits = (fixed_words("trial block", block.bits) & 1).astype(np.uint8)
    llr = 8.0 - 16.0 * block.encode(bits)
    if (block.decode(llr, (algorithm, 50, False), "bits") != bits).any():
        fix = "use rv = 0, since the others are for retransmissions" if rv else "lower the rate"
        doubt(
            f"at rate = {rate!r} and rv = {rv}, a block of {block.bits} bits does not decode even "
            f"without noise; {fix}"
        )
