"""Results as text: a table to read, and CSV."""

import csv
import dataclasses
import io
from collections.abc import Mapping, Sequence

from mcbs.simulation.point import Point

_HEADER = "Eb/N0", "BER", "95 % interval", "FER", "frames", "bit errors", "stopped by"
_ROW = "{:>7} {:>10}  {:<20} {:>8} {:>8} {:>11}  {}"


def printable(text: str) -> str:
    """``text`` without the control characters that would act on a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def table(curves: Mapping[str, Sequence[Point]]) -> str:
    lines = [_ROW.format(*_HEADER)]
    for name, points in curves.items():
        lines.append(printable(name))
        lines.extend([_row(point) for point in points] or ["  no points"])
    return "\n".join(lines)


def _row(point: Point) -> str:
    if point.frames is None:
        interval = "closed form"
    elif point.ber_low is None or point.ber_high is None:
        interval = ""
    elif point.ber == 0:
        interval = f"below {point.ber_high:.2e}"
    else:
        interval = f"{point.ber_low:.2e} .. {point.ber_high:.2e}"
    return _ROW.format(
        f"{point.ebn0_db:g}",
        "no errors" if point.bit_errors == 0 else f"{point.ber:.3e}",
        interval,
        "" if point.fer is None else f"{point.fer:.2e}",
        "" if point.frames is None else point.frames,
        "" if point.bit_errors is None else point.bit_errors,
        printable(point.stopped_by or ""),
    ).rstrip()


def as_csv(curves: Mapping[str, Sequence[Point]]) -> str:
    """One row a point. What a point lacks is an empty cell."""
    columns = [field.name for field in dataclasses.fields(Point) if field.name != "sums"]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["curve", *columns])
    for name, points in curves.items():
        for point in points:
            writer.writerow(map(_inert, [name, *(getattr(point, column) for column in columns)]))
    return text.getvalue()


def _inert(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if formula else cell
