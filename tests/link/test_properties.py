"""What must hold for any pairing of parts. Seeded random pairings find what examples miss."""

import warnings
from contextlib import suppress

import numpy as np
import pytest

import mcbs
from links import on_arrays, run
from mcbs import InputError, Link, dsp

pytestmark = pytest.mark.filterwarnings("ignore::mcbs.GuardWarning")

SEEDS = range(40)


def pick(rng, *values):
    return values[rng.integers(len(values))]


def scheme(rng, direct_sequence):
    guard, spreading, blocks = pick(rng, 1, 4, 6), pick(rng, 2, 4, 8), pick(rng, 2, 4)
    shared = {"guard": guard, "blocks": blocks, "tx": pick(rng, 1, 1, 2)}
    spread = shared | {"spreading": spreading, "users": pick(rng, 1, spreading // 2, spreading)}
    mode = pick(rng, "none", "none", "alamouti", "msnr", "mrt")
    return pick(
        rng,
        {
            "kind": "mcbs",
            "block": pick(rng, 8, 14, 16),
            "tones": 16,
            "precoder": pick(rng, "dct", "fft", "none"),
        }
        | spread,
        {"kind": "cibs", "block": pick(rng, 8, 20), "precoder": pick(rng, "none", "ifft")} | spread,
        {"kind": "mc_cdma", "tones": 64, "used_tones": pick(rng, 48, 64), "transmit": mode}
        | spread
        | {"tx": 1 + (mode != "none")},
        {
            "kind": "ofdm",
            "tones": 16,
            "used_tones": pick(rng, 6, 16),
            "guard_type": pick(rng, "cp", "zp"),
        }
        | shared,
        {"kind": "scfde", "block": 16, "guard_type": pick(rng, "cp", "zp")} | shared,
        {"kind": "shift_orthogonal", "users": 3, "block": 6, "blocks": blocks},
        *[{"kind": "ds_cdma", "block": 12, "scrambling": True} | spread | {"tx": 1}]
        * direct_sequence,
    )


def channel(rng, moving):
    taps, rx = pick(rng, 1, 3, 6), pick(rng, 1, 1, 2)
    fixed = dsp.add_noise(np.zeros((rx, taps)), variance=1 / taps, rng=rng)
    motion = {"doppler_hz": pick(rng, 300, 2000), "chip_rate": 1e6}
    return pick(
        rng,
        mcbs.Rayleigh(taps=taps, rx=rx),
        mcbs.Rayleigh(taps=taps, rx=rx, rice_factor=2),
        mcbs.FixedChannel(taps=fixed),
        *[mcbs.Rayleigh(taps=taps, rx=rx, **motion)] * 3 * moving,
    )


def pairing(seed, *receivers, moving=True, coded=False, direct_sequence=False, fit=lambda _: True):
    """A seed's first random link that is built without a warning, with each of these receivers."""
    rng = np.random.default_rng(seed)
    while True:
        keys = {
            "scheme": scheme(rng, direct_sequence),
            "channel": channel(rng, moving),
            "modulation": pick(rng, "bpsk", "qpsk", "qpsk", "8psk", "16qam", "64qam"),
            "direction": pick(rng, "downlink", "downlink", "uplink"),
            "code": pick(rng, None, "turbo") if coded else None,
        }
        chosen = [pick(rng, *r) if isinstance(r, list) else r for r in receivers]
        with suppress(InputError, UserWarning), warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", mcbs.GuardWarning)
            links = [Link(**keys, receiver=receiver) for receiver in chosen]
            if fit(links[0]):
                return links


MMSE = ["per_tone", "block_linear", "block_dfe", "ep", "chip_equalizer", mcbs.Rake(combiner="mmse")]


def exact(link):
    return link.chain.context.taps - 1 <= link.layout.guard


@pytest.mark.parametrize("seed", range(80))
def test_errors_do_not_rise_with_the_snr(seed):
    (link,) = pairing(seed, MMSE, coded=True, direct_sequence=True)
    curve = run(link, [15, 30, 80], 300)
    assert np.all(curve.ber_low[1:] <= 1.15 * np.minimum.accumulate(curve.ber_high)[:-1]), link


@pytest.mark.parametrize("seed", range(60))
def test_no_nonlinear_receiver_is_clearly_worse_than_the_linear_one(seed):
    ml = mcbs.MaximumLikelihood(node_budget=3000)
    linear, other = pairing(seed, "block_linear", ["block_dfe", "ep", ml], moving=False, fit=exact)
    ebn0_db = 6 + 2 * np.log2(len(dsp.constellation(linear.modulation)))
    assert run(other, ebn0_db, 400).ber_low <= 1.2 * run(linear, ebn0_db, 400).ber_high, other


@pytest.mark.parametrize("seed", range(60))
def test_no_receiver_beats_the_bound(seed):
    (link,) = pairing(seed, [*MMSE, "rake"], moving=False, direct_sequence=True, fit=exact)
    assert 1.05 * run(link, 4, 1000).ber_high >= link.matched_filter_bound().ber(4), link


@pytest.mark.parametrize("seed", SEEDS)
def test_the_methods_agree_and_auto_runs_what_waveform_runs(seed):
    receivers = [*MMSE, mcbs.PerTone(overlap_add=True), mcbs.PerTone(criterion="zf")]
    (link,) = pairing(seed, receivers, coded=True, direct_sequence=True)
    reference = run(link, 6, 600)
    for method in ["auto", "fast"] + ["importance"] * (not link.channel.is_deterministic()):
        curve = run(link, 6, 600, method=method, rng=2)
        assert curve.ber_low <= 1.1 * reference.ber_high, (method, link)
        assert reference.ber_low <= 1.1 * curve.ber_high, (method, link)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("scale", [2.0**-20, 2.0**12])
def test_scaling_the_taps_with_the_noise_changes_no_decision(seed, scale):
    (link,) = pairing(
        seed, MMSE, coded=True, direct_sequence=True, fit=lambda link: not link.layout.precoding
    )
    link, n0 = link.replace(csi=pick(np.random.default_rng(seed), "perfect", "noisy")), 0.1
    _, taps, received = on_arrays(link, 10, n0)
    plain, scaled = (
        link.receive(k * received, k * taps, noise_variance=k**2 * n0, rng=1) for k in (1, scale)
    )
    assert np.mean(plain != scaled) < 1e-3, link


@pytest.mark.parametrize("seed", range(20))
def test_scaling_the_precoder_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    theta = np.linalg.qr(dsp.add_noise(np.zeros((8, 8)), variance=1, rng=rng)).Q
    shared = {"guard": pick(rng, 1, 4), "spreading": 2, "blocks": 8, "tx": pick(rng, 1, 2)}
    build = pick(
        rng,
        lambda k: mcbs.MCBS(precoder=k * theta[:, :6], **shared),
        lambda k: mcbs.CIBS(precoder=k * theta, fill="known", **shared),
        lambda k: mcbs.CIBS(precoder="ifft", loading=k**2 * np.arange(1, 9), **shared),
    )
    keys = {
        "channel": channel(rng, True),
        "receiver": pick(rng, "block_linear", "block_dfe"),
        "csi": pick(rng, "perfect", "noisy", "noisy"),
        "code": pick(rng, None, "turbo"),
        "charge_overhead": pick(rng, False, True),
    }
    small, large = (run(Link(scheme=build(k), **keys), 5, 100).ber for k in (1 / 8, 16))
    assert small == pytest.approx(large, rel=0.02)
