import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import dense
import mcbs
from links import MODULATIONS, PEDESTRIAN_B, run, small_link
from mcbs import InputError, MaximumLikelihood, Precoder, ToneModel, dsp, theory
from models import precoder_and_matrix, received


@st.composite
def small_blocks(draw):
    """A modulation, and a block length that brute force can do."""
    modulation = draw(st.sampled_from(MODULATIONS))
    bits = len(dense.constellation(modulation)).bit_length() - 1
    return modulation, draw(st.integers(1, max(2, 12 // bits)))


def distance(y, channel, symbols):
    return np.linalg.norm(y - symbols @ channel.T, axis=-1)


@pytest.mark.parametrize("search", ["tree", "sphere", "auto"])
@settings(max_examples=100)
@given(
    small_blocks(),
    st.integers(0, 4),
    st.sampled_from(["dct", "fft", "identity", "skew"]),
    st.sampled_from([1e-3, 0.1, 2.0, 100.0]),
    st.integers(0, 999),
)
def test_agrees_with_brute_force(search, sizes, spare, family, n0, seed):
    (modulation, block), rng = sizes, np.random.default_rng(seed)
    precoder, theta = precoder_and_matrix(family, block + spare, block, rng)
    gain = dense.gaussian(rng, 2, block + spare)
    y = received(rng, theta, gain, 3, n0, modulation)[1]
    model = ToneModel(y=y, gain=gain, precoder=precoder, noise_variance=n0)
    estimate = MaximumLikelihood(search=search).equalize(model, modulation=modulation)
    for f in range(2):
        channel = gain[f, :, None] * theta
        assert_allclose(
            estimate.symbols[f], dense.brute_force(y[f], channel, modulation), atol=1e-12
        )
        assert_allclose(estimate.variance[f, 0], n0 / np.sum(abs(channel) ** 2, 0))


@settings(max_examples=150)
@given(small_blocks(), st.integers(0, 4), st.integers(0, 2), st.integers(1, 3), st.integers(0, 999))
def test_viterbi_agrees_with_brute_force_on_combined_antennas(sizes, memory, spare, rx, seed):
    (modulation, block), rng = sizes, np.random.default_rng(seed)
    tones = block + memory + spare
    gain = np.linalg.norm(np.fft.fft(dense.gaussian(rng, 2, rx, memory + 1), tones), axis=1)
    theta = dense.fft(tones, block)
    y = received(rng, theta, gain, 3, 0.5, modulation)[1]
    precoder = Precoder.fft(tones=tones, block=block)
    model = ToneModel(y=y, gain=gain, precoder=precoder, noise_variance=0.5, memory=memory)
    symbols = MaximumLikelihood(search="viterbi").equalize(model, modulation=modulation).symbols
    for f in range(2):
        expected = dense.brute_force(y[f], gain[f, :, None] * theta, modulation)
        assert_allclose(symbols[f], expected, atol=1e-12)


def test_viterbi_equals_the_sphere_search_beyond_brute_force(rng):
    scheme = mcbs.MCBS(precoder="fft", block=24, tones=27, guard=3, spreading=2)
    s = rng.choice(dense.constellation("qpsk"), (300, 2, 24))
    taps = mcbs.Rayleigh(taps=4, rx=2).draw(300, rng=rng)
    chips = dsp.add_noise(dsp.fir(scheme.transmit(s), taps), variance=0.3, rng=rng)
    model = scheme.tone_model(chips, taps, noise_variance=0.3)
    viterbi = MaximumLikelihood(search="viterbi").equalize(model)
    sphere = MaximumLikelihood(search="sphere", node_budget=10**8).equalize(model)
    assert not sphere.cut_short.any()
    assert_array_equal(viterbi.symbols, sphere.symbols)
    assert 0 < np.mean(abs(viterbi.symbols - s) > 0.1) < 0.1


@pytest.mark.parametrize("gain_shape", [(3, 6), (3, 5, 6)])
def test_long_searches_go_in_pieces_that_change_nothing(gain_shape, rng, monkeypatch):
    y, gain = dense.gaussian(rng, 3, 5, 6), dense.gaussian(rng, *gain_shape)
    precoder = Precoder.dct(tones=6, block=5)
    model = ToneModel(y=y, gain=gain, precoder=precoder, noise_variance=[0.1, 0.2, 0.3])
    whole = MaximumLikelihood(node_budget=7).equalize(model)
    monkeypatch.setattr("mcbs.receivers.tone.maximum_likelihood._WORK_IN_A_CALL", 25_000)
    pieces = MaximumLikelihood(node_budget=7).equalize(model)
    assert_array_equal(pieces.symbols, whole.symbols)
    assert_array_equal(pieces.cut_short, whole.cut_short)


def test_viterbi_takes_a_long_block_with_nulls(rng):
    gain, precoder = np.fft.fft([[1, 0, -1]], 5002), Precoder.fft(tones=5002, block=5000)
    s = rng.choice(dense.constellation("qpsk"), (1, 2, 5000))
    y = (gain * precoder.apply(s)).astype(np.complex64)
    model = ToneModel(y=y, gain=gain, precoder=precoder, noise_variance=0, memory=2)
    estimate = MaximumLikelihood().equalize(model)
    assert estimate.symbols.dtype == np.complex64
    assert_allclose(estimate.symbols, s, atol=1e-6)


@given(small_blocks(), st.integers(1, 8), st.booleans(), st.integers(0, 999))
def test_sphere_decode_finds_the_nearest_point_at_any_rank(sizes, rows, repeated, seed):
    (modulation, columns), rng = sizes, np.random.default_rng(seed)
    matrix, y = dense.gaussian(rng, 3, rows, columns), 2 * dense.gaussian(rng, 3, rows)
    if repeated:
        matrix[..., -1] = matrix[..., 0]
    symbols = dsp.sphere_decode(matrix, y, modulation=modulation)
    assert_allclose(dsp.modulate(dsp.demodulate(symbols, modulation), modulation), symbols)
    for h, row, found in zip(matrix, y, symbols, strict=True):
        nearest = dense.brute_force([row], h, modulation)[0]
        assert distance(row, h, found) == pytest.approx(distance(row, h, nearest), rel=1e-7)


def test_sphere_decode_shares_a_matrix_and_warns_of_its_budget(rng):
    matrix, y = dense.gaussian(rng, 11, 8), 3 * dense.gaussian(rng, 2, 70, 11)
    exact = dsp.sphere_decode(matrix, y)
    assert_array_equal(exact[1, 69], dsp.sphere_decode(matrix, y[1, 69]))
    assert_array_equal(dsp.sphere_decode(1e-160 * matrix, 1e-160 * y), exact)
    with pytest.warns(RuntimeWarning, match="of 140 searches ran out of node_budget = 9"):
        hasty = dsp.sphere_decode(matrix, y, node_budget=9)
    excess = distance(y, matrix, hasty) - distance(y, matrix, exact)
    assert excess.min() > -1e-12
    assert excess.max() > 0.01
    with pytest.raises(InputError, match=r"matrix has shape \(11, 8\) and y \(8,\)"):
        dsp.sphere_decode(matrix, y[0, 0, :8])


@pytest.mark.parametrize("search", ["tree", "sphere", "viterbi"])
@pytest.mark.parametrize("scale", [0, 1e-12, 1e9])
def test_scale_and_dead_channels(search, scale, rng):
    gain, precoder = np.fft.fft(dense.gaussian(rng, 5, 2), 4), Precoder.fft(tones=4, block=3)
    y = received(rng, dense.fft(4, 3), gain, 2, 0.3, "16qam")[1]

    def detect(a):
        model = ToneModel(
            y=a * y, gain=a * gain, precoder=precoder, noise_variance=0.3 * a**2, memory=1
        )
        return MaximumLikelihood(search=search).equalize(model, modulation="16qam")

    estimate = detect(scale)
    assert np.isfinite(dsp.llr(estimate.symbols, "16qam", variance=estimate.variance)).all()
    if scale:
        assert_array_equal(estimate.symbols, detect(1).symbols)


@pytest.mark.parametrize("precoder", ["dct", "fft"])
def test_ml_reaches_the_diversity_order_on_a_small_block(precoder):
    """Two taps: a hundredfold for 10 dB, where a link without precoding gains tenfold."""
    scheme = {"precoder": precoder, "block": 3, "tones": 4, "guard": 1, "spreading": 1}
    curve = run(small_link(mcbs.Rayleigh(taps=2), "ml", scheme), [14, 22], 2_500_000)
    bound = theory.matched_filter_bound(curve.ebn0_db, tap_powers=[0.5, 0.5])
    slope, full = (np.log10(ber[0] / ber[1]) / 0.8 for ber in (curve.ber, bound))
    assert 1.9 < full < 2
    # About 600 errors at 22 dB fix the slope to 0.03.
    assert slope == pytest.approx(full, abs=0.12)
    assert np.all(curve.ber_high > bound)


def test_results_say_when_the_budget_was_hit(tmp_path):
    tight, ample = (small_link(receiver=MaximumLikelihood(node_budget=n)) for n in (13, 10**6))
    stop = {"precision": 0, "max_frames": 200}
    results = mcbs.simulate(
        {"tight": tight, "ample": ample}, [0], stop=stop, rng=1, method="waveform"
    )
    results.save(tmp_path / "r.json")
    results = mcbs.Results.load(tmp_path / "r.json")
    assert 0 == results["ample"].budget_hits[0] < results["tight"].budget_hits[0] <= 800
    assert "not exact ML" in repr(results["tight"])
    assert "not exact ML" not in repr(results["ample"])
    by_user = [run(tight.replace(user=user), 0, 200).budget_hits[0] for user in range(4)]
    assert sum(by_user) == results["tight"].budget_hits[0]


@pytest.mark.parametrize(
    ("scheme", "search", "message"),
    [
        ({}, "tree", r"4\^224 = 7\.3e134 candidates.*'sphere'.*ExpectationPropagation"),
        ({}, "viterbi", "needs zero-padded single-carrier blocks"),
        ({"precoder": "fft", "block": 250}, "viterbi", "whose padding covers"),
        ({"precoder": "fft"}, "viterbi", r"4\^15 = 1\.1e9 states"),
    ],
)
def test_searches_that_would_not_finish_are_refused_at_once(scheme, search, message):
    with pytest.raises(InputError, match=message):
        mcbs.Link(
            scheme=mcbs.MCBS(**scheme),
            channel=PEDESTRIAN_B,
            receiver=MaximumLikelihood(search=search),
        )


def test_a_memory_that_is_not_true_is_refused(rng):
    given = {"y": np.ones((1, 1, 8)), "gain": dense.gaussian(rng, 1, 8), "noise_variance": 1}
    model = ToneModel(**given, precoder=Precoder.fft(tones=8, block=6), memory=1)
    with pytest.raises(InputError, match="memory = 1, but gain makes symbols 5 apart interfere"):
        MaximumLikelihood(search="viterbi").equalize(model)
    with pytest.raises(InputError, match="memory = 3 must be a whole number from 0 to 2"):
        ToneModel(**given, precoder=Precoder.fft(tones=8, block=6), memory=3)
    with pytest.raises(InputError, match=r"for Precoder\.fft only"):
        ToneModel(**given, precoder=Precoder.dct(tones=8, block=6), memory=1)
