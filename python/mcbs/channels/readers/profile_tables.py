"""Delay profiles from tables, as standards, spreadsheets and NumPy lay them out."""

import itertools
import re
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from typing import Any, NamedTuple

from mcbs._support import limits
from mcbs._support.files import read_text
from mcbs.channels.readers import cells
from mcbs.channels.readers.cells import Row, is_number, quantity
from mcbs.channels.readers.profile_header import (
    SECONDS,
    Header,
    NoHeaderError,
    TableFile,
    column,
    delay_unit,
    header_of,
    power_unit,
    words,
)
from mcbs.errors import InputError, doubt, shown, within

_SUMMARY = {"total", "totals", "sum", "mean", "average", "avg", "rms", "max", "maximum", "min"}
_SUMMARY |= {"minimum", "std", "median", "spread", "overall"}
_LINE_OF_SIGHT = re.compile(
    r"(?<![a-z])(?<!non.)(los|line.of.sight|rice|rician|ricean|specular|k.factor)(?![a-z])",
    re.IGNORECASE,
)
#: Marks of a row that has a line of sight and scattering together, in a ratio of its own.
_MIXED = re.compile(r"(?<![a-z])(ric(e|ian|ean)|k)(?![a-z])", re.IGNORECASE)
#: The headings of a column that tells several profiles apart.
_NAMES = {"profile", "model", "channel", "scenario", "environment", "site", "case"}
_NOTHING = {"", "-", "\u2013", "\u2014", "n/a", "na"}


class _Table(NamedTuple):
    profile: dict[str, Any]
    doubts: list[str]


def read_profile(options: TableFile) -> dict[str, Any]:
    """The linear ``powers``, with the ``delays`` in seconds or the ``normalised_delays``."""
    with within(options.file):
        text, errors = read_text(options.file, names_matter=False), []
        for separator, rows in _readings(text):
            try:
                table = _table(header_of(rows, options), separator, options)
            except InputError as error:
                errors.append(error)
                continue
            for message in table.doubts:
                doubt(f"{options.file}: {message}")
            return table.profile
        raise min(errors, key=lambda error: isinstance(error, NoHeaderError))


def _readings(text: str) -> Iterator[tuple[str, list[Row]]]:
    """With each separator that it holds; then with the taps along the rows."""
    separators = [each for each in cells.SEPARATORS if each in text or each == " "]
    for separator in separators:
        with suppress(InputError) if separator != " " else nullcontext():
            yield separator, list(itertools.islice(cells.rows_of(text, separator), 2 * limits.TAPS))
    for separator in separators:
        with suppress(InputError):
            rows = [
                row for row in itertools.islice(cells.rows_of(text, separator), 20) if row.cells[1:]
            ]
            columns = itertools.zip_longest(*(row.cells for row in rows), fillvalue="")
            yield (
                separator,
                [Row(i, list(each), False) for i, each in enumerate(columns, 1) if any(each)],
            )


def _table(header: Header, separator: str, options: TableFile) -> _Table:
    rows = [row for row in header.rows if not row.commented]
    if options.rows is not None:
        wanted = options.rows.casefold()
        rows = [row for row in rows if wanted in map(str.casefold, row.cells)]
        if not rows:
            raise InputError(f"rows = {options.rows!r} is in no cell; give one profile's name")
    header = header._replace(rows=rows)
    at = column("delay", header, options), column("power", header, options)
    rows = list(_paths(header, at, separator))
    if not 1 <= len(rows) <= limits.TAPS:
        raise InputError(
            f"has {len(rows)} rows under its header; give from 1 to {limits.TAPS} taps"
        )
    delays, powers = ([row.cells[i] for row in rows] for i in at)
    units = (
        delay_unit(header.names[at[0]], delays, options),
        power_unit(header.names[at[1]], powers, options),
    )
    comma = cells.has_decimal_comma([quantity(cell)[0] for cell in delays + powers], separator)
    taps = []
    for row, delay, power in zip(rows, delays, powers, strict=True):
        with within(f"line {row.line}"):
            taps.append((_delay(delay, units[0], comma), _power(power, units[1], comma)))
    key = "normalised_delays" if units[0] == "normalised" else "delays"
    in_order = [list(values) for values in zip(*sorted(taps), strict=True)]
    profile: dict[str, Any] = {key: in_order[0], "powers": in_order[1]}
    header = header._replace(rows=rows)
    marks, doubts = _marks(header, at), list(_doubts(header, at, options))
    if len(marks) == 1 and not _MIXED.search(marks[min(marks)]):
        profile["line_of_sight"] = sorted(taps).index(taps[min(marks)])
    elif marks:
        share = sum(taps[n][1] for n in marks)
        factor = share / max(sum(in_order[1]) - share, 1e-12 * share, 1e-300)
        doubts.append(
            f"line {rows[min(marks)].line} marks a line of sight, but every row is read as "
            "Rayleigh fading. Give the line of sight one row of its own, marked LOS; or if that "
            f"row is nothing else, remove it and write rice_factor = {factor:.4g}"
        )
    return _Table(profile, doubts)


