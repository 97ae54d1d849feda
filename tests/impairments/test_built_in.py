"""The five impairments against their closed forms, alone and in a link."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import mcbs
from links import assert_ber, on_arrays, run
from mcbs import ADC, InputError, IQImbalance, Oscillator, Rapp, SoftLimiter, dsp, theory
from moving import watched

GAUSSIAN = dsp.add_noise(np.zeros(400_000), variance=1, rng=1)
OFDM = mcbs.Link(scheme=mcbs.OFDM(blocks=4), channel="awgn", receiver="per_tone")


def bussgang(y, x=GAUSSIAN):
    gain = np.vdot(x, y) / np.vdot(x, x)
    return gain, np.mean(abs(y - gain * x) ** 2)


@pytest.mark.parametrize("backoff_db", [0, 3, 6])
def test_the_limiter_on_gaussian_chips(backoff_db):
    ratio = 10 ** (backoff_db / 10)
    power = 1 - np.exp(-ratio)
    gain = power + np.sqrt(np.pi * ratio) * special.erfc(np.sqrt(ratio)) / 2
    found = bussgang(SoftLimiter(backoff_db=backoff_db).apply(GAUSSIAN))
    assert found[0] == pytest.approx(gain / power**0.5, abs=1e-3)
    assert found[1] == pytest.approx(1 - gain**2 / power, rel=0.05)


@pytest.mark.parametrize("smoothness", [0.5, 2, 3.3, 40])
@pytest.mark.parametrize(("dtype", "rtol"), [(np.complex64, 1e-5), (np.complex128, 1e-10)])
def test_rapps_curve(smoothness, dtype, rtol):
    x = np.r_[GAUSSIAN[:999], 0, 30]
    drive = abs(x) ** 2 / (10**0.3 * np.mean(abs(x) ** 2))
    y = x / (1 + drive**smoothness) ** (0.5 / smoothness)
    found = Rapp(backoff_db=3, smoothness=smoothness).apply(x.astype(dtype))
    assert found.dtype == dtype
    assert_allclose(found, y * np.linalg.norm(x) / np.linalg.norm(y), rtol=rtol)


def test_the_oscillator():
    offset = Oscillator(frequency_offset=-0.1234).apply(np.ones(5000))
    assert_allclose(offset, np.exp(-2j * np.pi * 0.1234 * np.arange(5000)), atol=1e-10)
    noisy, lags = (
        Oscillator(linewidth=1e-4).apply(np.ones((20000, 2, 64)), rng=1),
        np.arange(-63, 64),
    )
    assert (noisy[:, 0] == noisy[:, 1]).all()
    assert_allclose(noisy[..., 0], 1)
    kept = np.sum((64 - abs(lags)) * np.exp(-np.pi * 1e-4 * abs(lags))) / 64**2
    assert 1 - np.mean(abs(noisy.mean(axis=-1)) ** 2) == pytest.approx(1 - kept, rel=0.02)


def test_iq_imbalance():
    y = IQImbalance(amplitude_db=1, phase_deg=5).apply([1, 1j])
    direct, image = (y[0] - 1j * y[1]) / 2, (y[0] + 1j * y[1]) / 2
    assert image == pytest.approx(0.05735 - 0.04355j, abs=1e-5)
    assert abs(direct) ** 2 + abs(image) ** 2 == pytest.approx(1)


@pytest.mark.parametrize(
    ("bits", "step", "error"), [(1, 1.5958, 0.3634), (3, 0.5860, 0.03744), (5, 0.1881, 0.003495)]
)
def test_the_adc_has_the_steps_and_errors_of_max(bits, step, error):
    y = ADC(bits=bits).apply(GAUSSIAN)
    levels = (np.arange(1 << bits) - (1 << bits) / 2 + 0.5) * step / 2**0.5
    assert_allclose(np.unique(y.imag), levels, rtol=3e-3)
    assert np.mean(abs(y - GAUSSIAN) ** 2) == pytest.approx(error, rel=0.02)


@pytest.mark.parametrize("pulse", [None, "rrc"])
def test_the_receiver_is_told_the_gain_and_the_noise_of_them_all(pulse):
    link = OFDM.replace(
        channel=mcbs.Rayleigh(),
        modulation="16qam",
        pulse=pulse,
        tx_impairments=[Rapp(backoff_db=4)],
        rx_impairments=[
            Oscillator(frequency_offset=1e-3, linewidth=1e-4),
            IQImbalance(amplitude_db=1),
            ADC(bits=4),
        ],
    )
    bits, taps, received = on_arrays(link, 1500, n0=0.02)
    found = watched(link.replace(receiver="banded_linear"), received, taps, 0.02)[1]
    errors = found.symbols - dsp.modulate(bits, "16qam")
    assert np.mean(abs(errors) ** 2 / found.variance) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("side", ["tx_impairments", "rx_impairments"])
def test_an_offset_costs_ofdm_its_closed_form(side):
    echo = mcbs.FixedChannel(taps=[0] * 16 + [1])
    link = OFDM.replace(channel=echo, **{side: [Oscillator(frequency_offset=0.1 / 64)]})
    kept = (np.sinc(0.1) / np.sinc(0.1 / 64)) ** 2
    sinr = kept / (1 - kept + link.noise_variance(4))
    assert_ber(run(link, 4, 1500), theory.ber_awgn(10 * np.log10(sinr / 2)))


@pytest.mark.parametrize("side", ["tx_impairments", "rx_impairments"])
@pytest.mark.parametrize(
    "scheme",
    [mcbs.MCBS(block=14, tones=16, guard=4), mcbs.CIBS(tx=2), mcbs.OTFS(delay_bins=12)],
    ids=lambda scheme: scheme.kind,
)
def test_an_offset_leaks_nothing_between_the_users(scheme, side):
    link = mcbs.Link(scheme=scheme, channel=mcbs.Rayleigh(taps=3), receiver="per_tone")
    offset = link.replace(**{side: [Oscillator(frequency_offset=2e-3)]})
    assert run(offset, 10, 500).ber == pytest.approx(run(link, 10, 500).ber, rel=0.15)


def test_they_can_be_swept():
    link = OFDM.replace(modulation="16qam", tx_impairments=["soft_limiter"], pulse="rrc")
    sweep, stop = {"tx_impairments.0.backoff_db": [0, 3, 30]}, mcbs.Stop(precision=0.05)
    ber = mcbs.simulate(link, 8, sweep=sweep, stop=stop, rng=1).curves[0].ber
    assert ber[0] > 1.5 * ber[1] > 1.5 * ber[2]
    assert ber[2] == pytest.approx(theory.ber_awgn(8, "16qam"), rel=0.1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rx_impairments": ["rapp"]}, "move it to tx_impairments"),
        ({"rx_impairments": [{"kind": "oscillator", "linewidth_hz": 5}]}, "chip_rate"),
        ({"rx_impairments": [{"kind": "oscillator", "frequency_offset": 300}]}, "add _hz"),
        ({"pulse": {"kind": "rrc", "span": 7}}, "span = 7"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        OFDM.replace(**keys)
