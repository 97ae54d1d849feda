"""The trained per-tone equalizers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import dense
import mcbs
from links import on_arrays, run
from mcbs import CIBS, MCBS, RLS, InputError, LeastSquares, Link, Rayleigh
from mcbs.signals.received_frame import ReceivedFrame

SCHEME = CIBS(tx=2, spreading=8, pilot=True, users=3, blocks=9)
CHANNEL = Rayleigh(taps=4, rx=2)


@pytest.mark.parametrize(
    "receiver",
    [
        LeastSquares(),
        LeastSquares(alpha=0.1),
        LeastSquares(training="full"),
        RLS(forgetting=0.8, warm_up=5),
        RLS(forgetting=0.9, alpha=0.3, warm_up=2),
    ],
    ids=repr,
)
def test_equals_equations_22_to_25(receiver, rng):
    v, code = dense.gaussian(rng, 2, 9, 8, 2, 16), np.exp(2j * np.pi * rng.random((9, 8)))
    s, theta = dense.gaussian(rng, 4, 9, 2, 12), dense.fft(16, 12)
    y = np.concatenate([v[..., 0, :], v[..., 1, :].conj() @ dense.reversal(16, 12).T])
    y = y @ dense.fft(16, 16)
    codes = linalg.hadamard(8) / np.sqrt(8) * code[:, None]
    z = np.einsum("binq,imn->qimb", y, codes.conj())
    targets = np.zeros((16, 9, 8, 2), complex)
    targets[:, :, :4] = np.einsum("qb,misb->qims", theta, s)
    weights, full = np.array([1, 0, 0, 0, *[receiver.alpha] * 4]), receiver.training == "full"
    inputs = z
    if full:
        inputs, weights = y.transpose(3, 1, 2, 0), np.ones(8)
        targets = np.einsum("qims,imn->qins", targets, codes)
    spectra = np.empty((16, 9, 4, 2), complex)
    for q, i in np.ndindex(16, 9):
        seen = max(i + 1, receiver.warm_up) if isinstance(receiver, RLS) else 9
        ages = getattr(receiver, "forgetting", 1) ** np.arange(seen)[::-1]
        rows = inputs[q, :seen].reshape(-1, 4), targets[q, :seen].reshape(-1, 2)
        spectra[q, i] = z[q, i, :4] @ dense.least_squares(*rows, np.outer(ages, weights).ravel())
    expected, known = np.einsum("qb,qims->misb", theta.conj(), spectra), 4 if full else 1
    expected *= np.sum(abs(s[:known]) ** 2) / np.vdot(s[:known], expected[:known]).real

    rows = s.reshape(1, 4, -1)
    frame = ReceivedFrame(
        chips=v.reshape(1, 2, -1),
        length=SCHEME.frame_chips,
        scrambling_code=code.reshape(1, -1),
        pilot_symbols=rows[:, 0],
        sent=rows[:, 1:],
    )
    context = Link(scheme=SCHEME, channel=CHANNEL, receiver=receiver).chain.context
    found = receiver.equalize_chips(frame, context).symbols
    assert_allclose(found.ravel(), expected[1:].ravel(), atol=1e-8)


@pytest.mark.parametrize(
    "receiver", [LeastSquares(), RLS(alpha=0.1), LeastSquares(training="full")]
)
@pytest.mark.parametrize(
    "scheme",
    [
        SCHEME,
        SCHEME.replace(tx=3, blocks=20, codes="dft", spreading=5),
        MCBS(block=12, tones=16, guard=4, pilot=True, users=9, blocks=4, tone_interleaver=True),
        MCBS(block=12, tones=16, guard=4, pilot=True, tx=2, blocks=8),
    ],
    ids=repr,
)
@pytest.mark.parametrize("scale", [1, 1e-6])
def test_without_noise_it_recovers_every_symbol_from_the_chips_alone(scheme, receiver, scale):
    link = Link(scheme=scheme, channel=CHANNEL, receiver=receiver, modulation="64qam")
    bits, _, received = on_arrays(link, dtype=np.complex64)
    sent = bits if receiver.training == "full" else None
    assert (link.receive(received * np.float32(scale), sent_bits=sent) == bits).all()


def test_more_knowledge_gives_fewer_errors():
    def errors(receiver):
        link = Link(scheme=SCHEME, channel=CHANNEL, receiver=receiver, snr_reference="receive")
        return run(link, 8, 300).bit_errors[0]

    ideal, semi_blind = errors(mcbs.PerTone()), errors(LeastSquares(alpha=0.1))
    assert 1.5 * ideal < semi_blind < errors(LeastSquares()) / 1.5


def test_rls_follows_a_channel_that_least_squares_loses():
    channel = Rayleigh(taps=4, rx=2, doppler_hz=30, chip_rate=3.84e6)
    scheme = SCHEME.replace(blocks=400)
    link = Link(scheme=scheme, channel=channel, receiver=RLS(alpha=0.1, forgetting=0.85))
    still = link.replace(receiver=LeastSquares(alpha=0.1))
    assert run(link, 10, 8).ber[0] < 1e-3
    assert run(still, 10, 8).ber[0] > 2e-2


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"scheme": CIBS(blocks=9)}, "turn on the scheme's pilot"),
        ({"scheme": SCHEME.replace(blocks=3)}, "blocks = 3 is too few .* 4 weights.* at least 4"),
        ({"scheme": SCHEME.replace(blocks=1), "receiver": RLS(alpha=1)}, "at least 2"),
        ({"scheme": SCHEME.replace(fill="known")}, "fill = 'zeros'"),
        ({"scheme": SCHEME.replace(loading=[1, 2, 3, 4])}, "orthonormal"),
        ({"scheme": "mc_cdma"}, "MCCDMA mixes them"),
        ({"scheme": CIBS(blocks=9), "direction": "uplink"}, "each has its own channel"),
        ({"receiver": RLS(warm_up=3)}, "warm_up.* = 3 .* 4 to 9"),
        ({"receiver": {"kind": "rls", "alpha": 1, "training": "full"}}, "set alpha = 0"),
        ({"csi": "noisy"}, "would change nothing"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        Link(**{"scheme": SCHEME, "channel": CHANNEL, "receiver": "least_squares"} | keys)


def test_what_is_missing_on_arrays_is_named():
    link = Link(scheme=SCHEME, channel=CHANNEL, receiver=LeastSquares(training="full"))
    _, taps, received = on_arrays(link)
    with pytest.raises(InputError, match="sent_bits"):
        link.receive(received)
    with pytest.raises(InputError, match=r"link\.receive"):
        link.receiver.equalize(SCHEME.tone_model(received, taps, noise_variance=1))
    with pytest.raises(InputError, match="taps is missing"):
        link.replace(receiver="per_tone").receive(received, noise_variance=1)
    with pytest.raises(InputError, match="noise_variance is missing"):
        link.replace(receiver="per_tone").receive(received, taps)
