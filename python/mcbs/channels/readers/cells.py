"""Text as rows of cells, and cells as numbers, however people and spreadsheets write them."""

import csv
import re
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

from mcbs.errors import InputError, shown

#: A space stands for any run of spaces and tabs.
SEPARATORS = ",;\t|& "
_NUMBER = r"[-+\u2212\u2013]?\s?(?:[\d.,][\d.,\s']*(?:e[-+\u2212]?\d+)?|inf(?:inity)?|\u221e)"
#: A number, and the unit after it.
_QUANTITY = re.compile(rf"({_NUMBER})\s*([a-z\u00b5\u03bc]{{1,4}})?", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]
    #: Whether it began with #, as NumPy's headers do.
    commented: bool


def rows_of(text: str, separator: str) -> Iterator[Row]:
    """Those that hold anything. A quoted cell may run over several lines."""
    lines = (
        [line.removesuffix(r"\\") for line in map(str.rstrip, text.split("\n"))]
        if separator == "&"
        else text.split("\n")
    )
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    split = ((i, _at_spaces(line)) for i, line in enumerate(lines, 1))
    try:
        for line, given in (
            split if separator == " " else ((reader.line_num, row) for row in reader)
        ):
            cells = [" ".join(cell.split()) for cell in given]
            if commented := bool(cells) and cells[0].startswith(("#", "%")):
                cells[0] = cells[0].lstrip("#% ")
                if separator == " " and not cells[0]:
                    del cells[0]
            # A rule under a header holds nothing.
            if not re.fullmatch(r"[-=:+_|\s]*|\\[a-z]+", "".join(cells)):
                yield Row(line, cells, commented)
    except csv.Error as error:
        raise InputError(f"is not a table ({error}); save it as CSV") from None


def _at_spaces(line: str) -> list[str]:
    """A unit stays with the name or the number before it."""
    text = line.strip().replace('"', "")
    if not re.search(r"\d", text) and len(wide := re.split(r"\s{2,}|\t", text.lstrip("#% "))) > 1:
        return [text[0] + wide[0], *wide[1:]] if text[0] in "#%" else wide
    if not re.search(r"\d", text):
        text = re.sub(r"[,;]", " ", text)
    unit = r"[(\[]|(?:[mun\u00b5\u03bcp]?s|dbm?)(?:\s|$)"
    alone = re.fullmatch(
        r"(?:\s*[(\[]?(?:[mun\u00b5\u03bcp]?s|dbm?|linear|-)[)\]]?)+", text, re.IGNORECASE
    )
    return text.split() if alone else re.split(rf"\s+(?!\s|{unit})", text, flags=re.IGNORECASE)


def is_number(cell: str) -> bool:
    return _QUANTITY.fullmatch(cell) is not None and cell not in ".,"


def quantity(cell: str) -> tuple[str, str]:
    """The number in a cell, and its unit if it has one."""
    found = _QUANTITY.fullmatch(cell)
    return (found[1].strip(), found[2] or "") if found else (cell, "")


def has_decimal_comma(cells: list[str], separator: str) -> bool:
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


def number(name: str, cell: str, comma: bool) -> Decimal:
    text = re.sub(r"[-\u2212\u2013]\s?", "-", cell)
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
