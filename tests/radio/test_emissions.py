"""The pulse, and what it and an amplifier put on the air."""

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import mcbs
from mcbs import RootRaisedCosine

OFDM = mcbs.Link(scheme="ofdm", channel="awgn", receiver="per_tone")


@pytest.mark.parametrize(("rolloff", "oversampling"), [(0.22, 4), (0.25, 3), (1, 8), (0, 2)])
def test_the_pulse_is_the_root_of_a_raised_cosine_spectrum(rolloff, oversampling):
    pulse, f = (
        RootRaisedCosine(rolloff=rolloff, oversampling=oversampling),
        (np.arange(20_000) + 0.5) / 20_000,
    )
    spectrum = np.cos(np.pi / 2 * np.clip((f - 0.5) / max(rolloff, 1e-9) + 0.5, 0, 1))
    taps = np.cos(2 * np.pi * np.outer(np.linspace(-8, 8, 16 * oversampling + 1), f)) @ spectrum
    assert_allclose(pulse.taps, taps / np.linalg.norm(taps), atol=1e-6)
    chips = mcbs.dsp.add_noise(np.zeros(50), variance=1, rng=1)
    samples = np.convolve(np.kron(chips, np.eye(oversampling)[0]), pulse.taps)
    assert_allclose(pulse.shape(chips), samples, atol=1e-12)
    matched = np.convolve(samples, pulse.taps, "valid")[::oversampling]
    assert_allclose(pulse.matched_filter(samples), matched, atol=1e-12)


@pytest.mark.parametrize(
    ("keys", "aclr"),
    [
        ({"pulse": RootRaisedCosine(span=8)}, 36.5),
        ({}, 46.0),
        ({"tx_impairments": [mcbs.SoftLimiter(backoff_db=6)]}, 35.0),
        ({"tx_impairments": [mcbs.Rapp(backoff_db=6)]}, 31.9),
    ],
)
def test_the_aclr_of_ofdm(keys, aclr):
    assert mcbs.aclr(OFDM.replace(**keys)) == pytest.approx(aclr, abs=0.4)


def test_the_plots():
    links = {"OFDM": OFDM, "SC-FDE": OFDM.replace(scheme="scfde")}
    many, single = (
        np.interp(1e-3, line.get_ydata(), line.get_xdata()) for line in mcbs.plot_papr(links).lines
    )
    assert many == pytest.approx(10.9, abs=0.3)
    assert single < 6
    assert "ACLR 46" in mcbs.plot_spectrum(OFDM).lines[0].get_label()
    pyplot.close("all")
