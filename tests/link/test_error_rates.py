"""Simulated links against closed forms and independent values."""

import numpy as np
import pytest

import dense
import mcbs
from links import EQUALIZERS, MODULATIONS, PEDESTRIAN_B, assert_ber, run, small_link
from mcbs import dsp, theory

ONE_TONE = {"block": 1, "tones": 1, "guard": 0, "spreading": 1}


@pytest.mark.parametrize("receiver", EQUALIZERS, ids=repr)
@pytest.mark.parametrize(
    "scheme",
    [
        {"spreading": 1},
        {"spreading": 32, "users": 3},
        {"block": 7, "tones": 15, "precoder": "fft", "blocks": 2},
        {"precoder": "none", "tone_interleaver": True, "scrambling": False},
    ],
    ids=str,
)
def test_white_noise_whatever_the_spreading_and_load(scheme, receiver):
    link = small_link(mcbs.AWGN(), receiver, scheme)
    assert_ber(run(link, 6, 1_200_000 // (link.packet_bits * link.scheme.users)), 2.388e-3)


def test_a_precoders_scale_is_charged():
    scheme = {"precoder": mcbs.Precoder.from_matrix(5 * dense.dct(16, 12))}
    assert_ber(run(small_link(mcbs.AWGN(), "block_linear", scheme), 6, 12_000), 2.388e-3)


def test_charging_a_quarter_length_prefix():
    link = small_link(mcbs.AWGN(), scheme={"block": 16}, charge_overhead=True)
    assert_ber(run(link, 6, 10_000), 5.804e-3)
    assert link.matched_filter_bound().ber(6) == pytest.approx(5.804e-3, rel=3e-4)


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_each_modulation_in_white_noise(modulation):
    link = small_link(mcbs.AWGN(), "block_dfe", modulation=modulation)
    assert_ber(run(link, 5, 8000), theory.ber_awgn(5, modulation))


def test_16qam_at_10_db():
    assert_ber(run(small_link(mcbs.AWGN(), modulation="16qam"), 10, 8000), 1.754e-3)


@pytest.mark.parametrize(
    ("rx", "reference", "expected"),
    [(1, "transmit", 2.327e-2), (2, "transmit", 1.599e-3), (2, "receive", 5.528e-3)],
)
def test_flat_rayleigh(rx, reference, expected):
    link = small_link(
        mcbs.Rayleigh(rx=rx), scheme=ONE_TONE, modulation="bpsk", snr_reference=reference
    )
    assert_ber(run(link, 10, 1_500_000), expected)
    assert link.matched_filter_bound().ber(10) == pytest.approx(expected, rel=3e-4)


def test_without_a_precoder_multipath_gives_no_diversity():
    link = small_link(mcbs.Rayleigh(taps=5), scheme={"precoder": "none"})
    assert_ber(run(link, 10, 20_000), 2.327e-2)


def test_fixed_channels_and_antennas_keep_their_gain():
    for channel, gain in (mcbs.FixedChannel(taps=[0, 0.5j]), 0.25), (mcbs.AWGN(rx=3), 3):
        link, expected = small_link(channel), theory.ber_awgn(10 * np.log10(gain))
        assert_ber(run(link, 0, 8000), expected)
        assert link.matched_filter_bound().ber(0) == pytest.approx(expected)


def test_the_anchor_of_an_independent_simulation():
    """2.00e-2 ± 2 %, from a separate NumPy program."""
    curve = run(mcbs.Link(scheme="mcbs", channel=PEDESTRIAN_B, receiver="per_tone"), 8, 16_000)
    assert_ber(curve, 2.00e-2, within=0.02)


@pytest.mark.parametrize("receiver", EQUALIZERS, ids=repr)
def test_no_errors_at_300_db(receiver):
    assert run(small_link(receiver=receiver, modulation="64qam"), 300, 300).bit_errors == 0


@pytest.mark.parametrize(("guard_type", "frame_gap"), [("cp", 0), ("zp", 0), ("cp", 3)])
@pytest.mark.parametrize("delay", [6, 19])
def test_a_short_guard_warns_and_meets_the_neighbouring_frames(guard_type, frame_gap, delay):
    """Against one unbroken stream of frames through NumPy's convolution."""
    taps = np.zeros(delay + 1)
    taps[[0, delay]] = 1, 0.7
    scheme = {"block": 8, "tones": 8, "guard": 2, "spreading": 1}
    scheme |= {"guard_type": guard_type, "frame_gap": frame_gap}
    with pytest.warns(mcbs.GuardWarning, match=f"memory of {delay} chips.*guard = 2") as warned:
        link = small_link(mcbs.FixedChannel(taps=taps), scheme=scheme, modulation="16qam")
    assert warned[0].filename.endswith("links.py")
    frames, bits = 40_000, dsp.random_bits((40_000, 1, 32), rng=2)
    code = np.exp(0.5j * np.pi * np.random.default_rng(3).integers(4, size=(frames, 1)))
    stream = np.pad(link.transmit(bits, scrambling_code=code), [(0, 0), (0, 0), (0, frame_gap)])
    received = np.convolve(stream.ravel(), taps)[: stream.size].reshape(stream.shape)[..., :10]
    n0 = link.noise_variance(60)
    decided = link.receive(
        received, link.channel.draw(frames), noise_variance=n0, scrambling_code=code
    )
    assert_ber(run(link, 60, frames // 4), np.mean(decided != bits))
