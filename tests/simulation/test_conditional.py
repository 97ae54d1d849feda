"""Error probabilities without noise, against closed forms, dense NumPy and counting."""

import itertools

import numpy as np
import pytest
from scipy import special

import dense
import mcbs
from links import MODULATIONS, assert_ber, run, small_link
from mcbs import CIBS, MCBS, MCCDMA, InputError, Link, PerTone, Rayleigh, theory

TAPS = [0.9, 0.35j, -0.25]


@pytest.mark.parametrize("modulation", [*MODULATIONS, "1024qam", "4096qam"])
@pytest.mark.parametrize("receiver", ["per_tone", "block_linear"])
def test_white_noise_gives_the_closed_form(modulation, receiver):
    link = small_link(mcbs.AWGN(), receiver, modulation=modulation)
    points = [x for x in (-10, 0, 10, 20, 30, 40) if theory.ber_awgn(x, modulation) > 1e-100]
    curve = run(link, points, 4000, method="conditional")
    assert_ber(curve, theory.ber_awgn(points, modulation), within=0.01)


def test_single_precision_holds_far_into_the_tail():
    curve = run(small_link(mcbs.AWGN()), [0, 12, 22], 10, method="conditional")
    np.testing.assert_allclose(curve.ber, theory.ber_awgn([0, 12, 22]), rtol=2e-4)
    assert curve.ber[-1] < 1e-70


def test_a_rate_beyond_the_floats_is_an_upper_limit():
    curve = run(small_link(mcbs.AWGN()), 40, 10, method="conditional")
    assert curve.ber[0] == 0 < curve.ber_high[0]
    assert "below" in repr(curve)


@pytest.mark.parametrize("criterion", ["zf", "mmse"])
@pytest.mark.parametrize("receiver", [PerTone, mcbs.BlockLinear])
def test_interference_is_averaged_as_over_all_blocks(receiver, criterion):
    scheme = MCBS(block=4, tones=6, guard=2, spreading=1, blocks=16)
    link = Link(
        scheme=scheme, channel=mcbs.FixedChannel(taps=TAPS), receiver=receiver(criterion=criterion)
    )
    n0, gain, theta = link.noise_variance(14), np.fft.fft(TAPS, 6), dense.dct(6, 4)
    equalize = dense.per_tone if receiver is PerTone else dense.block_linear
    rows = equalize(np.eye(6), gain, theta, n0, criterion)[0]
    sent = np.array(list(itertools.product(dense.constellation("qpsk"), repeat=4)))
    margins = ((gain * (sent @ theta.T)) @ rows).view(float) * np.sign(sent.view(float))
    deviations = np.sqrt(n0 / 2 * np.sum(abs(rows) ** 2, axis=0)).repeat(2)
    expected = special.ndtr(-margins / deviations).mean()
    assert expected < 1e-6
    assert_ber(run(link, 14, 4000, method="conditional"), expected)


SMALL = {"block": 12, "tones": 16, "guard": 4, "spreading": 4}
COUNTABLE = {
    "mrc": (MCBS(**SMALL), PerTone(criterion="mrc"), {}),
    "egc, 8-PSK": (MCBS(**SMALL), PerTone(criterion="egc"), {"modulation": "8psk"}),
    "2 antennas, 16-QAM": (CIBS(spreading=2, tx=2), "block_linear", {"modulation": "16qam"}),
    "uplink": (MCBS(**SMALL), "block_linear", {"direction": "uplink", "max_offset": 2}),
    "one user": (MCBS(**SMALL, pilot=True), "per_tone", {"user": 1, "charge_overhead": True}),
    "mc-cdma": (MCCDMA(tones=32, guard=4, spreading=4, users=3), "per_tone", {}),
    "mc-cdma, zf": (MCCDMA(tones=32, guard=4, spreading=4, users=3), "block_linear", {}),
}


