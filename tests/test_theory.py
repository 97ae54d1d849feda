import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from links import MODULATIONS, PEDESTRIAN_B
from mcbs import InputError, dsp, theory

DECIBELS = np.array([-20, 0, 7.5, 20, 45])


def test_textbook_values():
    assert theory.ber_awgn(6) == pytest.approx(2.388e-3, rel=3e-4)
    assert theory.ber_awgn(10, "16qam") == pytest.approx(1.754e-3, rel=3e-4)
    assert theory.ber_rayleigh(10, "bpsk") == pytest.approx(2.327e-2, rel=3e-4)
    assert theory.ber_rayleigh(10, "bpsk", branches=2) == pytest.approx(1.599e-3, rel=3e-4)
    assert theory.matched_filter_bound(10, tap_powers=[0.5, 0.5]) == pytest.approx(
        5.528e-3, rel=3e-4
    )
    assert_allclose(theory.ber_awgn(DECIBELS), special.erfc(10 ** (DECIBELS / 20)) / 2)


@pytest.mark.parametrize("modulation", MODULATIONS)
@pytest.mark.parametrize("ebn0_db", [-8, 4])
def test_white_noise_against_counting(modulation, ebn0_db, rng):
    n, k = 200_000, len(dsp.constellation(modulation)).bit_length() - 1
    bits = rng.integers(2, size=(n, k))
    noise = rng.standard_normal((n, 2)).view(complex) / np.sqrt(2 * k * 10 ** (ebn0_db / 10))
    wrong = (dsp.demodulate(dsp.modulate(bits, modulation) + noise, modulation) != bits).mean(1)
    assert abs(wrong.mean() - theory.ber_awgn(ebn0_db, modulation)) < 4 * stats.sem(wrong)


@pytest.mark.parametrize("branches", [1, 2, 6, 17])
def test_diversity_against_proakis_closed_form(branches):
    snr = 10 ** (DECIBELS / 10)
    p = 0.5 / (1 + snr) / (1 + np.sqrt(snr / (1 + snr)))
    terms = (math.comb(branches - 1 + k, k) * (1 - p) ** k for k in range(branches))
    assert_allclose(
        theory.ber_rayleigh(DECIBELS, branches=branches), p**branches * sum(terms), rtol=1e-7
    )


def test_unequal_taps_against_partial_fractions():
    powers, decibels = PEDESTRIAN_B.tap_powers, DECIBELS[:4]
    live, snr = powers[powers > 0], 10 ** (decibels / 10)
    expected = sum(
        np.prod(p / (p - live[live != p])) * (1 - np.sqrt(p * snr / (1 + p * snr))) / 2
        for p in live
    )
    assert_allclose(theory.matched_filter_bound(decibels, tap_powers=powers), expected, rtol=1e-5)


def test_nearly_equal_taps_lose_no_digits():
    near = theory.matched_filter_bound(20, tap_powers=[0.25, 0.25 + 1e-12], rx=2)
    assert near == pytest.approx(theory.ber_rayleigh(20 - 10 * np.log10(4), branches=4), rel=1e-8)


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_fading_is_the_mean_of_white_noise_over_the_gain(modulation):
    def weighted(x):
        return theory.ber_awgn(12 + 10 * np.log10(x), modulation) * x * np.exp(-x)

    expected = integrate.quad(weighted, 0, 40, points=[0.01, 0.1, 1])[0]
    assert theory.ber_rayleigh(12, modulation, branches=2) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_extremes(modulation):
    assert_allclose(theory.ber_awgn([-300, 300], modulation), [0.5, 0], atol=1e-12)
    assert_allclose(theory.ber_rayleigh([-300, 300], modulation, branches=40), [0.5, 0], atol=1e-9)


def test_refusals():
    with pytest.raises(InputError, match=r"ebn0_db\[1\] = nan"):
        theory.ber_awgn([1, np.nan])
    with pytest.raises(InputError, match=r"tap_powers\[1\] = -3"):
        theory.matched_filter_bound(1, tap_powers=[0, -3])
    with pytest.raises(InputError, match="branches = 0"):
        theory.ber_rayleigh(1, branches=0)
