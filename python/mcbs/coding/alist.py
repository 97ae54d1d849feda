"""MacKay's alist format for a sparse matrix.

It gives the columns and rows; their largest weights; each column's weight; each row's; each
column's rows; and each row's columns. Indices start at 1, and zeros may pad the lists.
"""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcbs._support import limits
from mcbs.errors import InputError, shown

_DAMAGED = "it is damaged, or no binary alist file"


def check_size(rows: int, columns: int, ones: int) -> None:
    if not (
        min(rows, columns, ones) > 0
        and max(rows, columns) <= limits.CODE_SIDE
        and ones <= limits.CODE_ONES
    ):
        raise InputError(
            f"a matrix of {rows} by {columns} with {ones} ones cannot be used; it must have 1 to "
            f"{limits.CODE_SIDE} rows and columns, and 1 to {limits.CODE_ONES} ones"
        )


def parse_alist(text: str) -> tuple[tuple[int, int], NDArray[Any], NDArray[Any]]:
    """The shape, and the row and the column of each one. The longer side is the codeword."""
    numbers = _numbers(text)
    if len(numbers) < 4:
        raise InputError(f"has {len(numbers)} numbers, too few for a header; {_DAMAGED}")
    n, m, *largest = numbers[:4].tolist()
    if not 0 < min(n, m) <= max(n, m) <= limits.CODE_SIDE:
        raise InputError(f"its header gives {n} by {m}; each must be from 1 to {limits.CODE_SIDE}")
    if len(numbers) < 4 + n + m:
        raise InputError(f"ends within the {n + m} weights that its header calls for; {_DAMAGED}")
    *weights, lists = np.split(numbers[4:], [n, n + m])
    for own, most in zip(weights, largest, strict=True):
        if own.max() > most:
            raise InputError(f"has a weight of {own.max()}, above its header's {most}; {_DAMAGED}")
    ones, by_rows = (int(own.sum()) for own in weights)
    if ones != by_rows:
        raise InputError(
            f"its columns' weights add up to {ones}, and its rows' to {by_rows}; {_DAMAGED}"
        )
    check_size(min(n, m), max(n, m), ones)
    if len(lists := lists[lists > 0] - 1) != 2 * ones:
        raise InputError(
            f"lists {len(lists)} indices, and its weights call for {2 * ones}; {_DAMAGED}, or it "
            "counts from 0 and not from 1"
        )
    columns, rows = np.arange(n).repeat(weights[0]), lists[:ones]
    again = np.arange(m).repeat(weights[1]), lists[ones:]
    for name, indices, count in ("row", rows, m), ("column", again[1], n):
        if indices.max() >= count:
            raise InputError(f"names {name} {indices.max() + 1} of {count}; {_DAMAGED}")
    first, second = np.sort(rows * n + columns), np.sort(again[0] * n + again[1])
    if len(differ := np.flatnonzero(first != second)):
        row, column = divmod(int(min(first[differ[0]], second[differ[0]])), n)
        raise InputError(
            f"its two halves disagree on row {row + 1}, column {column + 1}; {_DAMAGED}"
        )
    return ((m, n), rows, columns) if n >= m else ((n, m), columns, rows)


def _numbers(text: str) -> NDArray[np.int64]:
    # Old editors end a file with Ctrl-Z.
    text = re.sub(r"[#%][^\n]*", "", text).replace("\xa0", " ").rstrip("\x1a \t\n")
    if bad := re.search(r"[^0-9 \t\n]|[0-9]{10}", text):
        line = text.count("\n", 0, bad.start()) + 1
        word = text[bad.start() : bad.start() + 20].split("\n")[0]
        raise InputError(
            f"line {line} has {shown(word)} in place of a count or an index; {_DAMAGED}"
        )
    return np.fromstring(text, np.int64, sep=" ") if text else np.zeros(0, np.int64)
