"""MATLAB's files of versions 5 to 7, after MathWorks' "MAT-File Format".

SciPy's reader crashes Python on a damaged file, stops at MATLAB's strings, and holds a large
array three times. Listing the numeric arrays takes little enough to do it here.
"""

import itertools
import math
import struct
import zlib
from collections.abc import Generator, Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from mcbs._support.arrays import ComplexArray
from mcbs.channels.readers.hdf5 import hdf5_arrays
from mcbs.channels.readers.stored_array import (
    MOST_ARRAYS,
    StoredArray,
    Stream,
    read_exactly,
    read_into,
)
from mcbs.errors import at_most

_MATRIX, _COMPRESSED = 14, 15
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_CELL, _STRUCT, _SPARSE, _NUMERIC = 1, 2, 5, range(6, 16)
_COMPLEX, _LOGICAL = 0x800, 0x200
#: Of an array's flags, its shape, its name or its fields' names.
_LONGEST_NOTE = 1 << 20


def matlab_arrays(path: Path) -> list[StoredArray]:
    with path.open("rb") as file:
        header = file.read(128)
    if 0 in header[:4]:
        return _version_4(path)
    if is_hdf5(path):
        return hdf5_arrays(path)
    if header[126:] not in (b"IM", b"MI"):
        raise ValueError("it is no MAT-file")
    order = "<" if header[126:] == b"IM" else ">"

    def fill(place: int, out: ComplexArray) -> None:
        # An array can be read only as the walk passes it.
        walk = _walk(path, order)
        if reader := next(itertools.islice(walk, place, None)).fill:
            reader(out)
        walk.close()

    found = list(itertools.islice(_walk(path, order), MOST_ARRAYS + 1))
    at_most("holds {} arrays or more", len(found), MOST_ARRAYS, "save the responses as one array")
    return [one._replace(fill=one.fill and partial(fill, i)) for i, one in enumerate(found)]


def is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(128)[124:] in (b"\x00\x02IM", b"\x02\x00MI")


def _version_4(path: Path) -> list[StoredArray]:
    """SciPy reads these in plain Python."""
    from scipy import io

    def fill(name: str, out: ComplexArray) -> None:
        out[...] = io.loadmat(path, variable_names=[name])[name]

    listed: Any = io.whosmat(path)
    return [
        StoredArray(n, shape, partial(fill, n)) for n, shape, kind in listed if kind == "double"
    ]


class _Inflated:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._zlib = file, zlib.decompressobj()

    def read(self, size: int) -> bytes:
        data = bytearray()
        while len(data) < size and not self._zlib.eof:
            packed = self._zlib.unconsumed_tail or self._file.read(1 << 16)
            more = self._zlib.decompress(packed, size - len(data))
            if not (packed or more):
                break
            data += more
        return bytes(data)


class _Reader:
    """Elements from a stream, which only goes forwards."""

    def __init__(self, stream: Stream, order: str) -> None:
        self._stream, self._order, self._place = stream, order, 0

    def read(self, size: int) -> bytes:
        self._place += size
        return read_exactly(self._stream, size)

    def _go_to(self, place: int) -> None:
        if place < self._place:
            raise ValueError("an array is longer than it says")
        while self._place < place:
            self.read(min(place - self._place, 1 << 20))

    def tag(self) -> tuple[int, int, int]:
        """An element's type and size, and the place of the next."""
        (word,) = struct.unpack(f"{self._order}I", self.read(4))
        if word >> 16:
            return word & 0xFFFF, word >> 16, self._place + 4
        (size,) = struct.unpack(f"{self._order}I", self.read(4))
        return word, size, self._place + size + -size % 8

    def _note(self) -> bytes:
        _, size, end = self.tag()
        if size > _LONGEST_NOTE:
            raise ValueError("an array's heading is damaged")
        data = self.read(size)
        self._go_to(end)
        return data

    def _integers(self) -> list[int]:
        return list(np.frombuffer(self._note(), f"{self._order}u4").tolist())

    def arrays(self, name: str | None) -> Iterator[StoredArray]:
        """Those in the element that comes next. Without a ``name`` it has one of its own."""
        kind, size, end = self.tag()
        if kind != _MATRIX:
            raise ValueError("an array is missing")
        flags = self._integers()[0] if size else 0
        # What is left out here is text, functions, and objects such as strings and dates.
        if (cls := flags & 0xFF) in (_CELL, _STRUCT, _SPARSE, *_NUMERIC):
            shape, own_name = tuple(self._integers()), self._note().decode("latin-1")
            # The one without a name holds the workings of the file's objects.
            if label := own_name if name is None else name:
                yield from self._content(label, cls, flags, shape)
        if name is not None:
            self._go_to(end)

    def _content(
        self, name: str, cls: int, flags: int, shape: tuple[int, ...]
    ) -> Iterator[StoredArray]:
        count = math.prod(shape)
        if cls in _NUMERIC and not flags & _LOGICAL:
            yield StoredArray(name, shape, partial(self._fill, bool(flags & _COMPLEX)))
        elif cls == _SPARSE:
            yield StoredArray(name, shape, None)
        elif cls == _CELL:
            for i in range(count):
                yield from self.arrays(f"{name}{{{i + 1}}}")
        elif cls == _STRUCT:
            width, packed = self._integers()[0], self._note()
            fields = [
                packed[i : i + width].split(b"\0")[0] for i in range(0, len(packed), width or 1)
            ]
            for i in range(count if fields else 0):
                for field in fields:
                    place = f"({i + 1})" if count > 1 else ""
                    yield from self.arrays(f"{name}{place}.{field.decode('latin-1')}")

    def _fill(self, is_complex: bool, out: ComplexArray) -> None:
        end = self._place
        for part in (out.real, out.imag)[: 1 + is_complex]:
            self._go_to(end)
            kind, size, end = self.tag()
            if kind not in _TYPES or size != out.size * int(_TYPES[kind][1]):
                raise ValueError("its data are damaged")
            read_into(part.T, self, np.dtype(self._order + _TYPES[kind]))


def _walk(path: Path, order: str) -> Generator[StoredArray, None, None]:
    with path.open("rb") as file:
        place = file.seek(128)
        while len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            if kind != _COMPRESSED:
                file.seek(place)
            yield from _Reader(_Inflated(file) if kind == _COMPRESSED else file, order).arrays(None)
            place = file.seek(place + 8 + size)
