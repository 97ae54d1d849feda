import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import linalg

import dense
import mcbs
from mcbs import MCBS, InputError, Precoder, dsp

MATRICES = {"dct": dense.dct, "fft": dense.fft, "none": np.eye}


@st.composite
def schemes(draw, interleaver=st.booleans()):  # noqa: B008
    block, spreading = draw(st.integers(1, 20)), 1 << draw(st.integers(0, 4))
    return MCBS(
        block=block,
        tones=block + draw(st.integers(0, 6)),
        guard=draw(st.integers(0, 9)),
        guard_type=draw(st.sampled_from(["cp", "zp"])),
        spreading=spreading,
        users=draw(st.integers(1, spreading)),
        blocks=draw(st.integers(1, 3)),
        precoder=draw(st.sampled_from(list(MATRICES))),
        tone_interleaver=draw(interleaver),
    )


@given(schemes(interleaver=st.just(False)))
def test_transmitter_equals_equations_1_to_3(scheme):
    rng, n, q = np.random.default_rng(0), scheme.spreading, scheme.tones
    s = dense.gaussian(rng, 2, scheme.users, scheme.blocks, scheme.block)
    scrambling = np.exp(2j * np.pi * rng.random((2, scheme.blocks, n)))
    add, _ = dense.guard_matrices(q, scheme.guard, scheme.guard_type)
    to_chips = add @ dense.fft(q, q).conj().T @ MATRICES[scheme.precoder](q, scheme.block)
    walsh = linalg.hadamard(n)[: scheme.users] / np.sqrt(n)
    expected = np.einsum("kb,fmib,mn,fin->fink", to_chips, s, walsh, scrambling)
    chips = scheme.transmit(
        s.reshape(2, scheme.users, -1), scrambling_code=scrambling.reshape(2, -1)
    )
    assert_allclose(chips, expected.reshape(2, 1, -1), atol=1e-12)


@given(schemes(), st.integers(1, 3), st.data())
def test_other_users_leave_a_despread_block_alone(scheme, rx, data):
    rng, user = np.random.default_rng(0), data.draw(st.integers(0, scheme.users - 1))
    taps = dense.gaussian(rng, 2, rx, 1, data.draw(st.integers(1, scheme.guard + 1)))
    s = dense.gaussian(rng, 2, scheme.users, scheme.frame_symbols)
    others_changed = 100 * dense.gaussian(rng, *s.shape)
    others_changed[:, user] = s[:, user]
    models = [
        scheme.tone_model(dsp.fir(scheme.transmit(x), taps), taps, noise_variance=0)
        for x in (s, others_changed)
    ]
    own = slice(user * scheme.blocks, (user + 1) * scheme.blocks)
    assert_allclose(models[1].y[:, own], models[0].y[:, own], atol=1e-10)

    # What is left is equation (14).
    theta = MATRICES[scheme.precoder](scheme.tones, scheme.block)
    expected = models[0].gain[:, None] * (s.reshape(2, -1, scheme.block) @ theta.T)
    assert_allclose(models[0].y, expected, atol=1e-10)
    grid = np.exp(-2j * np.pi * np.outer(range(taps.shape[-1]), range(scheme.tones)) / scheme.tones)
    powers = (abs(taps[:, :, 0] @ grid) ** 2).sum(1)
    assert_allclose(np.sort(abs(models[0].gain) ** 2), np.sort(powers), atol=1e-10)


def test_the_interleaver_permutes_the_tones(rng):
    scheme = MCBS(block=30, tones=32, guard=0, spreading=1, scrambling=False)
    s = dense.gaussian(rng, 1, 1, 30)
    plain = np.fft.fft(scheme.transmit(s)).ravel()
    mixed = np.fft.fft(scheme.replace(tone_interleaver=True).transmit(s)).ravel()
    assert_allclose(np.sort(mixed), np.sort(plain))
    assert np.isclose(mixed, plain).sum() < 4


@pytest.mark.parametrize(("guard_type", "folded"), [("cp", 1), ("zp", 1.25)])
def test_the_model_knows_its_noise(guard_type, folded, rng):
    scheme = MCBS(block=12, tones=16, guard=4, spreading=4, guard_type=guard_type)
    noise, taps = (
        dense.gaussian(rng, 2000, 2, scheme.frame_chips),
        dense.gaussian(rng, 2000, 2, 1, 3),
    )
    model = scheme.tone_model(noise, taps, noise_variance=1)
    assert_allclose(model.noise_variance, folded)
    assert np.mean(abs(model.y) ** 2) == pytest.approx(folded, rel=0.012)


