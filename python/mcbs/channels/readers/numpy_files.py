"""NumPy's .npy and .npz. Nothing is ever unpickled."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from mcbs._support.arrays import ComplexArray
from mcbs.channels.readers.stored_array import StoredArray, read_into
from mcbs.errors import at_most


def npy_arrays(path: Path) -> list[StoredArray]:
    return [_listed("", lambda: path.open("rb"))]


def npz_arrays(path: Path) -> list[StoredArray]:
    @contextmanager
    def opened(member: str) -> Iterator[IO[bytes]]:
        with zipfile.ZipFile(path) as archive, archive.open(member) as file:
            yield file

    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if name.endswith(".npy")]
    # Each is looked up afresh, which takes a time that grows with the square of their number.
    at_most("holds {} arrays", len(members), 1000, "save the responses as one array")
    return [_listed(name.removesuffix(".npy"), partial(opened, name)) for name in members]


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    formats = np.lib.format
    first = formats.read_magic(file) == (1, 0)
    return (formats.read_array_header_1_0 if first else formats.read_array_header_2_0)(file)


def _listed(name: str, opened: Callable[[], AbstractContextManager[IO[bytes]]]) -> StoredArray:
    with opened() as file:
        shape, fortran_order, dtype = _header(file)

    def fill(out: ComplexArray) -> None:
        with opened() as file:
            _header(file)
            read_into(out.T if fortran_order else out, file, dtype)

    # Text is a note, as a scalar is.
    text = dtype.kind in "SU"
    return StoredArray(name, () if text else shape, fill if dtype.kind in "biufc" else None)
