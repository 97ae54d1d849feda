"""Measured impulse responses from NumPy's and MATLAB's files. Nothing is ever unpickled."""

import math
import subprocess
import sys
import warnings
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcbs._support import limits
from mcbs._support.files import FilePath, located
from mcbs.errors import InputError, at_most, one_of, within

_LOAD_MAT = """
import io, sys, numpy, scipy.io
_, path, name = sys.argv
array = scipy.io.loadmat(path, variable_names=[name])[name]
numpy.save(saved := io.BytesIO(), array, allow_pickle=False)
sys.stdout.buffer.write(saved.getvalue())
"""


def read_responses(path: FilePath, variable: str | None = None) -> NDArray[Any]:
    with within(path):
        suffix = one_of("its ending", Path(path).suffix.lower(), (".npy", ".mat"))
        if variable is not None and suffix == ".npy":
            raise InputError(f"variable = {variable!r} is for .mat files; leave it out")
        try:
            with warnings.catch_warnings(action="ignore"):
                return _npy(located(path)) if suffix == ".npy" else _mat(located(path), variable)
        except InputError:
            raise
        except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
            raise InputError(f"cannot be read ({error.strerror}); check the path") from None
        except NotImplementedError:
            raise InputError("is in MATLAB's format 7.3; save it with -v7") from None
        # These readers raise all kinds of error on a damaged file.
        except Exception as error:
            raise InputError(
                f"holds no plain array of numbers ({error}); save one with numpy.save or with "
                "MATLAB's save -v7"
            ) from None


def _check_size(shape: tuple[int, ...]) -> None:
    at_most("holds {} numbers", math.prod(shape), limits.MEASURED_TAPS, "keep fewer responses")


def _npy(path: Path) -> NDArray[Any]:
    mapped = np.lib.format.open_memmap(path, mode="r")
    _check_size(mapped.shape)
    return np.array(mapped)


def _mat(path: Path, variable: str | None) -> NDArray[Any]:
    from scipy import io

    file: Any
    with path.open("rb") as file:
        numeric = ("double", "single", "int", "uint")
        shapes = {name: shape for name, shape, kind in io.whosmat(file) if kind.startswith(numeric)}
        # Scalars beside it are notes, such as the sampling rate.
        arrays = [name for name, shape in shapes.items() if math.prod(shape) > 1] or list(shapes)
        if not arrays:
            raise InputError("holds no array of numbers; save one outside any struct or cell")
        if variable is None and len(arrays) > 1:
            raise InputError(
                f"holds {', '.join(arrays)}; name one, as in "
                f'taps = {{ file = "{path.name}", variable = "{arrays[0]}" }}'
            )
        name = arrays[0] if variable is None else variable
        if name not in shapes:
            raise InputError(f"has no variable {name!r}; choose from {', '.join(shapes)}")
        _check_size(shape := tuple(shapes[name]))
        if len(shape) == 2 and shape[0] > 1 == shape[1]:
            raise InputError(
                f"{name} is a column of {shape[0]}, which could be taps or antennas; save one "
                f"response as a row ({name}.'), or give each antenna a second tap of 0"
            )
    return _load_apart(path, name)


def _load_apart(path: Path, name: str) -> NDArray[Any]:
    """SciPy's reader trusts the type code of an array's data, and a damaged one crashes Python."""
    command = [sys.executable, "-P", "-c", _LOAD_MAT, str(path), name]
    done = subprocess.run(command, capture_output=True, check=False)
    # Python exits with 1 after a traceback, whose last line is the reason.
    if done.returncode == 1 and done.stderr:
        raise ValueError(done.stderr.decode(errors="replace").splitlines()[-1])
    if done.returncode:
        raise ValueError("its data are damaged")
    return np.asarray(np.load(BytesIO(done.stdout)))
