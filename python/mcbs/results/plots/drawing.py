"""Curves on Matplotlib axes."""

import itertools
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from mcbs.errors import doubt, one_of
from mcbs.results.curve import Curve
from mcbs.results.plots.plot_data import RATIOS, Line, Mark, View, axis, lines
from mcbs.results.plots.styles import Palette, Style
from mcbs.results.shannon import limits
from mcbs.results.table import given_ratio, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Artists and their labels.
_Legend: TypeAlias = list[tuple[Any, str]]

FIGURE_SIZE = 7.5, 5.5
_UPPER_LIMIT = "no errors: upper limit"
_BARS = " (bars: 95 % interval)"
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
    styles, labels = _styles(found, view), _axis_labels(curves, view, x)
    _warn_of_other_axes(axes, labels)
    earlier = axes.get_ylim() if axes.has_data() and not axes.get_autoscaley_on() else None
    legend = _draw_lines(axes, found, styles, rates, _legend_so_far(axes))
    if rates:
        _set_log_range(axes, found, view, earlier)
    elif view.y == "throughput":
        axes.autoscale(axis="y")
        axes.set_ylim(bottom=0)
    elif not any(line.marks for line in found):
        axes.set(xticks=[], yticks=[])
        advice = "No curve's interval crosses the target.\nWiden the Eb/N0 range, or lower min_ber."
        axes.text(0.5, 0.5, advice, ha="center", transform=axes.transAxes)
    guides = [_draw_shannon(axes, view.shannon)] if view.shannon else []
    guides += _draw_limits(axes, curves, x) if view.shannon_limit else []
    for artist, label in guides:
        if label not in (text for _, text in legend):
            artist.set_label(label)
            legend.append((artist, label))
    if x not in RATIOS:
        _scale_sweep(axes, [mark.x for line in found for mark in line.marks if mark.x is not None])
    title = axes.get_title() or textwrap.fill(_literal(title), 70)
    axes.set(xlabel=labels[0], ylabel=labels[1], title=title)
    axes.grid(which="major", alpha=0.5)
    axes.grid(which="minor", alpha=0.15)
    # Only a layout engine makes room for a legend outside the axes.
    if len(legend) > 7 and (figure := axes.get_figure()) and figure.figure.get_layout_engine():
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.12), "ncols": 2}
        axes.legend(*zip(*legend, strict=True), fontsize="small", **place)
    elif legend:
        axes.legend(*zip(*legend, strict=True), loc="best", fontsize="small")


def _axis_labels(curves: Sequence[Curve], view: View, x: str) -> tuple[str, str]:
    ratio = given_ratio(curves)
    ratios = {getattr(point, ratio) or 0.0 for curve in curves for point in curve.points}
    fixed = (
        f", at {_LABELS[ratio][:5]} = {min(ratios):g} dB"
        if len(ratios) == 1 and not view._required
        else ""
    )
    target = f"a BER of {view.ber:g}" if view.ber else f"a FER of {view.fer or 0:g}"
    y = _LABELS.get(view.y, f"Eb/N0 in dB for {target}")
    return _LABELS.get(x, _literal(x) + fixed), y + _BARS


def _warn_of_other_axes(axes: "Axes", labels: tuple[str, str]) -> None:
    before = axes.get_xlabel(), axes.get_ylabel()
    if axes.has_data() and before[1].endswith(_BARS) and before != labels:
        old, new = (f"{y.removesuffix(_BARS)} against {x}" for x, y in (before, labels))
        doubt(f"the axes show {old}, and these curves {new}; give both plots the same x and y")


def _styles(found: list[Line], view: View) -> list[Style]:
    """For each line. A style under its own label amends that under its curve's name."""
    names = dict.fromkeys(name for line in found for name in (line.name, line.label))
    styles = {one_of("a style's curve", k, names): v for k, v in (view.styles or {}).items()}
    chosen = []
    for i, line in enumerate(found):
        shared = styles.get(line.name, {})
        if i and found[i - 1].name == line.name:
            # The lines of a swept curve must still differ.
            shared = {key: v for key, v in shared.items() if key not in ("marker", "label")}
        chosen.append(shared | styles.get(line.label, {}))
    return chosen


