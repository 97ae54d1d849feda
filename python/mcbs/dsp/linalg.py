"""Factorizations of batches of square matrices, (..., n, n)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbs import _core
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, RealArray, complex_array, output, require_finite
from mcbs.errors import InputError


def cholesky(matrix: ArrayLike) -> ComplexArray:
    """The lower triangular L with ``matrix = L·Lᴴ``. Only the upper triangle is read.

    >>> mcbs.dsp.cholesky([[4, 2], [2, 10]]).real.tolist()
    [[2.0, 0.0], [1.0, 3.0]]
    """
    upper = _square_copy(matrix)
    _core.cholesky(upper)
    return _adjoint(upper)


def ldl(matrix: ArrayLike) -> tuple[ComplexArray, RealArray]:
    """``(L, d)`` with ``matrix = L·diag(d)·Lᴴ`` and ones on L's diagonal.

    The matrix must be positive definite. Only its upper triangle is read.

    >>> lower, d = mcbs.dsp.ldl([[4, 2], [2, 10]])
    >>> lower.real.tolist(), d.tolist()
    ([[1.0, 0.0], [0.5, 1.0]], [4.0, 9.0])
    """
    upper = _square_copy(matrix)
    pivots = output(upper.shape[:-1], upper.real.dtype)
    _core.ldl(upper, pivots)
    return _adjoint(upper), pivots


def lu(matrix: ArrayLike) -> tuple[NDArray[np.intp], ComplexArray, ComplexArray]:
    """``(order, L, U)`` with ``matrix[order] = L·U``, by partial pivoting.

    >>> order, lower, upper = mcbs.dsp.lu([[1, 2], [2, 2]])
    >>> order.tolist(), (lower @ upper).real.tolist()
    ([1, 0], [[2.0, 2.0], [1.0, 2.0]])
    """
    factors = _square_copy(matrix)
    order = output(factors.shape[:-1], np.uintp)
    _core.lu(factors, order)
    require_finite("the factors of matrix", factors)
    lower = np.tril(factors, -1) + np.eye(factors.shape[-1], dtype=factors.dtype)
    return order.astype(np.intp), lower, np.triu(factors)


def _square_copy(matrix: ArrayLike) -> ComplexArray:
    array = complex_array("matrix", matrix, "..., n, n")
    if not 1 <= array.shape[-1] == array.shape[-2] <= limits.MATRIX_SIDE:
        raise InputError(
            f"matrix has shape {array.shape}; it must be (..., n, n), "
            f"with n from 1 to {limits.MATRIX_SIDE}"
        )
    return array.copy()


def _adjoint(upper: ComplexArray) -> ComplexArray:
    require_finite("the factor of matrix", upper)
    return np.ascontiguousarray(upper.conj().mT)