@pytest.mark.parametrize("name", COUNTABLE)
@pytest.mark.parametrize("rice_factor", [0, 2])
def test_it_agrees_with_counting_chips(name, rice_factor):
    scheme, receiver, keys = COUNTABLE[name]
    channel = Rayleigh(taps=3, rice_factor=rice_factor)
    link = Link(scheme=scheme, channel=channel, receiver=receiver, **keys)
    counted, found = (
        mcbs.simulate({"": link}, 10, stop={"precision": 0.03}, method=method, rng=len(method))[""]
        for method in ("waveform", "conditional")
    )
    assert found.ber[0] == pytest.approx(counted.ber[0], rel=0.08)


class OneTap(mcbs.Receiver):
    def __init__(self, clip=np.inf):
        self.clip = clip

    def equalize(self, model, *, modulation="qpsk"):
        x = model.precoder.adjoint(model.y / model.gain[:, None])
        return mcbs.Estimate(symbols=x / np.maximum(abs(x) / self.clip, 1), variance=1.0)

    def is_linear(self):
        return True


def test_an_own_receiver_can_say_that_it_is_linear():
    own, built_in = (
        run(small_link(mcbs.FixedChannel(taps=TAPS), receiver), 16, 100, method="conditional")
        for receiver in (OneTap(), PerTone(criterion="zf"))
    )
    assert own.ber[0] == pytest.approx(built_in.ber[0], rel=1e-3)
    with pytest.raises(InputError, match=r"OneTap\.is_linear\(\) is True, but"):
        run(small_link(receiver=OneTap(clip=0.5)), 16, 100, method="conditional")


class Changed(PerTone):
    def equalize(self, model, *, modulation="qpsk"):
        return mcbs.BlockDFE().equalize(model, modulation=modulation)


@pytest.mark.parametrize(
    ("reason", "keys"),
    [
        ("BlockDFE is not known to be linear", {"receiver": "block_dfe"}),
        ("Changed is not known to be linear", {"receiver": Changed()}),
        ("closed form for each bit", {"modulation": "16psk"}),
        ("a code's errors", {"code": "turbo", "scheme": {"blocks": 8}}),
        ("exact knowledge", {"csi": "noisy"}),
        ("Doppler", {"channel": Rayleigh(doppler_hz=100, chip_rate=1e6)}),
    ],
)
def test_where_it_does_not_hold_it_is_refused(reason, keys):
    with pytest.raises(InputError, match=f"'conditional' does not apply.*{reason}.*use 'fast'"):
        run(small_link(**keys), 6, 1, method="conditional")


def test_it_claims_no_counts_and_no_fer(tmp_path):
    results = mcbs.simulate({"": small_link()}, [10, 20], method="conditional", rng=1)
    assert {(p.fer, p.bit_errors, p.throughput) for p in results[""].points} == {(None,) * 3}
    assert "no counts and no FER" in str(results)
    with pytest.raises(AttributeError, match="'conditional' has no FER"):
        _ = results[""].fer
    results.save(tmp_path / "r.json")
    assert mcbs.Results.load(tmp_path / "r.json") == results


@pytest.mark.parametrize(("rx", "ebn0_db"), [(1, 80), (8, 14), (32, 0)])
def test_the_one_weak_tone_of_ofdm_is_found_at_any_diversity(rx, ebn0_db):
    link = Link(scheme=mcbs.OFDM(), channel=Rayleigh(taps=3, rx=rx), receiver="per_tone")
    stop = {"min_ber": 0, "max_frames": 20_000}
    curve = mcbs.simulate({"": link}, ebn0_db, stop=stop, method="conditional", rng=1)[""]
    assert_ber(curve, theory.ber_rayleigh(ebn0_db, branches=rx), within=0.11)


def test_many_branches_far_into_the_tail():
    link = Link(scheme=CIBS(spreading=2), channel=Rayleigh(rx=24), receiver="block_linear")
    assert_ber(run(link, 10, 4000, method="conditional"), theory.ber_rayleigh(10, branches=24))
