"""One point of a curve, as results hold it."""

import math
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import ConfigDict, Field, with_config

from mcbs.bound import MatchedFilterBound
from mcbs.link import Link
from mcbs.simulation.intervals import Counts
from mcbs.simulation.waveform import batch_frames
from mcbs.transmission import Transmission

_Rate = Annotated[float, Field(ge=0, le=1)]
_Count = Annotated[int, Field(ge=0, lt=1 << 63)]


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
    #: With the counts, all that is needed to carry the point on.
    sums: dict[str, int | float] | None = None

    @classmethod
    def of_bound(cls, bound: MatchedFilterBound, ebn0_db: float) -> Self:
        ber = float(bound.ber(ebn0_db))
        return cls(
            ebn0_db=ebn0_db,
            esn0_db=_esn0_db(bound, ebn0_db),
            ber=ber,
            ber_low=ber,
            ber_high=ber,
            method="closed_form",
        )

    @classmethod
    def of_counts(
        cls, link: Link, ebn0_db: float, counts: Counts, stopped_by: str, seconds: float
    ) -> Self:
        bits, packets = counts.bits, counts.packets
        (ber_low, ber_high), (fer_low, fer_high) = counts.ber_interval(), counts.fer_interval()
        chip_rate = link.channel._chip_rate()
        bits_per_chip = (
            link.scheme.users * link.packet_bits / (link.scheme.frame_chips + link.scheme.frame_gap)
        )
        peak = chip_rate and chip_rate * bits_per_chip
        return cls(
            ebn0_db=ebn0_db,
            esn0_db=_esn0_db(link, ebn0_db),
            ber=bits.rate,
            ber_low=ber_low,
            ber_high=ber_high,
            fer=packets.rate,
            fer_low=fer_low,
            fer_high=fer_high,
            throughput=peak and peak * (1 - packets.rate),
            throughput_low=peak and peak * (1 - fer_high),
            throughput_high=peak and peak * (1 - fer_low),
            frames=bits.frames,
            bits=bits.frames * bits.trials,
            bit_errors=bits.errors,
            packets=packets.frames * packets.trials,
            packet_errors=packets.errors,
            budget_hits=counts.budget_hits,
            method="waveform",
            stopped_by=stopped_by,
            seconds=round(seconds, 4),
            sums={
                "batch_frames": batch_frames(link),
                "frames_in_error": bits.frames_in_error,
                "bit_errors_squared": bits.squares,
                "most_bit_errors": bits.most,
                "packet_errors_squared": packets.squares,
                "most_packet_errors": packets.most,
            },
        )


def _esn0_db(transmission: Transmission, ebn0_db: float) -> float:
    return ebn0_db + 10 * math.log10(transmission._information_bits)
