"""A parity-check matrix, from any form in which users have one."""

import itertools
import os
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mcbs import _core
from mcbs._support import limits
from mcbs._support.arrays import bit_array, frozen, require_room
from mcbs._support.files import read_text
from mcbs.coding.alist import check_size, parse_alist
from mcbs.errors import InputError, whole_number, within


class ParityCheckMatrix:
    """It prints, is stored and is pickled as the table that lists each row's columns."""

    def __init__(self, shape: tuple[int, int], rows: NDArray[Any], columns: NDArray[Any]) -> None:
        """From the places of the ones."""
        check_size(*shape, len(rows))
        places = np.sort(rows.astype(np.int64) * shape[1] + columns)
        if len(twice := places[1:][places[1:] == places[:-1]]):
            raise InputError(
                "row {} has column {} twice, counted from 0; keep one".format(
                    *divmod(twice[0], shape[1])
                )
            )
        self.shape, self._places = shape, places
        self.for_core = _core.ParityChecks(shape[1], self.as_table()["rows"])
        self.message_positions = frozen(np.array(self.for_core.message_positions(), np.intp))
        if not len(self.message_positions):
            raise InputError(
                f"its rank is that of its {shape[1]} columns, which leaves no room for a message; "
                "it must have a row for each check, so try its transpose"
            )

    def as_table(self) -> dict[str, Any]:
        count, n = self.shape
        ends = np.searchsorted(self._places, n * np.arange(count + 1)).tolist()
        columns = (self._places % n).tolist()
        return {"columns": n, "rows": [columns[a:b] for a, b in itertools.pairwise(ends)]}

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        require_room(self.shape, dtype or np.uint8)
        dense = np.zeros(self.shape, dtype or np.uint8)
        dense.flat[self._places] = 1
        return dense

    @cached_property
    def _text(self) -> str:
        return repr(self.as_table())

    def __repr__(self) -> str:
        return self._text

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (self.as_table(),)


def checked_matrix(value: Any) -> ParityCheckMatrix:
    """A file is read at once, so that the code, and results made with it, hold its content."""
    if isinstance(value, ParityCheckMatrix):
        return value
    if isinstance(value, str | os.PathLike):
        with within(f"matrix = {os.fspath(value)!r}"):
            return ParityCheckMatrix(*parse_alist(read_text(value, False, limits.ALIST_BYTES)))
    if isinstance(value, Mapping) and not hasattr(value, "tocoo"):
        ones = _of_table(value)
    elif hasattr(value, "tocoo") and len(value.shape) == 2:
        ones = _of_sparse(value)
    else:
        dense = bit_array("matrix", value, "checks, bits")
        check_size(len(dense), dense.shape[1], int(np.count_nonzero(dense)))
        rows, columns = dense.nonzero()
        ones = (len(dense), dense.shape[1]), rows, columns
    with within("matrix"):
        return ParityCheckMatrix(*ones)


_Ones = tuple[tuple[int, int], NDArray[Any], NDArray[Any]]


def _of_sparse(matrix: Any) -> _Ones:
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    kept = bit_array("matrix.data", entries.data, "entries").view(bool)
    return entries.shape, entries.row[kept], entries.col[kept]


def _of_table(table: Mapping[Any, Any]) -> _Ones:
    rows: Any = table.get("rows")
    lists = isinstance(rows, list) and all(isinstance(row, list) for row in rows)
    if set(table) != {"columns", "rows"} or not lists:
        raise InputError(
            "matrix must be zeros and ones, an alist file's name, or a table of the number of "
            "`columns` and of `rows`, each a list of its columns"
        )
    n = whole_number("matrix.columns", table["columns"], 1, limits.CODE_SIDE)
    columns = [column for row in rows for column in row]
    for column in columns:
        if type(column) is not int or not 0 <= column < n:
            whole_number("a column in matrix.rows", column, 0, n - 1)
    weights = [len(row) for row in rows]
    return (len(rows), n), np.arange(len(rows)).repeat(weights), np.array(columns, np.int64)
