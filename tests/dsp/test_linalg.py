import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

import dense
from mcbs import InputError, dsp


@given(st.integers(1, 50), st.sampled_from([(np.complex64, 1e-4), (np.complex128, 1e-12)]))
def test_factorizations_of_a_batch(size, precision):
    (dtype, atol), rng = precision, np.random.default_rng(size)
    tall = dense.gaussian(rng, 3, 2 * size + 2, size) / np.sqrt(size)
    matrix = tall.conj().mT @ tall
    root = np.linalg.cholesky(matrix)
    assert_allclose(dsp.cholesky(matrix.astype(dtype)), root, atol=atol)

    lower, pivots = dsp.ldl(matrix.astype(dtype))
    assert lower.dtype == dtype
    assert_allclose(lower * np.sqrt(pivots)[:, None], root, atol=atol)

    square = tall[:, :size]
    order, lower, upper = dsp.lu(square.astype(dtype))
    assert_allclose(lower @ upper, np.take_along_axis(square, order[..., None], 1), atol=atol)
    assert not np.triu(lower, 1).any()
    assert not np.tril(upper, -1).any()


def test_refusals():
    for factor in dsp.cholesky, dsp.ldl:
        with pytest.raises(InputError, match="not positive definite"):
            factor(-np.eye(2))
    with pytest.raises(InputError, match="singular"):
        dsp.lu(np.ones((2, 2)))
    with pytest.raises(InputError, match=r"shape \(2, 3\)"):
        dsp.lu(np.ones((2, 3)))
