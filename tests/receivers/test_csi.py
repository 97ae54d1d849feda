"""Channel estimators, and csi with an error."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dense
import mcbs
from links import assert_ber, on_arrays, run
from mcbs import CIBS, MCBS, InputError, Link, NoisyCSI, Rayleigh, ShiftOrthogonal
from mcbs.receivers.csi.estimators import Training
from mcbs.signals.received_frame import ReceivedFrame

ZF = mcbs.BlockLinear(criterion="zf")
PAPERS = CIBS(block=8, guard=3, spreading=1, precoder="ifft", blocks=15, scrambling=False)
SMALL = {"block": 12, "tones": 16, "guard": 4, "spreading": 4}


def estimated(link, received):
    frame = ReceivedFrame(
        chips=received,
        length=link.layout.chips,
        scrambling_code=link.layout.scrambling(None, received),
    )
    return link.chain.estimator.estimate(frame, link.chain.context)[:, :, 0]


@pytest.mark.parametrize(
    ("csi", "scheme", "modulation"),
    [
        *(("training", CIBS(tx=tx, blocks=2, users=3), "64qam") for tx in (1, 2, 3, 4)),
        ("training", MCBS(tx=2, blocks=2, tone_interleaver=True, **SMALL), "64qam"),
        ("training", ShiftOrthogonal(blocks=2), "64qam"),
        ("subspace", CIBS(blocks=20, users=3), "64qam"),
        ("subspace", CIBS(blocks=20, users=3, precoder="ifft", loading=[1, 2, 0, 3]), "16qam"),
        ("subspace", ShiftOrthogonal(blocks=12), "16qam"),
        *(("finite_alphabet", PAPERS.replace(blocks=2), m) for m in ("bpsk", "qpsk", "8psk")),
        ("finite_alphabet", PAPERS.replace(loading=[1, 2, 0, 3, 1, 1, 2, 1]), "qpsk"),
        ("finite_alphabet", MCBS(precoder="none", blocks=2, **SMALL), "qpsk"),
    ],
)
def test_without_noise_each_users_channel_is_found(csi, scheme, modulation):
    link = Link(
        scheme=scheme,
        channel=Rayleigh(taps=3, rx=2),
        receiver=ZF,
        modulation=modulation,
        csi=csi,
        direction="uplink",
        max_offset=1,
    )
    bits, taps, received = on_arrays(link)
    assert_allclose(estimated(link, received), taps, atol=1e-8)
    assert (link.receive(received, noise_variance=0) == bits).all()


@pytest.mark.parametrize("csi", ["training", "subspace", "finite_alphabet"])
def test_in_noise_the_estimates_equal_those_made_in_time(csi):
    link = Link(scheme=PAPERS, channel=Rayleigh(taps=4), receiver=ZF, csi=csi)
    received = on_arrays(link, 1, n0=0.1)[2]
    y, f = received.reshape(15, 11), dense.fft(8, 8)
    training = dense.convolution(f.conj() @ Training().training_symbols(PAPERS), 4)
    h = np.linalg.lstsq(training, y[0])[0]
    if csi == "subspace":
        weakest = np.linalg.eigh(y.T @ y.conj()).eigenvectors[:, :3]
        shifts = [(weakest.conj().T @ dense.convolution(unit, 8)).ravel() for unit in np.eye(4)]
        h = np.linalg.svd(np.transpose(shifts)).Vh[-1].conj()
        h *= np.linalg.lstsq((training @ h)[:, None], y[0])[0]
    if csi == "finite_alphabet":
        tones = y[1:] @ dense.guard_matrices(8, 3, "zp")[1].T @ f
        roots = np.array([np.roots([1, 0, 0, 0, power]) for power in np.mean(tones**4, axis=0)])
        for _ in range(3):
            nearest = abs(roots - np.fft.fft(h, 8)[:, None]).argmin(axis=1)
            h = np.fft.ifft(roots[range(8), nearest])[:4]
    assert_allclose(estimated(link, received).ravel(), h, atol=1e-9)


def test_the_blind_estimators_improve_on_their_training():
    def errors(csi, blocks):
        link = Link(
            scheme=PAPERS.replace(blocks=blocks), channel=Rayleigh(taps=4), receiver=ZF, csi=csi
        )
        return run(link, 12, 3000).ber[0]

    # The subspace method is level with training at 15 blocks, and with the other method at 30.
    assert errors("perfect", 15) < errors("finite_alphabet", 15) < 0.85 * errors("training", 15)
    assert errors("perfect", 30) < errors("subspace", 30) < 0.85 * errors("training", 30)


@pytest.mark.parametrize(
    ("scheme", "receiver"),
    [
        (MCBS(block=4, tones=4, guard=0, spreading=2, precoder="none", blocks=2), "per_tone"),
        (mcbs.DSCDMA(spreading=2, blocks=8), "rake"),
    ],
)
def test_noisy_csi_has_the_closed_form_for_bpsk_in_flat_fading(scheme, receiver):
    link = Link(
        scheme=scheme,
        channel="rayleigh",
        receiver=receiver,
        modulation="bpsk",
        csi=NoisyCSI(variance=2),
    )
    n0 = link.noise_variance(8)
    assert_ber(run(link, 8, 20_000), (1 - ((1 + n0) * (1 + 2 * n0)) ** -0.5) / 2)


def test_csi_keeps_its_form():
    link = Link(scheme="cibs", channel="awgn", receiver=ZF, csi={"kind": "perfect"})
    assert link.csi == "perfect"
    exact = link.replace(csi={"kind": "noisy", "variance": 0})
    assert exact.csi == NoisyCSI(variance=0)
    assert run(exact, 2, 50).bit_errors == run(link, 2, 50).bit_errors


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"scheme": "cibs"}, "blocks = 1 leaves no data"),
        ({"scheme": PAPERS.replace(blocks=7), "csi": "subspace"}, "at least 8"),
        ({"scheme": PAPERS.replace(guard=2), "csi": "subspace"}, "a redundancy of 3"),
        ({"scheme": PAPERS.replace(tx=2), "csi": "subspace"}, "one transmit antenna"),
        ({"scheme": PAPERS.replace(precoder="none"), "csi": "finite_alphabet"}, "'ifft'"),
        ({"modulation": "16qam", "csi": "finite_alphabet"}, "needs PSK"),
        ({"scheme": MCBS(block=2, tones=2, blocks=2)}, "cannot tell 4 taps apart"),
        ({"scheme": PAPERS.replace(fill="known")}, "fill = 'zeros'"),
        ({"scheme": mcbs.DSCDMA(blocks=2), "receiver": "rake"}, "DSCDMA learns with"),
        ({"csi": NoisyCSI(at="base")}, "would change nothing"),
        ({"csi": "subspaec"}, "did you mean 'subspace'"),
        (
            {"scheme": "cibs", "csi": "noisy", "receiver": {"kind": "ml", "search": "viterbi"}},
            "not noisy",
        ),
    ],
)
def test_refusals(keys, message):
    base = {"scheme": PAPERS, "channel": Rayleigh(taps=4), "receiver": ZF, "csi": "training"}
    with pytest.raises(InputError, match=message):
        Link(**base | keys)
