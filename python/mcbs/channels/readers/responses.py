"""Measured impulse responses: which array of a file is meant, and what its axes are."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from mcbs._support import limits
from mcbs._support.arrays import ComplexArray
from mcbs._support.files import located
from mcbs.channels.readers.matlab import is_hdf5, matlab_arrays
from mcbs.channels.readers.numpy_files import npy_arrays, npz_arrays
from mcbs.channels.readers.options import FileOptions
from mcbs.channels.readers.stored_array import StoredArray
from mcbs.errors import InputError, at_most, doubt, one_of, shown, within

_READERS = {".npy": npy_arrays, ".npz": npz_arrays, ".mat": matlab_arrays}
_AXES = "responses", "rx", "tx", "taps"
_USUAL = {1: ("taps",), 2: ("rx", "taps"), 3: ("rx", "tx", "taps"), 4: _AXES}
#: An axis that is longer than this is more likely one of snapshots or taps than of antennas.
_FEW_ANTENNAS = 4


class ResponseFile(FileOptions):
    key = "taps"

    variable: str | None = None
    axes: list[str] | str | None = None


def read_responses(source: ResponseFile, rx: object) -> ComplexArray:
    """As :class:`FixedChannel` keeps them. ``rx`` is that channel's, if it was given."""
    path = located(source.file)
    with within(source.file):
        suffix = one_of("its ending", path.suffix.lower(), _READERS)
        if source.variable is not None and suffix == ".npy":
            raise InputError(f"variable = {source.variable!r} is for .mat and .npz; leave it out")
        with _damage_refused():
            arrays = _READERS[suffix](path)
        stored = _chosen(arrays, source)
        if stored.fill is None:
            raise InputError(f"{stored.name or 'it'} holds no plain array of numbers; save one")
        at_most(
            "holds {} numbers",
            math.prod(stored.shape),
            limits.MEASURED_TAPS,
            "keep fewer responses",
        )
        # What version 0.1 could read must still be read, so there a doubt is only a warning.
        released = suffix == ".npy" or (
            suffix == ".mat" and stored.name.isidentifier() and not is_hdf5(path)
        )
        axes = _axes(stored.shape, source, rx, released, suffix == ".mat")
        taps, view = _room(stored.shape, axes)
        with _damage_refused():
            stored.fill(view)
    taps.flags.writeable = False
    return taps


@contextmanager
def _damage_refused() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path") from None
    # These readers raise all kinds of error on a damaged file.
    except Exception as error:
        raise InputError(
            f"holds no plain array of numbers ({' '.join(str(error).split())}); save one with "
            "numpy.save or with MATLAB's save -v7"
        ) from None


def _chosen(arrays: list[StoredArray], source: ResponseFile) -> StoredArray:
    numeric = {one.name: one for one in arrays if one.fill}
    if source.variable is not None:
        name = source.variable.strip("/").replace("/", ".")
        if found := next((one for one in arrays if one.name == name), None):
            return found
        raise InputError(f"has no variable {name!r}; choose from {shown(list(numeric))}")
    # Scalars beside it are notes, such as the sampling rate.
    larger = [one for one in arrays if math.prod(one.shape) > 1]
    candidates = (
        [one for one in larger if one.fill] or larger or list(numeric.values()) or arrays[:1]
    )
    if not candidates:
        raise InputError("holds no array of numbers; save one")
    if len(candidates) == 1:
        return candidates[0]
    names = ", ".join(shown(one.name) for one in candidates[:12])
    lines = " or ".join(source.line(variable=one.name) for one in candidates[:3])
    outside = [one for one in candidates if one.name.isidentifier() and one.fill]
    if len(outside) != 1 or len(larger) < 2:
        raise InputError(f"holds {names}; name one, as in {lines}")
    doubt(f"{source.file}: of {names}, {outside[0].name!r} is read; name one, as in {lines}")
    return outside[0]


def _axes(
    shape: tuple[int, ...], source: ResponseFile, rx: object, released: bool, matlab: bool
) -> Sequence[str]:
    if source.axes is not None:
        return _stated_axes(shape, source.axes, matlab)
    if len(shape) not in _USUAL:
        raise InputError(f"has the shape {shape}; it must have from 1 to 4 axes")
    usual, antennas = _USUAL[len(shape)], shape[-3:-1]
    column = len(shape) == 2 and shape[0] > 1 == shape[1]
    if column and rx == 1:
        return "taps", "rx"
    likely = all(n <= _FEW_ANTENNAS for n in antennas) and (len(shape) != 2 or shape[0] <= shape[1])
    if (
        len(shape) == 1
        or (rx == antennas[0] and shape[-2] in (rx, *range(_FEW_ANTENNAS + 1)))
        or (likely and rx in (None, antennas[0]))
    ):
        return usual
    guesses: dict[int, list[tuple[str, ...]]] = {
        2: [("taps", "rx")]
        if column
        else [("responses", "taps"), ("taps", "responses"), ("taps", "rx")],
        3: [("responses", "rx", "taps"), ("taps", "rx", "tx"), ("taps", "rx", "responses")],
        4: [("taps", "rx", "tx", "responses")],
    }
    lines = " or ".join(source.line(axes=list(axes)) for axes in [*guesses[len(shape)], usual])
    if released and rx in (None, antennas[0]) and not (column and matlab):
        doubt(
            f"{source.file}: its shape {shape} is read as {antennas[0]} receive antennas. Say "
            f"what the axes are: {lines}"
        )
        return usual
    first = "taps or antennas" if column else "responses, taps or antennas"
    raise InputError(f"has the shape {shape}, whose first axis could be {first}; write {lines}")


def _stated_axes(shape: tuple[int, ...], given: list[str] | str, matlab: bool) -> list[str]:
    names = re.findall(r"\w+", given) if isinstance(given, str) else given
    axes = [one_of("axes", {"snapshots": "responses"}.get(name, name), _AXES) for name in names]
    if len(set(axes)) < len(axes):
        raise InputError(f"axes = {axes} names one twice; give each once")
    # MATLAB keeps two axes at least, and drops the last ones if they have the length 1.
    if len(axes) < len(shape) and sum(n > 1 for n in shape) <= len(axes) == 1:
        return [axes[0] if i == int(np.argmax(shape)) else "" for i in range(len(shape))]
    if len(axes) == len(shape) or (matlab and len(axes) > len(shape)):
        return axes[: len(shape)]
    raise InputError(f"axes = {axes} must have a name for each axis of the shape {shape}")


def _room(shape: tuple[int, ...], axes: Sequence[str]) -> tuple[ComplexArray, ComplexArray]:
    """The taps in their own order of axes, and a view of them in the file's."""
    sizes = dict(zip(axes, shape, strict=True))
    kept = _AXES[min(_AXES.index(name) for name in [*filter(None, axes), "taps"]) :]
    kept = {
        ("rx", "tx", "taps"): kept if "tx" in axes else ("rx", "taps"),
        ("tx", "taps"): _AXES[1:],
    }.get(kept, kept)
    taps = np.zeros([sizes.get(name, 1) for name in kept], np.complex128)
    order = [kept.index(name) for name in axes if name]
    view = taps.transpose(*order, *(i for i in range(len(kept)) if i not in order))
    return taps, view.reshape(shape)
