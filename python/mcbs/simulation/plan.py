"""What to simulate, checked before anything runs."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self, TypeAlias

from pydantic import Field

from mcbs._support import limits
from mcbs._support.arrays import real_array
from mcbs._support.overrides import overrides
from mcbs._support.part import Number, Part
from mcbs._support.randomness import Rng, generator
from mcbs.errors import InputError, doubt, one_of, shown, whole_number, within
from mcbs.link import Link, MatchedFilterBound
from mcbs.results.swept import Choice, identity
from mcbs.simulation import sweep as sweeps
from mcbs.simulation.batch import METHODS, chosen_method
from mcbs.simulation.stop import Stop

Links: TypeAlias = Mapping[str, Link | MatchedFilterBound]


#: What each curve of a scenario may have of its own.
OWN_KEYS = "ebn0_db", "stop", "method"


@dataclass(frozen=True, kw_only=True)
class Series:
    """A curve, at one choice of the swept values."""

    name: str
    choice: Choice | None
    link: Link | MatchedFilterBound
    ebn0_db: tuple[float, ...]
    stop: Stop
    method: str

    def place(self, ebn0_db: float) -> tuple[str, float]:
        return identity(self.choice), ebn0_db


@dataclass(frozen=True, kw_only=True)
class Plan:
    links: Links
    series: tuple[Series, ...]
    seed: int
    #: Whether the caller left the seed to chance.
    any_seed: bool
    title: str

    @classmethod
    def checked(
        cls,
        links: object,
        shared: Mapping[str, Any],
        own: Mapping[str, Mapping[str, Any]],
        sweep: object,
        rng: Rng,
        title: object,
    ) -> Self:
        """``shared`` has the ``OWN_KEYS``, and ``own`` those that a curve amends, by its name."""
        checked, series = _links(links), []
        values, usual = sweeps.checked(sweep, list(checked.values())), _settings(shared)
        for name, link in checked.items():
            with within(f"curve {name!r}"):
                settings = _settings(own[name], usual) if own.get(name) else usual
                for choice, variant in sweeps.variants(link, values):
                    if isinstance(variant, Link):
                        chosen_method(variant, settings["method"])
                    series.append(Series(name=name, choice=choice, link=variant, **settings))
        if not isinstance(title, str):
            raise InputError(f"title = {shown(title)} must be text")
        return cls(
            links=checked, series=tuple(series), any_seed=rng is None, seed=_seed(rng), title=title
        )


def _settings(given: Mapping[str, Any], usual: Mapping[str, Any] | None = None) -> dict[str, Any]:
    keys = {**(usual or {}), **given}
    amends = usual is not None and isinstance(keys["stop"], Mapping)
    return {
        "ebn0_db": _points(keys["ebn0_db"]),
        "stop": usual["stop"].replace(**keys["stop"]) if usual and amends else _stop(keys["stop"]),
        "method": one_of("method", keys["method"], METHODS),
    }


class Range(Part):
    """Points from ``start`` to ``stop``, both included."""

    start: Number
    stop: Number
    step: Annotated[Number, Field(gt=0)] = 1.0

    def _points(self) -> list[float]:
        steps = (self.stop - self.start) / self.step
        if not 0 <= steps < limits.POINTS:
            raise InputError(
                f"start = {self.start:g}, stop = {self.stop:g} and step = {self.step:g} must give "
                f"from 1 to {limits.POINTS} points, counting upwards"
            )
        # Rounding makes 0.1 + 0.2 the same point, with the same random stream, as a typed 0.3.
        return [round(self.start + i * self.step, 10) for i in range(math.floor(steps + 1e-9) + 1)]


def _points(ebn0_db: Any) -> tuple[float, ...]:
    if isinstance(ebn0_db, str):
        raise InputError(
            f"ebn0_db = {shown(ebn0_db)} must be a list, or a table of start, stop and step"
        )
    if isinstance(ebn0_db, Mapping):
        with within("ebn0_db"):
            ebn0_db = Range(**ebn0_db)._points()
    values = real_array("ebn0_db", ebn0_db, "...", *limits.EBN0_DB)
    if values.ndim > 1 or not 1 <= values.size <= limits.POINTS:
        raise InputError(
            f"ebn0_db = {shown(ebn0_db)} must be a list of 1 to {limits.POINTS} values in dB"
        )
    # Adding 0 turns -0.0 into 0.0.
    points = tuple(float(value) + 0.0 for value in values.flat)
    if len(set(points)) < len(points):
        twice = next(point for point in points if points.count(point) > 1)
        raise InputError(f"ebn0_db holds {twice:g} twice; give each value once")
    return points


def _links(links: object) -> Links:
    for link in links.values() if isinstance(links, Mapping) else [links]:
        if isinstance(link, Link) and overrides(link, "draw_taps", "propagate", "receive"):
            doubt(
                f"a simulation does not call {type(link).__name__}'s own draw_taps, propagate or "
                "receive; put what they do into a Channel, an Impairment or a ChipReceiver"
            )
    if isinstance(links, Link):
        return {type(links.receiver).__name__: links}
    if isinstance(links, MatchedFilterBound):
        return {type(links).__name__: links}
    if not isinstance(links, Mapping) or not links:
        raise InputError(f"links = {shown(links)} must be a Link, or a dict of them by name")
    for name, link in links.items():
        if not isinstance(name, str) or not isinstance(link, Link | MatchedFilterBound):
            raise InputError(
                f"links holds {shown(name)}: {shown(link)}; "
                "each name must be text, and each value a Link or a MatchedFilterBound"
            )
    return dict(links)


def _stop(stop: object) -> Stop:
    if isinstance(stop, Mapping | None):
        return Stop(**(stop or {}))
    if not isinstance(stop, Stop):
        raise InputError(f"stop = {shown(stop)} must be a Stop, or a table of its keys")
    return stop


def _seed(rng: Rng) -> int:
    if isinstance(rng, numbers.Integral):
        return whole_number("rng", rng, 0, (1 << 128) - 1)
    # Small enough to survive any JSON reader.
    return int(generator(rng).integers(1 << 53))
