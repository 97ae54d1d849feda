"""Importance sampling within a frame: steered noise, and screened blocks."""

import numpy as np
import pytest

import mcbs
from links import PEDESTRIAN_B, assert_ber, run, small_link
from mcbs import CIBS, MCBS, MCCDMA, FixedChannel, Link, Rayleigh, theory
from mcbs.simulation.batch import FrameGenerator

TAPS = FixedChannel(taps=[0.9, 0.35j, -0.25])
RING = mcbs.Constellation(points=[1, 1j, -1j, -1.5])


@pytest.mark.parametrize("receiver", ["per_tone", "block_linear", "block_dfe", "ml", "ep"])
@pytest.mark.parametrize(
    ("modulation", "ebn0_db"), [("bpsk", 13), ("16qam", 17), ("16psk", 22), (RING, 13)]
)
def test_white_noise_gives_the_closed_form_near_1e_10(receiver, modulation, ebn0_db):
    link = small_link(mcbs.AWGN(), receiver, {"block": 4, "tones": 4}, modulation=modulation)
    exact = theory.ber_awgn(ebn0_db, modulation)
    assert exact < 1e-8
    assert_ber(run(link, ebn0_db, 8000, method="importance"), exact)


def test_the_fer_is_that_of_independent_bits():
    link = small_link(mcbs.AWGN(), scheme={"blocks": 4})
    curve = run(link, [9, 13], 3000, method="importance")
    assert all("steered" in point.sums for point in curve.points)
    expected = -np.expm1(link.packet_bits * np.log1p(-theory.ber_awgn([9, 13])))
    np.testing.assert_allclose(curve.fer, expected, rtol=0.05)


@pytest.mark.parametrize("receiver", ["per_tone", "block_linear"])
@pytest.mark.parametrize("channel", [TAPS, Rayleigh(taps=4, rx=4)])
def test_a_linear_receiver_is_steered_along_its_own_filter(receiver, channel):
    link = Link(scheme=CIBS(spreading=4), channel=channel, receiver=receiver)
    steered, exact = (run(link, 14, 12_000, method=m) for m in ("importance", "conditional"))
    assert "steered" in steered.points[0].sums
    assert steered.ber[0] == pytest.approx(exact.ber[0], rel=0.1)
    assert exact.ber[0] < 1e-7


def counts(link, ebn0_db, method, blocks, frames):
    generator = FrameGenerator(link, ebn0_db, 1, method, blocks=blocks)
    first, *rest = (batch.run() for batch in generator.batches(0, frames))
    return sum(rest, first)


@pytest.mark.parametrize("blocks", ["steered", "screened"])
@pytest.mark.parametrize("receiver", ["block_dfe", "ml", "ep"])
@pytest.mark.parametrize(
    "scheme",
    [CIBS(spreading=2, block=6, guard=2, blocks=2), MCCDMA(tones=16, guard=2, spreading=4)],
)
def test_every_detector_agrees_with_counting(blocks, receiver, scheme):
    link = Link(scheme=scheme, channel=TAPS, receiver=receiver)
    plain = counts(link, 6.0, "equivalent", "", 40_000)
    weighted = counts(link, 6.0, "importance", blocks, 12_000)
    assert weighted.ber == pytest.approx(plain.ber, rel=0.1)
    assert weighted.fer == pytest.approx(plain.fer, rel=0.1)


def test_ml_meets_the_bound_where_diversity_is_high():
    link = Link(scheme=CIBS(tx=2), channel=Rayleigh(taps=4, rx=2), receiver="ml")
    curve = mcbs.simulate({"": link}, 14, stop={"min_ber": 0}, method="fast", rng=1)[""]
    assert curve.frames[0] <= 10_000
    assert_ber(curve, link.matched_filter_bound().ber(14), within=0.12)


@pytest.mark.parametrize("receiver", ["ml", "ep"])
def test_noise_is_not_steered_where_runs_of_symbols_fail_together(receiver):
    """On Proakis's channel B, shifts of single symbols would miss most of the errors."""
    link = Link(scheme=CIBS(), channel=FixedChannel(taps=[0.407, 0.815, 0.407]), receiver=receiver)
    assert FrameGenerator(link, 17.0, 1, "importance").fitted().blocks != "steered"


def test_ep_on_long_blocks_has_them_screened():
    link = Link(scheme=MCBS(users=2), channel=PEDESTRIAN_B, receiver="ep")
    screened, plain = (
        mcbs.simulate({"": link}, 13, stop={"precision": 0.1}, method=method, rng=1)[""]
        for method in ("importance", "auto")
    )
    assert "screened" in screened.points[0].sums
    assert screened.ber[0] == pytest.approx(plain.ber[0], rel=0.25)
    assert screened.frames[0] < plain.frames[0] / 10
