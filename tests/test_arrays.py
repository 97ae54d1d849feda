"""Whatever an array's layout, a kernel sees its values."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import dense
import mcbs
from mcbs import InputError, _core, dsp


def equalize(y):
    precoder = mcbs.Precoder.dct(tones=8, block=6)
    model = mcbs.ToneModel(y=y, gain=np.asarray(y)[:, 0], precoder=precoder, noise_variance=0.1)
    return mcbs.BlockDFE().equalize(model).symbols


FUNCTIONS = {
    "dct": dsp.dct,
    "ofdm": lambda x: dsp.ofdm_modulate(x, guard=2),
    "despread": dsp.despread,
    "fir": lambda x: dsp.fir(x, [1, 2j]),
    "noise": lambda x: dsp.add_noise(x, variance=1, rng=1),
    "llr": lambda x: dsp.llr(x, "16qam", variance=1),
    "demodulate": dsp.demodulate,
    "transmit": mcbs.MCBS(block=8, tones=9, spreading=4).transmit,
    "equalize": equalize,
    "sphere": lambda x: dsp.sphere_decode(x, [1, 2j, 0, -1], "bpsk"),
}


def misaligned(x):
    out = np.empty(x.nbytes + 1, np.uint8)[1:].view(x.dtype).reshape(x.shape)
    out[...] = x
    return out


LAYOUTS = {
    "list": np.ndarray.tolist,
    "fortran": np.asfortranarray,
    "strided": lambda x: np.repeat(x, 2, -1)[..., ::2],
    "big-endian": lambda x: x.astype(">c16"),
    "read-only": lambda x: np.broadcast_to(x, x.shape),
    "misaligned": misaligned,
}

each_function = pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)


@each_function
@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_layout_changes_nothing(function, layout, rng):
    x = dense.gaussian(rng, 3, 4, 8)
    assert_array_equal(function(layout(x.copy())), function(x))


@each_function
def test_real_and_empty_input(function, rng):
    x = rng.standard_normal((3, 4, 8))
    assert_array_equal(function(x), function(x + 0j))
    assert function(x.astype(np.float32)).dtype == function(x.astype(np.complex64)).dtype
    assert function(x[:0]).shape == (0, *function(x).shape[1:])


@each_function
@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e200])
def test_values_that_would_give_nan_are_named(function, bad):
    x = np.ones((3, 4, 8))
    x[1, 2, 3] = bad
    with pytest.raises(InputError, match=r"\[1, 2, 3\] = .* must be finite"):
        function(x)


@pytest.mark.parametrize("value", ["text", None, [[1, 2], [3]], [object()]])
def test_what_is_not_an_array_of_numbers_is_refused(value):
    with pytest.raises(InputError, match=r"^x = "):
        dsp.dct(value)


def test_the_core_checks_again():
    x = np.ones((4, 4), complex)
    for spectra, chips in (x.T, x.copy()), (x, x), (x.real.copy(), x), (x, x[:3].copy()):
        with pytest.raises(InputError):
            _core.ofdm_modulate(spectra, (True, 0), chips)
