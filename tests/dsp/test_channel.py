import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import dense
from mcbs import InputError, dsp

both_precisions = pytest.mark.parametrize("dtype", [np.complex64, np.complex128])


@given(st.integers(1, 300), st.integers(1, 70), st.integers(1, 3), st.integers(1, 3), st.booleans())
def test_fir_equals_numpys_convolution(length, taps, tx, rx, single):
    rng = np.random.default_rng(0)
    x = dense.gaussian(rng, 2, tx, length).astype(np.complex64 if single else complex)
    h = dense.gaussian(rng, 2, rx, tx, taps) * (rng.random(taps) < 0.7)
    expected = [
        [sum(np.convolve(x[f, t], h[f, r, t])[:length] for t in range(tx)) for r in range(rx)]
        for f in range(2)
    ]
    assert_allclose(dsp.fir(x, h), expected, atol=1e-4 if single else 1e-12)


def test_the_channel_1_is_the_identity(rng):
    x = dense.gaussian(rng, 3, 50)
    assert_array_equal(dsp.fir(x, [1]), x)


def test_frequency_response_is_the_z_transform_on_the_grid(rng):
    h = dense.gaussian(rng, 2, 11)
    for tones in 7, 16:
        grid = np.exp(-2j * np.pi * np.outer(np.arange(11), np.arange(tones)) / tones)
        assert_allclose(dsp.frequency_response(h, tones=tones), h @ grid)


@both_precisions
def test_noise_is_white_circular_and_gaussian(dtype):
    n = 1 << 19
    z = dsp.add_noise(np.full(n, 5, dtype), variance=3, rng=1) - 5
    assert z.dtype == dtype
    z = z.astype(complex) / np.sqrt(3)
    assert stats.kstest(z.real * np.sqrt(2), "norm").pvalue > 1e-3
    assert stats.kstest(abs(z) ** 2, "expon").pvalue > 1e-3
    assert stats.kstest(np.angle(z), "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-3
    # Every lag at once, of the values and of their powers, where a pair's radius would show.
    for series in z.view(float), z.view(float) ** 2:
        series = (series - series.mean()) / series.std()
        correlation = np.fft.irfft(abs(np.fft.rfft(series)) ** 2)[1:4096] / len(series)
        assert abs(correlation).max() < 5 / np.sqrt(len(series))


@both_precisions
def test_noise_has_its_tails(dtype, rng):
    edges, counts, rounds, n = np.array([3, 4, 4.5, 5]), 0, 32, 1 << 20
    for _ in range(rounds):
        z = abs(dsp.add_noise(np.zeros(n, dtype), variance=2, rng=rng).view(dtype(0).real.dtype))
        counts = counts + (z[z > 3][:, None] > edges).sum(0)
    expected = 2 * stats.norm.sf(edges) * 2 * n * rounds
    assert np.all(abs(counts - expected) < 4 * np.sqrt(expected))


def test_noise_follows_its_rng_and_leaves_the_input_alone(rng):
    x = np.zeros(9, complex)
    assert_array_equal(dsp.add_noise(x, variance=1, rng=3), dsp.add_noise(x, variance=1, rng=3))
    first, second = (dsp.add_noise(x, variance=1, rng=rng) for _ in range(2))
    assert np.all(first != second)
    assert not x.any()
    assert not dsp.add_noise(x, variance=0).any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dsp.add_noise([0], variance=-1), "variance = -1"),
        (lambda: dsp.add_noise([0], variance=np.nan), "variance = nan"),
        (lambda: dsp.add_noise([0], variance=[1, 2]), "one number"),
        (lambda: dsp.add_noise(np.zeros(1, "f"), variance=1e100), "variance = 1"),
        (lambda: dsp.add_noise([0], variance=1, rng="a"), "rng = 'a'"),
        (lambda: dsp.fir(np.ones((2, 5)), np.ones((2, 3))), "one row of taps"),
        (lambda: dsp.fir(np.ones(5), []), "number of taps = 0"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
