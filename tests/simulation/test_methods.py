"""The faster estimators, against the chips and against closed forms."""

import numpy as np
import pytest

import mcbs
from links import PEDESTRIAN_B, assert_ber, run, small_link
from mcbs import CIBS, DSCDMA, MCBS, MCCDMA, InputError, Link, Rayleigh, theory
from mcbs.simulation.batch import FrameGenerator
from mcbs.simulation.methods.predictor import qualities

SMALL = {"block": 12, "tones": 16, "guard": 4, "spreading": 4}
OFDM = {"tones": 32, "guard": 4, "spreading": 4}
SPATIAL = {"chip_rate": 2e6, "speed_kmh": 0}


def link(scheme, receiver="per_tone", rx=1, channel=None, **keywords):
    channel = channel or Rayleigh(taps=3, rx=rx)
    return Link(scheme=scheme, channel=channel, receiver=receiver, **keywords)


REDUCIBLE = {
    "mcbs": link(MCBS(**SMALL), "block_dfe"),
    "mcbs, interleaved": link(MCBS(**SMALL, tone_interleaver=True)),
    "mcbs, 2x2": link(MCBS(**SMALL, tx=2), "ep", 2, modulation="64qam", snr_reference="receive"),
    "mcbs, uplink": link(MCBS(**SMALL), direction="uplink", max_offset=2),
    "mcbs, charged": link(MCBS(**SMALL, pilot=True), charge_overhead=True, user=1),
    "cibs": link(CIBS(spreading=4), "block_linear"),
    "cibs, Viterbi": link(CIBS(spreading=2, block=6, guard=2), "ml"),
    "cibs, four antennas": link(CIBS(spreading=2, tx=4), modulation="16qam"),
    "cibs, known guard": link(CIBS(spreading=4, fill="known", codes="dft")),
    "cibs, coded": link(CIBS(spreading=2, blocks=6), code="turbo"),
    "cibs, Rice": link(CIBS(spreading=4), channel=Rayleigh(taps=2, rice_factor=2)),
    "shift-orthogonal": link(mcbs.ShiftOrthogonal(users=2), "block_linear", direction="uplink"),
    "mc-cdma": link(MCCDMA(**OFDM, users=3)),
    "mc-cdma, noisy CSI": link(MCCDMA(**OFDM, transmit="alamouti"), csi="noisy"),
    "mc-cdma, prefiltered": link(MCCDMA(**OFDM, transmit="czf", tx=2), "despread", csi="noisy"),
    "mc-cdma, beams": link(
        MCCDMA(**OFDM, transmit="msnr", tx=2), channel=mcbs.SpatialChannel(**SPATIAL)
    ),
}
MOVING = Rayleigh(taps=2, doppler_hz=300, chip_rate=1e6)
IRREDUCIBLE = {
    "works on chips": link(DSCDMA(spreading=8, users=2), "rake"),
    "overlap-add": link(CIBS(spreading=4), mcbs.PerTone(overlap_add=True)),
    "Doppler within a block": link(CIBS(spreading=4), channel=MOVING),
    "exact knowledge": link(CIBS(spreading=4, pilot=True, blocks=8), "least_squares"),
}


def assert_agree(first, second):
    """Within four standard errors of the difference, each of which must be small."""
    for rate in "ber", "fer":
        values = [getattr(curve, rate)[0] for curve in (first, second)]
        reaches = [
            (getattr(curve, f"{rate}_high") - getattr(curve, f"{rate}_low"))[0] / 2
            for curve in (first, second)
        ]
        assert max(reaches) < 0.1 * values[0]
        assert abs(values[0] - values[1]) < 2 * np.hypot(*reaches), (first, second)


def measured(link, method, ebn0_db=6):
    stop = mcbs.Stop(precision=0.04)
    return mcbs.simulate({"": link}, ebn0_db, stop=stop, method=method, rng=len(method))[""]


@pytest.mark.parametrize("name", REDUCIBLE)
def test_all_methods_agree(name):
    chips, *others = (measured(REDUCIBLE[name], m) for m in ("waveform", "auto", "importance"))
    assert [curve.method[0] for curve in others] == ["equivalent", "importance"]
    for curve in others:
        assert_agree(chips, curve)


@pytest.mark.parametrize("reason", IRREDUCIBLE)
def test_without_a_tone_model_the_chips_are_simulated(reason):
    with pytest.raises(InputError, match=f"method = 'equivalent' does not apply.*{reason}"):
        run(IRREDUCIBLE[reason], 6, 1, method="equivalent")
    chips, weighted = (measured(IRREDUCIBLE[reason], method) for method in ("auto", "importance"))
    assert chips.method[0] == "waveform"
    assert_agree(chips, weighted)


def test_a_short_guard_has_no_equivalent_model():
    with pytest.warns(mcbs.GuardWarning):
        short = small_link(Rayleigh(taps=7))
    with pytest.raises(InputError, match="memory of 6 chips is longer than guard = 4"):
        run(short, 6, 1, method="equivalent")


