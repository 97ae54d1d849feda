"""Which columns of a user's table a plot shows."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mcbs.errors import InputError, doubt, within
from mcbs.results.plots.points_file import Column, PointsFile
from mcbs.results.swept import Value, label

_RATIOS = {"ebn0_db": "Eb/N0", "esn0_db": "Es/N0", "snr": "an SNR"}
_QUANTITIES = "ber", "fer", "ser", "throughput"
#: In a CSV file of results the swept keys follow this column.
_LAST_OF_RESULTS = "model_error_db"


class Points(NamedTuple):
    name: str
    #: Each is x, y and the ends of y's bar.
    marks: list[tuple[Value, float, float, float]]


def points_of(file: PointsFile, x: str, y: str) -> list[Points]:
    """A series for each column that holds ``y``, and for each name in a column of names."""
    with within(file.path):
        places = _x_columns(file, x)
        heights = _y_columns(file, places, y)
        found: dict[str, Points] = {}
        for column in heights:
            order = file.columns.index
            place = next((c for c in reversed(places) if order(c) < order(column)), places[0])
            own = (column.name or f"{file.name} {order(column)}") * (len(heights) > 1)
            if len(heights) == 1 and not column.meaning and column.name.lower() != "y":
                own = column.name
            for group, mark in _marks(file, place, column, y):
                name = ", ".join(filter(None, [group, own])) or file.name
                found.setdefault(name, Points(name, [])).marks.append(mark)
        if not found:
            raise InputError(f"has no row with both {x} and {y}; fill in its columns")
        return list(found.values())


def _x_columns(file: PointsFile, x: str) -> list[Column]:
    named = [c for c in file.columns if c.meaning == x or c.name in (x, x.rpartition(".")[2])]
    if named := named or [column for column in file.columns if column.meaning == "x"]:
        return named
    first = next((column for column in file.columns if column.is_numeric), None)
    meaning = first.meaning if first else None
    if first and meaning == "snr" and x in _RATIOS:
        doubt(f"{file.path}: {first.name!r} is drawn as {_RATIOS[x]}; name it {x} if it is that")
        return [column for column in file.columns if column.meaning == "snr"]
    if first is None or meaning in _QUANTITIES:
        raise InputError(f"has no column for the x axis; name one {x}")
    if meaning in _RATIOS:
        other = f"plot with x = {meaning!r}, or " * (meaning != "snr")
        raise InputError(
            f"has points against {_RATIOS[meaning]}, and the plot is against {x}; {other}add a "
            f"column named {x}"
        )
    return [first]


def _y_columns(file: PointsFile, places: list[Column], y: str) -> list[Column]:
    others = [
        column
        for column in file.columns
        if column.is_numeric and column not in places and not _is_end_of_bar(column)
    ]
    wanted = "ebn0_db" if y == "required_ebn0_db" else y
    if named := [column for column in others if column.meaning == wanted]:
        return named
    unnamed = [column for column in others if column.meaning is None]
    if not unnamed or any(column.meaning in _QUANTITIES for column in others):
        names = ", ".join(column.name for column in others[:12]) or "nothing else"
        raise InputError(f"has no column of {y}, but {names}; name one {y}, or plot another y")
    return unnamed


def _is_end_of_bar(column: Column) -> bool:
    return column.name.lower().endswith(("_low", "_high"))


def _marks(
    file: PointsFile, place: Column, column: Column, y: str
) -> Iterator[tuple[str, tuple[Value, float, float, float]]]:
    by_name = {each.name.lower(): each for each in file.columns}
    ends = [by_name.get(f"{column.name.lower()}_{end}", column) for end in ("low", "high")]
    names = [each.name for each in file.columns]
    ours = _LAST_OF_RESULTS in names
    swept = file.columns[names.index(_LAST_OF_RESULTS) + 1 :] if ours else ()
    texts = [c for c in file.columns if c is not place and any(type(v) is str for v in c.values)]
    unit = _in_mbit_per_second(column.name, ours) if y == "throughput" else 1.0
    for row, line in enumerate(file.lines):
        where, value = place.values[row], column.values[row]
        if not isinstance(value, float) or (where is None and ours):
            continue
        if where is None:
            raise InputError(
                f"line {line}: {place.name or 'x'} is missing; give it, or drop the row"
            )
        if y in ("ber", "fer") and not 0 <= value <= 1:
            raise InputError(
                f"line {line}: {column.name or y} = {value:g} must be a rate from 0 to 1, not a "
                "count, a percentage or a logarithm"
            )
        low, high = (v if isinstance(v := end.values[row], float) else value for end in ends)
        choice = {c.name: v for c in swept if c is not place and (v := c.values[row]) is not None}
        group = label(choice, str(texts[0].values[row] or "") if texts else "")
        yield group, (where, value * unit, min(low, value) * unit, max(high, value) * unit)


def _in_mbit_per_second(name: str, ours: bool) -> float:
    """A user's column without a unit is in that of the axis."""
    if found := re.search(r"(?i)(?<![a-z])([kmg]?)(?:bit|bps|b/s)", name):
        return {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}[found[1].lower()]
    return 1e-6 if ours else 1.0
