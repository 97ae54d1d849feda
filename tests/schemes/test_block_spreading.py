"""What all block-spread schemes promise, with any antennas and in both directions."""

import numpy as np
import pytest
from hypothesis import assume, given, settings, strategies as st
from numpy.testing import assert_allclose
from scipy import linalg

import dense
import mcbs
from links import assert_ber, on_arrays, run
from mcbs import CIBS, MCBS, GuardWarning, InputError, Link, Rayleigh, ShiftOrthogonal, theory
from schemes.test_cibs import schemes as cibs_schemes
from schemes.test_mcbs import schemes as mcbs_schemes


@st.composite
def links(draw):
    small = st.integers(1, 7)
    scheme = draw(
        st.one_of(
            cibs_schemes(),
            cibs_schemes(fill="known"),
            mcbs_schemes().flatmap(lambda s: st.integers(1, 4).map(lambda tx: s.replace(tx=tx))),
            st.builds(ShiftOrthogonal, users=small, block=small, blocks=st.integers(1, 2)),
        )
    )
    room = getattr(scheme, "guard", scheme.block)
    uplink = not getattr(scheme, "pilot", False) and draw(st.booleans())
    memory = draw(st.integers(0, room))
    return Link(
        scheme=scheme,
        channel=Rayleigh(taps=memory + 1, rx=draw(st.integers(1, 3))),
        receiver=mcbs.BlockLinear(criterion="zf"),
        modulation="64qam",
        direction="uplink" if uplink else "downlink",
        max_offset=draw(st.integers(0, room - memory)) if uplink else 0,
    )


@settings(max_examples=200)
@given(links())
def test_each_user_sees_its_own_symbols_alone_and_recovers_them(link):
    bits, taps, received = on_arrays(link, 2)
    known = taps[:, :, None] if link.direction == "uplink" else taps
    model = link.scheme.tone_model(received, known, noise_variance=0)
    gain = model.gain if model.gain.ndim == 3 else model.gain[:, None]
    matrices = gain[..., None] * model.precoder.matrix
    s = mcbs.dsp.modulate(bits, link.modulation).reshape(2, -1, model.precoder.block, 1)
    assert_allclose(model.y, (matrices @ s)[..., 0], atol=1e-9)
    assume(np.linalg.cond(matrices).max() < 1e4)
    assert (link.receive(received, taps, noise_variance=0) == bits).all()


@given(mcbs_schemes(interleaver=st.just(False)), st.integers(2, 4))
def test_mcbs_codes_each_tone_as_in_equations_27_to_29(scheme, tx):
    scheme, rng = scheme.replace(tx=tx, precoder="dct"), np.random.default_rng(0)
    n, q, streams = scheme.spreading, scheme.tones, 2 if tx == 2 else 4
    s = dense.gaussian(rng, scheme.users, scheme.blocks, streams, scheme.block)
    coded = dense.codeword(np.moveaxis(s @ dense.dct(q, scheme.block).T, 2, 0), tx)
    scrambling = np.exp(2j * np.pi * rng.random((scheme.blocks, coded.shape[1], n)))
    to_chips = dense.guard_matrices(q, scheme.guard, scheme.guard_type)[0] @ dense.fft(q, q).conj()
    walsh = linalg.hadamard(n)[: scheme.users] / np.sqrt(n)
    expected = np.einsum(
        "kq,atmiq,mn,itn->aitnk", to_chips, coded, walsh, scrambling, optimize=True
    )
    chips = scheme.transmit(s.reshape(1, scheme.users, -1), scrambling_code=scrambling.ravel())
    assert_allclose(chips[0], expected.reshape(tx, -1), atol=1e-12)


