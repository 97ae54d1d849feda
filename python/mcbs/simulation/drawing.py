"""BER curves on Matplotlib axes."""

import itertools
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from mcbs.simulation.curve import Curve
from mcbs.simulation.point import Point
from mcbs.simulation.table import printable

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.container import Container

FIGURE_SIZE = 7.5, 5.5


def draw(axes: "Axes", curves: Sequence[Curve], title: str) -> None:
    # Seven shapes against ten colours keep curves apart for long. "v" means an upper limit.
    markers = itertools.cycle("osD^PX*")
    dashes = itertools.cycle(["--", ":", "-."])
    legend: list[tuple[Artist | Container, str]] = []
    limits_drawn = False
    for curve in curves:
        points = sorted(curve.points, key=lambda point: point.ebn0_db)
        seen = [point for point in points if point.ber > 0]
        x, y = [point.ebn0_db for point in seen], [point.ber for point in seen]
        label = _literal(curve.name)
        if curve.bound:
            label += "" if "bound" in label.lower() else " (bound)"
            (line,) = axes.plot(
                x,
                y,
                "k",
                linestyle=next(dashes),
                marker="_" * (len(x) == 1),
                markersize=20,
                label=label,
            )
            legend.append((line, label))
            continue
        label += " (search cut short)" * any(point.budget_hits for point in points)
        reach = [[p.ber - _low(p) for p in seen], [_high(p) - p.ber for p in seen]]
        bars = axes.errorbar(
            x, y, reach, marker=next(markers), markersize=4, capsize=2.5, label=label
        )
        legend.append((bars, label))
        if clean := [point for point in points if point.ber == 0 < _high(point)]:
            x, y = [point.ebn0_db for point in clean], [_high(point) for point in clean]
            axes.plot(x, y, "v", color=bars[0].get_color(), fillstyle="none")
            limits_drawn = True
    if limits_drawn:
        (key,) = axes.plot([], [], "v", color="grey", fillstyle="none")
        legend.append((key, "no errors: upper limit"))

    _set_log_range(axes, curves)
    axes.set(
        xlabel="Eb/N0 (dB)",
        ylabel="Bit error rate (bars: 95 % interval)",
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


def _set_log_range(axes: "Axes", curves: Sequence[Curve]) -> None:
    """Fit the simulated points. A bound or a long error bar would squeeze them to the top."""
    everything = [
        (curve.bound, p.ber or _high(p), _high(p)) for curve in curves for p in curve.points
    ]
    simulated = [rate for bound, rate, _ in everything if rate and not bound]
    lowest = min(simulated or [max(rate, 1e-12) for _, rate, _ in everything] or [1e-6])
    highest = max([high for _, _, high in everything], default=0.0) or 0.5
    axes.set_ylim(lowest / 5, min(1.0, 2 * max(highest, lowest)))
    axes.set_yscale("log")


def _low(point: Point) -> float:
    return min(point.ber, point.ber if point.ber_low is None else point.ber_low)


def _high(point: Point) -> float:
    return max(point.ber, point.ber_high or 0.0)


def _literal(text: str) -> str:
    """Matplotlib would read text between dollar signs as a formula."""
    return printable(text).replace("$", r"\$")
