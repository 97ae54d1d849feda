"""Paths between the chips, and lines of sight."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

import mcbs
from mcbs import InputError, Paths, Rayleigh, theory

EPA = Rayleigh(profile="lte_epa", chip_rate=1.08e6, rolloff=0.22)
TDL = {"chip_rate": 4e6, "delay_spread": 100e-9}


def raised_cosine(t, b=0.22):
    return np.sinc(t) * np.cos(np.pi * b * t) / (1 - 4 * b**2 * t**2)


def bound(channel, ebn0_db, scheme=None):
    return mcbs.MatchedFilterBound(scheme=scheme or mcbs.SCFDE(), channel=channel).ber(ebn0_db)


def test_the_taps_are_correlated_as_the_pulse_says():
    delays = np.array([0, 30, 70, 90, 110, 190, 410]) * 1.08e-3
    powers = 10 ** (np.array([0, -1, -2, -3, -8, -17.2, -20.8]) / 10)
    a = raised_cosine(np.arange(10)[:, None] - 4 - delays) * np.sqrt(powers)
    taps = EPA.draw(100_000, rng=1)[:, 0, 0]
    assert_allclose(taps.T @ taps.conj() / len(taps), a @ a.T / np.sum(a**2), atol=5e-3)
    assert_allclose(EPA.tap_powers, np.sum(a**2, axis=1) / np.sum(a**2))
    assert_allclose(bound(EPA, [20, 30]), [1.432e-3, 2.924e-5], rtol=1e-3)


def test_delays_in_a_wrong_unit_warn_with_a_rolloff_too():
    with pytest.warns(UserWarning, match="unit of its delays"):
        Rayleigh(profile={"delays": [0, 2e-9], "powers": [1, 1]}, chip_rate=1e6, rolloff=0.22)


@pytest.mark.parametrize("rolloff", [None, 0.22])
@pytest.mark.parametrize("spectrum", [None, "jakes", "paths"])
def test_the_bound_is_the_mean_over_the_drawn_energies(rolloff, spectrum):
    profile = {"delays": [0, 0.1e-6, 0.4e-6, 0.7e-6], "powers": [3, 2, 4, 1], "line_of_sight": 2}
    moves = {"doppler_hz": 2e4, "doppler_spectrum": spectrum} if spectrum else {}
    channel = Rayleigh(profile=profile, chip_rate=4e6, rolloff=rolloff, **moves)
    taps = channel.draw_moving(20_000, chips=128, rng=1)
    energies = np.sum(abs(taps) ** 2, axis=(2, 3, 4))
    energies = integrate.trapezoid(energies, dx=1 / (taps.shape[1] - 1)) if spectrum else energies
    expected = theory.ber_awgn(4 + 10 * np.log10(energies)).mean()
    assert bound(channel, 4, mcbs.OFDM(tones=128)) == pytest.approx(expected, rel=0.025)


@pytest.mark.parametrize(("name", "factor"), [("tdl_d", 7.915), ("tdl_e", 8.454)])
def test_the_profiles_with_a_line_of_sight(name, factor):
    channel = Rayleigh(profile=name, **TDL)
    assert channel.rice_factor == pytest.approx(factor, abs=1e-3)
    assert channel.tap_powers.sum() == pytest.approx(1)
    assert Rayleigh(**{k: v for k, v in channel.as_table().items() if k != "kind"}) == channel
    assert channel.replace(rice_factor=2).rice_factor == 2


@pytest.mark.parametrize(
    "text",
    [
        "delay_ns,power_db,fading\n0,-10,Rayleigh\n500,0,LOS path\n250,-10,Rayleigh\n",
        "delay_ns,power_db,line_of_sight\n500,0,1\n0,-10,0\n250,-10,0\n",
    ],
)
def test_a_line_of_sight_in_a_table_does_not_fade(text, tmp_path):
    (tmp_path / "site.csv").write_text(text)
    taps = Rayleigh(profile=tmp_path / "site.csv", chip_rate=4e6).draw(9000, rng=1)[:, 0, 0]
    assert_allclose(abs(taps[:, 2]) ** 2, 1 / 1.2)
    assert_allclose(np.mean(abs(taps[:, :2]) ** 2, axis=0), 0.1 / 1.2, rtol=0.05)


def test_a_ray_tracers_paths():
    delays, gains, shifts = np.array([40.3, 42.9]), np.array([2e-5, 1e-5j]), np.array([900, -500])
    channel = Paths(delays=delays * 1e-6, gains=gains, doppler_hz=shifts, chip_rate=1e6)
    taps = channel.draw_moving(2, chips=1000)[1, :, 0, 0]
    responses = gains[:, None] * raised_cosine(np.arange(12) - 4 - (delays[:, None] - 40))
    turns = np.exp(2j * np.pi * np.linspace(0, 1e-3, len(taps))[:, None] * shifts)
    assert_allclose(taps, turns @ responses / np.linalg.norm(responses), atol=1e-9)
    still = channel.replace(doppler_hz=0)
    assert np.linalg.norm(still.draw(1)) == pytest.approx(1)
    link = mcbs.Link(scheme="ofdm", channel=still, receiver="per_tone")
    curve = mcbs.simulate(link, 4, rng=1).curves[0]
    assert mcbs.Link(**curve.link) == link
    assert curve.ber_high[0] > link.matched_filter_bound().ber(4)
    with pytest.raises(InputError, match="last axis of 2"):
        channel.replace(gains=[1, 2, 3])
