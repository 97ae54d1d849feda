"""A paper's statements, how each is read off our results, and the verdict."""

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Literal, NamedTuple

import numpy as np

from mcbs._support.part import Number, Part
from mcbs.errors import InputError
from mcbs.papers.tables import Table
from mcbs.results import Curve, Reading, Results
from mcbs.results.reading import falls_to

RULE = (
    "A claim allows a range: the paper's value ± 0.5 dB; for a value not in dB, all that rounds to "
    "the printed digits; for an inequality, all that meets it. The verdict is agrees if our whole "
    "95 % interval lies inside that range, differs if it lies wholly outside, and otherwise not "
    "resolved by this run."
)
VERDICTS = "agrees", "differs", "not resolved"
_TOLERANCE_DB = 0.5
_UNKNOWN = Reading(None, -math.inf, math.inf)


class Claim(Part):
    """One statement.

    Attributes:
        says: The statement, in our words.
        paper: Its value as printed; or else its limits, ``least`` and ``most``.
        read: ``gap`` is the dB that the first curve needs more than the second, at ``ber`` or
            ``fer``. ``crossing`` is the Eb/N0 above which the second is the better. ``floor`` is
            the last point's BER, ``slope`` the decades of BER in 10 dB over the last 4 dB or more,
            and ``best`` the swept value of the lowest BER. ``cell`` is a table's row and column,
            and ``ratio`` two of them.
        of: The curves' names, or the rows and columns.
        at: The swept values of each curve.
        fitted: A setting that the paper leaves open, and that was chosen because it fits.
        default: The curves to read in place of ``of``, for our default of that setting.
        cause: What is known of a disagreement.
        cause_up_to: The most dB between the paper's value and ours that this cause can explain.
    """

    says: str
    read: Literal["gap", "crossing", "floor", "slope", "best", "cell", "ratio"]
    of: list[str]
    paper: str | None = None
    least: Number = -math.inf
    most: Number = math.inf
    ber: Number | None = None
    fer: Number | None = None
    at: list[dict[str, Number]] | None = None
    fitted: str | None = None
    default: list[str] | None = None
    cause: str = ""
    cause_up_to: Number = math.inf

    def check_values(self) -> None:
        if (self.fitted is None) != (self.default is None):
            raise InputError("fitted and default go together; give both")

    @property
    def is_simulated(self) -> bool:
        """If not, it is arithmetic: a count of operations, users or bits."""
        return self.read not in ("cell", "ratio")

    @property
    def unit(self) -> str:
        return " dB" if self.read in ("gap", "crossing") else ""

    def allowed(self) -> tuple[float, float]:
        if self.paper is None:
            return self.least, self.most
        printed = Decimal(self.paper)
        last_digit = 10.0 ** int(printed.as_tuple().exponent)
        reach = _TOLERANCE_DB if self.unit else last_digit / 2
        return float(printed) - reach, float(printed) + reach

    def judge(self, source: Results | Table) -> "Judgement":
        ours = (
            self._from_curves(source) if isinstance(source, Results) else self._from_table(source)
        )
        low, high = self.allowed()
        inside, outside = low <= ours.low and ours.high <= high, ours.high < low or ours.low > high
        default = None
        if self.default and isinstance(source, Results):
            default = self.replace(of=self.default)._from_curves(source)
        return Judgement(self, ours, VERDICTS[0 if inside else 1 if outside else 2], default)

    def _from_table(self, table: Table) -> Reading:
        cells = [
            table[row][column] for row, column in zip(self.of[::2], self.of[1::2], strict=True)
        ]
        if cells[0] is None or cells[-1] is None:
            return _UNKNOWN
        value = cells[0] / cells[-1] if self.read == "ratio" else cells[0]
        return Reading(value, value, value)

    def _from_curves(self, results: Mapping[str, Curve]) -> Reading:
        curves = [results[name] for name in self.of]
        if self.at:
            curves = [curve.at(values) for curve, values in zip(curves, self.at, strict=True)]
        if self.read == "gap" and curves[0] is curves[1]:
            return Reading(0.0, 0.0, 0.0)
        if self.read == "gap":
            return curves[0].gap_to(curves[1], ber=self.ber, fer=self.fer)
        if self.read == "crossing":
            return _crossing(*curves)
        return {"floor": _floor, "slope": _slope, "best": _best}[self.read](curves[0])


class Judgement(NamedTuple):
    claim: Claim
    ours: Reading
    verdict: str
    #: With the default of a setting that was fitted.
    default: Reading | None = None

    @property
    def cause(self) -> str:
        """Of a reading that does not agree, if one is known that is large enough."""
        claim, value = self.claim, self.ours.value
        miss = abs(value - float(claim.paper)) if claim.paper and value is not None else 0.0
        return claim.cause if self.verdict != "agrees" and miss <= claim.cause_up_to else ""


def _ber(curve: Curve, index: int) -> Reading:
    return Reading(*(float(rates[index]) for rates in (curve.ber, curve.ber_low, curve.ber_high)))


def _log_ber(curve: Curve, index: int) -> Reading:
    ber = _ber(curve, index)
    low, high = (math.log10(max(limit, 1e-100)) for limit in (ber.low, ber.high))
    return Reading(math.log10(ber.value) if ber.value else None, low, high)


def _floor(curve: Curve) -> Reading:
    return _ber(curve, -1)


def _slope(curve: Curve) -> Reading:
    earlier = np.flatnonzero(curve.ebn0_db <= curve.ebn0_db[-1] - 4)
    if not len(earlier):
        return _UNKNOWN
    fall = _log_ber(curve, earlier[-1]) - _log_ber(curve, -1)
    scale = 10 / float(curve.ebn0_db[-1] - curve.ebn0_db[earlier[-1]])
    return Reading(fall.value and fall.value * scale, fall.low * scale, fall.high * scale)


def _crossing(first: Curve, second: Curve) -> Reading:
    """Of two curves with the same points, as far as the shorter goes."""
    count = min(len(first.points), len(second.points))
    logs = [_log_ber(second, i) - _log_ber(first, i) for i in range(count)]
    ratios = [10**log.value if log.value is not None else 0.0 for log in logs]
    lows, highs = [10**log.low for log in logs], [10**log.high for log in logs]
    return falls_to(1.0, first.ebn0_db[:count].tolist(), ratios, lows, highs)


def _best(curve: Curve) -> Reading:
    """The interval holds every value whose BER cannot be told from the lowest."""
    (values,), best = curve.sweep.values(), curve.ber.argmin()
    rivals = values[curve.ber_low <= curve.ber_high[best]]
    return Reading(float(values[best]), float(rivals.min()), float(rivals.max()))
