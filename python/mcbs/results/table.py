"""Results as text: a table to read, and CSV."""

import csv
import dataclasses
import io
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

from mcbs.results.point import Point
from mcbs.results.swept import label

_HEADER = "BER", "95 % interval", "FER", "frames", "bit errors", "stopped by"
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
    lines = [_ROW.format("Es/N0" if ratio == "esn0_db" else "Eb/N0", *_HEADER)]
    for curve in curves:
        for choice, points in itertools.groupby(curve.points, lambda point: point.sweep):
            lines += [
                printable(label(choice, curve.name)),
                *(_row(point, ratio) for point in points),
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
            lines.append(f"  skipped {where} dB: the BER fell below min_ber (0 runs them)")
    return "\n".join(lines)


def _places(curve: _Curve, ratio: str, holds: Callable[[Point], bool]) -> str:
    return ", ".join(dict.fromkeys(f"{getattr(p, ratio) or 0:g}" for p in curve.points if holds(p)))


def _rests_on_few_frames(point: Point) -> bool:
    counts = point.counts()
    return bool(counts and counts.weighted and counts.weighted.bits.rests_on_few_frames)


def _could_be_faster(point: Point) -> bool:
    limited = point.stopped_by in ("max_frames", "max_seconds")
    return limited and "has_faster_method" in (point.sums or {})


def _row(point: Point, ratio: str) -> str:
    if point.frames is None:
        interval = "closed form"
    elif point.ber_low is None or point.ber_high is None:
        interval = ""
    elif point.ber == 0:
        interval = f"below {point.ber_high:.2e}"
    else:
        interval = f"{point.ber_low:.2e} .. {point.ber_high:.2e}"
    return _ROW.format(
        f"{getattr(point, ratio) or 0:g}",
        "no errors" if point.frames and not (point.ber or point.bit_errors) else f"{point.ber:.3e}",
        interval,
        "" if point.fer is None else f"{point.fer:.2e}",
        "" if point.frames is None else point.frames,
        "" if point.bit_errors is None else point.bit_errors,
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
