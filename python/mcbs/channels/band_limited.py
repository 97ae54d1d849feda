"""Paths at any delays, as taps at the chip rate after a raised-cosine pulse."""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mcbs._support import limits
from mcbs._support.part import Whole
from mcbs.dsp.pulse import raised_cosine
from mcbs.errors import at_most

Precursors = Annotated[Whole, Field(ge=0, le=1024)]


def path_responses(delays: NDArray[Any], rolloff: float, precursors: int) -> NDArray[np.float64]:
    """For delays in chips: (paths, taps). Tap 0 is the first precursor."""
    fix = "chip_rate is in chips a second, and delays in seconds"
    at_most(
        "the paths would span {} chips",
        int(min(delays.max(), 1e18)) + 2 * precursors + 2,
        limits.TAPS,
        fix,
    )
    count = math.ceil(round(float(delays.max()), 9)) + 2 * precursors + 1
    at_most(
        "the paths' responses would hold {} numbers",
        count * len(delays),
        limits.FRAME_SAMPLES,
        "give fewer paths",
    )
    return raised_cosine(np.arange(count) - precursors - delays[:, None], rolloff)
