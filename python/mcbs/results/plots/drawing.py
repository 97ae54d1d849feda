"""Curves on Matplotlib axes."""

import itertools
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from mcbs.errors import doubt
from mcbs.results.curve import Curve
from mcbs.results.plots.plot_data import RATIOS, Line, Mark, View, axis, lines
from mcbs.results.shannon import limits
from mcbs.results.table import given_ratio, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Artists and their labels.
_Legend: TypeAlias = list[tuple[Any, str]]

FIGURE_SIZE = 7.5, 5.5
_LABELS = {
    "ebn0_db": "Eb/N0 (dB)",
    "esn0_db": "Es/N0 (dB)",
    "ber": "Bit error rate",
    "fer": "Frame error rate",
    "throughput": "Throughput in Mbit/s",
}


def draw(axes: "Axes", curves: Sequence[Curve], title: str, view: View) -> None:
    x, rates = axis(curves, view), view.y in ("ber", "fer")
    found = lines(curves, view, x)
    legend = _draw_lines(axes, found, rates)
    if rates:
        _set_log_range(axes, found, view)
    elif view.y == "throughput":
        axes.set_ylim(bottom=0)
    elif not any(line.marks for line in found):
        axes.set(xticks=[], yticks=[])
        advice = "No curve's interval crosses the target.\nWiden the Eb/N0 range, or lower min_ber."
        axes.text(0.5, 0.5, advice, ha="center", transform=axes.transAxes)
    if view.shannon:
        legend.append(_draw_shannon(axes, view.shannon))
    if view.shannon_limit:
        legend += _draw_limits(axes, curves, x)
    if x not in RATIOS:
        _scale_sweep(axes, [mark.x for line in found for mark in line.marks if mark.x is not None])
    ratio = given_ratio(curves)
    ratios = {getattr(point, ratio) or 0.0 for curve in curves for point in curve.points}
    fixed = (
        f", at {_LABELS[ratio][:5]} = {min(ratios):g} dB"
        if len(ratios) == 1 and not view._required
        else ""
    )
    target = f"a BER of {view.ber:g}" if view.ber else f"a FER of {view.fer or 0:g}"
    axes.set(
        xlabel=_LABELS.get(x, _literal(x) + fixed),
        ylabel=f"{_LABELS.get(view.y, f'Eb/N0 in dB for {target}')} (bars: 95 % interval)",
        title=textwrap.fill(_literal(title), 70),
    )
    axes.grid(which="major", alpha=0.5)
    axes.grid(which="minor", alpha=0.15)
    if len(legend) > 7:
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.12), "ncols": 2}
        axes.legend(*zip(*legend, strict=True), fontsize="small", **place)
    elif legend:
        axes.legend(*zip(*legend, strict=True), loc="best", fontsize="small")


def _scale_sweep(axes: "Axes", values: list[Any]) -> None:
    if not values or any(isinstance(value, str | bool) for value in values):
        return
    least = min((value for value in values if value), default=0)
    if 0 < 100 * least <= max(values) and 0 in values:
        axes.set_xscale("symlog", linthresh=least)
    elif 0 < 100 * least <= max(values):
        axes.set_xscale("log")
    elif all(isinstance(value, int) for value in values):
        axes.locator_params(axis="x", integer=True)


def _draw_lines(axes: "Axes", found: list[Line], rates: bool) -> _Legend:
    # Seven shapes against ten colours keep curves apart for long. "v" means an upper limit.
    markers, colours = itertools.cycle("osD^PX*"), (f"C{i}" for i in itertools.count())
    dashes = itertools.cycle(["--", ":", "-."])
    legend: _Legend = []
    limits_drawn = False
    for line in found:
        label = _literal(line.label)
        label += " (bound)" * (line.bound and "bound" not in label.lower())
        style: dict[str, Any] = {"color": "k" if line.bound else next(colours), "label": label}
        seen = [mark for mark in line.marks if mark.y > 0 or not rates]
        x, y = _places(seen), [mark.y for mark in seen]
        if line.marks and line.marks[0].x is None:
            (level,) = line.marks[:1]
            axes.axhspan(level.low, level.high, color=style["color"], alpha=0.15, linewidth=0)
            artist: Any = axes.axhline(level.y or level.high, linestyle=next(dashes), **style)
        elif line.bound:
            style |= {"linestyle": next(dashes), "marker": "_" * (len(x) == 1), "markersize": 20}
            (artist,) = axes.plot(x, y, **style)
        else:
            reach = [[mark.y - mark.low for mark in seen], [mark.high - mark.y for mark in seen]]
            marker = next(markers)
            artist = axes.errorbar(x, y, reach, marker=marker, markersize=4, capsize=2.5, **style)
            if clean := [mark for mark in line.marks if rates and mark.y == 0 < mark.high]:
                y = [mark.high for mark in clean]
                axes.plot(_places(clean), y, "v", color=style["color"], fillstyle="none")
                limits_drawn = True
        legend.append((artist, label))
    if limits_drawn:
        (key,) = axes.plot([], [], "v", color="grey", fillstyle="none")
        legend.append((key, "no errors: upper limit"))
    return legend


def _places(marks: list[Mark]) -> list[Any]:
    return [_literal(str(m.x)) if isinstance(m.x, str | bool) else m.x for m in marks]


def _draw_shannon(axes: "Axes", symbol_rate: float) -> tuple[Any, str]:
    axes.set(xlim=axes.get_xlim(), ylim=(0, 1.1 * axes.get_ylim()[1]))
    esn0_db = np.linspace(*axes.get_xlim(), 100)
    limit = symbol_rate / 1e6 * np.log2(1 + 10 ** (esn0_db / 10))
    return axes.plot(esn0_db, limit, "k--")[0], "Shannon's bound in white noise"


def _draw_limits(axes: "Axes", curves: Sequence[Curve], x: str) -> _Legend:
    found = {limit.label: limit for curve in curves for limit in limits(curve.link, curve.points)}
    if x not in RATIOS or (not found and any(curve.points for curve in curves)):
        doubt("shannon_limit needs coded curves against Eb/N0 or Es/N0, and is left out")
        return []
    dashes = itertools.cycle([":", "-.", "--"])
    return [
        (
            axes.axvline(getattr(limit, x), color="k", linestyle=next(dashes)),
            f"{label},\nin white noise",
        )
        for label, limit in found.items()
    ]


def _set_log_range(axes: "Axes", found: list[Line], view: View) -> None:
    """Fit the simulated points. A bound or a long error bar would squeeze them to the top."""
    everything = [(line.bound, m.y or m.high, m.high) for line in found for m in line.marks]
    simulated = [rate for bound, rate, _ in everything if rate and not bound]
    lowest = min(simulated or [max(rate, 1e-12) for _, rate, _ in everything] or [1e-6])
    highest = max([high for _, _, high in everything], default=0.0) or 0.5
    # Many frame error rates are 1, whose markers need room above them.
    axes.set_ylim(lowest / 5, min(1.3 if view.y == "fer" else 1.0, 2 * max(highest, lowest)))
    axes.set_yscale("log")


def _literal(text: str) -> str:
    """Matplotlib would read text between dollar signs as a formula."""
    return printable(text).replace("$", r"\$")
