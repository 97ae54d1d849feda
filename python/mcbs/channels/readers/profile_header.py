"""Which columns of a table hold the delays and the powers, and in what units."""

import itertools
import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from mcbs._support.part import Whole
from mcbs.channels.readers.cells import Row, is_number, quantity
from mcbs.channels.readers.options import FileOptions
from mcbs.errors import InputError, one_of, shown, whole_number

#: As powers of ten.
SECONDS = {"s": 0, "ms": -3, "us": -6, "ns": -9, "ps": -12}
_DELAY_UNITS = {unit: unit for unit in SECONDS} | {"sec": "s", "seconds": "s", "msec": "ms"}
_DELAY_UNITS |= {"milliseconds": "ms", "microseconds": "us", "usec": "us"}
_DELAY_UNITS |= {"nanoseconds": "ns", "nsec": "ns"}
_NORMALISED = {"normalised", "normalized", "norm"}
_DELAY, _TIME = {"delay", "delays", "tau"}, {"time", "t"}
_POWER, _LEVEL = {"power", "powers", "gain", "gains"}, {"level", "pdp", "p", "pwr", "db"}
_LOSS, _AMPLITUDE = {"loss", "attenuation"}, {"amplitude", "magnitude"}
_DECIBELS, _LINEAR = {"db", "dbm"}, {"linear", "lin", "mw", "w"}


class TableFile(FileOptions):
    key = "profile"

    #: A column's heading, or its number from 1.
    delay: str | Whole | None = None
    power: str | Whole | None = None
    delay_unit: Literal["s", "ms", "us", "ns", "ps", "normalised"] | None = None
    power_unit: Literal["db", "loss_db", "linear", "amplitude"] | None = None
    #: Only the rows that have a cell with this text.
    rows: str | None = None


class NoHeaderError(InputError):
    """With this separator nothing names the columns."""


class Header(NamedTuple):
    names: list[str]
    #: The rows after it.
    rows: list[Row]


def words(cell: str) -> set[str]:
    text = cell.casefold().replace("μ", "u").replace("τ", "tau ")
    return set(re.findall("[a-z]+", re.sub(r"(delay|power|gain)(?!s\b)", r"\1 ", text)))


def _named(names: list[str], *vocabularies: set[str]) -> list[int]:
    """The columns that the first vocabulary to fit any names."""
    found = ([i for i, name in enumerate(names) if words(name) & v] for v in vocabularies)
    return next(filter(None, found), [])


def _columns(names: list[str]) -> tuple[list[int], list[int]]:
    return _named(names, _DELAY, _TIME), _named(names, _POWER, _LOSS | _AMPLITUDE, _LEVEL)


def _names_both(names: list[str]) -> bool:
    delays, powers = _columns(names)
    return bool(delays and powers and not set(delays) & set(powers))


def _has_numbers(row: Row) -> bool:
    return not row.commented and sum(map(is_number, row.cells)) >= 2


def _stacked(rows: Sequence[Row]) -> list[str]:
    columns = itertools.zip_longest(*(row.cells for row in rows), fillvalue="")
    return [" ".join(filter(None, column)) for column in columns]


def header_of(rows: list[Row], options: TableFile) -> Header:
    """The last line before the numbers that names both columns, since a title may do so too.

    A heading may be wrapped over two lines, and its unit may have a line of its own.
    """
    found = None
    for i, row in enumerate(rows[:100]):
        if found is not None and _has_numbers(row):
            break
        if not _has_numbers(row):
            if _names_both(row.cells) and not (found and _is_units(row)):
                found = i, i + 1
            elif found and found[1] == i and (_is_units(row) or _goes_on(rows[i - 1], row)):
                found = found[0], i + 1
            elif i and not found and _names_both(_stacked(rows[i - 1 : i + 1])):
                found = i - 1, i + 1
    if found:
        return Header(_stacked(rows[slice(*found)]), rows[found[1] :])
    first = next((i for i, row in enumerate(rows) if _has_numbers(row)), None)
    if first is None or options.delay is None or options.power is None:
        lines = (
            options.line(delay=1, power=2, delay_unit=delay, power_unit=power)
            for delay, power in [("ns", "db"), ("s", "linear")]
        )
        raise NoHeaderError(
            "has no header with a delay and a power column; start it with delay_ns,power_db, or "
            f"give the columns and their units, as in {' or '.join(lines)}"
        )
    above = rows[first - 1].cells if first else []
    return Header(above + [""] * (len(rows[first].cells) - len(above)), rows[first:])


