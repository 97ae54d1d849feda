import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, signal

import dense
import mcbs
from mcbs import InputError, dsp


@pytest.mark.parametrize("window", [1, 64])
def test_gaussian_chips_have_the_textbook_ccdf(window, rng):
    thresholds = np.array([3, 6, 7])
    expected = 1 - (1 - np.exp(-(10 ** (thresholds / 10)))) ** window
    found = dsp.papr_ccdf(7 * dense.gaussian(rng, 500, 2050), thresholds, window=window)
    assert_allclose(found, expected, rtol=0.05)


@pytest.mark.parametrize("length", [32, 33])
def test_oversampling_equals_band_limited_interpolation(length, rng):
    x, thresholds = dense.gaussian(rng, 200, length), np.arange(4, 10)
    peaks = abs(signal.resample(x, 4 * length, axis=1)).max(axis=1) ** 2 / np.mean(abs(x) ** 2)
    expected = np.mean(10 * np.log10(peaks) > thresholds[:, None], axis=1)
    assert_allclose(dsp.papr_ccdf(x, thresholds, window=length, oversampling=4), expected)


def test_the_pulse_is_the_root_raised_cosine():
    chips, t, a = np.eye(1, 400, 200), (np.arange(1600) - 800) / 4 + 1e-9, 0.22
    top = np.sin(np.pi * t * (1 - a)) + 4 * a * t * np.cos(np.pi * t * (1 + a))
    pulse = top / (np.pi * t * (1 - (4 * a * t) ** 2))
    peaks = 10 * np.log10(400 * np.roll(pulse, 3).reshape(400, 4) ** 2).max(axis=1)
    levels = np.sort(peaks)[-8:]
    for margin in -0.01, 0.01:
        found = dsp.papr_ccdf(chips, levels + margin, oversampling=4, rolloff=a)
        assert_allclose(found, np.mean(peaks > levels[:, None] + margin, axis=1))


def test_one_single_carrier_user_has_no_peaks():
    def ccdf(scheme, decibels):
        symbols = dsp.modulate(dsp.random_bits((20, 1, 2 * scheme.frame_symbols), rng=0))
        return dsp.papr_ccdf(scheme.transmit(symbols), decibels).tolist()

    assert ccdf(mcbs.CIBS(users=1, fill="known", tx=2), [-0.01, 0]) == [1, 0]
    assert ccdf(mcbs.CIBS(users=1), [1.24, 1.26]) == [0.75, 0]
    assert ccdf(mcbs.MCBS(users=1), 4) > 0.05


@given(st.integers(1, 20), st.sampled_from([1e-6, 0.1, 1, 100]))
def test_water_filling_equals_a_search_for_the_level(tones, n0):
    gain = dense.gaussian(np.random.default_rng(tones), 2, tones)
    for row, powers in zip(gain, dsp.water_fill(gain, noise_variance=n0), strict=True):
        floors = n0 / abs(row) ** 2
        level = optimize.brentq(lambda x, f: np.maximum(x - f, 0).mean() - 1, 0, 1e9, (floors,))
        assert_allclose(powers, np.maximum(level - floors, 0), atol=1e-8)


def test_water_filling_at_the_extremes():
    assert dsp.water_fill([1, 0, 0.5], noise_variance=0).tolist() == [1.5, 0, 1.5]
    assert dsp.water_fill([1e-100, 0, 5e-101], noise_variance=1e200).tolist() == [3, 0, 0]
    with pytest.raises(InputError, match="0 on every tone"):
        dsp.water_fill([0, 0], noise_variance=1)
    with pytest.raises(InputError, match="no power"):
        dsp.papr_ccdf([0, 0], 3)
