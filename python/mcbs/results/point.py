"""One point of a curve, as results hold it."""

from dataclasses import dataclass, replace
from typing import Annotated, Self

from pydantic import ConfigDict, Field, with_config

from mcbs.results.intervals import Counts, Screening, Tally, Weighted
from mcbs.results.swept import Choice, identity

_Rate = Annotated[float, Field(ge=0, le=1)]
_Count = Annotated[int, Field(ge=0, lt=1 << 63)]
#: No run reaches it, and its square is still a float.
_LARGEST_SUM = 1e100
#: The methods whose rates are not their counts over their trials.
WEIGHTED = frozenset({"conditional", "importance"})


@with_config(ConfigDict(allow_inf_nan=False))
@dataclass(frozen=True, kw_only=True)
class Point:
    """The fields are a point's keys in a results file, which leaves out those that are None."""

    ebn0_db: float
    esn0_db: float | None = None
    ber: _Rate
    ber_low: _Rate | None = None
    ber_high: _Rate | None = None
    fer: _Rate | None = None
    fer_low: _Rate | None = None
    fer_high: _Rate | None = None
    throughput: float | None = None
    throughput_low: float | None = None
    throughput_high: float | None = None
    frames: _Count | None = None
    bits: _Count | None = None
    bit_errors: _Count | None = None
    packets: _Count | None = None
    packet_errors: _Count | None = None
    budget_hits: _Count | None = None
    method: str | None = None
    stopped_by: str | None = None
    seconds: float | None = None
    #: What an approximate equivalent model leaves out, over the signal's power.
    model_error_db: float | None = None
    #: Of a merged point, those of the runs that it holds.
    seeds: tuple[int, ...] | None = None
    #: The value of each swept key.
    sweep: Choice | None = None
    #: With the counts, all that is needed to carry the point on.
    sums: dict[str, int | float] | None = None

    @property
    def place(self) -> tuple[str, float]:
        """What tells it from the other points of its curve."""
        return identity(self.sweep), self.ebn0_db

    @property
    def methods(self) -> set[str]:
        """A merged point can have several."""
        return set((self.method or "").split("+"))

    @property
    def chosen_by_fast(self) -> bool:
        return "fast" in (self.sums or {})

    @property
    def revision(self) -> float:
        """It rises with each release that corrects this point's numbers."""
        return (self.sums or {}).get("revision", 0)

    @property
    def rests_on_few_frames(self) -> bool:
        counts = self.counts()
        return bool(counts and counts.weighted and counts.weighted.bits.rests_on_few_frames)

    def with_counts(self, counts: Counts, stopped_by: str, seconds: float) -> Self:
        bits, packets, sums = counts.bits, counts.packets, self.sums or {}
        fer, (ber_low, ber_high) = counts.fer, counts.ber_interval()
        fer_low, fer_high = counts.fer_interval() or (None, None)
        peak = sums.get("peak_throughput")
        if peak is None and self.throughput and self.fer is not None and self.fer < 1:
            peak = self.throughput / (1 - self.fer)

        def delivered(lost: float | None) -> float | None:
            return None if lost is None else peak and peak * (1 - lost)

        return replace(
            self,
            ber=counts.ber,
            ber_low=ber_low,
            ber_high=ber_high,
            fer=fer,
            fer_low=fer_low,
            fer_high=fer_high,
            throughput=delivered(fer),
            throughput_low=delivered(fer_high),
            throughput_high=delivered(fer_low),
            frames=bits.frames,
            bits=bits.frames * bits.trials,
            bit_errors=None if fer is None else int(bits.errors),
            packets=packets.frames * packets.trials,
            packet_errors=None if fer is None else int(packets.errors),
            budget_hits=counts.budget_hits,
            stopped_by=stopped_by,
            seconds=round(seconds, 4),
            sums=sums | _sums(counts),
        )

    def counts(self) -> Counts | None:
        """Those that it was made from, if it holds them all and they make sense."""
        frames, sums = self.frames, self.sums or {}
        if (
            not (frames and self.bits and self.packets)
            or self.bits % frames
            or self.packets % frames
        ):
            return None
        noiseless = "conditional" in self.methods
        if not noiseless and (self.bit_errors is None or self.packet_errors is None):
            return None
        if not all(0 <= value < _LARGEST_SUM for value in sums.values()):
            return None
        trials = {"bit": self.bits // frames, "packet": self.packets // frames}

        def tally(unit: str, errors: float, prefix: str = "") -> Tally:
            squares, most = (
                sums[f"{prefix}{unit}_errors_squared"],
                sums[f"{prefix}most_{unit}_errors"],
            )
            in_error = sums.get(f"{prefix}frames_in_error", sums["frames_in_error"])
            return Tally(trials[unit], frames, errors, squares, most, int(in_error))

        def weighted_tally(unit: str) -> Tally:
            return tally(unit, sums[f"weighted_{unit}_errors"], "weighted_")

        try:
            weighted = None
            if self.methods & WEIGHTED:
                seen = sums.get("screened_channels")
                weighted = Weighted(
                    weighted_tally("bit"),
                    None if noiseless else weighted_tally("packet"),
                    sums["heaviest"],
                    sums["plain_bit_errors_squared"],
                    Screening(seen, sums["possible_channels"]) if seen else None,
                )
            worst = sums.get("worst_bit_share", 0.5), sums.get("worst_packet_share", 1.0)
            raw = tally("bit", self.bit_errors or 0), tally("packet", self.packet_errors or 0)
        except KeyError:
            return None
        return Counts(*raw, worst, self.budget_hits, weighted)


def _sums(counts: Counts) -> dict[str, int | float]:
    sums = {
        "frames_in_error": counts.bits.frames_in_error,
        "worst_bit_share": counts.worst[0],
        "worst_packet_share": counts.worst[1],
    }
    tallies = {"bit": counts.bits, "packet": counts.packets}
    for unit, tally in tallies.items():
        sums |= {f"{unit}_errors_squared": tally.squares, f"most_{unit}_errors": tally.most}
    if not (weighted := counts.weighted):
        return sums
    sums |= {"heaviest": weighted.heaviest, "plain_bit_errors_squared": weighted.plain_squares}
    sums["weighted_frames_in_error"] = weighted.bits.frames_in_error
    if weighted.screening:
        sums["screened_channels"], sums["possible_channels"] = weighted.screening
    for unit, found in zip(tallies, (weighted.bits, weighted.packets), strict=True):
        if found:
            sums[f"weighted_{unit}_errors"] = found.errors
            sums[f"weighted_{unit}_errors_squared"] = found.squares
            sums[f"weighted_most_{unit}_errors"] = found.most
    return sums