def _is_units(row: Row) -> bool:
    known = {
        *_DELAY_UNITS,
        *_NORMALISED,
        *_DECIBELS,
        *_LINEAR,
        "in",
        "unit",
        "units",
        "hz",
        "deg",
        "no",
    }
    return (
        bool(found := words(" ".join(row.cells)))
        and found <= known
        and not any(map(is_number, row.cells))
    )


def _goes_on(above: Row, row: Row) -> bool:
    """Whether it is the second line of each heading."""
    return (
        len(row.cells) == len(above.cells)
        and not row.commented
        and not any(map(is_number, row.cells))
        and bool(words(" ".join(row.cells)) & {*_DELAY_UNITS, *_DECIBELS})
    )


def column(role: str, header: Header, options: TableFile) -> int:
    """That of the ``"delay"`` or of the ``"power"``."""
    names, given = header.names, getattr(options, role)
    if isinstance(given, int):
        return whole_number(role, given, 1, len(names)) - 1
    if given is not None:
        return names.index(one_of(role, given, names))
    found = _columns(names)[role == "power"]
    # A column of text, such as the Doppler power spectrum's name, is no rival.
    filled = [
        i for i in found if any(is_number("".join(row.cells[i : i + 1])) for row in header.rows)
    ]
    if len(found := filled or found[:1]) > 1:
        pairs = list(zip(*_columns(names), strict=False))
        lines = options.choices(role, [i + 1 for i in found[:4]])
        if len(pairs) == len(found) and options.delay is None and options.power is None:
            lines = " or ".join(options.line(delay=d + 1, power=p + 1) for d, p in pairs[:4])
        raise InputError(
            f"the columns {' and '.join(shown(names[i]) for i in found[:2])} could each be the "
            f"{role}; write {lines}"
        )
    return found[0]


def _unit_words(name: str, cells: Sequence[str]) -> set[str]:
    return words(" ".join([name, *{quantity(cell)[1] for cell in cells}]))


def delay_unit(name: str, cells: Sequence[str], options: TableFile) -> str:
    found = _unit_words(name, cells)
    units = {_DELAY_UNITS[word] for word in found if word in _DELAY_UNITS}
    units = units or ({"normalised"} if found & _NORMALISED else set())
    if options.delay_unit is None and len(units) != 1:
        lines = options.choices("delay_unit", ["ns", "us", "normalised"])
        raise InputError(
            f"the column {shown(name)} must name one unit: s, ms, us or ns, as delay_ns. "
            f"Or write {lines}"
        )
    return options.delay_unit or units.pop()


def power_unit(name: str, cells: Sequence[str], options: TableFile) -> str:
    if options.power_unit:
        return options.power_unit
    found = _unit_words(name, cells)
    if found & _LOSS:
        raise InputError(
            f"the column {shown(name)} could count down from the strongest path, or up; where a "
            f"weaker path has the higher number write {options.line(power_unit='loss_db')}, and "
            f"else {options.line(power_unit='db')}"
        )
    decibels = bool(found & _DECIBELS)
    if decibels == bool(found & _LINEAR) or (
        found & {"gain", "gains", *_AMPLITUDE} and not decibels
    ):
        lines = options.choices("power_unit", ["db", "linear", "amplitude"])
        raise InputError(
            f"the column {shown(name)} could be in dB, a linear power or an amplitude; head it "
            f"power_db or power_linear, or write {lines}"
        )
    return "db" if decibels else "linear"
