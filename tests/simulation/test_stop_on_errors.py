"""Runs that end a point at a number of errors."""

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


def test_a_point_ends_at_a_number_of_lost_packets():
    curve = curve_of(LINK, [9], Stop(max_packet_errors=100, precision=0))
    assert curve.stopped_by == "max_packet_errors"
    assert 100 <= curve.packet_errors[0] < 300
    with pytest.warns(UserWarning, match="counts bits.*give max_packet_errors"):
        Stop(metric="fer", max_errors=100)


def test_a_low_estimate_from_a_few_weighted_frames_does_not_end_the_curve():
    scheme, channel = mcbs.SCFDE(block=128), mcbs.Rayleigh(taps=8)
    link = mcbs.Link(scheme=scheme, channel=channel, receiver="block_dfe", modulation="16qam")
    curve = curve_of(link, [20, 22], Stop(max_frames=8, min_ber=2e-5), method="importance")
    assert curve.ber[0] < 2e-5 < curve.ber_high[0]
    assert curve.ebn0_db.tolist() == [20, 22]
