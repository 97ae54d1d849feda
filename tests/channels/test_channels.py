import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from links import PEDESTRIAN_B
from mcbs import AWGN, FixedChannel, InputError, Rayleigh
from mcbs.channels.profiles import profiles

# Worked out from the standards' tables, in ns. The TDL ones are normalised; 100 ns is asked for.
RMS_DELAYS = {
    "itu_indoor_a": 37.0,
    "itu_indoor_b": 99.2,
    "itu_pedestrian_a": 46.0,
    "itu_pedestrian_b": 633.4,
    "itu_vehicular_a": 370.4,
    "itu_vehicular_b": 4001.4,
    "bran_a": 50.0,
    "bran_b": 99.0,
    "bran_c": 148.9,
    "bran_d": 138.5,
    "bran_e": 248.1,
    "lte_epa": 43.1,
    "lte_eva": 356.7,
    "lte_etu": 990.9,
    "tdl_a": 100.0,
    "tdl_b": 100.0,
    "tdl_c": 100.0,
    "tdl_d": 99.37,
    "tdl_e": 100.02,
}


@pytest.mark.parametrize("name", profiles())
def test_each_profile_has_its_delay_spread(name):
    spread = 100e-9 if name.startswith("tdl") else None
    powers = Rayleigh(profile=name, chip_rate=2e9, delay_spread=spread).tap_powers
    delays = np.arange(len(powers)) / 2
    assert powers.sum() == pytest.approx(1)
    assert np.sqrt(np.cov(delays, aweights=powers, ddof=0)) == pytest.approx(
        RMS_DELAYS[name], abs=0.1
    )


def test_delays_round_to_the_nearest_chip_and_merge():
    assert_array_equal(PEDESTRIAN_B.tap_powers.nonzero()[0], [0, 1, 3, 5, 9, 15])
    powers = Rayleigh(profile="bran_e", chip_rate=57.6e6).tap_powers
    assert (np.count_nonzero(powers), len(powers)) == (17, 102)
    assert powers[1] / powers[0] == pytest.approx((10**-0.51 + 10**-0.52) / 10**-0.49)


def test_rayleigh_taps_are_independent_gaussians_that_are_never_rescaled():
    frames, channel = 20_000, PEDESTRIAN_B.replace(rx=2)
    taps = channel.draw(frames, rng=1)
    assert taps.shape == (frames, 2, 1, 16)
    live = channel.tap_powers > 0
    assert not taps[..., ~live].any()
    white = (taps[..., live] / np.sqrt(channel.tap_powers[live])).reshape(frames, -1)
    assert_allclose(white.conj().T @ white / frames, np.eye(12), atol=4 / np.sqrt(frames))
    assert stats.kstest((abs(white) ** 2).sum(1), "gamma", (12,)).pvalue > 1e-3


def test_equal_flat_and_fixed_taps():
    assert_allclose(Rayleigh(taps=4).tap_powers, [0.25] * 4)
    assert_allclose(Rayleigh().tap_powers, [1])
    assert_array_equal(AWGN(rx=3).draw(2), np.ones((2, 3, 1, 1)))
    assert_array_equal(FixedChannel(taps=[3, 4j], rx=2).draw(1), [[[[3, 4j]], [[3, 4j]]]])
    assert_array_equal(FixedChannel(taps=[[1, 2], [3, 4]]).draw(1), [[[[1, 2]], [[3, 4]]]])


@pytest.mark.parametrize(
    ("cls", "keywords", "message"),
    [
        (Rayleigh, {"profile": "pedestrian_b", "chip_rate": 1}, "mean 'itu_pedestrian_b'"),
        (Rayleigh, {"profile": "bran_a"}, "needs chip_rate"),
        (Rayleigh, {"profile": "tdl_a", "chip_rate": 1e6}, "needs delay_spread"),
        (Rayleigh, {"profile": "tdl_a", "chip_rate": 1e6, "delay_spread": 300}, "in seconds"),
        (Rayleigh, {"profile": "bran_a", "chip_rate": 1e6, "taps": 2}, "keep one"),
        (Rayleigh, {"delay_spread": 1e-7}, "leave it out"),
        (Rayleigh, {"chip_rate": np.nan}, "chip_rate = nan must be a finite"),
        (Rayleigh, {"profile": "bran_a", "chip_rate": 4.096}, "write 4.096e6"),
        (Rayleigh, {"taps": [1, 0.5]}, "count of equal taps"),
        (Rayleigh, {"taps": 0}, "taps = 0"),
        (AWGN, {"rx": 0}, "rx = 0"),
        (FixedChannel, {}, "taps is missing"),
        (FixedChannel, {"taps": []}, "number of taps = 0"),
        (FixedChannel, {"taps": [1, np.nan]}, r"taps\[1\] = \(nan"),
        (FixedChannel, {"taps": [[1], [2]], "rx": 3}, "rx = 3, but taps has 2 rows"),
        (FixedChannel, {"taps": {"real": [1]}}, "`real` and `imag`"),
    ],
)
def test_refused_when_built(cls, keywords, message):
    with pytest.raises(InputError, match=message):
        cls(**keywords)
