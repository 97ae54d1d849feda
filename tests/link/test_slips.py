"""The slips of a first hour: wrong units, wrong layouts, and other tools' names."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import mcbs
from links import small_link
from mcbs import FixedChannel, GuardWarning, InputError, Rayleigh, Scenario, simulate
from mcbs.results.plots.plot_data import View

pytestmark = pytest.mark.usefixtures("in_tmp")

ECHO = np.array([0.8, 0.6j])


def saved(taps):
    np.save("h.npy", taps)
    return "h.npy"


def written(name, text):
    Path(name).write_text(text)
    return name


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Rayleigh(profile="itu_pedestrian_b", chip_rate=4096), "spans only 0.015 chips"),
        (lambda: FixedChannel(taps=saved(np.tile(ECHO, (9, 1)))), "as 9 receive antennas"),
        (lambda: FixedChannel(taps={"file": saved(ECHO * 1e-4)}), "mean gain is -80 dB"),
    ],
)
def test_what_could_be_meant_is_a_warning(make, words):
    with pytest.warns(UserWarning, match=words) as caught:
        make()
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: mcbs.SpatialChannel(carrier_hz=2400), "2.4 GHz is 2.4e9"),
        (lambda: Rayleigh(rice_factor=-3), "linear, not in dB"),
        (lambda: Rayleigh(profile={"delays": [0, 1e-6], "powers": [0, -3]}), "not dB"),
        (lambda: Rayleigh(profile=written("p.csv", "delay_ns,Power loss (dB)\n0,1")), "count down"),
        (lambda: mcbs.Stop(precision=10), "±10 % is 0.1"),
        (lambda: mcbs.Stop(min_errors=100), "did you mean 'max_errors'"),
        (lambda: mcbs.Stop(max_frame_errors=100), "did you mean 'max_packet_errors'"),
        (lambda: mcbs.OFDM(cyclic_prefix=8), "did you mean 'guard'"),
        (lambda: mcbs.OFDM(subcarriers=8), "did you mean 'tones'"),
        (lambda: Rayleigh(rice_factor_db=3), "'rice_factor', which is not in dB"),
        (lambda: Rayleigh(delay_spread_ns=3), "'delay_spread', which is not in ns"),
        (lambda: Rayleigh(tx=2), "belongs to the scheme"),
        (lambda: mcbs.MCBS(rx_antennas=2), "calls it 'rx'; it belongs to the channel"),
        (lambda: mcbs.CIBS(tones=64), "other kinds of scheme: .*ofdm"),
        (lambda: mcbs.OFDM(modulation="16qam"), "a key of Link"),
        (lambda: View(y="bler"), "did you mean 'fer'"),
        (lambda: simulate(small_link(Rayleigh()), 0, sweep={"users": [1]}), "'scheme.users'\\?"),
        (lambda: Scenario.load(written("s.toml", "\nmethod = auto\n")), "'method = auto'; names"),
    ],
)
def test_what_cannot_be_meant_names_its_mend(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_only_zeros_before_a_response_count_against_the_guard():
    padded = small_link(FixedChannel(taps=np.pad(ECHO, (0, 40))))
    bits = mcbs.dsp.random_bits((3, padded.scheme.users, padded.packet_bits), rng=1)
    taps = padded.draw_taps(3)
    received = padded.propagate(padded.transmit(bits), taps)
    np.testing.assert_array_equal(padded.receive(received, taps, noise_variance=1e-6), bits)
    with pytest.warns(GuardWarning, match="first 40 chips are empty"):
        small_link(FixedChannel(taps=np.pad(ECHO, (40, 0))))


def test_a_given_response_has_a_throughput():
    link = small_link(FixedChannel(taps=ECHO, chip_rate=1e6))
    (rate,) = simulate({"": link}, 40, stop={"max_frames": 4}, rng=1)[""].throughput
    bits = link.scheme.users * link.packet_bits
    assert rate == pytest.approx(1e6 * bits / link.scheme.frame_chips)


def test_a_bound_runs_alone():
    results = simulate(small_link(Rayleigh()).matched_filter_bound(), 6)
    assert results["MatchedFilterBound"].ber[0] == pytest.approx(mcbs.theory.ber_rayleigh(6))


def test_the_example_receiver_takes_a_gain_for_each_block(rng):
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "own_receiver.py"))
    precoder = mcbs.Precoder.dct(tones=8, block=6)
    symbols, gain = rng.standard_normal((2, 3, 6)) + 0j, 1 + rng.random((2, 3, 8))
    y = gain * precoder.apply(symbols)
    model = mcbs.ToneModel(y=y, gain=gain, precoder=precoder, noise_variance=1e-9)
    estimate = example["TruncatedZeroForcing"](0.3).equalize(model)
    np.testing.assert_allclose(estimate.symbols, symbols)