def test_importance_needs_fading_or_noise_that_it_can_steer():
    with pytest.raises(InputError, match="AWGN has only one"):
        run(small_link(mcbs.AWGN(), code="turbo", scheme={"blocks": 8}), 6, 1, method="importance")


@pytest.mark.parametrize("doppler_hz", [60, 600])
def test_the_error_of_the_approximate_model_is_stated(doppler_hz):
    moving = link(MCCDMA(**OFDM, blocks=4), channel=MOVING.replace(doppler_hz=doppler_hz))
    chips, model = measured(moving, "auto"), measured(moving, "equivalent")
    assert_agree(chips, model)
    assert chips.method[0] == "waveform"
    # The interference between OFDM's tones under Jakes's spectrum (Li and Cimini, 2001).
    expected = 10 * np.log10((np.pi * doppler_hz * 32e-6) ** 2 / 6)
    assert model.model_error_db[0] == pytest.approx(expected, abs=0.5)
    assert f"{-model.model_error_db[0]:g} dB" in repr(model)


@pytest.mark.filterwarnings("ignore::mcbs.DopplerWarning")
def test_a_large_model_error_is_refused():
    fast = link(MCCDMA(**OFDM), channel=MOVING.replace(doppler_hz=5000))
    with pytest.raises(InputError, match=r"tones interfere at -1[34] dB"):
        run(fast, 6, 1, method="equivalent")


@pytest.mark.parametrize(
    ("method", "branches", "ebn0_db"),
    [("equivalent", 1, 24), ("importance", 1, 24), ("importance", 1, 84), ("importance", 4, 20.3)],
)
def test_intervals_cover_closed_forms_at_1e_3_and_1e_9(method, branches, ebn0_db):
    flat = link(CIBS(spreading=2, block=32, guard=0), channel=Rayleigh(rx=branches))
    exact, stop = theory.ber_rayleigh(ebn0_db, branches=branches), {"precision": 0.3, "min_ber": 0}
    assert min(abs(np.log10(exact) + decades) for decades in (3, 9)) < 0.1
    curves = [
        mcbs.simulate({"": flat}, ebn0_db, stop=stop, method=method, rng=seed, workers=1)[""]
        for seed in range(200)
    ]
    assert {curve.stopped_by[0] for curve in curves} == {"precision"}
    assert sum(curve.ber_low[0] <= exact <= curve.ber_high[0] for curve in curves) >= 180


@pytest.mark.parametrize("tones", [12, 16])
def test_spectral_nulls_are_found_without_bias(tones):
    """Each tone of plain OFDM fades as flat Rayleigh does, though the channel's energy does not."""
    ofdm = link(MCBS(block=tones, tones=tones, guard=4, spreading=1, precoder="none"))
    assert_ber(run(ofdm, [34, 84], 80_000, method="importance"), theory.ber_rayleigh([34, 84]))


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_weights_are_bounded_and_restore_the_true_law(direction, rng):
    full = Link(scheme="mcbs", channel=PEDESTRIAN_B, receiver="per_tone", direction=direction)
    source = FrameGenerator(full.replace(scheme=MCBS(users=3)), 15.0, 1, "importance").fitted()
    taps, weights = source.proposal.draw(source.link, 6000, source.variance, rng)
    assert 0 < weights.min() < weights.max() <= source.proposal.heaviest <= 100
    energies = np.sum(abs(taps[:, 0]) ** 2, axis=(1, 2, 3, 4))
    for values in weights, weights * energies:
        assert abs(values.mean() - 1) < 4 * values.std() / np.sqrt(len(values)) < 0.25


def test_the_screening_measures_are_those_of_ideal_receivers(rng):
    two = small_link(Rayleigh(taps=3, rx=2))
    taps = two.draw_taps(5, rng=rng)
    snr = np.sum(abs(np.fft.fft(taps, 16)) ** 2, axis=(1, 2)) / 0.1
    expected = [
        snr.mean(axis=1),
        np.exp(np.log1p(snr).mean(axis=1)) - 1,
        1 / np.mean(1 / (1 + snr), axis=1) - 1,
        1 / np.mean(1 / snr, axis=1),
        snr.min(axis=1),
    ]
    found = qualities(two, taps[:, None, None], 0.1)[:, 0]
    np.testing.assert_allclose(found, np.transpose(expected), rtol=1e-4)


def test_curves_on_one_channel_share_its_draws():
    """Flat fading and long frames, so that the channels alone make the scatter."""
    schemes = {"a": CIBS(blocks=8), "b": MCBS(spreading=4, blocks=3), "c": DSCDMA(blocks=100)}
    links = {
        name: link(scheme, "rake" if name == "c" else "per_tone", channel=Rayleigh())
        for name, scheme in schemes.items()
    }
    results = mcbs.simulate(links, [5, 7, 9], stop={"precision": 0, "max_frames": 50}, rng=1)
    assert np.all(results["a"].ber_high > 1.3 * results["a"].ber)
    for other in "bc":
        np.testing.assert_allclose(results[other].ber, results["a"].ber, rtol=0.05)
