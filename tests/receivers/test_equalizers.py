import pickle

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import dense
import mcbs
from links import EQUALIZERS, MODULATIONS, PEDESTRIAN_B
from mcbs import InputError, Precoder, ToneModel, dsp
from models import precoder_and_matrix, received

COMBINERS = [mcbs.PerTone(criterion="mrc"), mcbs.PerTone(criterion="egc")]
each_equalizer = pytest.mark.parametrize("equalizer", EQUALIZERS, ids=repr)
with_combiners = pytest.mark.parametrize("equalizer", EQUALIZERS + COMBINERS, ids=repr)
both_precisions = pytest.mark.parametrize("dtype", [np.complex64, np.complex128])


def assert_equals_dense(equalizer, model, theta, modulation, tolerance):
    estimate = equalizer.equalize(model, modulation=modulation)
    assert estimate.symbols.dtype == model.y.dtype
    extra = [modulation] if equalizer.kind == "block_dfe" else []
    for f, (y, gain) in enumerate(zip(model.y, model.gain, strict=True)):
        arguments = y, gain.astype(complex), theta, model.noise_variance[f, 0], equalizer.criterion
        symbols, variance = getattr(dense, equalizer.kind)(*arguments, *extra)
        assert_allclose(estimate.symbols[f], symbols, atol=tolerance * abs(symbols).max())
        assert_allclose(estimate.variance[f], np.tile(variance, (len(y), 1)), rtol=10 * tolerance)


@with_combiners
@settings(max_examples=120)
@given(
    block=st.integers(1, 40),
    spare=st.integers(0, 12),
    blocks=st.integers(1, 20),
    family=st.sampled_from(["dct", "fft", "identity", "orthonormal", "skew"]),
    modulation=st.sampled_from(MODULATIONS),
    single=st.booleans(),
    seed=st.integers(0, 999),
)
def test_equals_the_dense_equations(
    equalizer, block, spare, blocks, family, modulation, single, seed
):
    if family == "skew" and equalizer.kind == "per_tone":
        family = "orthonormal"
    rng, tones = np.random.default_rng(seed), block + spare
    precoder, theta = precoder_and_matrix(family, tones, block, rng)
    gain, n0 = dense.gaussian(rng, 2, tones), 10 ** rng.uniform(-3, 0.5, 2)
    # In single precision a near tie may go either way, and feedback spreads the difference.
    single = single and not (equalizer.kind == "block_dfe" and modulation.endswith("qam"))
    y = received(rng, theta, gain, blocks, n0, modulation)[1].astype("F" if single else "D")
    model = ToneModel(y=y, gain=gain, precoder=precoder, noise_variance=n0)
    assert_equals_dense(equalizer, model, theta, modulation, 1e-3 if single else 1e-9)


@each_equalizer
@pytest.mark.parametrize("family", ["dct", "fft"])
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.complex64, 1e-3), (np.complex128, 1e-9)])
def test_equals_the_dense_equations_at_the_papers_size(equalizer, family, dtype, tolerance, rng):
    precoder, theta = precoder_and_matrix(family, 256, 224, rng)
    gain = np.fft.fft(PEDESTRIAN_B.draw(4, rng=rng)[:, 0, 0], 256)
    n0 = [1e-5, 1e-3, 0.03, 0.1]
    y = received(rng, theta, gain, 16, n0)[1].astype(dtype)
    model = ToneModel(y=y, gain=gain, precoder=precoder, noise_variance=n0)
    assert_equals_dense(equalizer, model, theta, "qpsk", tolerance)


@each_equalizer
def test_gain_and_noise_may_change_from_block_to_block(equalizer, rng):
    precoder = Precoder.dct(tones=9, block=7)
    y, gain, n0 = dense.gaussian(rng, 2, 3, 9), dense.gaussian(rng, 2, 3, 9), rng.random((2, 3))
    for given_gain in gain, gain[:, 0]:
        model = ToneModel(y=y, gain=given_gain, precoder=precoder, noise_variance=n0)
        estimate = equalizer.equalize(model)
        for f, b in np.ndindex(2, 3):
            own = given_gain[f, b] if given_gain.ndim == 3 else given_gain[f]
            reference = getattr(dense, equalizer.kind)
            symbols, variance = reference(
                y[f, [b]], own, dense.dct(9, 7), n0[f, b], equalizer.criterion
            )
            assert_allclose(estimate.symbols[f, b], symbols[0])
            assert_allclose(estimate.variance[f, b], variance)


