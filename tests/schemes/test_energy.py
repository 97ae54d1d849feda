"""Eb/N0 means the same for every scheme."""

import numpy as np
import pytest

import mcbs
from links import assert_ber, run
from mcbs import CIBS, DSCDMA, MCBS, MCCDMA, Link, ShiftOrthogonal, dsp

SMALL = {"block": 12, "tones": 16, "guard": 4}
OFDM = {"tones": 64, "used_tones": 48, "guard": 16, "spreading": 8}
CASES = [
    *((MCBS(tx=tx, **SMALL), "per_tone", {}) for tx in (2, 3, 4)),
    (MCBS(tx=2, precoder="fft", pilot=True, users=3, **SMALL), "per_tone", {}),
    (MCBS(**SMALL), "per_tone", {"direction": "uplink"}),
    *((CIBS(tx=tx, users=5), "per_tone", {}) for tx in (1, 2, 3, 4)),
    (CIBS(codes="dft", spreading=9, pilot=True, fill="known", tx=3), "block_dfe", {}),
    (CIBS(fill="known", users=2), "per_tone", {"direction": "uplink"}),
    (CIBS(precoder=3 * np.eye(4), loading=[2, 0, 2, 2]), "block_linear", {}),
    (ShiftOrthogonal(users=3), "per_tone", {}),
    (DSCDMA(blocks=8, users=3, pilot=True), "rake", {}),
    (DSCDMA(blocks=8, transmit="spreading"), "rake", {}),
    (DSCDMA(block=8, guard=2, transmit="time_reversal"), "chip_equalizer", {}),
    (DSCDMA(blocks=8, spreading=4), "decorrelator", {"direction": "uplink"}),
    (MCCDMA(users=3, **OFDM), "per_tone", {}),
    (MCCDMA(transmit="alamouti", scrambling=True, **OFDM), "block_linear", {}),
]
LINKS = [Link(scheme=s, channel="awgn", receiver=r, **keys) for s, r, keys in CASES]
TRAINED = Link(scheme=CIBS(blocks=3), channel="awgn", receiver="per_tone", csi="training")


@pytest.mark.parametrize("link", LINKS, ids=lambda link: repr(link.scheme))
def test_qpsk_in_white_noise_at_6_db(link):
    frames = 600_000 // (link.scheme.users * link.packet_bits)
    assert_ber(run(link, 6, frames), 2.388e-3, within=0.07)


@pytest.mark.parametrize("link", [*LINKS, TRAINED], ids=lambda link: repr(link.scheme))
def test_the_energy_sent_is_the_eb_that_is_charged(link, rng):
    scheme = link.scheme
    frames = 200_000 // (scheme.users * link.packet_bits)
    bits = dsp.random_bits((frames, scheme.users, link.packet_bits), rng=rng)
    pilot = dsp.modulate(dsp.random_bits((frames, 2 * scheme.frame_symbols), rng=rng))
    chips = link.transmit(bits, pilot_symbols=pilot if getattr(scheme, "pilot", False) else None)
    charged = link.replace(charge_overhead=True).noise_variance(0)
    assert np.sum(abs(chips) ** 2) / bits.size == pytest.approx(charged, rel=0.01)


def test_throughput_leaves_out_the_training():
    link = TRAINED.replace(channel=mcbs.Rayleigh(chip_rate=1e6))
    assert run(link, 200, 1).throughput[0] == pytest.approx(1e6 * 2 * (12 / 16) * (2 / 3))