@pytest.mark.parametrize("charged", [False, True])
@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"precoder": "fft"},
        {"precoder": "none", "users": 3, "blocks": 2},
        {"guard_type": "zp"},
        {"tone_interleaver": True, "guard": 300},
        {"precoder": Precoder.from_matrix(3 * np.tri(8, 6)), "guard": 3},
    ],
    ids=str,
)
def test_energy_sent_for_each_bit_is_eb(keywords, charged):
    scheme = MCBS(**keywords)
    link = mcbs.Link(
        scheme=scheme,
        channel="awgn",
        receiver="block_linear",
        modulation="16qam",
        charge_overhead=charged,
    )
    bits = dsp.random_bits(
        (400_000 // scheme.users // link.packet_bits * 4, scheme.users, link.packet_bits), rng=1
    )
    chips = link.transmit(bits).reshape(-1, scheme.tones + scheme.guard)
    if not charged and scheme.guard_type == "cp":
        chips = chips[:, scheme.guard :]
    assert np.sum(abs(chips) ** 2) / bits.size == pytest.approx(link.noise_variance(0), rel=0.01)


def test_rates_equal_equation_4_and_table_9():
    assert MCBS(users=12).bandwidth_efficiency == pytest.approx(12 * 224 / (16 * (224 + 2 * 32)))
    assert MCBS().symbol_rate(4.096e6) == pytest.approx(199e3, rel=1e-3)
    assert MCBS(frame_gap=4608).symbol_rate(2.0) == pytest.approx(MCBS().symbol_rate(1.0))


def test_defaults_follow_from_other_keys():
    assert MCBS(spreading=4).users == 4
    assert MCBS(spreading=4).replace(spreading=32).users == 32
    scheme = MCBS(precoder=Precoder.cosine(angles=[0, 1, 2], block=2))
    assert (scheme.tones, scheme.block) == (3, 2)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"users": 17}, "users = 17.*spreading = 16.*lower users or raise spreading"),
        ({"block": 257}, "block = 257 exceeds tones = 256.*lower block or raise tones"),
        ({"spreading": 12}, "spreading = 12 must be a power of two.*8 or 16"),
        ({"spreading": 0}, "spreading = 0 must be greater than or equal to 1"),
        ({"guard": np.nan}, "guard = nan must be a finite number"),
        ({"tones": 256.5}, "tones = 256.5 must be a valid integer"),
        ({"block": True}, "block = True must be a number"),
        ({"block": 0}, "block = 0"),
        ({"tone": 256}, "unknown key 'tone'; did you mean 'tones'"),
        ({"guard_type": "prefix"}, "guard_type = 'prefix' must be 'cp' or 'zp'"),
        ({"precoder": "dtc"}, "did you mean 'dct'"),
        ({"precoder": {"kind": "cosine", "block": 2}}, "angles"),
        ({"precoder": Precoder.dct(tones=8, block=6), "tones": 16}, "precoder is 8 x 6"),
        ({"blocks": 10**6}, "a frame would have"),
        ({"tones": 10**12}, "tones = 1000000000000"),
        ({"tx": 5}, "tx = 5 must be"),
    ],
)
def test_refused_when_built(keywords, message):
    with pytest.raises(InputError, match=f"^MCBS: .*{message}"):
        MCBS(**keywords)


def test_arrays_that_do_not_fit_are_refused():
    scheme, s = MCBS(block=3, tones=4, guard=1, spreading=2), np.ones((1, 2, 3))
    with pytest.raises(InputError, match="users = 2, symbols = 3"):
        scheme.transmit(s[0])
    with pytest.raises(InputError, match="unit modulus"):
        scheme.transmit(s, scrambling_code=[1, 2])
    with pytest.raises(InputError, match="scrambling = False"):
        scheme.replace(scrambling=False).transmit(s, scrambling_code=[1, 1])
    with pytest.raises(InputError, match=r"taps has shape \(1,\)"):
        scheme.tone_model(scheme.transmit(s), [1], noise_variance=1)
