"""CIBS-CDMA and its shift-orthogonal rival against the papers' dense matrices."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import linalg

import dense
import mcbs
from links import assert_ber, on_arrays, run
from mcbs import CIBS, InputError, Link, PerTone, ShiftOrthogonal, dsp

ZF = mcbs.BlockLinear(criterion="zf")


@st.composite
def schemes(draw, **fixed):
    rng, block = np.random.default_rng(draw(st.integers(0, 9))), draw(st.integers(1, 9))
    family = draw(st.sampled_from(["walsh", "dft", "matrix"]))
    length = 1 << draw(st.integers(0, 3)) if family == "walsh" else draw(st.integers(1, 7))
    count = draw(st.integers(1, length)) if family == "matrix" else length
    pilot = count > 1 and draw(st.booleans())
    keys = {
        "codes": linalg.qr(dense.gaussian(rng, length, length))[0][:count]
        if family == "matrix"
        else family,
        "spreading": length,
        "pilot": pilot,
        "users": draw(st.integers(1, count - pilot)),
        "block": block,
        "guard": draw(st.integers(0, 5)),
        "blocks": draw(st.integers(1, 3)),
        "tx": draw(st.integers(1, 4)),
        "precoder": draw(st.sampled_from(["none", "ifft", dense.gaussian(rng, block, block)])),
        "loading": draw(st.sampled_from([None, [2.0, *rng.integers(0, 3, block - 1)]])),
    }
    return CIBS(**keys | fixed)


def code_rows(scheme):
    n = scheme.spreading
    if not isinstance(scheme.codes, str):
        return scheme.codes
    return linalg.hadamard(n) / np.sqrt(n) if scheme.codes == "walsh" else dense.fft(n, n)


def time_precoder(scheme):
    b, matrix = scheme.block, scheme.precoder
    if isinstance(matrix, str):
        matrix = {"none": np.eye(b), "ifft": dense.fft(b, b).conj().T}[matrix]
    powers = np.ones(b) if scheme.loading is None else scheme.loading
    return (matrix * np.sqrt(powers))[:, powers > 0]


@given(schemes())
def test_transmitter_equals_equations_1_and_2_of_the_space_time_paper(scheme):
    rng, theta, used = np.random.default_rng(0), time_precoder(scheme), scheme.users + scheme.pilot
    s = dense.gaussian(rng, used, scheme.frame_symbols)
    scrambling = np.exp(2j * np.pi * rng.random((scheme.blocks, scheme.spreading)))
    streams = s.reshape(used, scheme.blocks, {1: 1, 2: 2}.get(scheme.tx, 4), -1)
    x = np.einsum("kb,misb,mn,in->sink", theta, streams, code_rows(scheme)[:used], scrambling)
    coded = dense.codeword(x, scheme.tx, lambda x: x.conj() @ dense.reversal(scheme.block, 0).T)
    padded = coded @ np.eye(scheme.block, scheme.block + scheme.guard)
    chips = scheme.transmit(
        s[None, int(scheme.pilot) :],
        scrambling_code=scrambling.ravel(),
        pilot_symbols=s[0] if scheme.pilot else None,
    )
    assert_allclose(chips[0], padded.transpose(0, 2, 3, 1, 4).reshape(scheme.tx, -1), atol=1e-12)


@given(schemes(tx=1, scrambling=False, blocks=1), st.booleans())
def test_front_end_equals_equations_4_and_10(scheme, overlap_add):
    rng, b, k = np.random.default_rng(0), scheme.block, scheme.block + scheme.guard
    overlap_add &= scheme.guard <= b
    x, h = dense.gaussian(rng, scheme.frame_chips), dense.gaussian(rng, scheme.guard + 1)
    model = scheme.tone_model([[x]], [[[h]]], noise_variance=1, overlap_add=overlap_add)
    fold = dense.guard_matrices(b, scheme.guard, "zp")[1] if overlap_add else np.eye(k)
    to_tones = dense.fft(len(fold), len(fold)) @ fold
    if overlap_add and isinstance(scheme.precoder, str) and scheme.precoder == "ifft":
        to_tones = to_tones[slice(None) if scheme.loading is None else scheme.loading > 0]
    for m, code in enumerate(code_rows(scheme)[int(scheme.pilot) :][: scheme.users]):
        assert_allclose(model.y[0, m], to_tones @ np.kron(code.conj(), np.eye(k)) @ x, atol=1e-12)
    channel = to_tones @ dense.convolution(h, b) @ time_precoder(scheme)
    assert_allclose(model.gain[0, :, None] * model.precoder.matrix, channel, atol=1e-12)
    assert_allclose(model.noise_variance, k / len(fold))


def test_two_by_two_receiver_equals_equations_8_15_and_19(rng):
    scheme, n0, f = CIBS(tx=2, users=5), 0.3, dense.fft(16, 16)
    v, h = dense.gaussian(rng, 2, 16, 2, 16), dense.gaussian(rng, 2, 2, 4)
    scrambling = np.exp(2j * np.pi * rng.random(16))
    y = np.stack([v[:, :, 0], v[:, :, 1].conj() @ dense.reversal(16, 12).T], axis=1) @ f
    g = np.fft.fft(h, 16) / np.sqrt(2)
    channel = np.block(
        [
            row
            for a, b in g
            for row in ([np.diag(a), np.diag(b)], [np.diag(b.conj()), -np.diag(a.conj())])
        ]
    )
    mmse = np.linalg.solve(channel.conj().T @ channel + n0 * 16 / 12 * np.eye(32), channel.conj().T)
    back = np.kron(np.eye(2), dense.fft(16, 12).conj().T)
    codes = linalg.hadamard(16)[:5] / 4 * scrambling
    expected = back @ mmse @ y.transpose(0, 1, 3, 2).reshape(64, 16) @ codes.conj().T
    expected /= np.diag(back @ mmse @ channel @ back.conj().T)[:, None]
    model = scheme.tone_model(
        v.reshape(1, 2, -1), h[None], noise_variance=n0, scrambling_code=scrambling
    )
    assert_allclose(PerTone().equalize(model).symbols.reshape(5, 24), expected.T, atol=1e-12)


@given(st.integers(1, 9), st.integers(1, 6), st.data())
def test_shift_orthogonal_codes_and_front_end(users, block, data):
    scheme, rng = ShiftOrthogonal(users=users, block=block), np.random.default_rng(0)
    units = np.eye(users)[:, :, None] * np.eye(block)[0]
    codes = scheme.transmit(units)[:, 0, ::block]
    assert_allclose(abs(codes), (2 * users) ** -0.5)
    both = np.vstack([codes[:, 1:], codes[:, :-1]])
    assert_allclose(both @ both.conj().T, np.eye(2 * users), atol=1e-12)
    assert codes.imag.any() == (users not in (2, 4, 8))

    memory = data.draw(st.integers(0, block))
    x, tones = dense.gaussian(rng, 2 * users + 1, block), block + memory
    model = scheme.tone_model([[x.ravel()]], np.ones((1, 1, 1, memory + 1)), noise_variance=1)
    y = np.hstack([codes[:, 1:].conj() @ x[1:], codes[:, :-1].conj() @ x[1:, :memory]])
    assert_allclose(model.y[0], y @ dense.fft(tones, tones), atol=1e-12)


@pytest.mark.parametrize(
    "scheme",
    [
        CIBS(),
        CIBS(tx=2),
        CIBS(tx=3, codes="dft", spreading=5),
        CIBS(precoder="ifft", fill="known"),
        CIBS(loading=np.arange(1, 13)),
        ShiftOrthogonal(block=12),
    ],
    ids=repr,
)
def test_block_zf_recovers_what_nulls_on_the_grid_take_from_per_tone_zf(scheme):
    # Four nulls, the most that the guard allows, and all on tones of the 16-point FFT.
    taps = np.poly(np.exp(2j * np.pi * np.array([0, 3, 4, 9]) / 16))
    link = Link(
        scheme=scheme, channel=mcbs.FixedChannel(taps=taps), receiver=ZF, modulation="256qam"
    )
    bits, taps, received = on_arrays(link)
    assert (link.receive(received, taps, noise_variance=0) == bits).all()
    if getattr(scheme, "loading", None) is None:
        per_tone = link.replace(receiver=PerTone(criterion="zf"))
        assert (per_tone.receive(received, taps, noise_variance=0) != bits).mean() > 0.1


@pytest.mark.parametrize("scheme", [CIBS(tx=2), CIBS(precoder="ifft"), ShiftOrthogonal()], ids=repr)
def test_overlap_add_is_exact_without_noise(scheme):
    receiver = PerTone(criterion="zf", overlap_add=True)
    link = Link(scheme=scheme, channel=mcbs.Rayleigh(taps=4), receiver=receiver, modulation="64qam")
    bits, taps, received = on_arrays(link)
    assert (link.receive(received, taps, noise_variance=0) == bits).all()


def test_overlap_add_adds_the_guards_noise():
    link = Link(scheme=CIBS(precoder="ifft"), channel="awgn", receiver=PerTone(overlap_add=True))
    assert_ber(run(link, 6, 2000), mcbs.theory.ber_awgn(6 - 10 * np.log10(16 / 12)))


@pytest.mark.parametrize("tx", [1, 2, 4])
def test_viterbi_equals_the_tree_with_space_time_coding(tx):
    link = Link(
        scheme=CIBS(tx=tx, block=5, guard=2, spreading=2),
        channel=mcbs.Rayleigh(taps=3, rx=2),
        receiver=mcbs.MaximumLikelihood(search="viterbi"),
    )
    bits, taps, received = on_arrays(link, 20, n0=2)
    decided = link.receive(received, taps, noise_variance=2)
    tree = link.replace(receiver=mcbs.MaximumLikelihood(search="tree"))
    assert (decided == tree.receive(received, taps, noise_variance=2)).all()
    assert (decided != bits).any()


@pytest.mark.parametrize("tx", [1, 2, 3])
def test_known_symbols_give_a_constant_modulus_and_cost_no_errors(tx):
    scheme = CIBS(users=3, blocks=2, tx=tx, fill="known")
    link = Link(scheme=scheme, channel=mcbs.Rayleigh(taps=5), receiver=ZF, direction="uplink")
    chips = link.transmit(dsp.random_bits((2, 3, link.packet_bits), rng=0))
    assert_allclose(abs(chips), abs(chips).mean())
    for filled in link, link.replace(direction="downlink"):
        zeros = filled.replace(scheme=scheme.replace(fill="zeros"))
        assert_allclose(run(filled, 8, 50).bit_errors, run(zeros, 8, 50).bit_errors, atol=1)


def test_water_filling_keeps_errors_off_the_weak_tones():
    taps, n0 = [1, 0.95], 0.1
    gain = dsp.frequency_response(taps, tones=8)
    loading = dsp.water_fill(gain, noise_variance=n0)
    scheme = CIBS(precoder="ifft", loading=loading, guard=1)
    assert (scheme.block, scheme.frame_symbols) == (8, 7)
    link = Link(
        scheme=scheme, channel=mcbs.FixedChannel(taps=taps), receiver=PerTone(overlap_add=True)
    )
    snr = (loading * abs(gain) ** 2)[loading > 0] / link.noise_variance(4) / (9 / 8) / 2
    assert_ber(run(link, 4, 4000), mcbs.theory.ber_awgn(10 * np.log10(snr)).mean())


def test_anchor():
    """An independent NumPy simulation gave 1.48e-3, within about 2 %."""
    link = Link(
        scheme=CIBS(tx=2),
        channel=mcbs.Rayleigh(taps=4, rx=2),
        receiver="per_tone",
        snr_reference="receive",
    )
    assert_ber(run(link, 8, 15_000), 1.48e-3)


def test_a_matrix_sets_the_sizes():
    scheme = CIBS(codes=dense.fft(7, 3).T, pilot=True, precoder=np.eye(5))
    assert (scheme.spreading, scheme.users, scheme.block) == (7, 2, 5)
    assert ShiftOrthogonal().bandwidth_efficiency == 8 / 17
    assert CIBS(tx=4).bandwidth_efficiency == 0.5 * 12 / 16


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"codes": linalg.hadamard(4)}, "row 0 has the norm 2; divide"),
        ({"codes": [[1, 0], [0.6, 0.8]]}, "rows 0 and 1 have an inner product of size 0.6"),
        ({"codes": np.eye(4, 2)}, "one code a row"),
        ({"codes": np.eye(2, 4), "users": 3}, "users = 3 .* rows of codes = 2"),
        ({"codes": np.eye(4), "spreading": 8}, "spreading = 8"),
        ({"spreading": 12}, "'dft' takes any length"),
        ({"users": 16, "pilot": True}, "less one for the pilot"),
        ({"precoder": np.ones((3, 3))}, "precoder: .*independent"),
        ({"precoder": np.eye(4, 3)}, r"\(block, block\)"),
        ({"loading": [1, -1]}, r"loading\[1\] = -1"),
        ({"loading": [0, 0]}, "loading needs a power above 0"),
        ({"loading": [1, 1], "block": 3}, "block = 3"),
        ({"tx": 5}, "tx = 5"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        CIBS(**keys)


def test_overlap_add_refusals():
    receiver = PerTone(overlap_add=True)
    with pytest.raises(InputError, match="raise block"):
        Link(scheme=CIBS(block=3), channel="awgn", receiver=receiver)
    with pytest.raises(InputError, match="needs zero-padded blocks"):
        Link(scheme="mcbs", channel="awgn", receiver=receiver)
    with pytest.raises(InputError, match=r"tone_model\(..., overlap_add=True\)"):
        receiver.equalize(CIBS().tone_model(np.ones((1, 1, 256)), [[[[1]]]], noise_variance=1))
