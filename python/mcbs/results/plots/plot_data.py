"""What a plot shows, worked out before anything is drawn."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from mcbs._support.part import Number, Part
from mcbs.errors import InputError, one_of
from mcbs.results.curve import Curve
from mcbs.results.plots.points import points_of
from mcbs.results.plots.points_file import checked_files
from mcbs.results.plots.styles import checked_styles
from mcbs.results.point import Point
from mcbs.results.swept import Value, label
from mcbs.results.table import given_ratio

RATIOS = "ebn0_db", "esn0_db"
_Rate = Annotated[Number, Field(gt=0, lt=1)] | None


class View(Part):
    """The keys of a scenario's ``[plot]``."""

    y: Literal["ber", "fer", "throughput", "required_ebn0_db"] = "ber"
    x: str | None = None
    #: The target of ``required_ebn0_db``.
    ber: _Rate = None
    fer: _Rate = None
    #: The symbols a second at which to draw Shannon's limit.
    shannon: Annotated[Number, Field(gt=0)] | None = None
    #: Whether to mark the least Eb/N0 for the coded curves' modulations and rates.
    shannon_limit: bool = False
    #: CSV files of points to draw with the curves. They are read at once.
    points: Annotated[Any, BeforeValidator(checked_files)] = ()
    #: By a curve's name.
    styles: Annotated[Any, BeforeValidator(checked_styles)] = None

    def check_values(self) -> None:
        if self.shannon_limit and self._required:
            raise InputError("shannon_limit is a line across the axis of Eb/N0; set y = 'fer'")
        targets = [key for key in ("ber", "fer") if getattr(self, key) is not None]
        if self._required and len(targets) != 1:
            raise InputError("y = 'required_ebn0_db' needs one target; give either ber or fer")
        if targets and not self._required:
            raise InputError(
                f"{targets[0]} = {getattr(self, targets[0]):g} is the target of a plot over a "
                "sweep, with y = 'required_ebn0_db'; leave it out, and to read one curve use "
                "Curve.ebn0_at"
            )
        if self.shannon and (self.y != "throughput" or self.x not in (None, "esn0_db")):
            raise InputError("shannon is a throughput against Es/N0; set y = 'throughput'")

    @classmethod
    def of(cls, **given: object) -> "View":
        try:
            return cls().replace(**{key: v for key, v in given.items() if v is not None})
        except InputError as error:
            # Users do not meet this class.
            raise InputError(str(error).removeprefix(f"{cls.__name__}: ")) from None

    @property
    def _required(self) -> bool:
        return self.y == "required_ebn0_db"

    def axis(self, swept: Sequence[str], ratios: int, ratio: str = "ebn0_db") -> str:
        """``x`` or its default, given the swept keys, and how many values of which ratio."""
        if self._required and not swept:
            raise InputError("y = 'required_ebn0_db' is drawn against a swept key; add a sweep")
        if self.x is not None:
            return one_of("x", self.x, swept if self._required else [*RATIOS, *swept])
        if swept and (self._required or ratios == 1) and not self.shannon:
            return swept[0]
        return "esn0_db" if self.y == "throughput" else ratio


class Mark(NamedTuple):
    #: None for a curve that does not depend on the swept key, and is level.
    x: Value | None
    y: float
    low: float
    high: float


class Line(NamedTuple):
    label: str
    #: Of its curve, which has several lines if it is swept.
    name: str
    bound: bool
    marks: list[Mark]
    #: Whether the marks are from a user's file.
    given: bool = False


def axis(curves: Sequence[Curve], view: View) -> str:
    points = [point for curve in curves for point in curve.points]
    swept = dict.fromkeys(key for point in points for key in point.sweep or {})
    ratio = given_ratio(curves)
    return view.axis(list(swept), len({getattr(point, ratio) for point in points}), ratio)


def lines(curves: Sequence[Curve], view: View, x: str) -> list[Line]:
    found = [line for curve in curves for line in _lines(curve, view, x)]
    if not found and any(curve.points for curve in curves):
        raise InputError(
            f"y = {view.y!r} is in no curve: a bound has only a BER, so has a point of "
            "method = 'conditional', and throughput needs a channel with a chip_rate"
        )
    for file in view.points:
        for name, marks in points_of(file, x, view.y):
            text = f"{name} ({file.name})" if any(line.label == name for line in found) else name
            found.append(Line(text, text, False, [Mark(*mark) for mark in marks], given=True))
    return found


def _lines(curve: Curve, view: View, x: str) -> Iterator[Line]:
    """One for each combination of what varies but x."""
    groups: dict[str, list[Point]] = {}
    ratio = given_ratio([curve])
    several = len({getattr(point, ratio) for point in curve.points}) > 1
    quantity = ("ber" if view.ber else "fer") if view._required else view.y
    for point in curve.points:
        if getattr(point, quantity) is not None:
            name = label({k: v for k, v in (point.sweep or {}).items() if k != x}, curve.name)
            by_ratio = several and x not in RATIOS and not view._required
            groups.setdefault(name + f", {getattr(point, ratio) or 0:g} dB" * by_ratio, []).append(
                point
            )
    if not curve.points:
        yield Line(curve.name, curve.name, bool(curve.bound), [])
    for name, points in groups.items():
        found = (
            _required(points, view, x) if view._required else [_mark(p, view.y, x) for p in points]
        )
        marks = [mark for mark in found if mark]
        if view._required and len(marks) < len(found):
            name += f" (target not enclosed at {len(found) - len(marks)} of {len(found)})"
        if quantity != "ber" and any("conditional" in point.methods for point in curve.points):
            name += " (without its conditional points)"
        name += " (search cut short)" * any(point.budget_hits for point in points)
        name += " (may be too low)" * any(point.rests_on_few_frames for point in points)
        numeric = all(isinstance(mark.x, int | float) for mark in marks)
        yield Line(name, curve.name, bool(curve.bound), sorted(marks) if numeric else marks)


def _mark(point: Point, y: str, x: str) -> Mark | None:
    place = getattr(point, x) if x in RATIOS else (point.sweep or {}).get(x)
    if place is None and x in RATIOS:
        return None
    rate, low, high = (getattr(point, f"{y}{end}") for end in ("", "_low", "_high"))
    values = rate, min(rate, rate if low is None else low), max(rate, high or 0.0)
    return Mark(place, *(value / (1e6 if y == "throughput" else 1) for value in values))


def _required(points: list[Point], view: View, x: str) -> list[Mark | None]:
    by_value: dict[Value | None, list[Point]] = {}
    for point in points:
        by_value.setdefault((point.sweep or {}).get(x), []).append(point)
    marks: list[Mark | None] = []
    for place, own in by_value.items():
        need = Curve(name="", link={}, points=tuple(own)).ebn0_at(ber=view.ber, fer=view.fer)
        if need.value is None or not math.isfinite(need.high - need.low):
            marks.append(None)
        else:
            marks.append(Mark(place, need.value, need.low, need.high))
    return marks
