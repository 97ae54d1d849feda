"""One curve of results."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mcbs._support.arrays import real_number
from mcbs.errors import InputError, shown
from mcbs.results.point import Point
from mcbs.results.reading import Reading, falls_to
from mcbs.results.swept import Value
from mcbs.results.table import html_table, table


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
                "a point of method = 'conditional' has no FER and no counts of errors, "
                "throughput needs a FER and a channel with a chip_rate, budget_hits a sphere "
                "search, and model_error_db an approximate method"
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

    >>> link = mcbs.Link(scheme="ofdm", channel="awgn", receiver="per_tone")
    >>> curve = mcbs.simulate({"OFDM": link}, ebn0_db=[2, 4, 6, 8], rng=1)["OFDM"]
    >>> print(curve.ebn0_db, curve.ber.round(2), f"{curve.ebn0_at(ber=1e-3).value:.1f} dB")
    [2. 4. 6. 8.] [0.04 0.01 0.   0.  ] 6.8 dB
    """

    name: str
    link: dict[str, Any]
    bound: str | None = None
    points: tuple[Point, ...]
    skipped_ebn0_db: tuple[float, ...] | None = None
    #: ``"esn0_db"`` if the points were given so; tables and plots then go by it.
    ratio: Literal["esn0_db"] | None = None
    #: Of the user's own parts, by their keys in the link.
    fingerprints: dict[str, str] | None = None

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

    @property
    def sweep(self) -> dict[str, NDArray[Any]]:
        """Each swept key's value at each point."""
        choices = [point.sweep or {} for point in self.points]
        keys = dict.fromkeys(key for choice in choices for key in choice)
        return {key: np.array([choice.get(key) for choice in choices]) for key in keys}

    def at(self, values: Mapping[str, Value]) -> "Curve":
        """The points at some of the swept values, such as ``{"receiver.alpha": 0.1}``."""
        if not isinstance(values, Mapping):
            raise InputError(f"values = {shown(values)} must be a dict of swept keys and values")
        points = tuple(p for p in self.points if values.items() <= (p.sweep or {}).items())
        if not points:
            swept = {key: list(dict.fromkeys(each.tolist())) for key, each in self.sweep.items()}
            raise InputError(f"curve {self.name!r} has no point at {shown(values)}; it has {swept}")
        return replace(self, points=points)

    def ebn0_at(self, *, ber: float | None = None, fer: float | None = None) -> Reading:
        """The Eb/N0 in dB at which the curve first falls to this BER, or this FER.

        The logarithm of the rate is interpolated by a monotone cubic, and never extrapolated. The
        interval runs between the places where the points' own limits fall to the target.
        """
        return self._ratio_at("ebn0_db", ber, fer)

    def esn0_at(self, *, ber: float | None = None, fer: float | None = None) -> Reading:
        """Likewise the Es/N0 in dB, which is the SNR of a data symbol."""
        return self._ratio_at("esn0_db", ber, fer)

    def _ratio_at(self, ratio: str, ber: float | None, fer: float | None) -> Reading:
        if (ber is None) == (fer is None):
            raise InputError("give one target: ber= or fer=")
        key, given = ("fer", fer or 0.0) if ber is None else ("ber", ber)
        if not 0 < (target := real_number(key, given)) < 1:
            raise InputError(f"{key} = {target:g} must be above 0 and below 1")
        choices = {point.place[0] for point in self.points}
        if len(choices) > 1 or len({point.ebn0_db for point in self.points}) < len(self.points):
            raise InputError(f"curve {self.name!r} is swept; pick one value with .at({{...}})")
        points = sorted(self.points, key=lambda point: point.ebn0_db)
        rates = [[getattr(p, key + end) for p in points] for end in ("", "_low", "_high")]
        if any(None in each for each in rates):
            raise InputError(
                f"curve {self.name!r} has no {key} with limits; a bound has only a ber, and so "
                "has a point of method = 'conditional'"
            )
        return falls_to(
            target, getattr(replace(self, points=tuple(points)), ratio).tolist(), *rates
        )

    def gap_to(
        self, other: "Curve", *, ber: float | None = None, fer: float | None = None
    ) -> Reading:
        """How many dB more than ``other`` this curve needs for the target."""
        if not isinstance(other, Curve):
            raise InputError(f"other = {shown(other)} must be a Curve, such as results[name]")
        return self.ebn0_at(ber=ber, fer=fer) - other.ebn0_at(ber=ber, fer=fer)

    def __repr__(self) -> str:
        return table([self])

    def _repr_html_(self) -> str:
        return html_table([self])
