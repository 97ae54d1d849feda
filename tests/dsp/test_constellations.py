"""A user's own points, and the larger named constellations."""

import itertools
import pickle

import numpy as np
import pytest

import mcbs
from links import assert_ber, on_arrays, run, small_link
from mcbs import Constellation, InputError, dsp, theory

RINGS = Constellation(
    np.r_[np.exp(0.5j * np.pi * (np.arange(4) + 0.5)), 2.6 * np.exp(1j * np.pi * np.arange(12) / 6)]
)
ON_A_LINE = Constellation([0, 1, 3, 7])
EVERY = [RINGS, ON_A_LINE, "16psk", "1024qam", "4096qam"]


def labels(modulation):
    k = len(dsp.constellation(modulation)).bit_length() - 1
    return np.arange(1 << k)[:, None] >> np.arange(k)[::-1] & 1


def test_point_i_carries_the_bits_of_i_with_unit_energy():
    own = Constellation(points=[2, 2j, -2j, -2])
    assert dsp.modulate([0, 0, 0, 1, 1, 0, 1, 1], own).tolist() == [1, 1j, -1j, -1]
    assert eval(repr(RINGS)) == pickle.loads(pickle.dumps(RINGS)) == RINGS != own


@pytest.mark.parametrize("name", ["16psk", "1024qam", "4096qam"])
def test_neighbours_differ_in_one_bit(name):
    points = dsp.constellation(name)
    distances = abs(points[:, None] - points) + 9 * np.eye(len(points))
    a, b = np.nonzero(distances < distances.min() * 1.01)
    assert (np.bitwise_count(a ^ b) == 1).all()
    assert np.mean(abs(points) ** 2) == pytest.approx(1)


@pytest.mark.parametrize("modulation", EVERY)
def test_decisions_and_llrs_equal_sums_over_all_points(modulation, rng):
    y = dsp.add_noise(np.zeros(150), variance=1, rng=rng)
    metrics, bits = -(abs(y[:, None] - dsp.constellation(modulation)) ** 2), labels(modulation)
    assert (dsp.demodulate(y, modulation) == bits[metrics.argmax(axis=1)].ravel()).all()
    likelihoods = np.exp(metrics / 0.2)
    expected = np.log(likelihoods @ (1 - bits) / (likelihoods @ bits)).ravel()
    np.testing.assert_allclose(dsp.llr(y, modulation, variance=0.2), expected, atol=1e-7)


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "8psk", "16psk", "16qam", "256qam"])
def test_the_closed_forms_of_any_points_equal_those_of_the_names(name):
    own, ebn0_db = Constellation(dsp.constellation(name)), [-5, 5, 13]
    for form in theory.ber_awgn, theory.ber_rayleigh:
        np.testing.assert_allclose(form(ebn0_db, own), form(ebn0_db, name), rtol=3e-4)


@pytest.mark.parametrize("modulation", EVERY)
@pytest.mark.parametrize(("channel", "frames"), [("awgn", 2000), ("rayleigh", 40_000)])
def test_a_link_meets_its_closed_form(modulation, channel, frames):
    link = small_link(channel, modulation=modulation)
    curve = run(link, 8, frames)
    assert_ber(curve, link.matched_filter_bound().ber(8))
    assert mcbs.Link(**curve.link) == link


@pytest.mark.parametrize("receiver", ["block_dfe", "ep", "ml"])
def test_receivers_that_slice_treat_own_points_as_the_same_named_ones(receiver):
    link = small_link(receiver=receiver, modulation="16qam")
    own = link.replace(modulation=Constellation(dsp.constellation("16qam")))
    _, taps, received = on_arrays(link, 20, n0=0.02)
    named, given = (each.receive(received, taps, noise_variance=0.02) for each in (link, own))
    assert (named == given).all()


@pytest.mark.parametrize("search", ["tree", "sphere", "viterbi"])
@pytest.mark.parametrize("modulation", [RINGS, "1024qam"])
def test_ml_finds_the_nearest_block(search, modulation, rng):
    theta, points = mcbs.Precoder.fft(tones=3, block=2), dsp.constellation(modulation)
    gain = dsp.frequency_response([[1, 0.8j]], tones=3)
    y = dsp.add_noise(np.zeros((1, 2, 3)), variance=1, rng=rng)
    model = mcbs.ToneModel(y=y, gain=gain, precoder=theta, noise_variance=0.1, memory=1)
    found = mcbs.MaximumLikelihood(search=search).equalize(model, modulation=modulation).symbols
    blocks = np.array(list(itertools.product(points, repeat=2)))
    for one, symbols in zip(y[0], found[0], strict=True):
        nearest = np.linalg.norm(one - gain * theta.apply(blocks), axis=1).argmin()
        np.testing.assert_allclose(symbols, blocks[nearest])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Constellation([1, -1, 1j]), "points has 3 values"),
        (lambda: Constellation([1, -1, 1j, 1]), r"holds \(1\+0j\) twice"),
        (lambda: Constellation([0, 0]), "twice"),
        (lambda: Constellation([1, np.nan]), r"points\[1\] = \(nan"),
        (lambda: small_link(modulation=[1, -1]), r"Constellation\(points="),
        (lambda: theory.ber_awgn(3, Constellation(range(512))), "512 points.*simulate"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
