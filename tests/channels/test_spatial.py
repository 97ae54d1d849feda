"""The spatial channel against its formula and the MIMO MC-CDMA paper's Table 1."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import mcbs
from links import assert_ber, run
from mcbs import InputError, SpatialChannel
from mcbs.channels.profiles import profiles

POWERS = profiles()["bran_e"].powers


@pytest.mark.parametrize("rice_factor", [0, 2])
def test_taps_are_the_standards_sum_over_rays(rice_factor):
    channel = SpatialChannel(rx=2, tx_spacing=3.3, rice_factor=rice_factor)
    taps, drop = (
        channel.draw_moving(3, chips=30_000, tx=3, rng=1),
        channel._drop(3, np.random.default_rng(1)),
    )
    departure, arrival = np.radians(drop.departure), np.radians(drop.arrival)
    t, u, s = (x[..., None, None, None] for x in np.ogrid[: taps.shape[1], :2, :3])
    shift = 277.97 * np.cos(arrival - np.radians(drop.heading)[:, None, None])
    seconds = t * 30_000 / 57.6e6 / (taps.shape[1] - 1)
    turns = drop.phase + 3.3 * s * np.sin(departure) + 0.5 * u * np.sin(arrival) + shift * seconds
    paths = np.moveaxis(np.exp(2j * np.pi * turns).sum(axis=-1), 3, 0)
    expected = np.zeros_like(taps)
    chips = np.round(profiles()["bran_e"].delays * 57.6e6).astype(int)
    np.add.at(expected.T, chips, (paths[..., :18] * np.sqrt(POWERS / 20 / (1 + rice_factor))).T)
    if rice_factor:
        expected[..., 0] += paths[..., 18] / 20 * np.sqrt(rice_factor / (1 + rice_factor))
    assert_allclose(taps, expected, atol=1e-5)


def test_delays_and_power():
    taps = SpatialChannel().draw(10_000, rng=1)[:, 0, 0]
    powers, delays = np.mean(abs(taps) ** 2, axis=0), np.arange(102) / 57.6e6
    assert (np.count_nonzero(powers), powers.sum()) == (17, pytest.approx(1, abs=0.01))
    assert np.sqrt(np.cov(delays, aweights=powers, ddof=0)) == pytest.approx(0.25e-6, rel=0.02)
    assert np.sum(abs(taps) ** 2, axis=1).std() == pytest.approx(0.29, abs=0.015)
    coherence = abs(powers @ np.exp(-2j * np.pi * np.outer(delays, [1e6, 1.7e6])))
    assert coherence[0] > 0.5 > np.exp(-1) > coherence[1]


@pytest.mark.parametrize(
    ("end", "spacing", "low", "high"),
    [("tx", 0.5, 0.66, 0.74), ("tx", 10, 0, 0.1), ("rx", 0.5, 0.32, 0.4)],
)
def test_correlations_between_antennas(end, spacing, low, high):
    # Many far-flung antennas at the other end see one drop's rays with fresh phases.
    spacings = {"tx_spacing": 1000, "rx_spacing": 1000, f"{end}_spacing": spacing}
    rx, tx = (200, 2) if end == "tx" else (2, 200)
    h = SpatialChannel(chip_rate=1e7, rx=rx, **spacings).draw(300, tx=tx, rng=1)
    first, second = np.moveaxis(h, 2 if end == "tx" else 1, 0)
    assert low < abs(np.sum(first * second.conj(), axis=-1).mean(axis=1)).mean() < high


def spread(angles):
    """The power-weighted deviation of each drop's rays, at the best cut of the circle."""
    weights = np.repeat(POWERS / 20, 20)
    cut = (angles.reshape(len(angles), 1, -1) + np.arange(0, 360, 5)[:, None]) % 360
    return np.sqrt(cut**2 @ weights - (cut @ weights) ** 2).min(axis=1)


def test_angle_spreads():
    drop = SpatialChannel()._drop(1000, np.random.default_rng(1))
    assert spread(drop.departure).mean() == pytest.approx(21.4, abs=0.6)
    assert spread(drop.arrival).mean() == pytest.approx(68, abs=1)


def test_a_large_array_sees_the_bases_angle_spread():
    taps = SpatialChannel(tx_spacing=0.4).draw(300, tx=128, rng=1)[:, 0]
    spectrum = np.sum(abs(np.fft.fft(taps * np.hanning(128)[:, None], 512, axis=1)) ** 2, axis=-1)
    angles = np.degrees(np.arcsin(np.clip(np.fft.fftfreq(512) / 0.4, -1, 1)))
    spreads = [np.sqrt(np.cov(angles, aweights=row, ddof=0)) for row in spectrum]
    # A linear array folds what leaves behind it to the front, and one draw weights paths unevenly.
    assert 18 < np.mean(spreads) < 21.4


def test_time_correlation_is_j0():
    channel = SpatialChannel()
    assert channel.doppler_hz == pytest.approx(278, abs=0.1)
    h = channel.draw_moving(2000, chips=80_000, rng=1)[:, :, 0, 0]
    seconds = np.linspace(0, 80_000 / 57.6e6, h.shape[1])
    found = np.sum(h * h[:, :1].conj(), axis=-1).mean(axis=0)
    assert_allclose(found, special.j0(2 * np.pi * 278 * seconds), atol=0.03)


def test_in_an_uplink_the_base_receives():
    channel = SpatialChannel(rx=2, rx_spacing=0.5, speed_kmh=0)
    link = mcbs.Link(scheme=mcbs.CIBS(guard=101), channel=channel, receiver="per_tone")
    h = link.replace(direction="uplink").draw_taps(50, rng=1)[:, :, :, 0]
    assert abs(np.sum(h[:, :, 0] * h[:, :, 1].conj(), axis=-1)).mean() == pytest.approx(
        0.71, abs=0.03
    )


def test_anchor():
    """An independent NumPy simulation gave 1.70e-2, within about 2 %."""
    link = mcbs.Link(scheme="mc_cdma", channel="spatial", receiver="per_tone")
    assert_ber(run(link, 8, 4000), 1.70e-2)


def test_refusals():
    with pytest.raises(InputError, match=r"speed_kmh = 1e\+09"):
        SpatialChannel(speed_kmh=1e9)
    with pytest.raises(InputError, match="needs delay_spread"):
        SpatialChannel(profile="tdl_a")
