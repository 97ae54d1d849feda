"""Values read off curves, with their intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, repr=False)
class Reading:
    """A value read off a curve, with its 95 % interval. The difference of two is a reading too.

    Attributes:
        value: None where the points do not fix it, as when a curve never reaches its target.
        low, high: What the points do say. Either may be infinite.

    >>> link = mcbs.Link(scheme="ofdm", channel="awgn", receiver="per_tone")
    >>> need = mcbs.simulate(link, ebn0_db=[4, 6, 8], rng=1)["PerTone"].ebn0_at(ber=1e-3)
    >>> print(f"{need.value:.1f} dB", need.high - need.low < 0.5)
    6.8 dB True
    """

    value: float | None
    low: float
    high: float

    def __sub__(self, other: "Reading") -> "Reading":
        if not isinstance(other, Reading):
            return NotImplemented
        if self.value is None or other.value is None:
            return Reading(None, self.low - other.high, self.high - other.low)
        # Curves that share their draws err alike, so this overstates the interval of their gap.
        below = math.hypot(self.value - self.low, other.high - other.value)
        above = math.hypot(self.high - self.value, other.value - other.low)
        value = self.value - other.value
        return Reading(value, value - below, value + above)

    def __repr__(self) -> str:
        value = "unresolved" if self.value is None else f"{self.value:.4g}"
        return f"<Reading {value}, from {self.low:.4g} to {self.high:.4g}>"


def falls_to(
    target: float,
    x: Sequence[float],
    rates: Sequence[float],
    lows: Sequence[float],
    highs: Sequence[float],
) -> Reading:
    """Where rates first fall to ``target``, along ascending ``x``; and where their limits do."""
    value = _crossings(target, x, rates)
    exact = len(value) == 3
    low, high = min(_crossings(target, x, lows)), max(_crossings(target, x, highs))
    return (
        Reading(value[0], min(low, *value), max(high, *value))
        if exact
        else Reading(None, low, high)
    )


def _crossings(target: float, x: Sequence[float], rates: Sequence[float]) -> list[float]:
    """The best estimate and two ends that allow for the interpolation; or only two ends."""
    from scipy.interpolate import PchipInterpolator

    after = next((i for i, rate in enumerate(rates) if rate <= target), len(x))
    ends = [-math.inf, *x, math.inf][after : after + 2]
    if after in (0, len(x)) or rates[after] == 0:
        return ends
    near = [i for i in range(max(after - 2, 0), min(after + 2, len(x))) if rates[i] > 0]
    curve = PchipInterpolator([x[i] for i in near], np.log([rates[i] for i in near]))
    places = np.linspace(ends[0], ends[1], 65)
    logs = -curve(places)
    cubic = float(np.interp(-math.log(target), logs, places))
    straight = float(np.interp(-math.log(target), logs[[0, -1]], ends))
    return [cubic, cubic, straight]
