"""Whatever an array's layout, a kernel sees its values."""

from contextlib import suppress
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import dense
import mcbs
from mcbs import InputError, _core, dsp, theory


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


LINK = mcbs.Link(
    scheme=mcbs.CIBS(spreading=2, block=3, guard=1),
    channel=mcbs.Rayleigh(taps=2),
    receiver="per_tone",
)
THETA, CODEC = mcbs.Precoder.fft(tones=4, block=3), mcbs.UmtsTurbo(k=40)


def values(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def bits(*shape):
    return 1.0 * (values(*shape) > 0)


DEFINITE = values(2, 3, 3) @ values(2, 3, 3).mT + np.eye(3)
#: Every other public function of arrays, with real arguments.
CALLS = {
    "idct": (dsp.idct, values(2, 5)),
    "ofdm_demodulate": (partial(dsp.ofdm_demodulate, guard=1), values(2, 5)),
    "spread": (
        lambda x, c: dsp.spread(x, spreading=4, scrambling_code=c),
        values(2, 3, 5),
        values(2, 4),
    ),
    "modulate": (dsp.modulate, bits(2, 6)),
    "llr": (lambda x, v: dsp.llr(x, variance=v), values(2, 3), 1 + bits(2, 3)),
    "fir": (dsp.fir, values(2, 2, 7), values(2, 3, 2, 2)),
    "moving_fir": (dsp.moving_fir, values(2, 2, 7), values(2, 3, 1, 2, 2)),
    "frequency_response": (partial(dsp.frequency_response, tones=5), values(2, 3)),
    "rls": (dsp.rls, values(2, 6, 3), values(2, 6, 2)),
    "papr_ccdf": (dsp.papr_ccdf, values(2, 9), values(2, 2)),
    "water_fill": (partial(dsp.water_fill, noise_variance=0.5), values(2, 5)),
    "sphere_decode": (dsp.sphere_decode, values(2, 4, 3), values(2, 4)),
    "cholesky": (dsp.cholesky, DEFINITE),
    "ldl": (lambda x: dsp.ldl(x)[0], DEFINITE),
    "lu": (lambda x: dsp.lu(x)[2], values(2, 3, 3)),
    "ber_awgn": (theory.ber_awgn, values(2, 3)),
    "ber_rayleigh": (theory.ber_rayleigh, values(2, 2)),
    "matched_filter_bound": (
        lambda x, p: theory.matched_filter_bound(x, tap_powers=p),
        values(2, 2),
        1 + bits(3),
    ),
    "bound": (LINK.matched_filter_bound().ber, values(2, 2)),
    "apply": (THETA.apply, values(2, 3)),
    "adjoint": (THETA.adjoint, values(2, 4)),
    "from_matrix": (lambda x: mcbs.Precoder.from_matrix(x).matrix, values(4, 3)),
    "vandermonde": (lambda x: mcbs.Precoder.vandermonde(points=x, block=2).matrix, values(4)),
    "cosine": (lambda x: mcbs.Precoder.cosine(angles=x, block=2).matrix, values(4)),
    "encode": (CODEC.encode, bits(2, 40)),
    "decode": (CODEC.decode, values(2, 132)),
    "framed encode": (partial(mcbs.Turbo().encode, length=100), bits(2, 44)),
    "framed decode": (partial(mcbs.Turbo().decode, bits=44), values(2, 100)),
    "fixed": (lambda x: mcbs.FixedChannel(taps=x).draw(1), values(2, 3)),
    "channel": (LINK.channel.apply, values(2, 1, 8), values(2, 1, 1, 2)),
    "transmit": (LINK.transmit, bits(2, 2, 6)),
    "propagate": (LINK.propagate, values(2, 1, 8), values(2, 1, 1, 2)),
    "receive": (
        lambda y, h, v: LINK.receive(y, h, noise_variance=v),
        values(2, 1, 8),
        values(2, 1, 1, 2),
        1 + bits(2),
    ),
    "tone_model": (
        lambda y, h: LINK.scheme.tone_model(y, h, noise_variance=1).y,
        values(2, 1, 8),
        values(2, 1, 1, 2),
    ),
}


def test_no_function_of_arrays_is_left_out():
    covered = {"ofdm_modulate", "add_noise", *FUNCTIONS, *CALLS}
    assert {*dsp.__all__, *theory.__all__} - covered == {
        "constellation",
        "random_bits",
        "shannon_limit",
    }


@pytest.mark.parametrize("name", CALLS)
def test_every_argument_may_have_any_layout_or_be_empty(name):
    function, *arguments = CALLS[name]
    expected = function(*arguments)
    for layout in (LAYOUTS | {"big-endian": lambda x: x.astype(">f8")}).values():
        assert_array_equal(function(*(layout(x.copy()) for x in arguments)), expected)
    for axis in range(arguments[0].ndim):
        cut = [x.take([], axis) if axis == 0 or x is arguments[0] else x for x in arguments]
        with suppress(InputError):
            assert np.size(function(*cut)) == 0


def test_the_core_checks_again():
    x = np.ones((4, 4), complex)
    for spectra, chips in (x.T, x.copy()), (x, x), (x.real.copy(), x), (x, x[:3].copy()):
        with pytest.raises(InputError):
            _core.ofdm_modulate(spectra, (True, 0), chips)
