"""One curve of results."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcbs.simulation.point import Point
from mcbs.simulation.table import table


class _Column:
    """The points' field of the same name, as an array."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, curve: "Curve | None", owner: type | None = None) -> NDArray[Any]:
        if curve is None:
            return self  # type: ignore[return-value]
        values = [getattr(point, self.name) for point in curve.points]
        if None in values:
            raise AttributeError(
                f"curve {curve.name!r} has no {self.name}: a bound has only a BER, "
                "throughput needs a channel with a chip_rate, budget_hits a sphere search, "
                "and model_error_db an approximate method"
            )
        return np.array(values)


@dataclass(frozen=True, kw_only=True, repr=False)
class Curve:
    """One link's results. Each quantity is an array with a value for each point that was run.

    Attributes:
        name: The curve's name.
        link: Every parameter of the link as plain data; ``Link(**curve.link)`` builds it again.
        bound: ``"matched_filter"`` for that closed form, and None for a simulation.
        skipped_ebn0_db: The points that ``min_ber`` left out, if there are any.
        ebn0_db, esn0_db: The signal-to-noise ratio for each bit and for each symbol.
        ber, ber_low, ber_high: The bit error rate and its 95 % interval.
        fer, fer_low, fer_high: The share of packets in error and its 95 % interval.
        throughput, throughput_low, throughput_high: All users' bits a second in packets without
            errors, and its interval.
        frames, bits, bit_errors, packets, packet_errors: The counts.
        budget_hits: For a sphere search, the blocks on which it ran out of nodes.
        model_error_db: The interference that an approximate equivalent model leaves out.
        method, stopped_by, seconds: How each point was run, what ended it, and its wall time.
    """

    name: str
    link: dict[str, Any]
    bound: str | None = None
    points: tuple[Point, ...]
    skipped_ebn0_db: tuple[float, ...] | None = None

    ebn0_db = _Column()
    esn0_db = _Column()
    ber = _Column()
    ber_low = _Column()
    ber_high = _Column()
    fer = _Column()
    fer_low = _Column()
    fer_high = _Column()
    throughput = _Column()
    throughput_low = _Column()
    throughput_high = _Column()
    frames = _Column()
    bits = _Column()
    bit_errors = _Column()
    packets = _Column()
    packet_errors = _Column()
    budget_hits = _Column()
    model_error_db = _Column()
    method = _Column()
    stopped_by = _Column()
    seconds = _Column()

    def __repr__(self) -> str:
        return table([self])
