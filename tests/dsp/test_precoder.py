import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dense
from mcbs import InputError, Precoder


def gram_schmidt(matrix):
    q, r = np.linalg.qr(matrix)
    return q * np.sign(np.diag(r))


def test_structured_precoders_equal_their_formulas():
    assert_allclose(Precoder.dct(tones=11, block=7).matrix, dense.dct(11, 7), atol=1e-14)
    assert_allclose(Precoder.fft(tones=11, block=7).matrix, dense.fft(11, 7), atol=1e-14)
    assert_array_equal(Precoder.identity(tones=11, block=7).matrix, np.eye(11, 7))


def test_general_precoders_are_the_printed_ones_orthonormalised(rng):
    points, angles = dense.gaussian(rng, 9), rng.uniform(0, 3, 9)
    powers = points[:, None] ** np.arange(5)
    cosines = np.cos((np.arange(5) + 0.5) * angles[:, None])
    vandermonde = Precoder.vandermonde(points=points, block=5)
    assert_allclose(vandermonde.matrix, gram_schmidt(powers), atol=1e-10)
    assert_allclose(
        Precoder.cosine(angles=angles, block=5).matrix, gram_schmidt(cosines), atol=1e-10
    )


def test_general_precoders_stay_orthonormal_at_full_size(rng):
    roots = np.exp(-2j * np.pi * np.arange(256) / 256)
    assert_allclose(
        Precoder.vandermonde(points=roots, block=224).matrix, dense.fft(256, 224), atol=1e-12
    )
    theta = Precoder.cosine(angles=rng.uniform(0, 3, 256), block=224).matrix
    assert_allclose(theta.conj().T @ theta, np.eye(224), atol=1e-12)


def test_a_matrix_is_neither_rescaled_nor_shared(rng):
    theta, s = 3 * dense.gaussian(rng, 6, 4), dense.gaussian(rng, 2, 4)
    precoder, kept = Precoder.from_matrix(theta), theta.copy()
    theta[:] = 0
    assert not precoder.orthonormal
    assert_allclose(precoder.apply(s), s @ kept.T)
    assert_allclose(precoder.adjoint(s @ kept.T), s @ kept.T @ kept.conj())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Precoder.dct(tones=4, block=5), "block = 5 exceeds tones = 4"),
        (lambda: Precoder.fft(tones=4.5, block=2), "tones = 4.5"),
        (lambda: Precoder.from_matrix(np.ones((4, 2))), "independent"),
        (lambda: Precoder.from_matrix(np.eye(2, 4)), "block = 4 exceeds tones = 2"),
        (lambda: Precoder.vandermonde(points=[1, 2j, 2j], block=2), "2j twice"),
        (lambda: Precoder.cosine(angles=[0, 1, -1], block=2), "distinct"),
        (lambda: Precoder.cosine(angles=[0, np.pi], block=2), "odd multiple"),
        (lambda: Precoder.dct(tones=4, block=3).apply(np.ones(4)), "block = 3"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
