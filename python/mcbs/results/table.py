"""Results as text: a table to read, and CSV."""

import csv
import dataclasses
import io
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

from mcbs.results.point import Point
from mcbs.results.shannon import is_in_white_noise, limits
from mcbs.results.swept import label

#: By the rate that has the interval.
_HEADERS = {
    "ber": ("BER", "95 % interval", "FER", "frames", "bit errors", "stopped by"),
    "fer": ("FER", "95 % interval", "BER", "frames", "lost", "stopped by"),
}
_ROW = "{:>6} {:>10}  {:<20} {:>8} {:>7} {:>10} {}"


def printable(text: str) -> str:
    """``text`` without the control characters that would act on a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


class _Curve(Protocol):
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


def given_ratio(curves: Sequence[_Curve]) -> str:
    """The signal-to-noise ratio by which these curves' points were given."""
    return "esn0_db" if curves and all(curve.ratio for curve in curves) else "ebn0_db"


def table(curves: Sequence[_Curve]) -> str:
    ratio = given_ratio(curves)
    metrics = [_metric(curve) for curve in curves]
    name = "Es/N0" if ratio == "esn0_db" else "Eb/N0"
    lines = [_ROW.format(name, *_HEADERS[metrics[0] if metrics else "ber"])]
    for curve, metric, before in zip(curves, metrics, metrics[:1] + metrics, strict=False):
        lines += [_ROW.format(name, *_HEADERS[metric])] * (metric != before)
        for choice, points in itertools.groupby(curve.points, lambda point: point.sweep):
            lines += [
                printable(label(choice, curve.name)),
                *(_row(point, ratio, metric) for point in points),
            ]
        if not curve.points:
            lines += [printable(curve.name), "  no points"]
        if curve.link.get("code") and (
            rates := [p for p in curve.points if p.throughput is not None]
        ):
            pairs = (f"{(p.throughput or 0) / 1e6:.4g} at {p.esn0_db or 0:.3g}" for p in rates)
            lines.append(f"  Mbit/s at Es/N0 in dB: {', '.join(pairs)}")
        if any("importance" in point.methods for point in curve.points):
            lines.append("  importance sampling: the rates are weighted, and the counts are not")
        if any("conditional" in point.methods for point in curve.points):
            lines.append("  conditional: where no noise was drawn, there are no counts and no FER")
        if where := _places(curve, ratio, _rests_on_few_frames):
            lines.append(f"  a few frames carry the estimate at {where} dB: it may be too low")
        if where := _places(curve, ratio, _could_be_faster):
            lines.append(f'  short of its precision at {where} dB: try method = "fast"')
        if errors := [p.model_error_db for p in curve.points if p.model_error_db is not None]:
            lines.append(
                f"  approximate: leaves out interference {-max(errors):g} dB below the signal"
            )
        if hits := {getattr(p, ratio) or 0: p.budget_hits for p in curve.points if p.budget_hits}:
            where = ", ".join(f"{count} at {ebn0_db:g} dB" for ebn0_db, count in hits.items())
            lines.append(f"  not exact ML: blocks that ran out of node_budget: {where}")
        if curve.skipped_ebn0_db:
            where = ", ".join(f"{ebn0_db:g}" for ebn0_db in curve.skipped_ebn0_db)
            where = "Eb/N0 = " * (ratio == "esn0_db") + where
            why = f"the {metric.upper()} fell below min_{metric} (0 runs them)"
            lines.append(f"  skipped {where} dB: {why}")
        if is_in_white_noise(curve.link):
            lines += [
                f"  {x.label}: {getattr(x, ratio):.2f} dB" for x in limits(curve.link, curve.points)
            ]
    return "\n".join(lines)


def _metric(curve: _Curve) -> str:
    aimed = any("aimed_at_fer" in (point.sums or {}) for point in curve.points)
    return "fer" if aimed and all(point.fer is not None for point in curve.points) else "ber"


def _places(curve: _Curve, ratio: str, holds: Callable[[Point], bool]) -> str:
    return ", ".join(dict.fromkeys(f"{getattr(p, ratio) or 0:g}" for p in curve.points if holds(p)))


def _rests_on_few_frames(point: Point) -> bool:
    counts = point.counts()
    return bool(counts and counts.weighted and counts.weighted.bits.rests_on_few_frames)


def _could_be_faster(point: Point) -> bool:
    limited = point.stopped_by in ("max_frames", "max_seconds")
    return limited and "has_faster_method" in (point.sums or {})


def _row(point: Point, ratio: str, metric: str) -> str:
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
    return _ROW.format(
        f"{getattr(point, ratio) or 0:g}",
        "no errors" if point.frames and not (rate or errors) else f"{rate:.3e}",
        interval,
        "" if other is None else f"{other:.2e}",
        "" if point.frames is None else point.frames,
        "" if errors is None else errors,
        printable(point.stopped_by or ""),
    ).rstrip()


def as_csv(curves: Sequence[_Curve]) -> str:
    """One row a point. What a point lacks is an empty cell."""
    columns = [
        field.name
        for field in dataclasses.fields(Point)
        if field.name not in ("sums", "seeds", "sweep")
    ]
    # Programs may read the columns by position, so the later ones go last.
    columns.sort(key=lambda name: name in ("throughput_low", "throughput_high", "model_error_db"))
    text = io.StringIO()
    writer = csv.writer(text)
    swept = dict.fromkeys(key for c in curves for point in c.points for key in point.sweep or {})
    writer.writerow(map(_inert, ["curve", *columns, *swept]))
    for curve in curves:
        for point in curve.points:
            cells = [getattr(point, column) for column in columns]
            writer.writerow(map(_inert, [curve.name, *cells, *map((point.sweep or {}).get, swept)]))
    return text.getvalue()


def _inert(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if formula else cell
