"""Runs that aim at the frame error rate, and the limit that they are read against."""

import numpy as np
import pytest
from scipy import special

import mcbs
from mcbs import InputError, Stop, dsp, theory

UNCODED = mcbs.Link(scheme=mcbs.OFDM(), channel="awgn", receiver="per_tone")
CODED = UNCODED.replace(code="nr_ldpc")


@pytest.mark.parametrize("method", ["auto", "fast"])
def test_the_precision_is_that_of_the_fer(method):
    stop = Stop(metric="fer", precision=0.15)
    curve = mcbs.simulate(UNCODED, [4, 9], stop=stop, method=method, rng=1).curves[0]
    assert list(curve.stopped_by) == ["precision"] * 2
    assert (curve.fer_high - curve.fer_low <= 0.3 * curve.fer).all()
    np.testing.assert_allclose(curve.fer, 1 - (1 - theory.ber_awgn([4, 9])) ** 128, rtol=0.2)


def test_the_lowest_fer_ends_the_curve():
    results = mcbs.simulate(CODED, [0, 7, 9], stop=Stop(min_fer=1e-3), rng=1)
    (curve,) = results.curves
    assert (list(curve.stopped_by), curve.skipped_ebn0_db) == (["precision", "min_fer"], (9,))
    assert curve.fer_high[1] < 1e-3
    assert f"{curve.fer_low[0]:.2e} .. " in repr(results)
    assert "Shannon's limit for QPSK at rate 0.50: 0.19 dB" in repr(results)
    line = results.plot(y="fer", shannon_limit=True).lines[-1]
    assert line.get_xdata()[0] == pytest.approx(0.187, abs=1e-3)


def test_refusals():
    with pytest.raises(InputError, match="give min_fer"):
        Stop(metric="fer", min_ber=1e-3)
    with pytest.raises(InputError, match="gives no FER"):
        mcbs.simulate(UNCODED, 0, stop=Stop(metric="fer"), method="conditional")


@pytest.mark.parametrize(("modulation", "rate"), [("bpsk", 1 / 3), ("8psk", 2 / 3), ("64qam", 0.9)])
def test_at_shannons_limit_the_mutual_information_is_the_rate(modulation, rate):
    points = dsp.constellation(modulation)
    bits = rate * np.log2(len(points))
    n0 = 10 ** (-theory.shannon_limit(rate, modulation) / 10) / bits
    sent = np.resize(points, 100_032)
    y = dsp.add_noise(sent, variance=n0, rng=1)
    others = special.logsumexp(-(abs(y[:, None] - points) ** 2) / n0, b=1 / len(points), axis=1)
    assert np.mean(-(abs(y - sent) ** 2) / n0 - others) / np.log(2) == pytest.approx(bits, abs=0.01)
