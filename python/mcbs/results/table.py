"""Results as a table to read, in a terminal or a notebook."""

import html
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

from mcbs.results.point import Point
from mcbs.results.shannon import is_in_white_noise, limits
from mcbs.results.swept import label

#: By the rate that has the interval.
_HEADERS = {
    "ber": ("BER", "95 % interval", "FER", "frames", "bit errors", "stopped by"),
    "fer": ("FER", "95 % interval", "BER", "frames", "lost", "stopped by"),
}
_ROW = "{:>6} {:>10}  {:<20} {:>8} {:>7} {:>10} {}"
#: A large sweep would stall the browser.
_MOST_HTML_ROWS = 300


def printable(text: str) -> str:
    """``text`` without the control characters that would act on a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


class CurveLike(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def link(self) -> Mapping[str, object]: ...
    @property
    def points(self) -> Sequence[Point]: ...
    @property
    def skipped_ebn0_db(self) -> Sequence[float] | None: ...
    @property
    def ratio(self) -> str | None: ...


def given_ratio(curves: Sequence[CurveLike]) -> str:
    """The signal-to-noise ratio by which these curves' points were given."""
    return "esn0_db" if curves and all(curve.ratio for curve in curves) else "ebn0_db"


class _Section(NamedTuple):
    """One curve's part of a table."""

    header: tuple[str, ...]
    #: A label and its rows, for each choice of the swept values.
    groups: list[tuple[str, list[tuple[str, ...]]]]
    notes: list[str]


def table(curves: Sequence[CurveLike]) -> str:
    sections, lines = _sections(curves), []
    header = sections[0].header if sections else ("Eb/N0", *_HEADERS["ber"])
    lines.append(_ROW.format(*header))
    for section in sections:
        if section.header != header:
            lines.append(_ROW.format(*(header := section.header)))
        for name, rows in section.groups:
            lines += [name, *(_ROW.format(*row).rstrip() for row in rows)]
        lines += [f"  {note}" for note in section.notes]
    return "\n".join(lines)


def html_table(curves: Sequence[CurveLike], caption: str = "") -> str:
    """The same table for a notebook, which would take text between dollar signs for a formula."""

    def row(tag: str, *cells: str) -> str:
        wide = f' colspan="{_ROW.count("{")}" style="text-align: left"' * (len(cells) == 1)
        return "<tr>" + "".join(f"<{tag}{wide}>{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

    header, lines, left = None, [], _MOST_HTML_ROWS
    for section in _sections(curves):
        if left > 0 and section.header != header:
            lines.append(row("th", *(header := section.header)))
        notes = [row("td", note) for note in section.notes] * (left > 0)
        for name, rows in section.groups:
            if left > 0:
                lines += [row("th", name), *(row("td", *cells) for cells in rows[:left])]
            left -= len(rows)
        lines += notes
    if left < 0:
        lines.append(row("td", f"and {-left} more points, which print() and to_pandas() show"))
    title = f"<caption>{html.escape(caption)}</caption>" * bool(caption)
    return "\n".join([f'<table class="tex2jax_ignore mathjax_ignore">{title}', *lines, "</table>"])


def _sections(curves: Sequence[CurveLike]) -> list[_Section]:
    ratio, sections = given_ratio(curves), []
    for curve in curves:
        metric = _metric(curve)
        groups = [
            (printable(label(choice, curve.name)), [_row(p, ratio, metric) for p in points])
            for choice, points in itertools.groupby(curve.points, lambda point: point.sweep)
        ]
        header = "Es/N0" if ratio == "esn0_db" else "Eb/N0", *_HEADERS[metric]
        notes = list(_notes(curve, ratio, metric))
        sections.append(_Section(header, groups or [(printable(curve.name), [])], notes))
    return sections


def _notes(curve: CurveLike, ratio: str, metric: str) -> Iterator[str]:
    if not curve.points:
        yield "no points"
    if curve.link.get("code") and (rates := [p for p in curve.points if p.throughput is not None]):
        pairs = (f"{(p.throughput or 0) / 1e6:.4g} at {p.esn0_db or 0:.3g}" for p in rates)
        yield f"Mbit/s at Es/N0 in dB: {', '.join(pairs)}"
    if any("importance" in point.methods for point in curve.points):
        yield "importance sampling: the rates are weighted, and the counts are not"
    if any("conditional" in point.methods for point in curve.points):
        yield "conditional: where no noise was drawn, there are no counts and no FER"
    if where := _places(curve, ratio, lambda point: point.rests_on_few_frames):
        yield f"a few frames carry the estimate at {where} dB: it may be too low"
    if where := _places(curve, ratio, _could_be_faster):
        yield f'short of its precision at {where} dB: try method = "fast"'
    if errors := [p.model_error_db for p in curve.points if p.model_error_db is not None]:
        yield f"approximate: leaves out interference {-max(errors):g} dB below the signal"
    if hits := {getattr(p, ratio) or 0: p.budget_hits for p in curve.points if p.budget_hits}:
        where = ", ".join(f"{count} at {ebn0_db:g} dB" for ebn0_db, count in hits.items())
        yield f"not exact ML: blocks that ran out of node_budget: {where}"
    if curve.skipped_ebn0_db:
        where = ", ".join(f"{ebn0_db:g}" for ebn0_db in curve.skipped_ebn0_db)
        where = "Eb/N0 = " * (ratio == "esn0_db") + where
        yield f"skipped {where} dB: the {metric.upper()} fell below min_{metric} (0 runs them)"
    if is_in_white_noise(curve.link):
        for limit in limits(curve.link, curve.points):
            yield f"{limit.label}: {getattr(limit, ratio):.2f} dB"


def _metric(curve: CurveLike) -> str:
    aimed = any("aimed_at_fer" in (point.sums or {}) for point in curve.points)
    return "fer" if aimed and all(point.fer is not None for point in curve.points) else "ber"


def _places(curve: CurveLike, ratio: str, holds: Callable[[Point], bool]) -> str:
    return ", ".join(dict.fromkeys(f"{getattr(p, ratio) or 0:g}" for p in curve.points if holds(p)))


def _could_be_faster(point: Point) -> bool:
    limited = point.stopped_by in ("max_frames", "max_seconds")
    return limited and "has_faster_method" in (point.sums or {})


def _row(point: Point, ratio: str, metric: str) -> tuple[str, ...]:
    rate, low, high = (getattr(point, metric + end) for end in ("", "_low", "_high"))
    other, errors = (
        (point.fer, point.bit_errors) if metric == "ber" else (point.ber, point.packet_errors)
    )
    if point.frames is None:
        interval = "closed form"
    elif low is None or high is None:
        interval = ""
    elif rate == 0:
        interval = f"below {high:.2e}"
    else:
        interval = f"{low:.2e} .. {high:.2e}"
    return (
        f"{getattr(point, ratio) or 0:g}",
        "no errors" if point.frames and not (rate or errors) else f"{rate:.3e}",
        interval,
        "" if other is None else f"{other:.2e}",
        "" if point.frames is None else str(point.frames),
        "" if errors is None else str(errors),
        printable(point.stopped_by or ""),
    )
