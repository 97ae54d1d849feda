"""The interference that a link tells its receiver of, against what really arrives."""

import numpy as np
import pytest

import mcbs
from links import assert_ber, run
from mcbs import Link, Rayleigh, theory

pytestmark = pytest.mark.filterwarnings("ignore::mcbs.GuardWarning", "ignore::mcbs.DopplerWarning")

MOVING = Rayleigh(taps=4, chip_rate=1e6, doppler_hz=300)
MC = {"tones": 64, "guard": 8, "spreading": 8, "blocks": 4}


class Measuring(mcbs.Receiver):
    """It keeps the noise variances that it is told."""

    def __init__(self):
        self._told = []

    def equalize(self, model, *, modulation="qpsk"):
        self._told.append(np.mean(model.noise_variance))
        return mcbs.PerTone().equalize(model)


def told_and_true(link, frames=400):
    """The mean noise variance that the receiver is told without noise, and that of its model."""
    seen = []

    class Noting(mcbs.Receiver):
        def equalize(self, model, *, modulation="qpsk"):
            seen.append(model)
            return mcbs.PerTone().equalize(model)

    link = link.replace(receiver=Noting())
    bits = mcbs.dsp.random_bits((frames, link.scheme.users, link.packet_bits), rng=1)
    taps = link.draw_taps(frames, rng=2)
    link.receive(link.propagate(link.transmit(bits), taps), taps, noise_variance=0)
    (model,) = seen
    sent = link.layout.to_blocks(mcbs.dsp.modulate(bits)).reshape(frames, -1, model.precoder.block)
    error = model.y - model.gain.reshape(frames, -1, model.precoder.tones) * model.precoder.apply(
        sent
    )
    return model.noise_variance.mean(), np.mean(abs(error) ** 2)


@pytest.mark.parametrize(
    ("scheme", "channel", "direction"),
    [
        (mcbs.MCBS(block=56, tones=64, guard=8, spreading=8, blocks=2), MOVING, "downlink"),
        (mcbs.CIBS(block=32, spreading=8, users=6, tx=2), MOVING.replace(rx=2), "downlink"),
        (mcbs.CIBS(block=32, spreading=8), MOVING, "uplink"),
        (mcbs.OFDM(tones=256, used_tones=128, blocks=3), MOVING, "downlink"),
        (mcbs.MCCDMA(**MC, used_tones=48), MOVING, "downlink"),
        (mcbs.OFDM(guard=2, blocks=20), Rayleigh(taps=12), "downlink"),
        (mcbs.CIBS(block=32, guard=2, spreading=8), Rayleigh(taps=9), "downlink"),
    ],
)
def test_the_receiver_is_told_what_its_model_leaves_out(scheme, channel, direction):
    told, true = told_and_true(
        Link(scheme=scheme, channel=channel, receiver="per_tone", direction=direction)
    )
    assert told == pytest.approx(true, rel=0.25)


@pytest.mark.parametrize(
    ("scheme", "channel", "csi"),
    [
        (
            mcbs.MCBS(block=56, tones=64, guard=8, spreading=4),
            MOVING.replace(doppler_hz=500),
            "perfect",
        ),
        (
            mcbs.MCBS(block=56, tones=64, spreading=4, blocks=4),
            MOVING.replace(doppler_hz=100),
            "training",
        ),
        (mcbs.CIBS(block=32, guard=1, spreading=4, blocks=2), Rayleigh(taps=10), "perfect"),
        (mcbs.MCCDMA(**MC | {"blocks": 8}, transmit="msnr", tx=2), Rayleigh(taps=6), "perfect"),
    ],
)
def test_a_coded_link_settles_on_its_floor(scheme, channel, csi):
    curve = run(
        Link(scheme=scheme, channel=channel, receiver="per_tone", code="turbo", csi=csi),
        [20, 60],
        1500,
    )
    assert curve.ber_low[1] <= curve.ber[0]


def test_beams_on_a_flat_channel_stay_orthogonal_and_count_as_nothing():
    scheme = mcbs.MCCDMA(**MC, transmit="mrt", tx=2)
    link = Link(scheme=scheme, channel="rayleigh", receiver=(receiver := Measuring()))
    assert_ber(run(link, 5, 4000), theory.ber_rayleigh(5, branches=2))
    assert np.mean(receiver._told) == pytest.approx(link.noise_variance(5), rel=1e-4)


def test_a_receiver_that_decides_the_symbols_of_other_beams_warns():
    with pytest.warns(UserWarning, match="through other beams"):
        Link(
            scheme=mcbs.MCCDMA(**MC, transmit="aoa", tx=2), channel="rayleigh", receiver="block_dfe"
        )


def test_beams_at_each_symbol_follow_a_channel_that_moves():
    scheme = mcbs.MCCDMA(tones=16, guard=0, spreading=1, blocks=200, transmit="msnr", tx=2)
    link = Link(scheme=scheme, channel=Rayleigh(doppler_hz=1e3, chip_rate=1e6), receiver="per_tone")
    fresh = link.replace(scheme=scheme.replace(beam_update="symbol"))
    assert_ber(run(fresh, 3, 600), theory.ber_rayleigh(3, branches=2), within=0.08)
    assert run(link, 3, 200).ber > 2 * theory.ber_rayleigh(3, branches=2)


@pytest.mark.parametrize(
    ("scheme", "receiver", "taps"),
    [
        (mcbs.OFDM(used_tones=2), "per_tone", [1, 1]),
        (mcbs.MCBS(block=1, tones=16, spreading=1, precoder="none"), "per_tone", [1, 1]),
        (mcbs.DSCDMA(spreading=64, users=1, scrambling=False, guard=1), "rake", [1, 1]),
    ],
)
def test_the_bound_of_a_fixed_channel_knows_where_the_signal_lies(scheme, receiver, taps):
    link = Link(scheme=scheme, channel=mcbs.FixedChannel(taps=taps), receiver=receiver)
    assert_ber(run(link, -4, 200_000), link.matched_filter_bound().ber(-4))
    assert link.matched_filter_bound().ber(-4) == pytest.approx(theory.ber_awgn(2), rel=0.03)


def test_the_energies_of_a_precoders_rows():
    for build in mcbs.Precoder.dct, mcbs.Precoder.fft, mcbs.Precoder.identity:
        theta = build(tones=11, block=7)
        np.testing.assert_allclose(theta.tone_energies(), np.sum(abs(theta.matrix) ** 2, axis=1))


def test_auto_takes_overlap_add_with_a_loading():
    scheme = mcbs.CIBS(block=4, guard=0, spreading=2, precoder="ifft", loading=[2, 1, 0.5, 0.5])
    link = Link(scheme=scheme, channel="awgn", receiver=mcbs.PerTone(overlap_add=True))
    expected = theory.ber_awgn(4 + 10 * np.log10([2, 1, 0.5, 0.5])).mean()
    assert_ber(run(link, 4, 20_000, method="auto"), expected)
