import math

import pytest
from scipy import optimize

import mcbs
from links import small_link
from mcbs import InputError, Rayleigh, Reading, theory


def needed(target, branches):
    return optimize.brentq(lambda x: theory.ber_rayleigh(x, branches=branches) - target, -10, 60)


@pytest.mark.parametrize("branches", [1, 4, 16])
@pytest.mark.parametrize("target", [1e-2, 1e-3, 1e-5])
def test_a_closed_form_on_a_coarse_grid(branches, target):
    bound = small_link(Rayleigh(rx=branches)).matched_filter_bound()
    reading = mcbs.simulate({"": bound}, range(-12, 50, 2))[""].ebn0_at(ber=target)
    assert reading.value == pytest.approx(needed(target, branches), abs=0.02)
    assert reading.high - reading.low < 0.15


def test_intervals_cover_the_true_ratio_and_the_true_gap():
    links = {str(rx): small_link(Rayleigh(rx=rx)) for rx in (1, 2)}
    covered = [0, 0]
    for seed in range(50):
        results = mcbs.simulate(links, [0, 3, 6, 9, 12], stop={"precision": 0.15}, rng=seed)
        one, gap = results["1"].ebn0_at(ber=0.03), results["1"].gap_to(results["2"], ber=0.03)
        covered[0] += one.low < needed(0.03, 1) < one.high < one.low + 2
        covered[1] += gap.low < needed(0.03, 1) - needed(0.03, 2) < gap.high < gap.low + 3
    assert min(covered) >= 45


def test_the_frame_error_rate_has_its_own_reading():
    curve = mcbs.simulate(small_link(mcbs.AWGN()), range(3, 9), rng=1)["PerTone"]
    assert 1 - (1 - theory.ber_awgn(curve.ebn0_at(fer=0.1).value)) ** 24 == pytest.approx(
        0.1, rel=0.15
    )


def test_nothing_is_extrapolated():
    stop = {"max_frames": 1000}
    curve = mcbs.simulate(small_link(mcbs.AWGN()), [0, 4, 20], stop=stop, rng=1)["PerTone"]
    assert curve.ebn0_at(ber=0.3) == Reading(None, -math.inf, 0)
    assert curve.ebn0_at(ber=1e-3) == Reading(None, 4, pytest.approx(12, abs=8))
    assert curve.ebn0_at(ber=1e-9) == Reading(None, 4, math.inf)


def test_differences():
    assert Reading(5, 2, 9) - Reading(1, -2, 5) == Reading(4, -1, 9)
    assert Reading(None, 7, math.inf) - Reading(1, 0, 2) == Reading(None, 5, math.inf)


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ({}, "one target"),
        ({"ber": 0.1, "fer": 0.1}, "one target"),
        ({"ber": 0}, "above 0"),
        ({"fer": 0.1}, "only a ber"),
    ],
)
def test_refusals(target, message):
    with pytest.raises(InputError, match=message):
        mcbs.simulate({"": small_link().matched_filter_bound()}, [0, 9])[""].ebn0_at(**target)


def test_a_curve_is_read_in_esn0_too():
    bound = mcbs.MatchedFilterBound(scheme="ofdm", channel="awgn", modulation="16qam")
    (curve,) = mcbs.simulate(bound, esn0_db=range(10, 20)).values()
    per_bit, per_symbol = curve.ebn0_at(ber=1e-3).value, curve.esn0_at(ber=1e-3).value
    assert per_symbol - per_bit == pytest.approx(6.0206, abs=1e-4)
