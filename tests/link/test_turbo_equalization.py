"""Receivers and decoders that take turns."""

import numpy as np
import pytest
from scipy import special

import mcbs
from links import run
from mcbs import InputError, dsp

PROAKIS_B = mcbs.Link(
    scheme=mcbs.SCFDE(block=1024, guard=2),
    channel=mcbs.FixedChannel(taps=[0.407, 0.815, 0.407]),
    receiver="per_tone",
    code=mcbs.Convolutional(generators=["5", "7"]),
)


def label_scores(priors, bits):
    """The logarithm of each point's prior, (..., symbols, points), and the labels."""
    labels = np.arange(1 << bits)[:, None] >> np.arange(bits)[::-1] & 1
    return -priors.reshape(*priors.shape[:-1], -1, bits) @ labels.T, labels


@pytest.mark.parametrize(("passes", "ber"), [(1, 5.6e-2), (2, 8.0e-3), (8, 1.3e-4)])
def test_the_reference_points_on_proakis_b(passes, ber):
    link = PROAKIS_B.replace(turbo_passes=passes)
    assert run(link, 5, 2000).ber == pytest.approx(ber, rel=0.2)


@pytest.mark.parametrize("receiver", ["ep", "block_linear", "banded_linear", "banded_ep"])
@pytest.mark.parametrize(("modulation", "ebn0_db"), [("qpsk", 6), ("16qam", 14)])
def test_passes_pay_with_every_receiver(receiver, modulation, ebn0_db):
    scheme = mcbs.SCFDE(block=128, guard=2, blocks=4)
    link = PROAKIS_B.replace(scheme=scheme, receiver=receiver, modulation=modulation)
    assert run(link.replace(turbo_passes=6), ebn0_db, 60).ber < run(link, ebn0_db, 60).ber / 8


@pytest.mark.parametrize("code", [mcbs.NrLdpc(), mcbs.LteTurbo(), mcbs.Turbo()], ids=repr)
def test_passes_pay_with_every_code(code):
    link = PROAKIS_B.replace(code=code)
    assert run(link.replace(turbo_passes=6), 5.5, 100).ber < run(link, 5.5, 100).ber / 4


@pytest.mark.parametrize(("modulation", "bits"), [("qpsk", 2), ("8psk", 3), ("64qam", 6)])
def test_the_demapper_uses_the_other_bits_priors(modulation, bits):
    rng, points = np.random.default_rng(1), dsp.constellation(modulation)
    y, priors = dsp.add_noise(np.zeros(70), variance=1, rng=1), rng.normal(0, 4, 70 * bits)
    scores, labels = label_scores(priors, bits)
    scores = (scores - abs(y[:, None] - points) ** 2 / 0.2)[:, :, None]
    zero, one = (special.logsumexp(scores, b=labels == bit, axis=1) for bit in (0, 1))
    found = dsp.llr(y, modulation, variance=0.2, priors=priors)
    np.testing.assert_allclose(found, (zero - one).ravel() - priors, atol=1e-6)


@pytest.mark.parametrize(
    ("receiver", "block"),
    [(mcbs.PerTone(), 8), (mcbs.BlockLinear(), 6), (mcbs.ExpectationPropagation(iterations=1), 80)],
    ids=repr,
)
def test_an_equalizer_with_priors_is_the_dense_mmse_filter(receiver, block):
    theta, rng = mcbs.Precoder.fft(tones=max(block, 8), block=block), np.random.default_rng(1)
    y, gain = dsp.add_noise(np.zeros((2, theta.tones)), variance=1, rng=2)
    priors = rng.normal(0, 3, 2 * block)
    mean = special.softmax(label_scores(priors, 2)[0], axis=1) @ dsp.constellation("qpsk")
    v, h = np.mean(1 - abs(mean) ** 2), gain[:, None] * theta.matrix
    filters = np.linalg.solve(v * h @ h.conj().T + 0.3 * np.eye(len(h)), h).conj().T
    bias = np.diag(filters @ h).real
    model = mcbs.ToneModel(y=[[y]], gain=[gain], precoder=theta, noise_variance=0.3)
    found = receiver.equalize(model, priors=[[priors]])
    np.testing.assert_allclose(found.symbols[0, 0], mean + filters @ (y - h @ mean) / bias)
    if receiver.is_linear():
        np.testing.assert_allclose(found.variance[0, 0], 1 / bias - v)


def test_a_subclass_that_encodes_otherwise_has_no_extrinsic_llrs():
    class Inverted(mcbs.Turbo):
        def encode(self, bits, *, length=None):
            return 1 - super().encode(bits, length=length)

    with pytest.raises(InputError, match="writes extrinsic"):
        PROAKIS_B.replace(code=Inverted(), turbo_passes=2)
    with pytest.raises(InputError, match="BlockDFE takes no priors"):
        PROAKIS_B.replace(receiver="block_dfe", turbo_passes=2)
