import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import fft, linalg

import dense
from mcbs import InputError, dsp

precisions = st.sampled_from([(np.complex64, 1e-4), (np.complex128, 1e-11)])


@given(st.integers(1, 70), st.integers(0, 80), st.sampled_from(["cp", "zp"]), precisions)
def test_ofdm_equals_the_papers_matrices(tones, guard, guard_type, precision):
    (dtype, atol), rng = precision, np.random.default_rng(0)
    add, remove = dense.guard_matrices(tones, guard, guard_type)
    f = dense.fft(tones, tones)
    x, v = dense.gaussian(rng, 2, 3, tones), dense.gaussian(rng, 2, 3, tones + guard)
    chips = dsp.ofdm_modulate(x.astype(dtype), guard=guard, guard_type=guard_type)
    spectra = dsp.ofdm_demodulate(v.astype(dtype), guard=guard, guard_type=guard_type)
    assert chips.dtype == spectra.dtype == dtype
    assert_allclose(chips, x @ (add @ f.conj().T).T, atol=atol)
    assert_allclose(spectra, v @ (f @ remove).T, atol=atol)


@given(st.integers(1, 300), st.integers(0, 40), precisions)
def test_dct_equals_scipys(block, spare, precision):
    (dtype, atol), tones = precision, block + spare
    x = dense.gaussian(np.random.default_rng(0), 3, tones)
    forward = dsp.dct(x[:, :block].astype(dtype), length=tones)
    assert forward.dtype == dtype
    assert_allclose(forward, fft.dct(x[:, :block], n=tones, norm="ortho"), atol=atol)
    back = dsp.idct(x.astype(dtype), length=block)
    assert_allclose(back, fft.idct(x, norm="ortho")[:, :block], atol=atol)


@given(st.integers(0, 7), st.floats(0, 1), st.integers(1, 40), precisions)
def test_spreading_equals_sylvesters_rows(order, load, length, precision):
    (dtype, atol), rng, spreading = precision, np.random.default_rng(0), 1 << order
    users = max(1, round(load * spreading))
    code = np.exp(2j * np.pi * rng.random((2, spreading)))
    codes = code[..., None] * linalg.hadamard(spreading)[:users].T / np.sqrt(spreading)
    x = dense.gaussian(rng, 2, users, length)
    chips = dsp.spread(x.astype(dtype), spreading=spreading, scrambling_code=code)
    assert chips.dtype == dtype
    assert_allclose(chips, codes @ x, atol=atol)
    assert_allclose(dsp.despread(chips, users=users, scrambling_code=code), x, atol=atol)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dsp.spread(np.ones((2, 3)), spreading=12), "12 must be a power.*8 or 16"),
        (lambda: dsp.spread(np.ones((5, 3)), spreading=4), "users = 5.*spreading = 4"),
        (lambda: dsp.spread(np.ones(3), spreading=4), r"\(3,\).*users, length"),
        (lambda: dsp.despread(np.ones((4, 3)), scrambling_code=[1, 1]), "must broadcast to"),
        (lambda: dsp.ofdm_demodulate(np.ones(4), guard=4), "4 chips less the guard"),
        (lambda: dsp.ofdm_modulate(np.ones(4), guard=-1), "guard = -1"),
        (lambda: dsp.ofdm_modulate(np.ones(4), guard=1, guard_type="pc"), "choose from cp, zp"),
        (lambda: dsp.dct(np.ones(4), length=3), "length = 3.*from 4"),
        (lambda: dsp.dct(np.ones((2, 0))), "last axis of x = 0"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