@with_combiners
def test_the_variance_is_that_of_the_error(equalizer, rng):
    gain = np.fft.fft([[1, 0.5j, -0.3]], 16)
    s, y = received(rng, dense.dct(16, 12), gain, 20_000, 0.02)
    model = ToneModel(
        y=y, gain=gain, precoder=Precoder.dct(tones=16, block=12), noise_variance=0.02
    )
    estimate = pickle.loads(pickle.dumps(equalizer.equalize(model)))
    # 20000 blocks give the mean square to 0.7 %.
    assert_allclose(np.mean(abs(estimate.symbols - s) ** 2, 1), estimate.variance[:, 0], rtol=0.03)


def test_unbiased_one_tap_mmse_decides_as_zero_forcing(rng):
    gain = dense.gaussian(rng, 50, 16)
    y = received(rng, np.eye(16), gain, 8, 0.2, "16qam")[1]
    precoder = Precoder.identity(tones=16, block=16)
    model = ToneModel(y=y, gain=gain, precoder=precoder, noise_variance=0.2)
    decided = dsp.demodulate(mcbs.PerTone(criterion="mmse").equalize(model).symbols, "16qam")
    assert_array_equal(decided, dsp.demodulate(y / gain[:, None], "16qam"))


@with_combiners
@both_precisions
@pytest.mark.parametrize("family", ["dct", "fft", "identity", "orthonormal"])
def test_nothing_is_nan_at_the_extremes(equalizer, dtype, family, rng):
    precoder, theta = precoder_and_matrix(family, 64, 56, rng)
    gain = dense.gaussian(rng, 7, 64)
    for row, nulls in zip(gain, [0, 1, 8, 9, 40, 63, 64], strict=True):
        row[:nulls] = 0
    for n0 in 0, 1e-30, 1e-10, 1, 1e20:
        y = received(rng, theta, gain, 2, n0)[1].astype(dtype)
        estimate = equalizer.equalize(
            ToneModel(y=y, gain=gain, precoder=precoder, noise_variance=n0)
        )
        assert np.isfinite(estimate.symbols).all()
        assert np.isfinite(estimate.variance).all()
        assert estimate.variance.min() >= 0
        llr = dsp.llr(estimate.symbols, variance=estimate.variance)
        assert np.isfinite(llr).all()
        assert not llr[-1].any()


@pytest.mark.parametrize("equalizer", EQUALIZERS[2:], ids=repr)
@both_precisions
@pytest.mark.parametrize("n0", [0, 1e-10])
def test_redundancy_recovers_the_symbols_on_nulls(equalizer, dtype, n0, rng):
    gain = np.fft.fft([[1, 0, 0, 0, -1]], 256).round(12)
    assert np.count_nonzero(gain == 0) == 4
    s, y = received(rng, dense.dct(256, 224), gain, 4, n0)
    precoder = Precoder.dct(tones=256, block=224)
    model = ToneModel(y=y.astype(dtype), gain=gain, precoder=precoder, noise_variance=n0)
    assert_allclose(equalizer.equalize(model).symbols, s, atol=5e-3)


@with_combiners
@both_precisions
@pytest.mark.parametrize("scale", [1e-6, 1e-15, 1e12])
def test_scale_changes_no_decision(equalizer, dtype, scale, rng):
    precoder, gain = Precoder.dct(tones=32, block=28), dense.gaussian(rng, 6, 32)
    y = received(rng, dense.dct(32, 28), gain, 4, 0.05, "16qam")[1]

    def decide(a):
        scaled = (a * y).astype(dtype)
        model = ToneModel(y=scaled, gain=a * gain, precoder=precoder, noise_variance=0.05 * a**2)
        return dsp.demodulate(equalizer.equalize(model, modulation="16qam").symbols, "16qam")

    assert_array_equal(decide(scale), decide(1))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": np.ones((2, 4))}, r"y has shape \(2, 4\)"),
        ({"y": np.ones((2, 3, 5))}, "tones = 4"),
        ({"gain": np.ones((3, 4))}, "frames = 2"),
        ({"noise_variance": -1}, "noise_variance = -1"),
        ({"noise_variance": np.ones((2, 4))}, "divide y and gain"),
        ({"precoder": np.eye(4)}, "from_matrix"),
        ({"precoder": Precoder.from_matrix(2 * np.eye(4))}, "orthonormal.*use BlockLinear"),
    ],
)
def test_refusals(change, message):
    good = {"y": np.ones((2, 3, 4)), "gain": np.ones((2, 4)), "noise_variance": 1}
    good["precoder"] = Precoder.dct(tones=4, block=3)
    with pytest.raises(InputError, match=message):
        mcbs.PerTone().equalize(ToneModel(**good | change))
