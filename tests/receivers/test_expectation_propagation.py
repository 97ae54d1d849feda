import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

import dense
import mcbs
from links import MODULATIONS, PEDESTRIAN_B, run, small_link
from mcbs import ExpectationPropagation, InputError, Precoder, ToneModel, dsp
from models import precoder_and_matrix, received

both_precisions = pytest.mark.parametrize("dtype", [np.complex64, np.complex128])


@settings(max_examples=150)
@given(
    block=st.integers(4, 80),
    spare=st.integers(0, 9),
    family=st.sampled_from(["dct", "fft", "orthonormal"]),
    modulation=st.sampled_from(MODULATIONS),
    iterations=st.integers(1, 5),
    damping=st.sampled_from([0, 0.3, 0.8]),
    single=st.booleans(),
    seed=st.integers(0, 999),
)
def test_equals_the_dense_iteration(
    block, spare, family, modulation, iterations, damping, single, seed
):
    rng, tones = np.random.default_rng(seed), block + spare
    precoder, theta = precoder_and_matrix(family, tones, block, rng)
    gain, n0 = dense.gaussian(rng, 2, tones), 10 ** rng.uniform(-2.5, 0, 2)
    y = received(rng, theta, gain, 2, n0, modulation)[1].astype("F" if single else "D")
    model = ToneModel(y=y, gain=gain, precoder=precoder, noise_variance=n0)
    detector = ExpectationPropagation(iterations=iterations, damping=damping)
    estimate, tolerance = detector.equalize(model, modulation=modulation), 1e-2 if single else 1e-8
    assert estimate.symbols.dtype == y.dtype
    for f, b in np.ndindex(2, 2):
        x, u = dense.expectation_propagation(
            y[f, b], gain[f], theta, n0[f], modulation, iterations, damping
        )
        assert_allclose(estimate.symbols[f, b], x, atol=tolerance)
        assert_allclose(estimate.variance[f, b], u, rtol=tolerance)


