"""Runs that end a point at a number of bit errors."""

import pytest

import mcbs
from mcbs import InputError, Stop, theory

LINK = mcbs.Link(scheme=mcbs.OFDM(), channel="awgn", receiver="per_tone")
FADING = LINK.replace(channel=mcbs.Rayleigh(taps=4, rx=2))


def curve_of(link, ebn0_db, stop, **options):
    return mcbs.simulate(link, ebn0_db, stop=stop, rng=1, **options).curves[0]


def test_a_point_ends_with_the_batch_that_reaches_the_count():
    curve = curve_of(LINK, [8], Stop(max_errors=500, precision=0))
    assert curve.stopped_by == "max_errors"
    assert 500 <= curve.bit_errors[0] < 1300
    assert curve.ber_low < theory.ber_awgn(8) < curve.ber_high


def test_the_first_rule_to_hold_ends_the_point():
    assert Stop().max_errors is None
    assert curve_of(LINK, [8], Stop(max_errors=10**6)).stopped_by == "precision"
    assert curve_of(LINK, [8], Stop(max_errors=20)).stopped_by == "max_errors"


def test_a_higher_count_carries_the_point_on(tmp_path):
    curve_of(LINK, [8], Stop(max_errors=50, precision=0), checkpoint=tmp_path / "r.json")
    more = Stop(max_errors=900, precision=0)
    resumed = curve_of(LINK, [8], more, checkpoint=tmp_path / "r.json")
    assert resumed.bit_errors == curve_of(LINK, [8], more).bit_errors


def test_errors_that_were_provoked_do_not_end_a_point():
    curve = curve_of(FADING.replace(receiver="block_dfe"), [30], Stop(max_errors=1), method="fast")
    assert (curve.method, curve.stopped_by) == ("importance", "precision")
    with pytest.raises(InputError, match="max_errors = 100 needs errors that are counted"):
        curve_of(FADING, [30], Stop(max_errors=100), method="importance")
