"""When a point has had enough."""

import math
from typing import Annotated, Literal

from pydantic import Field

from mcbs._support.part import Number, Part, Whole
from mcbs.errors import InputError, doubt
from mcbs.results.intervals import Counts
from mcbs.results.point import Point

#: A point is taken to lie below ``min_ber`` once that rate would have given this many errors.
_ERRORS_AT_FLOOR = 100
_MIN_BER, _MIN_FER = 1e-7, 1e-5


class Stop(Part):
    """When to stop simulating a point. Each point runs until the first of these rules holds.

    Attributes:
        precision: Half the width of the error rate's 95 % interval, over that rate. 0 turns
            this rule off, and ``min_ber`` within a point.
        max_frames: Frames in a point.
        min_ber: A point ends once it is found to lie below this, and the curve's points at higher
            Eb/N0 are skipped. 0 turns that off.
        max_seconds: Wall time for a point. The counts then depend on the machine's speed.
        metric: The rate that ``precision`` is for: ``"ber"``, or ``"fer"``, which is the default
            where ``min_fer`` is given.
        min_fer: It takes the place of ``min_ber`` with ``metric = "fer"``. By default 1e-5.
        max_errors: Bit errors in a point, checked after each batch of frames; off by default. In
            fading one bad frame can bring hundreds, so the interval may still be wide. It ends
            only points whose errors are counted, and not the weighted ones of ``method="fast"``.
        max_packet_errors: Likewise for packets in error, also called frame or block errors.

    Run every point to 1000 bit errors, as many other simulators do:

    >>> stop = mcbs.Stop(max_errors=1000, precision=0)
    >>> link = mcbs.Link(scheme="ofdm", channel="awgn", receiver="per_tone")
    >>> curve = mcbs.simulate(link, [4], stop=stop, rng=1)["PerTone"]
    >>> print(curve.stopped_by, curve.bit_errors >= 1000)
    ['max_errors'] [ True]
    """

    precision: Annotated[Number, Field(ge=0, lt=1, description="±10 % is 0.1")] = 0.1
    max_frames: Annotated[Whole, Field(ge=1, le=1 << 53)] = 1_000_000
    min_ber: Annotated[Number, Field(ge=0, lt=1)] = _MIN_BER
    max_seconds: Annotated[Number, Field(gt=0)] | None = None
    min_fer: Annotated[Number, Field(ge=0, lt=1)] | None = None
    metric: Literal["ber", "fer"] = Field(
        default_factory=lambda given: "ber" if given.get("min_fer") is None else "fer"
    )
    max_errors: Annotated[Whole, Field(ge=1, le=1 << 53)] | None = None
    max_packet_errors: Annotated[Whole, Field(ge=1, le=1 << 53)] | None = None

    def check_values(self) -> None:
        other = {"ber": self.min_fer, "fer": self.min_ber != _MIN_BER and self.min_ber}[self.metric]
        if other:
            key = "min_fer" if self.metric == "ber" else "min_ber"
            raise InputError(
                f"{key} = {other:g} has no effect with metric = {self.metric!r}; "
                f"give min_{self.metric} in its place"
            )
        if self.metric == "fer" and self.max_errors:
            doubt(
                f"max_errors = {self.max_errors} counts bits, which one lost packet can bring; for "
                "a FER, give max_packet_errors"
            )

    @property
    def _floor(self) -> float:
        if self.metric == "ber":
            return self.min_ber
        if self.min_fer is None:
            return _MIN_FER if self.min_ber else 0.0
        return self.min_fer

    def ends_the_curve(self, point: Point) -> bool:
        rate = getattr(point, self.metric)
        if rate is None or rate >= self._floor:
            return False
        # An estimate that was cut short, and that a few frames carry, can be decades too low.
        return not point.rests_on_few_frames or getattr(point, f"{self.metric}_high") < self._floor

    def reason(self, counts: Counts, seconds: float, coded: bool = False) -> str | None:
        """The name of the rule that ends a point here, if one does."""
        bits = counts.bits
        if self.precision and self.metric == "fer":
            low, high = counts.fer_interval() or (0.0, 1.0)
            if high - low <= 2 * self.precision * (counts.fer or 0.0):
                return "precision"
            if high < self._floor:
                return "min_fer"
        elif self.precision:
            low, high = counts.ber_interval()
            if high - low <= 2 * self.precision * counts.ber:
                return "precision"
            enough = self.min_ber >= _ERRORS_AT_FLOOR / (bits.frames * bits.trials)
            plain = _most_with_bursts(counts) if coded else bits.rate
            if enough and (high if counts.weighted else plain) < self.min_ber:
                return "min_ber"
        # Where bad frames are drawn on purpose, their errors say nothing of the precision.
        for rule, tally in ("max_errors", bits), ("max_packet_errors", counts.packets):
            if not counts.weighted and tally.errors >= (getattr(self, rule) or math.inf):
                return rule
        return self._limit(bits.frames, seconds)

    def _limit(self, frames: int, seconds: float) -> str | None:
        if frames >= self.max_frames:
            return "max_frames"
        if self.max_seconds is not None and seconds >= self.max_seconds:
            return "max_seconds"
        return None


def _most_with_bursts(counts: Counts) -> float:
    """About the 97.5 % limit of a coded link's BER, whose errors come a lost packet at a time."""
    bits, lost = counts.bits, counts.bits.frames_in_error
    # A packet that the decoder loses has a tenth or so of its bits wrong.
    unseen = 0.2 * counts.worst[0] * bits.trials
    seen = bits.errors / lost if lost else 0.0
    more = 2 * math.sqrt(lost) * seen + 3.7 * max(seen, unseen)
    return (bits.errors + more) / (bits.frames * bits.trials)