@pytest.mark.parametrize("tx", [2, 3, 4])
@pytest.mark.parametrize("cls", [MCBS, CIBS])
def test_the_combined_noise_is_white_and_the_gain_the_root_of_the_powers(cls, tx, rng):
    scheme = cls(tx=tx, block=3, guard=0, spreading=2, **{"tones": 3} if cls is MCBS else {})
    taps = dense.gaussian(rng, 1, 2, tx, 2)
    impulses = np.eye(2 * scheme.frame_chips).reshape(-1, 2, scheme.frame_chips)
    # The front end conjugates some slots, so it is linear only over the real numbers.
    inputs = np.concatenate([impulses, 1j * impulses])
    model = scheme.tone_model(inputs, taps.repeat(len(inputs), axis=0), noise_variance=1)
    matrix = model.y.reshape(len(inputs), -1).view(float)
    assert_allclose(matrix.T @ matrix, np.eye(matrix.shape[1]), atol=1e-12)
    powers = np.sum(abs(np.fft.fft(taps[0], 3)) ** 2, axis=(0, 1)) / tx
    assert_allclose(model.gain[0], np.sqrt(powers))


@pytest.mark.parametrize(("tx", "rx"), [(2, 1), (3, 1), (4, 2)])
@pytest.mark.parametrize(
    "scheme", [CIBS(block=4, guard=0, spreading=2), MCBS(block=4, tones=4, guard=0, spreading=2)]
)
def test_flat_fading_gives_all_the_diversity(scheme, tx, rx):
    link = Link(scheme=scheme.replace(tx=tx), channel=Rayleigh(rx=rx), receiver="per_tone")
    expected = theory.ber_rayleigh(1 - 10 * np.log10(tx), branches=tx * rx)
    assert_ber(run(link, 1, 12_000), expected)
    assert_allclose(link.matched_filter_bound().ber(1), expected)


def test_alamouti_at_10_db():
    scheme = CIBS(tx=2, block=8, guard=0, spreading=1)
    link = Link(scheme=scheme, channel="rayleigh", receiver="per_tone", modulation="bpsk")
    assert_ber(run(link, 10, 100_000), 5.528e-3)


def test_mc_ds_cdma_has_the_antennas_diversity_alone():
    scheme = MCBS(tx=2, precoder="none", tones=12, block=12, guard=4, spreading=2)
    channel = Rayleigh(taps=4, rx=2)
    link = Link(scheme=scheme, channel=channel, receiver="per_tone", snr_reference="receive")
    assert_ber(run(link, 6, 10_000), theory.ber_rayleigh(6 - 10 * np.log10(4), branches=4))


@pytest.mark.parametrize(
    "scheme", [CIBS(spreading=4, guard=5), MCBS(block=12, tones=16, guard=5, spreading=4)]
)
def test_an_uplink_with_offsets_has_the_downlinks_error_rate(scheme):
    down = Link(scheme=scheme, channel=Rayleigh(taps=3), receiver="block_linear")
    up = down.replace(direction="uplink", max_offset=3)
    assert_ber(run(up, 6, 4000), run(down, 6, 40_000).ber)
    first = (up.draw_taps(200, rng=0) != 0).argmax(axis=-1)
    assert set(first.ravel()) == {0, 1, 2, 3}
    assert (first != first[:, :1]).any()


@pytest.mark.parametrize(
    ("scheme", "key"), [(CIBS(guard=2), "guard = 2"), (ShiftOrthogonal(block=2), "block = 2")]
)
def test_offsets_beyond_the_guard_warn_and_interfere(scheme, key):
    with pytest.warns(GuardWarning, match=f"memory of 6 chips.*max_offset = 5.*{key}"):
        link = Link(
            scheme=scheme,
            channel=Rayleigh(taps=2),
            receiver="block_linear",
            direction="uplink",
            max_offset=5,
        )
    assert run(link, 100, 100).ber[0] > 0.01


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"max_offset": 1}, "set direction = 'uplink'"),
        ({"direction": "uplink", "scheme": CIBS(pilot=True)}, "one pilot cannot serve"),
        ({"direction": "uplink", "scheme": "mc_cdma"}, "multiuser detector"),
        ({"receiver": "rake"}, "Rake is for DSCDMA; CIBS goes with PerTone"),
        ({"scheme": "ds_cdma"}, "goes with Rake, ChipEqualizer and Decorrelator"),
        ({"channel": mcbs.FixedChannel(taps=np.ones((1, 2, 3)))}, "but tx = 1"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        Link(**{"scheme": "cibs", "channel": "awgn", "receiver": "per_tone"} | keys)