def _marks(header: Header, at: tuple[int, int]) -> dict[int, str]:
    """The rows that speak of a line of sight, with the words that do."""
    found: dict[int, str] = {}
    for i, name in enumerate(header.names):
        marks = _LINE_OF_SIGHT.search(name) or words(name) in ({"k"}, {"k", "db"})
        for n, row in enumerate([] if i in at else header.rows):
            value = "".join(row.cells[i : i + 1])
            off = value.casefold() in {*_NOTHING, "0", "0.0", "no", "false", "nlos", "-inf"}
            if _LINE_OF_SIGHT.search(value) or (marks and not off):
                found[n] = f"{found.get(n, '')} {name} {value}"
    return found


def _paths(header: Header, at: tuple[int, int], separator: str) -> Iterator[Row]:
    """The rows that are paths: not a table's totals, its notes, or the taps that it leaves out."""
    named = [i for i, name in enumerate(header.names) if name] or [len(header.names) - 1]
    width = max(*named, *at) + 1
    for row in header.rows:
        first = next(filter(None, row.cells), "")
        own = ["".join(row.cells[i : i + 1]).casefold() for i in at]
        if words(first) & _SUMMARY and not re.search(r"\d", first):
            continue
        if set(own) <= _NOTHING and len(row.cells) > 1:
            continue
        if re.match(r"(?i)(notes?|source)\b|\*", first) and not all(map(is_number, own)):
            continue
        # Where spaces separate them, a last column of text may have several words.
        text_ends = (
            separator == " "
            and max(at) < width - 1 <= len(row.cells) - 1
            and not any(map(is_number, row.cells[width - 1 :]))
        )
        long = any(row.cells[width:]) and not text_ends
        short = len(row.cells) <= max(at) or (separator == " " and len(row.cells) < width)
        if long or short:
            commas = "with decimal commas, separate the columns by semicolons"
            fix = commas if long else "complete it or remove it"
            raise InputError(
                f"line {row.line} has {len(row.cells)} columns and the header {width}; {fix}"
            )
        yield row


def _delay(cell: str, unit: str, comma: bool) -> float:
    text, own_unit = quantity(cell)
    value = cells.number("delay", text if words(own_unit) <= {unit} else cell, comma)
    if value < 0:
        raise InputError(f"delay = {cell} is negative; count from the first path")
    return float(value.scaleb(SECONDS.get(unit, 0)))


def _power(cell: str, unit: str, comma: bool) -> float:
    text, own_unit = quantity(cell)
    sign = {"db": "[-\u2212\u2013]", "loss_db": r"\+?"}.get(unit)
    if sign and re.fullmatch(rf"{sign}\s?(inf(inity)?|\u221e)", text, re.IGNORECASE):
        return 0.0
    fits = words(own_unit) <= ({"db", "dbm"} if sign else {"w"})
    level = float(cells.number("power", text if fits else cell, comma))
    if sign:
        if abs(level) > 1000:
            raise InputError(f"power = {cell} dB must be within ±1000")
        return float(10 ** ((level if unit == "db" else -level) / 10))
    if level < 0 and unit == "linear":
        raise InputError(f"power = {cell} is negative; if it is in dB, head it power_db")
    return level if unit == "linear" else min(abs(level), 1e100) ** 2


def _doubts(header: Header, at: tuple[int, int], options: TableFile) -> Iterator[str]:
    """What the other columns say against reading every row as one profile's Rayleigh path."""
    rows = header.rows
    for i, name in enumerate(header.names):
        values = ["".join(row.cells[i : i + 1]) for row in rows]
        if i in at:
            continue
        names = list(dict.fromkeys(filter(None, values)))
        if words(name) and words(name) <= _NAMES | {"name"} and words(name) & _NAMES and names[1:]:
            yield (
                f"the column {shown(name)} names several profiles, which are read as one; "
                f"write {options.choices('rows', names[:3])}"
            )
        elif i == 0 and values[2:] and list(map(is_number, values)).count(False) == 1:
            if not is_number(values[-1]):
                yield (
                    f"line {rows[-1].line} has no tap's number, yet is read as a path; if it sums "
                    "the others up, remove it"
                )
        elif _starts_again(name, values):
            yield (
                f"the column {shown(name)} starts again, yet all rows are read as one profile; "
                "give each a file of its own"
            )


def _starts_again(name: str, values: list[str]) -> bool:
    """Whether a column of the taps' numbers counts from its first twice."""
    counts = words(name) & {"tap", "path", "index", "no"} and len(words(name)) < 3
    return bool(counts and values[2:] and values[1] != values[0] in values[2:])
