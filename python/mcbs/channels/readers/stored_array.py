"""An array in a file, of which only the shape has been read."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from mcbs._support.arrays import ComplexArray

#: The numbers that are read at a time, so that a large array is never held twice.
PIECE = 1 << 16
#: In one file.
MOST_ARRAYS = 10_000


class StoredArray(NamedTuple):
    name: str
    shape: tuple[int, ...]
    #: Reads it into a complex array of that shape. None for what is no plain array of numbers.
    fill: Callable[[ComplexArray], None] | None


class Stream(Protocol):
    def read(self, size: int, /) -> bytes: ...


def read_exactly(stream: Stream, size: int) -> bytes:
    if len(data := stream.read(size)) != size:
        raise ValueError("it ends too soon")
    return data


def read_into(out: NDArray[Any], stream: Stream, dtype: np.dtype[Any]) -> None:
    """In the C order of ``out``, which may be any view."""
    for first in range(0, out.size, PIECE):
        count = min(PIECE, out.size - first)
        out.flat[first : first + count] = np.frombuffer(
            read_exactly(stream, count * dtype.itemsize), dtype
        )
