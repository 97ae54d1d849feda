"""A user's table of points, such as measurements or a curve read off a paper."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mcbs._support.files import FilePath, read_text
from mcbs.channels.readers.cells import Row, has_decimal_comma, is_number, number, rows_of
from mcbs.errors import InputError, shown, within

_SEPARATORS = ";\t|, "
_ABSENT = "", "-", "nan", "na", "n/a", "#n/a", "none", "null"
#: What a column holds, by its name.
_MEANINGS = {
    "ebn0_db": r"(?i)e_?b\W*n_?[0o]",
    "esn0_db": r"(?i)e_?s\W*n_?[0o]",
    "snr": r"(?i)(?<![a-z])si?nr(?![a-z])",
    "x": r"(?i)^x$",
    "ber": r"(?i)(?<![a-z])ber(?![a-z])|bit.error.(?:ra|prob)",
    # In lower case "per" is more often a word, as in per_tone.
    "fer": r"(?i:(?<![a-z])(?:fer|bler)(?![a-z])|(?:frame|block|packet).error.(?:ra|prob))"
    r"|(?<![A-Za-z])PER(?![A-Za-z])|^per(?:_low|_high)?$",
    "ser": r"(?i)(?<![a-z])ser(?![a-z])|symbol.error.(?:ra|prob)",
    "throughput": r"(?i)throughput|goodput|[mk]?bit\W?s(?<!bits)|[mk]?bps",
}


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    #: Numbers or text, with None for an empty cell.
    values: tuple[float | str | None, ...]

    @property
    def meaning(self) -> str | None:
        return _meaning(self.name)

    @property
    def is_numeric(self) -> bool:
        return {type(value) for value in self.values} - {type(None)} == {float}


@dataclass(frozen=True)
class PointsFile:
    path: str
    columns: tuple[Column, ...]
    #: The file's line for each row.
    lines: tuple[int, ...]

    @property
    def name(self) -> str:
        return Path(self.path).stem

    @classmethod
    def read(cls, path: FilePath) -> "PointsFile":
        with within(path):
            text = read_text(path)
            # A decimal comma splits too, so the separators that cannot be one come first.
            for separator in _SEPARATORS:
                rows = list(rows_of(text, separator))
                if (first := _first_point(rows)) is not None:
                    body = [row for row in rows[first:] if not row.commented]
                    columns = _columns(_names(rows[:first]), body, separator)
                    return cls(str(path), columns, tuple(row.line for row in body))
            raise InputError("has no points; write a header such as ebn0_db,ber and a row for each")


def checked_files(value: Any) -> tuple[PointsFile, ...]:
    listed = value if isinstance(value, list | tuple) else [value]
    for one in listed:
        if not isinstance(one, PointsFile | str) and not hasattr(one, "__fspath__"):
            raise InputError(f"points = {shown(one)} must be a CSV file's name, or a list of them")
    return tuple(one if isinstance(one, PointsFile) else PointsFile.read(one) for one in listed)


def _meaning(name: str) -> str | None:
    bare = re.sub(r"[${}\\]", "", name)
    return next((key for key, pattern in _MEANINGS.items() if re.search(pattern, bare)), None)


def _is_value(cell: str) -> bool:
    """A name such as 16QAM is no number with a unit."""
    cell = cell.removesuffix("%").rstrip()
    return is_number(cell) and (not cell[-1].isalpha() or cell.lower().endswith("db"))


def _first_point(rows: list[Row]) -> int | None:
    """A header may have numbers as names, but it has text above a column of numbers.

    Below a header, a row with a number is a point, so that a slip in it is not passed over.
    """
    below_header = False
    for i, row in enumerate(rows):
        below = rows[i + 1].cells if rows[i + 1 :] else []
        heads = any(
            cell.lower() not in _ABSENT and not _is_value(cell) and _is_value(under)
            for cell, under in zip(row.cells, below, strict=False)
        )
        count, names = sum(map(_is_value, row.cells)), any(map(_meaning, row.cells))
        is_point = (
            count >= 1 and not (heads and names) if below_header else count >= 2 and not heads
        )
        if is_point and len(row.cells) > 1 and not row.commented:
            return i
        below_header |= len(row.cells) > 1 and (names or heads)
    return None


def _names(above: list[Row]) -> list[str]:
    """From the nearest row that names a known quantity, since a row of units may follow it."""
    wide = [row.cells for row in above if len(row.cells) > 1]
    names = ([row for row in wide if any(map(_meaning, row))] or wide or [[]])[-1]
    if set(names) == {"X", "Y"} and len(above) > 1:
        # WebPlotDigitizer writes each curve's name above its X.
        curves = above[-2].cells + [""] * len(names)
        return [curves[i - 1] if name == "Y" else name for i, name in enumerate(names)]
    return names


def _columns(names: list[str], body: list[Row], separator: str) -> tuple[Column, ...]:
    width = len(names) or len(body[0].cells)
    for row in body:
        if any(row.cells[width:]):
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells where the table has {width}; give "
                "each column a name, and use a decimal comma only with ; between the cells"
            )
    numbers = [cell.rstrip("% ") for row in body for cell in row.cells if _is_value(cell)]
    comma = any("," in cell for cell in numbers) and has_decimal_comma(numbers, separator)
    columns = []
    for i, name in enumerate(names or [""] * width):
        cells = [(row.line, row.cells[i] if i < len(row.cells) else "") for row in body]
        given = [cell for _, cell in cells if cell.lower() not in _ABSENT]
        numeric = _meaning(name) is not None or 2 * sum(map(_is_value, given)) >= len(given)
        numeric &= name.lower() not in ("curve", "name", "label")
        values = [_value(name or f"column {i + 1}", *cell, numeric, comma) for cell in cells]
        columns.append(Column(name, tuple(values)))
    return tuple(columns)


def _value(name: str, line: int, cell: str, numeric: bool, comma: bool) -> float | str | None:
    if cell.lower() in _ABSENT:
        return None
    if not numeric:
        return cell
    with within(f"line {line}"):
        # A bound's rate can be far smaller than any number in a channel's table.
        if re.fullmatch(r"\d([.,]\d*)?[eE]-[23]\d\d", cell):
            return float(cell.replace(",", "."))
        value = number(name, re.sub(r"(?i)\s*(db|%)$", "", cell), comma)
        # After a number, as in "BER at 50 % load", the sign is not the column's unit.
        percent = "%" in cell + re.sub(r"\d\s*%", "", name)
        return float(value / 100 if percent else value)
