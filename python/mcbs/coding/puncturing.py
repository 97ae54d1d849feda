"""Rates at which the UMTS puncturing keeps parity bits that protect little.

The encoders' feedback repeats every 7 bits. Parity bits that are kept a multiple of 7 apart all
miss the same error patterns.
"""

import math
from fractions import Fraction

import numpy as np

from mcbs.coding.umts import LONGEST, SHORTEST, TAIL_BITS
from mcbs.errors import doubt

_PERIOD = 7
#: Of 14 kept bits in a row, the phases of the feedback that they must meet. In white noise the
#: frame error rate is many times worse below the first, and as usual from the second.
_TOO_FEW, _ENOUGH = 4.1, 6.0


def _phases(bits: int, length: int) -> float:
    """The mean number of them. Where many parity bits are kept, all count."""
    blocks = math.ceil(bits / LONGEST)
    stream = blocks * (max(SHORTEST, math.ceil(bits / blocks)) + TAIL_BITS // 3)
    kept = (length - stream) / 2
    if not 2 * _PERIOD < kept < stream / 5:
        return _PERIOD
    places = (np.arange(min(int(kept), 4096)) * stream / kept).astype(int) % _PERIOD
    runs = np.lib.stride_tricks.sliding_window_view(1 << places, 2 * _PERIOD)
    return float(np.bitwise_count(np.bitwise_or.reduce(runs, axis=1)).mean())


def doubt_puncturing(rate: str, bits: int, length: int) -> None:
    if _phases(bits, length) >= _TOO_FEW:
        return
    rates = {Fraction(n, d) for d in range(2, 25) for n in range(1, d)}
    near = sorted(rates, key=lambda other: abs(other - Fraction(bits, length)))
    good = next(r for r in near if _phases(max(1, math.floor(r * length)), length) >= _ENOUGH)
    doubt(
        f"at rate = {rate!r}, {length} coded bits keep parity bits about a multiple of 7 apart, "
        f"the period of the turbo code's feedback, which costs it much of its gain; "
        f"rate = '{good}' is good at this length"
    )
