import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp

import dense
from links import MODULATIONS
from mcbs import InputError, dsp

pytestmark = pytest.mark.parametrize("modulation", MODULATIONS)


def labels(points):
    k = len(points).bit_length() - 1
    return np.arange(len(points))[:, None] >> np.arange(k)[::-1] & 1


def test_constellation_is_gray_with_unit_energy(modulation):
    points = dsp.constellation(modulation)
    expected = dense.constellation(modulation)
    assert_allclose(np.sort(points.round(9)), np.sort(expected.round(9)), atol=1e-8)
    distance = abs(points[:, None] - points) + 9 * np.eye(len(points))
    differing = (labels(points)[:, None] != labels(points)).sum(-1)
    assert np.all(differing[distance < distance.min() * 1.001] == 1)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_decisions_are_the_nearest_points_bits(modulation, dtype, rng):
    points, y = dsp.constellation(modulation), dense.gaussian(rng, 3, 1500).astype(dtype)
    expected = labels(points)[abs(y[..., None] - points).argmin(-1)].reshape(3, -1)
    assert_array_equal(dsp.demodulate(y, modulation), expected)
    assert_array_equal(dsp.demodulate(dsp.modulate(expected, modulation), modulation), expected)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.complex64, 2e-4), (np.complex128, 1e-11)])
def test_llrs_equal_a_log_sum_exp(modulation, dtype, tolerance, rng):
    points, y = dsp.constellation(modulation), dense.gaussian(rng, 2, 101).astype(dtype)
    variance = 10 ** rng.uniform(-2, 2, 101)
    metric = -(abs(y[..., None] - points) ** 2) / variance[:, None]
    expected = [
        logsumexp(metric[..., bit == 0], -1) - logsumexp(metric[..., bit == 1], -1)
        for bit in labels(points).T
    ]
    llr = dsp.llr(y, modulation, variance=variance)
    assert llr.dtype == y.real.dtype
    assert_allclose(llr, np.stack(expected, -1).reshape(2, -1), rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("variance", [0, 1e-300, 1e-30, 1e-3])
def test_bit_zero_gives_a_positive_finite_llr(modulation, dtype, variance):
    bits = dsp.random_bits(240, rng=1)
    llr = dsp.llr(dsp.modulate(bits, modulation, dtype=dtype), modulation, variance=variance)
    assert np.isfinite(llr).all()
    assert_array_equal(np.sign(llr), 1 - 2.0 * bits)


def test_llrs_stay_finite_far_from_the_constellation(modulation):
    y = np.array([1e17, -1e17j, 0], np.complex64)
    for variance in 0, 1e300:
        assert np.isfinite(dsp.llr(y, modulation, variance=variance)).all()


def test_refusals(modulation):
    with pytest.raises(InputError, match=r"bits\[1\] = -1.5 must be 0 or 1"):
        dsp.modulate([0, -1.5] * 12, modulation)
    with pytest.raises(InputError, match=r"variance = -1\.0 must be finite, at least 0"):
        dsp.llr([1], modulation, variance=-1)
    with pytest.raises(InputError, match=f"did you mean '{modulation}'"):
        dsp.demodulate([1], modulation + "x")
    with pytest.raises(InputError, match="dtype"):
        dsp.modulate([0] * 24, modulation, dtype=float)
    if modulation != "bpsk":
        with pytest.raises(InputError, match="needs a multiple of"):
            dsp.modulate([0] * 25, modulation)
