"""Curves on Matplotlib axes."""

import itertools
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

from pydantic import Field

from mcbs.errors import InputError
from mcbs.part import Part
from mcbs.simulation.curve import Curve
from mcbs.simulation.point import Point
from mcbs.simulation.table import printable

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.container import Container

FIGURE_SIZE = 7.5, 5.5
_LABELS = {
    "ebn0_db": "Eb/N0 (dB)",
    "esn0_db": "Es/N0 (dB)",
    "ber": "Bit error rate",
    "fer": "Frame error rate",
    "throughput": "Throughput in Mbit/s",
}


class View(Part):
    """What a plot shows."""

    y: Literal["ber", "fer", "throughput"] = "ber"
    x: Literal["ebn0_db", "esn0_db"] = Field(
        default_factory=lambda given: "esn0_db" if given["y"] == "throughput" else "ebn0_db"
    )

    @classmethod
    def of(cls, **given: str | None) -> "View":
        return cls().replace(**{key: value for key, value in given.items() if value is not None})


class _Mark(NamedTuple):
    x: float
    y: float
    low: float
    high: float


def _marks(curve: Curve, view: View) -> list[_Mark]:
    """Of the points that have what the view asks for."""
    marks = (_mark(point, view) for point in curve.points)
    return sorted(mark for mark in marks if mark)


def _mark(point: Point, view: View) -> _Mark | None:
    x, y = getattr(point, view.x), getattr(point, view.y)
    if x is None or y is None:
        return None
    low, high = (getattr(point, f"{view.y}_{end}") for end in ("low", "high"))
    values = y, min(y, y if low is None else low), max(y, high or 0.0)
    return _Mark(x, *(value / (1e6 if view.y == "throughput" else 1) for value in values))


def draw(axes: "Axes", curves: Sequence[Curve], title: str, view: View) -> None:
    if any(curve.points for curve in curves) and not any(_marks(curve, view) for curve in curves):
        raise InputError(
            f"y = {view.y!r} is in no curve: a bound has only a BER, and throughput needs a "
            "channel with a chip_rate"
        )
    # Seven shapes against ten colours keep curves apart for long. "v" means an upper limit.
    markers = itertools.cycle("osD^PX*")
    dashes = itertools.cycle(["--", ":", "-."])
    legend: list[tuple[Artist | Container, str]] = []
    limits_drawn, rates = False, view.y != "throughput"
    for curve in curves:
        marks, label = _marks(curve, view), _literal(curve.name)
        if curve.points and not marks:
            continue
        seen = [mark for mark in marks if mark.y > 0 or not rates]
        x, y = [mark.x for mark in seen], [mark.y for mark in seen]
        if curve.bound:
            label += "" if "bound" in label.lower() else " (bound)"
            dash, marker = next(dashes), "_" * (len(x) == 1)
            lines = axes.plot(x, y, "k", linestyle=dash, marker=marker, markersize=20, label=label)
            legend.append((lines[0], label))
            continue
        label += " (search cut short)" * any(point.budget_hits for point in curve.points)
        reach = [[mark.y - mark.low for mark in seen], [mark.high - mark.y for mark in seen]]
        bars = axes.errorbar(
            x, y, reach, marker=next(markers), markersize=4, capsize=2.5, label=label
        )
        legend.append((bars, label))
        if clean := [mark for mark in marks if rates and mark.y == 0 < mark.high]:
            x, y = [mark.x for mark in clean], [mark.high for mark in clean]
            axes.plot(x, y, "v", color=bars[0].get_color(), fillstyle="none")
            limits_drawn = True
    if limits_drawn:
        (key,) = axes.plot([], [], "v", color="grey", fillstyle="none")
        legend.append((key, "no errors: upper limit"))

    if rates:
        _set_log_range(axes, curves, view)
    else:
        axes.set_ylim(bottom=0)
    axes.set(
        xlabel=_LABELS[view.x],
        ylabel=f"{_LABELS[view.y]} (bars: 95 % interval)",
        title=textwrap.fill(_literal(title), 70),
    )
    axes.grid(which="major", alpha=0.5)
    axes.grid(which="minor", alpha=0.15)
    if len(legend) > 9:
        axes.legend(
            *zip(*legend, strict=True), loc="upper left", bbox_to_anchor=(1, 1), fontsize="small"
        )
    elif legend:
        axes.legend(*zip(*legend, strict=True), loc="best")


def _set_log_range(axes: "Axes", curves: Sequence[Curve], view: View) -> None:
    """Fit the simulated points. A bound or a long error bar would squeeze them to the top."""
    everything = [(c.bound, m.y or m.high, m.high) for c in curves for m in _marks(c, view)]
    simulated = [rate for bound, rate, _ in everything if rate and not bound]
    lowest = min(simulated or [max(rate, 1e-12) for _, rate, _ in everything] or [1e-6])
    highest = max([high for _, _, high in everything], default=0.0) or 0.5
    # Many frame error rates are 1, whose markers need room above them.
    axes.set_ylim(lowest / 5, min(1.3 if view.y == "fer" else 1.0, 2 * max(highest, lowest)))
    axes.set_yscale("log")


def _literal(text: str) -> str:
    """Matplotlib would read text between dollar signs as a formula."""
    return printable(text).replace("$", r"\$")