def _legend_so_far(axes: "Axes") -> _Legend:
    """In the order in which it is shown. Matplotlib would list plain lines first."""
    shown = [text.get_text() for text in box.get_texts()] if (box := axes.get_legend()) else []
    entries = zip(*axes.get_legend_handles_labels(), strict=True)
    return sorted(entries, key=lambda entry: [*shown, entry[1]].index(entry[1]))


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


def _draw_lines(
    axes: "Axes", found: list[Line], styles: list[Style], rates: bool, legend: _Legend
) -> _Legend:
    palette, limits_drawn = Palette(axes, styles), False
    for line, chosen in zip(found, styles, strict=True):
        label = _literal(line.label)
        label += " (bound)" * (line.bound and "bound" not in label.lower())
        # A user's own label may hold a formula.
        label = _unused(str(chosen.get("label", label)), [text for _, text in legend])
        colour = chosen["color"] if "color" in chosen else palette.colour(black=line.bound)
        style = chosen | {"color": colour, "label": label}
        legend.append((_draw_line(axes, line, style, palette, rates), label))
        if (
            rates
            and not line.bound
            and (clean := [m for m in line.marks if m.y == 0 < m.high and m.x is not None])
        ):
            axes.plot(_places(clean), [m.high for m in clean], "v", color=colour, fillstyle="none")
            limits_drawn = True
    if limits_drawn and _UPPER_LIMIT not in (text for _, text in legend):
        (key,) = axes.plot([], [], "v", color="grey", fillstyle="none", label=_UPPER_LIMIT)
        legend.append((key, _UPPER_LIMIT))
    return sorted(legend, key=lambda entry: entry[1] == _UPPER_LIMIT)


def _unused(label: str, taken: list[str]) -> str:
    numbered = (f"{label} ({number})" for number in itertools.count(2))
    return next(text for text in itertools.chain([label], numbered) if text not in taken)


def _draw_line(axes: "Axes", line: Line, style: Style, palette: Palette, rates: bool) -> Any:
    seen = [mark for mark in line.marks if mark.y > 0 or not rates]
    x, y = _places(seen), [mark.y for mark in seen]
    if line.marks and (level := line.marks[0]).x is None:
        axes.axhspan(level.low, level.high, color=style["color"], alpha=0.15, linewidth=0)
        usual: Style = {"linestyle": palette.dashes()}
        return axes.axhline(level.y or level.high, **usual | style)
    if line.bound:
        lone = {"marker": "_", "markersize": 20} if len(x) == 1 else {}
        usual = {"linestyle": palette.dashes(), **lone}
        return axes.plot(x, y, **usual | style)[0]
    usual = {"marker": palette.marker(), "markersize": 4, "capsize": 2.5}
    reach = [[mark.y - mark.low for mark in seen], [mark.high - mark.y for mark in seen]]
    if line.given:
        usual |= {"linestyle": "none", "fillstyle": "none", "markersize": 8, "zorder": 3}
    return axes.errorbar(x, y, reach if np.any(reach) or not line.given else None, **usual | style)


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


def _set_log_range(
    axes: "Axes", found: list[Line], view: View, earlier: tuple[float, float] | None
) -> None:
    """Fit the simulated points. A bound or a long error bar would squeeze them to the top."""
    everything = [(line.bound, m.y or m.high, m.high) for line in found for m in line.marks]
    simulated = [rate for bound, rate, _ in everything if rate and not bound]
    lowest = min(simulated or [max(rate, 1e-12) for _, rate, _ in everything] or [1e-6])
    highest = max([high for _, _, high in everything], default=0.0) or 0.5
    # Many frame error rates are 1, whose markers need room above them.
    ends = [lowest / 5, min(1.3 if view.y == "fer" else 1.0, 2 * max(highest, lowest))]
    ends += earlier if earlier and min(earlier) > 0 else []
    axes.set_ylim(min(ends), max(ends))
    axes.set_yscale("log")


def _literal(text: str) -> str:
    """Matplotlib would read text between dollar signs as a formula."""
    return printable(text).replace("$", r"\$")