def test_at_full_size_it_beats_the_dfe_and_nears_the_bound():
    """At BER 1e-3: 1.2 dB ahead of MMSE-BDFE, and within 1.0 dB of the bound.

    Each margin is about 0.1 dB, or 8 % in BER. Running all three on the same channels, the bound by
    its closed form for each, takes out the luck of the draw.
    """
    link = mcbs.Link(scheme=mcbs.MCBS(users=8), channel=PEDESTRIAN_B, receiver="ep")
    # Channels at the quantiles of a large draw stand in for that draw.
    taps = PEDESTRIAN_B.draw(400_000, rng=1)
    energy = np.sum(abs(taps) ** 2, axis=(1, 2, 3))
    order, errors = np.argsort(energy), {"ep": 0.0, "dfe": 0.0}
    for first, last, step in (0, 16_000, 8), (16_000, 120_000, 100), (120_000, 400_000, 1000):
        h = taps[order[first + step // 2 : last : step]].astype(np.complex64)
        bits = dsp.random_bits((len(h), 8, link.packet_bits), rng=first)
        clean = dsp.fir(link.transmit(bits, dtype=np.complex64), h)
        for name, receiver, ebn0_db in ("ep", "ep", 11.0), ("dfe", "block_dfe", 12.2):
            n0 = link.noise_variance(ebn0_db)
            noisy = dsp.add_noise(clean, variance=n0, rng=first + 1)
            decided = link.replace(receiver=receiver).receive(noisy, h, noise_variance=n0)
            errors[name] += np.mean(decided != bits) * (last - first) / len(taps)
    bound = np.mean(special.erfc(np.sqrt(energy * 10 ** (10.0 / 10))) / 2)
    assert errors["ep"] == pytest.approx(1e-3, rel=0.15)
    assert errors["ep"] < errors["dfe"]
    assert errors["ep"] < bound


@pytest.mark.parametrize(
    ("modulation", "ebn0_db"), list(zip(MODULATIONS, [8, 8, 12, 12, 17, 22], strict=True))
)
@pytest.mark.parametrize("precoder", ["dct", "fft"])
def test_beats_the_linear_equalizer_for_every_modulation(modulation, ebn0_db, precoder):
    scheme = mcbs.MCBS(precoder=precoder, spreading=2)
    link = mcbs.Link(
        scheme=scheme, channel=mcbs.Rayleigh(taps=8), receiver="ep", modulation=modulation
    )
    linear = run(link.replace(receiver="block_linear"), ebn0_db, 300)
    assert run(link, ebn0_db, 300).ber < 0.7 * linear.ber


def test_soft_output_is_calibrated(rng):
    gain = np.fft.fft(mcbs.Rayleigh(taps=16).draw(40, rng=rng)[:, 0, 0], 256)
    s, y = received(rng, dense.dct(256, 224), gain, 8, 0.25)
    model = ToneModel(
        y=y, gain=gain, precoder=Precoder.dct(tones=256, block=224), noise_variance=0.25
    )
    estimate = ExpectationPropagation().equalize(model)
    llr = dsp.llr(estimate.symbols, variance=estimate.variance)
    predicted, wrong = special.expit(-abs(llr)).mean(), np.mean((llr < 0) != dsp.demodulate(s))
    assert predicted == pytest.approx(wrong, rel=0.15)


@both_precisions
@pytest.mark.parametrize("modulation", MODULATIONS)
@pytest.mark.parametrize("damping", [0, None])
def test_nothing_is_nan_at_the_extremes(dtype, modulation, damping, rng):
    gain = dense.gaussian(rng, 5, 64)
    for row, nulls in zip(gain, [0, 1, 8, 63, 64], strict=True):
        row[:nulls] = 0
    for n0 in 0, 1e-30, 1e-10, 1, 1e20:
        s, y = received(rng, dense.dct(64, 56), gain, 2, n0, modulation)
        precoder = Precoder.dct(tones=64, block=56)
        model = ToneModel(y=y.astype(dtype), gain=gain, precoder=precoder, noise_variance=n0)
        estimate = ExpectationPropagation(damping=damping).equalize(model, modulation=modulation)
        assert np.isfinite(dsp.llr(estimate.symbols, modulation, variance=estimate.variance)).all()
        if n0 < 1:
            assert_allclose(estimate.symbols[0], s[0], atol=1e-3)


@both_precisions
def test_scale_changes_no_decision(dtype, rng):
    precoder, gain = Precoder.dct(tones=32, block=28), dense.gaussian(rng, 6, 32)
    y = received(rng, dense.dct(32, 28), gain, 4, 0.1)[1]
    models = (
        ToneModel(
            y=(a * y).astype(dtype), gain=a * gain, precoder=precoder, noise_variance=0.1 * a**2
        )
        for a in (1, 1e-6)
    )
    assert_array_equal(
        *(dsp.demodulate(ExpectationPropagation().equalize(m).symbols) for m in models)
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: small_link(None, "ep", {"precoder": "none"}),
            "spreads over the tones.*on 1 of 16",
        ),
        (lambda: small_link(None, "ep", {"precoder": np.eye(16, 12)}), "spreads over the tones"),
        (lambda: small_link(None, "ep", {"precoder": 2 * dense.dct(16, 12)}), "orthonormal"),
        (lambda: ExpectationPropagation(damping=1), "damping = 1 must be less than 1"),
        (lambda: ExpectationPropagation(iterations=0), "iterations = 0"),
    ],
)
def test_refused_when_built(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_at_low_load_it_uses_the_idle_codes():
    """Two users of 32 hardly interfere, so it meets the bound. The run's deviation is 4 %."""
    scheme = mcbs.MCCDMA(tones=128, guard=16, users=2)
    link = mcbs.Link(scheme=scheme, channel=mcbs.Rayleigh(taps=16), receiver="ep")
    bound = link.matched_filter_bound().ber(8)
    assert run(link, 8, 60_000, method="auto").ber == pytest.approx(bound, rel=0.15)


def test_with_dense_qam_it_has_no_floor_above_the_linear_equalizer():
    link = mcbs.Link(
        scheme=mcbs.MCBS(spreading=2),
        channel=mcbs.Rayleigh(taps=8),
        receiver="ep",
        modulation="256qam",
    )
    assert run(link, 38, 3000).ber <= run(link.replace(receiver="block_linear"), 38, 3000).ber
