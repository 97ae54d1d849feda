"""What to simulate, checked before anything runs."""

import math
import numbers
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Self, TypeAlias

import numpy as np
from pydantic import Field

from mcbs._support import limits
from mcbs._support.arrays import real_array
from mcbs._support.overrides import overrides
from mcbs._support.part import Number, Part
from mcbs._support.randomness import Rng, generator
from mcbs.errors import InputError, at_most, doubt, one_of, shown, whole_number, within
from mcbs.link import Link, MatchedFilterBound
from mcbs.results.plots.plot_data import RATIOS
from mcbs.results.point import WEIGHTED
from mcbs.results.swept import Choice, identity
from mcbs.simulation import sweep as sweeps
from mcbs.simulation.choice import METHODS, chosen_method
from mcbs.simulation.stop import Stop

Links: TypeAlias = Mapping[str, Link | MatchedFilterBound]


#: What each curve of a scenario may have of its own.
OWN_KEYS = "ebn0_db", "esn0_db", "stop", "method"


@dataclass(frozen=True, kw_only=True)
class Series:
    """A curve, at one choice of the swept values."""

    name: str
    choice: Choice | None
    link: Link | MatchedFilterBound
    ebn0_db: tuple[float, ...]
    stop: Stop
    method: str
    #: Whether the points were given as Es/N0.
    by_esn0: bool = False

    @cached_property
    def identity(self) -> str:
        return identity(self.choice)

    def place(self, ebn0_db: float) -> tuple[str, float]:
        return self.identity, ebn0_db


@dataclass(frozen=True, kw_only=True)
class Plan:
    links: Links
    series: tuple[Series, ...]
    seed: int
    #: Whether the caller left the seed to chance.
    any_seed: bool
    title: str

    @cached_property
    def by_curve(self) -> dict[str, list[Series]]:
        groups: dict[str, list[Series]] = {name: [] for name in self.links}
        for one in self.series:
            groups[one.name].append(one)
        return groups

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
        each, count = {}, 0
        for name, link in checked.items():
            with within(f"curve {name!r}"):
                each[name] = _settings(own[name], usual) if own.get(name) else usual
            ratios = next(each[name][key] for key in RATIOS if key in each[name])
            count += len(ratios) * sweeps.combinations(link, values)
        fix = "give fewer curves, swept values or values of Eb/N0"
        at_most("the run would have {} points", count, limits.ALL_POINTS, fix)
        for name, link in checked.items():
            with within(f"curve {name!r}"):
                settings = each[name]
                for choice, variant in sweeps.variants(link, values):
                    if isinstance(variant, Link):
                        _check_method(variant, settings["method"], settings["stop"])
                    series.append(_series(name, choice, variant, settings))
        if not isinstance(title, str):
            raise InputError(f"title = {shown(title)} must be text")
        return cls(
            links=checked, series=tuple(series), any_seed=rng is None, seed=_seed(rng), title=title
        )


def _check_method(link: Link, method: str, stop: Stop) -> None:
    key = "max_errors" if stop.max_errors else "max_packet_errors"
    if chosen_method(link, method, stop.metric) in WEIGHTED and getattr(stop, key):
        raise InputError(
            f"{key} = {getattr(stop, key)} needs errors that are counted, and method = "
            f"{method!r} weights them; stop by precision, or use method = 'auto'"
        )


def _series(
    name: str, choice: Choice | None, link: Link | MatchedFilterBound, settings: Mapping[str, Any]
) -> Series:
    by_esn0 = "esn0_db" in settings
    if by_esn0:
        ebn0_db = np.array(settings["esn0_db"]) - 10 * math.log10(link.information_bits)
        points = _points("the Eb/N0 of esn0_db", ebn0_db)
    else:
        points = settings["ebn0_db"]
    rules = {"stop": settings["stop"], "method": settings["method"]}
    return Series(name=name, choice=choice, link=link, ebn0_db=points, by_esn0=by_esn0, **rules)


def _settings(given: Mapping[str, Any], usual: Mapping[str, Any] | None = None) -> dict[str, Any]:
    keys = {**(usual or {}), **given}
    amends = usual is not None and isinstance(keys["stop"], Mapping)
    ratios = [key for key in RATIOS if given.get(key) is not None]
    ratios = ratios or [key for key in RATIOS if key in (usual or {})]
    if len(ratios) != 1:
        problem = "ebn0_db and esn0_db are both given" if ratios else "ebn0_db is missing"
        raise InputError(f"{problem}; give one of ebn0_db and esn0_db, such as [0, 4, 8]")
    return {
        ratios[0]: _points(ratios[0], keys[ratios[0]]),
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


def _points(name: str, ratios: Any) -> tuple[float, ...]:
    if isinstance(ratios, str):
        raise InputError(
            f"{name} = {shown(ratios)} must be a list, or a table of start, stop and step"
        )
    if isinstance(ratios, Mapping):
        with within(name):
            ratios = Range(**ratios)._points()
    values = real_array(name, ratios, "...", *limits.EBN0_DB)
    if values.ndim > 1 or not 1 <= values.size <= limits.POINTS:
        raise InputError(
            f"{name} = {shown(ratios)} must be a list of 1 to {limits.POINTS} values in dB"
        )
    # Adding 0 turns -0.0 into 0.0.
    points = tuple(float(value) + 0.0 for value in values.flat)
    if len(set(points)) < len(points):
        ((twice, _),) = Counter(points).most_common(1)
        raise InputError(f"{name} holds {twice:g} twice; give each value once")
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
