"""A user's receiver of chips and channel estimator, and the checks on what they return."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mcbs
from links import assert_ber, run, small_link
from manual import Plain, Preamble, Tracking
from mcbs import Estimate, InputError, Link, Rayleigh, theory


class OfChips(mcbs.ChipReceiver):
    def __init__(self, function):
        self.function = function

    def equalize_chips(self, frame, context):
        return self.function(frame, context)


class OfTones(mcbs.Receiver):
    def __init__(self, function):
        self.function = function

    def equalize(self, model, *, modulation="qpsk"):
        return self.function(mcbs.PerTone().equalize(model).symbols)


class Giving(mcbs.ChannelEstimator):
    def __init__(self, function):
        self.function = function

    def estimate(self, frame, context, *, rng=None):
        return self.function(frame.taps)


def test_with_the_taps_at_each_chip_motion_costs_nothing():
    link = Link(
        scheme=Plain(), channel=Rayleigh(doppler_hz=1e4, chip_rate=1e6), receiver=Tracking()
    )
    assert_ber(run(link, 10, 5000), theory.ber_rayleigh(10), within=0.06)
    with pytest.warns(mcbs.DopplerWarning):
        assert run(link.replace(receiver="per_tone"), 10, 500).ber > 0.2
    with pytest.raises(InputError, match="one tap and one antenna"):
        link.replace(channel=Rayleigh(taps=2))


def test_the_taps_at_each_chip_explain_the_chips():
    def check(frame, context):
        taps = frame.taps_by_chip()[:, 0, :, :, 0]
        chips = np.pad(np.ones(100), 2)
        sent = np.stack([chips[2 - delay : 104 - delay] for delay in range(3)], axis=-1)
        assert_allclose(np.einsum("ftrl,tl->frt", taps, sent), frame.chips, atol=1e-4)
        return Estimate(symbols=frame.chips[:, :1, :100], variance=1)

    ones = type("Ones", (Plain,), {"modulate": lambda _, s: np.ones_like(s)})()
    channel = Rayleigh(taps=3, rx=2, doppler_hz=1e4, chip_rate=1e6)
    assert run(Link(scheme=ones, channel=channel, receiver=OfChips(check)), 200, 5).frames == 5


@pytest.mark.parametrize("scheme", [mcbs.CIBS(spreading=4), mcbs.MCCDMA(tones=16, spreading=1)])
def test_a_receiver_of_chips_can_do_what_the_built_in_ones_do(scheme):
    def per_tone(frame, context):
        code = {"scrambling_code": frame.scrambling_code} if scheme.scrambling else {}
        model = scheme.tone_model(
            frame.chips, frame.taps, noise_variance=frame.noise_variance, **code
        )
        symbols = mcbs.PerTone().equalize(model).symbols
        return Estimate(symbols=symbols.reshape(len(symbols), scheme.users, -1), variance=1)

    link = Link(scheme=scheme, channel=Rayleigh(taps=3), receiver="per_tone")
    own = run(link.replace(receiver=OfChips(per_tone)), 6, 500, method="auto")
    assert own.bit_errors == run(link, 6, 500).bit_errors


def test_an_estimate_from_a_preamble_meets_its_closed_form():
    link = Link(
        scheme=Plain(), channel="rayleigh", receiver="per_tone", csi=Preamble(), modulation="bpsk"
    )
    # Proakis, appendix C: the correlation between the received sample and the estimate.
    correlation = 1 / np.sqrt((1 + 0.1) * (1 + 0.1 / 4))
    assert link.packet_bits == 96
    assert_ber(run(link, 10, 30_000), (1 - correlation) / 2)
    assert link.replace(charge_overhead=True).noise_variance(0) == pytest.approx(100 / 96)


@pytest.mark.parametrize("scheme", [mcbs.CIBS(spreading=4), mcbs.MCCDMA(tones=16, spreading=4)])
def test_an_estimator_is_never_skipped(scheme):
    link = Link(scheme=scheme, channel="rayleigh", receiver="per_tone", csi=Giving(np.negative))
    assert run(link, 30, 50, method="auto").ber > 0.9


@pytest.mark.parametrize("method", ["waveform", "auto"])
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"receiver": OfTones(lambda s: Estimate(symbols=s, variance=-1.0))},
            "OfTones.equalize.*variance = -1.0",
        ),
        (
            {"receiver": OfTones(lambda s: Estimate(symbols=s, variance=np.nan))},
            "OfTones.equalize.*variance = nan",
        ),
        (
            {
                "receiver": OfTones(lambda s: Estimate(symbols=s, variance=lambda: -1.0)),
                "code": "turbo",
            },
            "OfTones.equalize.*variance = -1.0",
        ),
        (
            {"receiver": OfTones(lambda s: Estimate(symbols=s[:, :1], variance=1))},
            "OfTones.equalize.*shape",
        ),
        (
            {"receiver": OfChips(lambda frame, _: frame.chips)},
            "OfChips.equalize_chips.*mcbs.Estimate",
        ),
        (
            {"receiver": OfChips(lambda frame, _: Estimate(symbols=frame.chips, variance=1))},
            "OfChips.equalize_chips.*shape",
        ),
        ({"csi": Giving(lambda h: h[:, 0])}, "Giving.estimate.*shape"),
        ({"csi": Giving(lambda h: h * np.nan)}, "Giving.estimate.*nan"),
    ],
)
def test_what_they_return_is_checked(keys, message, method):
    with pytest.raises(InputError, match=message):
        run(small_link(scheme={"blocks": 4}, **keys), 5, 3, method=method)


def test_an_infinite_variance_is_an_erasure():
    receiver = OfTones(
        lambda s: Estimate(symbols=s, variance=np.where(np.arange(12), 0.01, np.inf))
    )
    assert run(small_link("awgn", receiver, {"blocks": 4}, code="turbo"), 20, 20).ber == 0
