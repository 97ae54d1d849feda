import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

import dense
from mcbs import InputError, dsp


@given(st.integers(1, 23), st.integers(1, 6), st.integers(1, 3), st.sampled_from([1, 0.99, 0.7]))
def test_every_update_equals_weighted_batch_least_squares(problems, taps, outputs, forgetting):
    rng, updates = np.random.default_rng(0), taps + 8
    x, d = (dense.gaussian(rng, problems, updates, n) for n in (taps, outputs))
    weights = dsp.rls(x, d, forgetting=forgetting, history=True)
    for p in {0, problems // 2, problems - 1}:
        for n in range(taps, updates + 1):
            ages = forgetting ** np.arange(n)[::-1]
            expected = dense.least_squares(x[p, :n], d[p, :n], ages)
            assert_allclose(weights[p, n - 1], expected, atol=1e-8)
    assert_allclose(dsp.rls(x, d[..., 0], forgetting=forgetting), weights[:, -1, :, 0])


def test_a_million_updates_do_not_drift(rng):
    x, d = dense.gaussian(rng, 1_000_000, 4), dense.gaussian(rng, 1_000_000, 1)
    expected = dense.least_squares(x[-4000:], d[-4000:], 0.99 ** np.arange(4000)[::-1])
    assert_allclose(dsp.rls(x, d, forgetting=0.99), expected, atol=1e-8)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("scale", [1e-20, 1, 1e17])
def test_rank_deficient_inputs_at_any_scale_are_still_fitted(dtype, scale, rng):
    sources = dense.gaussian(rng, 21, 50, 2)
    x = (scale * sources @ dense.gaussian(rng, 2, 5)).astype(dtype)
    weights = dsp.rls(x, scale * sources, forgetting=0.9)
    assert weights.dtype == dtype
    assert_allclose(x @ weights / scale, sources, atol=1e-4)


def test_single_precision_does_not_drift_without_forgetting(rng):
    x = dense.gaussian(rng, 4, 300_000, 2).astype(np.complex64)
    assert_allclose(dsp.rls(x, x @ [1, 2j]), np.tile([1, 2j], (4, 1)), atol=1e-6)


def test_it_survives_a_long_silence(rng):
    x = np.concatenate([dense.gaussian(rng, 9, 3), np.zeros((5000, 3)), dense.gaussian(rng, 9, 3)])
    history = dsp.rls(x, x @ [1, 2j, 3], forgetting=0.5, history=True)
    assert np.isfinite(history).all()
    assert_allclose(history[-1], [1, 2j, 3])


@pytest.mark.parametrize(
    ("x", "d", "keywords", "message"),
    [
        ((5, 2), (4,), {}, "inputs has shape"),
        ((0, 2), (0,), {}, "updates"),
        ((5, 0), (5,), {}, "taps"),
        ((5, 2), (5,), {"forgetting": 0}, "forgetting = 0"),
        ((5, 2), (5,), {"forgetting": 1.5}, "forgetting = 1.5"),
    ],
)
def test_refusals(x, d, keywords, message):
    with pytest.raises(InputError, match=message):
        dsp.rls(np.ones(x), np.ones(d), **keywords)
