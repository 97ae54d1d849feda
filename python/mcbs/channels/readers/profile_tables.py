"""Delay profiles from tables, as people and spreadsheets write them."""

import csv
import re
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

from mcbs._support import limits
from mcbs._support.files import FilePath, read_text
from mcbs.errors import InputError, shown, within

_SECONDS = {"s": 0, "sec": 0, "seconds": 0, "ms": -3, "us": -6, "ns": -9, "ps": -12}
_SECONDS |= {"milliseconds": -3, "microseconds": -6, "usec": -6, "nanoseconds": -9, "nsec": -9}
_DELAY, _POWER = {"delay", "delays", "tau"}, {"power", "powers", "gain", "gains"}
_DECIBELS, _LINEAR = {"db", "dbm"}, {"linear", "lin", "mw", "w"}


class _Header(NamedTuple):
    line: int
    separator: str
    cells: list[str]
    delay: int
    power: int


def read_profile(path: FilePath) -> dict[str, list[float]]:
    """The ``delays`` in seconds and the linear ``powers``."""
    with within(path):
        lines = read_text(path, names_matter=False).split("\n")
        header = _header(lines)
        exponent = _delay_unit(header.cells[header.delay])
        decibels = _in_decibels(header.cells[header.power])
        rows = _rows(lines, header)
        comma = _decimal_comma([cell for _, *cells in rows for cell in cells], header.separator)
        taps = []
        for number, delay, power in rows:
            with within(f"line {number}"):
                seconds, level = _number("delay", delay, comma), _number("power", power, comma)
                if seconds < 0:
                    raise InputError(f"delay = {delay} is negative; count from the first path")
                if level < 0 and not decibels:
                    raise InputError(
                        f"power = {power} is negative; if it is in dB, head it power_db"
                    )
                if decibels and abs(level) > 1000:
                    raise InputError(f"power = {power} dB must be within ±1000")
                linear = 10 ** (float(level) / 10) if decibels else float(level)
                taps.append((float(seconds.scaleb(exponent)), linear))
        delays, powers = zip(*sorted(taps), strict=True)
        return {"delays": list(delays), "powers": list(powers)}


def _cells(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"is not a table ({error}); save it as CSV") from None
    return [cell.strip() for cell in cells]


def _words(cell: str) -> set[str]:
    spaced = re.sub(r"(delay|power|gain)(?!s\b)", r"\1 ", cell.casefold().replace("μ", "u"))
    return set(re.findall("[a-z]+", spaced))


def _header(lines: list[str]) -> _Header:
    """The last line before the numbers that names both columns, since a title may do so too."""
    found = None
    for number, line in enumerate(lines[:100]):
        if found and re.fullmatch(r"[^a-df-zA-DF-Z#]*\d[^a-df-zA-DF-Z]*", line):
            break
        for separator in ",;\t":
            cells = _cells(line, separator)
            delays, powers = (
                [i for i, cell in enumerate(cells) if _words(cell) & names]
                for names in (_DELAY, _POWER)
            )
            if delays and powers and not set(delays) & set(powers):
                found = number, separator, cells, delays, powers
    if found is None:
        raise InputError(
            "has no header with a delay and a power column (the words delay or tau, and power or "
            "gain); start it with delay_ns,power_db"
        )
    number, separator, cells, delays, powers = found
    for columns in delays, powers:
        if len(columns) > 1:
            names = " and ".join(shown(cells[i]) for i in columns[:2])
            raise InputError(f"line {number + 1}: the columns {names} say the same; keep one")
    return _Header(number, separator, cells, delays[0], powers[0])


def _delay_unit(name: str) -> int:
    units = {_SECONDS[word] for word in _words(name) if word in _SECONDS}
    if len(units) != 1:
        raise InputError(
            f"the column {shown(name)} must name one unit: s, ms, us or ns, as delay_ns"
        )
    return units.pop()


def _in_decibels(name: str) -> bool:
    words = _words(name)
    if words & {"loss", "attenuation"}:
        raise InputError(
            f"the column {shown(name)} could count down from the strongest path; give powers, "
            "in which a weaker path is lower, and head it power_db"
        )
    decibels = bool(words & _DECIBELS)
    if decibels == bool(words & _LINEAR) or (words & {"gain", "gains"} and not decibels):
        raise InputError(
            f"the column {shown(name)} could be in dB, a linear power or an amplitude; "
            "head it power_db or power_linear"
        )
    return decibels


def _rows(lines: list[str], header: _Header) -> list[tuple[int, str, str]]:
    """Each tap's line, delay and power."""
    rows, width = [], max(i for i, cell in enumerate(header.cells) if cell) + 1
    for number, line in enumerate(lines[header.line + 1 :], header.line + 2):
        cells = _cells(line, header.separator)
        if not any(cells) or cells[0].startswith("#"):
            continue
        if (long := any(cells[width:])) or len(cells) <= max(header.delay, header.power):
            commas = "with decimal commas, separate the columns by semicolons"
            fix = commas if long else "complete it or remove it"
            raise InputError(
                f"line {number} has {len(cells)} columns and the header {width}; {fix}"
            )
        rows.append((number, cells[header.delay], cells[header.power]))
    if not 1 <= len(rows) <= limits.TAPS:
        raise InputError(
            f"has {len(rows)} rows under its header; give from 1 to {limits.TAPS} taps"
        )
    return rows


def _decimal_comma(cells: list[str], separator: str) -> bool:
    """Whether the decimal mark is a comma. In 1,200 or 1.200 a mark could also group thousands."""
    sure = {
        mark
        for cell in cells
        for mark in ",."
        if cell.count(mark) == 1 and not re.fullmatch(rf"\W?[1-9]\d{{0,2}}[{mark}]\d{{3}}", cell)
        if not re.search(rf"[{mark}].*[,.]", cell)
    }
    if len(sure) == 2:
        raise InputError("has both commas and points as decimal marks; use one of them")
    doubtful = [cell for cell in cells if "," in cell or ("." in cell and separator == ";")]
    if doubtful and not sure:
        raise InputError(
            f"{doubtful[0]} could have a decimal mark or a thousands separator; "
            "write it without the separator, or with another number of decimals"
        )
    return "," in sure


def _number(name: str, cell: str, comma: bool) -> Decimal:
    text = re.sub("[\u2212\u2013]", "-", cell)
    decimal, group = (",", ".") if comma else (".", ",")
    if re.fullmatch(rf"-?[1-9]\d{{0,2}}([{group}\s']\d{{3}})+([{decimal}]\d*)?", text):
        text = re.sub(rf"[{group}\s']", "", text)
    try:
        value = Decimal(text.replace(decimal, ".") if group not in text else "?")
    except InvalidOperation:
        value = Decimal("nan")
    if not value.is_finite() or abs(value.adjusted()) > 200:
        raise InputError(f"{name} = {shown(cell)} must be a number")
    return value
