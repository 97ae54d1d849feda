"""Maximum-likelihood detection on any matrix."""

import warnings
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from mcbs import _core
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, complex_array, output
from mcbs.dsp.constellations import Modulation, for_core
from mcbs.errors import InputError, whole_number

#: Problems in one call of the core, between which Ctrl-C is seen.
_CHUNK = 64


def sphere_decode(
    matrix: ArrayLike,
    y: ArrayLike,
    modulation: Modulation = "qpsk",
    *,
    node_budget: int = 1_000_000,
) -> ComplexArray:
    """The constellation points ``s`` that minimise ``‖y - matrix·s‖``, exactly.

    (..., rows, columns), (..., rows) -> (..., columns). The leading axes broadcast, and the matrix
    may have any rank. A search that visits ``node_budget`` nodes gives the best it has found, and
    a ``RuntimeWarning`` says how many did.

    >>> mcbs.dsp.sphere_decode([[1, 0.9], [0, 0.1]], [0.2, 0.05], "bpsk").real.tolist()
    [1.0, -1.0]
    """
    points = for_core(modulation)
    budget = whole_number("node_budget", node_budget, 1, limits.ANY)
    h = complex_array("matrix", matrix, "..., rows, columns")
    received = complex_array("y", y, "..., rows")
    rows = whole_number("the rows of matrix", h.shape[-2], 1, limits.TONES)
    columns = whole_number("the columns of matrix", h.shape[-1], 1, limits.MATRIX_SIDE)
    batch = _batch_shape(h.shape, received.shape)
    matrices = np.broadcast_to(h, (*batch, rows, columns)).reshape(-1, rows, columns)
    vectors = np.broadcast_to(received, (*batch, rows)).reshape(-1, rows)
    symbols = output((len(vectors), columns), np.complex128)
    cut_short = output((len(vectors),), bool)
    for start in range(0, len(vectors), _CHUNK):
        part = slice(start, start + _CHUNK)
        these, those = (np.ascontiguousarray(x[part], np.complex128) for x in (matrices, vectors))
        _core.sphere_decode(these, those, points, budget, symbols[part], cut_short[part])
    if cut_short.any():
        warnings.warn(
            f"{cut_short.sum()} of {len(cut_short)} searches ran out of node_budget = {budget}, so "
            "their symbols may not be the nearest; raise it",
            RuntimeWarning,
            stacklevel=2,
        )
    return symbols.astype(np.result_type(h, received), copy=False).reshape(*batch, columns)


def _batch_shape(matrix: tuple[int, ...], y: tuple[int, ...]) -> tuple[int, ...]:
    if matrix[-2] == y[-1]:
        with suppress(ValueError):
            return np.broadcast_shapes(matrix[:-2], y[:-1])
    raise InputError(
        f"matrix has shape {matrix} and y {y}; they must be (..., rows, columns) and (..., rows)"
    )
