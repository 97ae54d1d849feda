"""MATLAB's files of version 7.3, which are HDF5."""

import itertools
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mcbs._support.arrays import ComplexArray
from mcbs.channels.readers.stored_array import MOST_ARRAYS, PIECE, StoredArray
from mcbs.errors import InputError, at_most

_NOT_NUMBERS = b"char", b"logical"


def hdf5_arrays(path: Path) -> list[StoredArray]:
    try:
        import h5py
    except ImportError:
        raise InputError(
            "is in MATLAB's format 7.3, which needs h5py; in the clone run pip install '.[hdf5]', "
            "or save the file with -v7"
        ) from None

    def fill(key: str, out: ComplexArray) -> None:
        with h5py.File(path, "r") as file:
            # MATLAB stores the axes the other way round.
            _read(file[key], out.T)

    def listed(group: Any, prefix: str) -> Iterator[StoredArray]:
        for key in group:
            # A link may lead into another file, and names with # are MATLAB's own workings.
            if key.startswith("#") or not isinstance(group.get(key, getlink=True), h5py.HardLink):
                continue
            item, name = group[key], prefix + key
            if isinstance(item, h5py.Group):
                if "MATLAB_sparse" in item.attrs:
                    yield StoredArray(name, (2,), None)
                else:
                    yield from listed(item, f"{name}.")
            elif not _is_note(item):
                plain = item.dtype.kind in "iufc" or item.dtype.names == ("real", "imag")
                inside = not (item.external or item.is_virtual)
                yield StoredArray(
                    name, item.shape[::-1], partial(fill, item.name) if plain and inside else None
                )

    with h5py.File(path, "r") as file:
        found = list(itertools.islice(listed(file, ""), MOST_ARRAYS + 1))
    at_most("holds {} arrays or more", len(found), MOST_ARRAYS, "save the responses as one array")
    return found


def _is_note(item: Any) -> bool:
    """Text, flags and objects such as strings are stored as numbers too."""
    kind = item.attrs.get("MATLAB_class", b"")
    special = {"MATLAB_object_decode", "MATLAB_empty"} & set(item.attrs)
    return bool(special) or (kind.encode() if isinstance(kind, str) else kind) in _NOT_NUMBERS


def _read(dataset: Any, out: ComplexArray) -> None:
    """In slices along its longest axis, so that it is never held twice."""
    axis = int(np.argmax(out.shape)) if out.ndim else 0
    step = max(1, 64 * PIECE * out.shape[axis] // out.size) if out.ndim else 1
    for first in range(0, out.shape[axis] if out.ndim else 1, step):
        part = (*[slice(None)] * axis, slice(first, first + step)) if out.ndim else ()
        values = dataset[part]
        out[part] = values["real"] + 1j * values["imag"] if values.dtype.names else values
