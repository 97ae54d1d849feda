"""Doppler and the line of sight."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import dense
import mcbs
from links import assert_ber, run
from mcbs import CIBS, InputError, Link, Rayleigh, dsp
from mcbs.channels.doppler import gaussian_processes, instants


@given(st.integers(1, 70), st.integers(2, 90), st.integers(1, 6), st.integers(1, 2))
def test_moving_fir_equals_the_sum_over_interpolated_taps(length, count, taps, tx):
    rng = np.random.default_rng(0)
    x, h = dense.gaussian(rng, 2, tx, length), dense.gaussian(rng, 2, count, 2, tx, taps)
    knots = np.linspace(0, length, count)
    each = np.apply_along_axis(lambda v: np.interp(np.arange(length), knots, v), 1, h)
    past = np.stack([np.pad(x, [(0, 0), (0, 0), (k, 0)])[..., :length] for k in range(taps)])
    assert_allclose(dsp.moving_fir(x, h), np.einsum("fnrtk,kftn->frn", each, past), atol=1e-12)


@pytest.mark.parametrize("rice_factor", [0, 3])
def test_the_output_has_unit_power_and_follows_j0(rice_factor):
    channel = Rayleigh(doppler_hz=1000, chip_rate=1e5, rice_factor=rice_factor)
    frames = 20_000
    y = channel.apply(np.ones((frames, 1, 100)), channel.draw_moving(frames, chips=100, rng=1))[
        :, 0
    ]
    assert_allclose(np.mean(abs(y) ** 2, axis=0), 1, atol=0.03)
    correlation = [np.mean(y[:, lag:] * y[:, :-lag].conj()) for lag in (10, 38, 61)]
    assert_allclose(correlation, [0.904, 0.009, -0.403], atol=0.02)


@pytest.mark.parametrize("turns", [1e-9, 1e-3, 0.05, 0.7, 5, 40])
def test_the_covariance_is_j0_to_nine_digits(turns, monkeypatch):
    def one_at_a_time(amplitudes, variance, _):
        amplitudes[:, 0] = np.sqrt(variance) * np.eye(len(amplitudes), amplitudes.shape[-1])

    monkeypatch.setattr("mcbs._core.add_noise", one_at_a_time)
    times = instants(turns / 10_000, 10_000)
    tones = gaussian_processes((200,), np.ones(1), times, False, np.random.default_rng(0))[:, 0]
    assert_allclose(tones[:, 0].conj() @ tones, special.j0(2 * np.pi * times), atol=1e-9)


def test_rice_fading_has_its_distribution_and_its_error_rate():
    channel = Rayleigh(rice_factor=4)
    envelope = stats.rice(np.sqrt(8), scale=np.sqrt(0.1))
    assert stats.kstest(abs(channel.draw(20_000, rng=1)).ravel(), envelope.cdf).pvalue > 0.01
    expected = integrate.quad(lambda r: envelope.pdf(r) * special.ndtr(-r * 10**0.4 * 2**0.5), 0, 9)
    link = Link(scheme=CIBS(spreading=1, guard=0), channel=channel, receiver="per_tone")
    assert link.matched_filter_bound().ber(8) == pytest.approx(expected[0])
    assert_ber(run(link, 8, 40_000), expected[0])


def test_the_line_of_sight_takes_its_share_of_the_whole_profile():
    channel = Rayleigh(taps=2, rice_factor=3, rx=2)
    assert channel.tap_powers.tolist() == [0.875, 0.125]
    taps = channel.draw(20_000, tx=2, rng=1)
    assert_allclose(np.mean(abs(taps) ** 2, axis=(0, 1, 2)), channel.tap_powers, rtol=0.02)
    link = Link(scheme=CIBS(tx=2), channel=channel, receiver="per_tone")
    energies = np.sum(abs(taps) ** 2, axis=(1, 2, 3)) / 2
    expected = special.ndtr(-np.sqrt(2 * energies)).mean()
    assert link.matched_filter_bound().ber(0) == pytest.approx(expected, rel=0.02)


def test_a_receiver_with_perfect_csi_follows_the_channel_from_block_to_block():
    channel = Rayleigh(doppler_hz=100, chip_rate=1e6)
    link = Link(scheme=CIBS(spreading=2, blocks=400), channel=channel, receiver="per_tone")
    assert_ber(run(link, 6, 1500), mcbs.theory.ber_rayleigh(6))


@pytest.mark.filterwarnings("ignore::mcbs.DopplerWarning")
def test_speed_makes_block_spread_users_interfere(rng):
    """The other users get the share of a block's energy that is not in the mean of its gain."""
    scheme, channel = CIBS(block=4, guard=0, spreading=8), Rayleigh(doppler_hz=5e3, chip_rate=1e6)
    link = Link(scheme=scheme, channel=channel, receiver="per_tone")
    s = np.zeros((4000, 8, 4))
    s[:, 0] = 1
    received = link.propagate(scheme.transmit(s), link.draw_taps(4000, rng=rng))
    y = scheme.tone_model(received, np.ones((4000, 1, 1, 1)), noise_variance=0).y
    lags = 4 * np.subtract.outer(range(8), range(8))
    leak = 1 - special.j0(2 * np.pi * 5e-3 * lags).mean()
    assert np.sum(abs(y[:, 1:]) ** 2) / s.sum() == pytest.approx(leak, rel=0.06)
    assert run(link, 100, 2000).ber[0] > 1e-3
    assert run(link.replace(channel=channel.replace(doppler_hz=0)), 100, 2000).ber[0] == 0


def test_a_moving_channel_of_ones_own():
    class Turning(mcbs.Channel):
        def draw(self, frames, *, tx=1, rng=None):
            return np.ones((frames, 1, tx, 1))

        def draw_moving(self, frames, *, chips, tx=1, rng=None):
            turn = np.exp(2j * np.pi * np.linspace(0, 1, 50))
            return turn[:, None, None, None] * self.draw(frames, tx=tx)[:, None]

    link = Link(scheme=CIBS(spreading=2, blocks=200), channel=Turning(), receiver="per_tone")
    assert_ber(run(link, 4, 50), mcbs.theory.ber_awgn(4))


def test_refusals():
    with pytest.raises(InputError, match="doppler_hz = 10 needs chip_rate"):
        Rayleigh(doppler_hz=10)
    with pytest.raises(InputError, match="1/64"):
        Rayleigh(doppler_hz=10, chip_rate=3.84)
    with pytest.raises(InputError, match="fewer blocks"):
        Link(
            scheme=CIBS(blocks=1000),
            channel=Rayleigh(doppler_hz=1e4, chip_rate=1e6),
            receiver="per_tone",
        )
    with pytest.raises(InputError, match="taps has shape"):
        dsp.moving_fir(np.ones((1, 2, 9)), np.ones((1, 3, 1, 1, 4)))
