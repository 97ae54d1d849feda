import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import linalg

import dense
import mcbs
from links import assert_ber, on_arrays, run
from mcbs import MCCDMA, InputError, Link, Rayleigh


@st.composite
def schemes(draw):
    spreading, transmit = 1 << draw(st.integers(0, 3)), draw(st.sampled_from(["none", "alamouti"]))
    used = spreading * draw(st.integers(1, 4))
    return MCCDMA(
        tones=used + draw(st.integers(0, 5)),
        used_tones=used,
        guard=draw(st.integers(0, 5)),
        spreading=spreading,
        users=draw(st.integers(1, spreading)),
        mapping=draw(st.sampled_from(["interleaved", "adjacent"])),
        transmit=transmit,
        blocks=draw(st.integers(1, 2)) * (1 + (transmit == "alamouti")),
        scrambling=draw(st.booleans()),
    )


def test_the_chips_lie_on_the_tones_of_table_2(rng):
    scheme = MCCDMA(users=5)
    s = dense.gaussian(rng, 5, 23)
    chips = scheme.transmit(s[None])[0, 0]
    assert_allclose(chips[:216], chips[-216:])
    spectrum = np.fft.fftshift(np.fft.fft(chips[216:], norm="ortho"))
    used = np.r_[512 - 368 : 512, 513 : 513 + 368]
    spread = linalg.hadamard(32)[:, :5] @ s / np.sqrt(32)
    assert_allclose(spectrum[used].reshape(32, 23), spread, atol=1e-12)
    assert_allclose(np.delete(spectrum, used), 0, atol=1e-12)
    adjacent = scheme.replace(mapping="adjacent").transmit(s[None])[0, 0, 216:]
    spectrum = np.fft.fftshift(np.fft.fft(adjacent, norm="ortho"))
    assert_allclose(spectrum[used].reshape(23, 32), spread.T, atol=1e-12)


@given(schemes(), st.integers(1, 2), st.data())
def test_the_model_is_the_walsh_codes_on_the_channel(scheme, rx, data):
    channel = Rayleigh(taps=data.draw(st.integers(1, scheme.guard + 1)), rx=rx)
    link = Link(scheme=scheme, channel=channel, receiver={"kind": "block_dfe", "criterion": "zf"})
    bits, taps, received = on_arrays(link, 2)
    model = scheme.tone_model(received, taps, noise_variance=0)
    walsh = linalg.hadamard(scheme.spreading)[:, : scheme.users] / np.sqrt(scheme.spreading)
    gain = model.gain if model.gain.ndim == 3 else model.gain[:, None]
    assert_allclose(model.y, gain * (mcbs.dsp.modulate(bits).mT @ walsh.T), atol=1e-10)
    assert (link.receive(received, taps, noise_variance=0) == bits).all()


@pytest.mark.parametrize("users", [1, 5, 8])
@pytest.mark.parametrize("name", ["per_tone", "block_linear", "block_dfe"])
def test_equalizers_on_the_fast_walsh_transform_equal_the_dense_ones(name, users, rng):
    scheme = MCCDMA(tones=8, guard=3, spreading=8, users=users)
    receiver = Link(scheme=scheme, channel="awgn", receiver=name).receiver
    given = dense.gaussian(rng, 1, 1, 11), dense.gaussian(rng, 1, 1, 1, 4)
    model = scheme.tone_model(*given, noise_variance=0.2)
    walsh = linalg.hadamard(8)[:, :users] / np.sqrt(8)
    symbols, variance = getattr(dense, name)(model.y[0], model.gain[0], walsh, 0.2, "mmse")
    estimate = receiver.equalize(model)
    assert_allclose(estimate.symbols[0], symbols, atol=1e-10)
    assert_allclose(estimate.variance[0, 0], variance, atol=1e-10)
    assert eval(repr(model.precoder), vars(mcbs)) == model.precoder


def test_one_user_with_mrc_reaches_the_bound():
    scheme = MCCDMA(tones=32, guard=3, spreading=8, users=1, transmit="alamouti")
    link = Link(scheme=scheme, channel=Rayleigh(taps=4), receiver=mcbs.PerTone(criterion="mrc"))
    assert_ber(run(link, 2, 10_000), link.matched_filter_bound().ber(2))


def test_the_key_transmit_leaves_the_method_alone():
    scheme = MCCDMA(transmit="alamouti")
    assert (scheme.transmit_mode, scheme.tx, scheme.blocks) == ("alamouti", 2, 2)
    assert scheme.replace(transmit="none") == MCCDMA()
    assert scheme.transmit(np.ones((1, 32, 46))).shape == (1, 2, 2480)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"used_tones": 100}, "multiple of spreading = 32"),
        ({"tones": 512, "used_tones": 736}, "at most tones = 512"),
        ({"tx": 2}, "tx = 2 and transmit = 'none'"),
        ({"transmit": "alamouti", "blocks": 3}, "must be even"),
        ({"transmit": "alamuti"}, "transmit = 'alamuti'"),
        ({"transmit_mode": "none"}, "did you mean 'transmit'"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        MCCDMA(**keys)
