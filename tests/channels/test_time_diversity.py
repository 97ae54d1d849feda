import pickle

import numpy as np
import pytest
from scipy import integrate, special

import mcbs
from moving import EVA, at_each_chip, fast, waveforms


@pytest.mark.parametrize(
    ("spectrum", "correlation"),
    [("jakes", special.j0), ("paths", special.j0), ("gaussian", lambda x: np.exp(-(x**2) / 4))],
)
def test_each_spectrum_has_its_autocorrelation(spectrum, correlation):
    taps = fast(1, doppler_spectrum=spectrum).draw_moving(20000, chips=250, rng=1)[..., 0, 0, 0]
    phases = np.linspace(0, 2 * np.pi, taps.shape[1])
    found = np.mean(taps * taps[:, :1].conj(), axis=0)
    np.testing.assert_allclose(found, correlation(phases), atol=0.03)


def test_a_lone_path_turns_without_fading():
    sizes = abs(fast(doppler_spectrum="paths").draw_moving(5, chips=250, rng=1))
    np.testing.assert_allclose(sizes / sizes[:, :1], 1)


def test_a_speed_sets_the_doppler_shift():
    channel = mcbs.Rayleigh(chip_rate=960e3, speed_kmh=500, carrier_hz=4e9)
    assert channel.doppler_hz == pytest.approx(500 / 3.6 * 4e9 / 299_792_458)
    assert channel.replace(speed_kmh=250).doppler_hz == pytest.approx(channel.doppler_hz / 2)
    assert pickle.loads(pickle.dumps(channel)) == channel == eval(repr(channel), vars(mcbs))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"speed_kmh": 50}, "needs carrier_hz"),
        ({"carrier_hz": 2e9}, "speed_kmh"),
        ({"speed_kmh": 50, "carrier_hz": 2e9, "doppler_hz": 3}, "keep one"),
        ({"speed_kmh": 50, "carrier_hz": 2.4}, "2.4e9"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(mcbs.InputError, match=message):
        mcbs.Rayleigh(chip_rate=1e6, **keys)


def test_the_bound_is_craigs_integral_over_the_eigenvalues():
    lags = 64 * (np.arange(16)[:, None] - np.arange(16))
    modes = np.linalg.eigvalsh(special.j0(2 * np.pi * 1853 / 960e3 * lags) / 16).clip(0)
    powers = np.outer(EVA.tap_powers, modes)
    bound = mcbs.MatchedFilterBound(scheme="otfs", channel=EVA)
    for snr in (1, 10, 100):
        area = integrate.quad(
            lambda t, x: 1 / np.prod(1 + x / np.sin(t) ** 2), 0, np.pi / 2, (snr * powers,), 0, 0
        )[0]
        assert bound.ber(10 * np.log10(snr)) == pytest.approx(area / np.pi, rel=1e-5)


@pytest.mark.parametrize(
    "channel",
    [
        fast(2, rx=2),
        fast(2, doppler_spectrum="gaussian"),
        fast(2, rice_factor=2),
        EVA.replace(doppler_spectrum="paths", doppler_hz=4000),
    ],
    ids=repr,
)
@pytest.mark.parametrize(
    "scheme", [mcbs.OTFS(delay_bins=12), mcbs.AFDM(tones=300, guard=0)], ids=repr
)
def test_the_bound_is_the_error_rate_of_the_energy_that_a_symbol_gathers(scheme, channel):
    shares = abs(waveforms(scheme)[:, 0]) ** 2
    taps = channel.draw_moving(8000, chips=scheme.frame_chips, rng=1)
    hats = at_each_chip(np.eye(taps.shape[1])[:, None, None], scheme.frame_chips)[:, 0]
    energy = np.sum(abs(taps) ** 2, axis=(2, 3, 4)) @ (shares @ hats)
    rates = special.ndtr(-np.sqrt(2 * 10**0.3 * energy))
    bound = mcbs.MatchedFilterBound(scheme=scheme, channel=channel).ber(3)
    assert abs(bound - rates.mean()) < 4 * rates.std() / np.sqrt(len(rates))
