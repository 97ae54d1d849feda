import numpy as np
import pytest
from scipy import special, stats

import mcbs
from links import run, small_link
from mcbs import theory
from mcbs.results.intervals import Counts, Tally


@pytest.mark.parametrize(
    ("ebn0_db", "stop"),
    [
        (10, {"precision": 0.4}),
        (10, {"precision": 0, "max_frames": 20}),
        (25, {"precision": 0, "max_frames": 400}),
    ],
)
def test_intervals_cover_the_closed_form_in_block_fading(ebn0_db, stop):
    link, exact = small_link(mcbs.Rayleigh(), scheme={"blocks": 16}), theory.ber_rayleigh(ebn0_db)
    curves = [
        mcbs.simulate({"": link}, ebn0_db, stop=stop, rng=seed, workers=1)[""]
        for seed in range(200)
    ]
    assert sum(curve.ber_low[0] <= exact <= curve.ber_high[0] for curve in curves) >= 180


@pytest.mark.parametrize("ebn0_db", [4, 9])
def test_white_noise_is_not_charged_for_fades(ebn0_db):
    link, exact = small_link(mcbs.AWGN(), scheme={"blocks": 16}), theory.ber_awgn(ebn0_db)
    curves = [run(link, ebn0_db, 20, rng=seed, workers=1) for seed in range(200)]
    assert sum(curve.ber_low[0] <= exact <= curve.ber_high[0] for curve in curves) >= 180
    clean = run(link, 20, 100)
    assert clean.ber_high[0] == pytest.approx(3.69 / clean.bits[0], rel=0.05)


@pytest.mark.parametrize("frames", [1, 2, 5, 30, 300, 3000])
@pytest.mark.parametrize(("branches", "ebn0_db"), [(1, 0), (1, 20), (1, 35), (6, 0), (6, 5)])
def test_coverage_from_a_single_frame_upwards(frames, branches, ebn0_db, rng):
    """Frames of 7168 bits that fade as one, which is as clustered as errors get."""
    snr = rng.gamma(branches, size=(400, frames)) * 10 ** (ebn0_db / 10)
    errors = rng.binomial(7168, special.erfc(np.sqrt(snr)) / 2)
    low, high = np.transpose([Tally.of(row, 7168).interval(0.5) for row in errors])
    exact = theory.ber_rayleigh(ebn0_db, branches=branches)
    assert np.mean((low <= exact) & (exact <= high)) >= 0.9


@pytest.mark.parametrize("failures", [0, 1, 30, 999, 1000])
def test_single_trials_give_clopper_pearson(failures):
    tally = Tally.of((np.arange(1000) < failures).astype(int), 1)
    exact = stats.binomtest(failures, 1000).proportion_ci()
    assert tally.interval(1.0) == pytest.approx((exact.low, exact.high), rel=0.02)


def test_independent_errors_give_about_the_binomial_width(rng):
    errors = rng.binomial(7168, 2e-3, 500)
    low, high = Tally.of(errors, 7168).interval(0.5)
    exact = stats.binomtest(errors.sum(), 500 * 7168).proportion_ci()
    assert 0.95 < (high - low) / (exact.high - exact.low) < 1.15


def test_no_errors_give_an_upper_limit_in_frames_not_bits():
    low, high = Tally.of(np.zeros(1000, int), 7168).interval(0.5)
    assert low == 0
    assert high == pytest.approx(0.5 * -np.log(0.025) / 1000, rel=0.01)


def test_counts_add(rng):
    errors = rng.poisson(0.3, (50, 4))
    whole = Counts.of(errors, 10)
    assert Counts.of(errors[:20], 10) + Counts.of(errors[20:], 10) == whole
    assert (whole.bits.rate, whole.packets.rate) == (errors.sum() / 2000, np.mean(errors > 0))
