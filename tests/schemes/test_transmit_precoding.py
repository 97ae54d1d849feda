"""MC-CDMA from a base that knows the channels."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import linalg

import dense
import mcbs
from links import assert_ber, run
from mcbs import MCCDMA, Despread, InputError, Link, NoisyCSI, Rayleigh, SpatialChannel, dsp

SMALL = {"tones": 32, "guard": 4, "spreading": 8}


def steered(mode, channel=None, **keys):
    scheme_keys = {key: keys.pop(key) for key in list(keys) if key in MCCDMA.scenario_keys()}
    scheme = MCCDMA(transmit=mode, **SMALL | scheme_keys)
    keys.setdefault("receiver", "despread" if mode == "czf" else "per_tone")
    return Link(scheme=scheme, channel=channel or Rayleigh(taps=4), **keys)


def on_chips(scheme, signal):
    """(..., frame_chips) -> (..., blocks of the frame, spreading), for 32 interleaved tones."""
    symbols = signal.reshape(*signal.shape[:-1], scheme.blocks, -1)[..., scheme.guard :]
    spectra = np.fft.fftshift(np.fft.fft(symbols, norm="ortho"), axes=-1)
    by_block = spectra.reshape(*spectra.shape[:-1], scheme.spreading, -1).mT
    return by_block.reshape(*signal.shape[:-1], -1, scheme.spreading)


def responses(scheme, taps):
    """(..., taps) -> (..., blocks of a symbol, spreading)"""
    gain = np.fft.fftshift(np.fft.fft(taps, 32), axes=-1)
    return gain.reshape(*gain.shape[:-1], scheme.spreading, -1).mT


@given(st.integers(0, 4), st.integers(1, 4), st.booleans(), st.data())
def test_prefiltering_equals_equation_6_and_leaves_no_interference(stages, tx, scrambling, data):
    n = 1 << stages
    users = data.draw(st.integers(1, n))
    link = steered("czf", spreading=n, users=users, tx=tx, blocks=2, modulation="64qam")
    scheme, walsh = link.scheme, linalg.hadamard(n)[:users] / np.sqrt(n)
    bits, taps = dsp.random_bits((1, users, link.packet_bits), rng=0), link.draw_taps(1, rng=1)
    s, chips = dsp.modulate(bits, "64qam")[0], link.transmit(bits, taps=taps)
    h = np.tile(responses(scheme, taps[0, :, 0]), (2, 1))
    a = np.einsum("kmqi,ki->qkmi", h, walsh).reshape(-1, users, tx * n)
    filters = np.linalg.pinv(a)
    norms = np.linalg.norm(filters, axis=1)
    sent = (filters / norms[:, None] @ s.T[..., None]).reshape(-1, tx, n)
    assert_allclose(on_chips(scheme, chips[0]), sent.swapaxes(0, 1), atol=1e-7)

    received = link.propagate(chips, taps)
    despread = np.einsum("kqi,ki->kq", on_chips(scheme, received[0, :, 0]), walsh)
    assert_allclose(despread, s / norms.T, atol=1e-7)
    link = link.replace(scheme=scheme.replace(scrambling=scrambling))
    for dtype in np.complex64, np.complex128:
        received = link.propagate(link.transmit(bits, taps=taps, dtype=dtype), taps)
        assert (link.receive(received, taps, noise_variance=0) == bits).all()


@pytest.mark.parametrize("mode", ["mrt", "msnr", "aoa"])
def test_beams_equal_equations_9_to_14(mode, rng):
    link = steered(mode, tx=3, users=5, blocks=2)
    scheme, walsh = link.scheme, linalg.hadamard(8)[:5] / np.sqrt(8)
    bits, taps = dsp.random_bits((1, 5, link.packet_bits), rng=0), link.draw_taps(1, rng=1)
    s, chips = dsp.modulate(bits)[0], on_chips(scheme, link.transmit(bits, taps=taps)[0])
    if mode == "mrt":
        h = np.tile(responses(scheme, taps[0, :, 0]), (2, 1))
        weights = h.conj() / np.linalg.norm(h, axis=1, keepdims=True)
        assert_allclose(chips, np.einsum("kmqi,kq,ki->mqi", weights, s, walsh), atol=1e-12)
        return
    found = np.einsum("mqi,ki->kqm", chips, walsh) / s[..., None]
    assert_allclose(found, np.broadcast_to(found[:, :1], found.shape), atol=1e-12)
    for k, weights in enumerate(found[:, 0]):
        h = np.fft.fft(taps[0, k, 0], 32)[:, k::8].T
        best = np.linalg.norm(h, 2)
        if mode == "aoa":
            beams = np.exp(1j * np.pi * np.outer(range(3), np.sin(np.linspace(-2, 2, 9999))))
            best = np.linalg.norm(h @ beams, axis=0).max() / np.sqrt(3)
            assert_allclose(abs(weights), 3**-0.5)
        assert np.linalg.norm(weights) == pytest.approx(1)
        assert np.linalg.norm(h @ weights) == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("mode", ["czf", "mrt", "msnr", "aoa"])
def test_the_energy_sent_is_eb(mode):
    link = steered(mode, tx=4, users=6, modulation="16qam", charge_overhead=True)
    bits = dsp.random_bits((3000, 6, link.packet_bits), rng=0)
    chips = link.transmit(bits, taps=link.draw_taps(3000, rng=1))
    assert np.sum(abs(chips) ** 2) / bits.size == pytest.approx(link.noise_variance(0), rel=0.01)


@pytest.mark.parametrize("mode", ["czf", "mrt", "msnr"])
def test_one_user_in_flat_fading_gets_the_array_gain(mode):
    link = steered(mode, Rayleigh(), tx=3, users=1)
    expected = mcbs.theory.ber_rayleigh(0, branches=3)
    assert_ber(run(link, 0, 15_000), expected)
    assert link.matched_filter_bound().ber(0) == pytest.approx(expected)


@pytest.mark.parametrize("mode", ["msnr", "aoa"])
def test_a_line_of_sight_gives_two_antennas_3_db(mode):
    channel = SpatialChannel(chip_rate=2e6, tx_spacing=0.5, rice_factor=1e6, rx=2)
    curve = run(steered(mode, channel, tx=2, users=1), -2, 20_000)
    assert_ber(curve, mcbs.theory.ber_awgn(-2 + 10 * np.log10(4)))


def test_errors_at_either_end_have_the_closed_form():
    """For one antenna, the matched beam and the equalizer both undo the phase that they believe."""
    link = steered("mrt", Rayleigh(), spreading=1, modulation="bpsk")
    n0 = link.noise_variance(8)
    expected = (1 - ((1 + n0) * (1 + 2 * n0)) ** -0.5) / 2
    assert_ber(run(link.replace(csi=NoisyCSI(variance=2, at="mobile")), 8, 10_000), expected)
    prefiltered = steered("czf", Rayleigh(), spreading=1, modulation="bpsk")
    assert_ber(run(prefiltered.replace(csi=NoisyCSI(variance=2, at="base")), 8, 10_000), expected)
    # A mobile that knows its own gain does not care about the beam's phase.
    at_base = run(link.replace(csi=NoisyCSI(variance=2, at="base")), 8, 20_000)
    assert_ber(at_base, mcbs.theory.ber_rayleigh(8))


def test_old_knowledge_has_the_closed_form():
    channel = Rayleigh(doppler_hz=100, chip_rate=1e6)
    link = steered(
        "czf", channel, spreading=1, modulation="bpsk", csi=NoisyCSI(variance=0, age=1e-3)
    )
    assert_ber(run(link, 10, 15_000), (1 - 0.9037 / np.sqrt(1.1)) / 2)


def test_fresh_weights_follow_the_channel_through_the_frame():
    channel = Rayleigh(taps=4, doppler_hz=100, chip_rate=1e6)
    assert run(steered("czf", channel, tx=2, blocks=200, modulation="16qam"), 30, 3).ber[0] == 0


def test_the_received_power_is_enough_for_qam_on_a_still_channel():
    link = steered("czf", tx=4, users=4, blocks=100, modulation="16qam")
    blind = link.replace(receiver=Despread(gain="power"))
    assert run(link, 3, 100).ber[0] < run(blind, 3, 100).ber[0] < 1.3 * run(link, 3, 100).ber[0]


@pytest.mark.parametrize("taps", [[0], [1, 1], [1e-15]])
@pytest.mark.parametrize("mode", ["czf", "mrt", "msnr", "aoa"])
def test_a_singular_channel_gives_finite_chips_within_the_power(mode, taps):
    link = steered(mode, mcbs.FixedChannel(taps=taps), tx=2)
    bits = dsp.random_bits((200, 8, link.packet_bits), rng=0)
    chips = link.transmit(bits, taps=link.draw_taps(200), dtype=np.complex64)
    assert np.sum(abs(chips) ** 2) / bits.size < 0.7
    assert 0 <= run(link, 10, 5).ber[0] < 0.6


def test_walsh_equalizer_across_blocks_equals_the_dense_one(rng):
    for users, criterion in [(8, "mmse"), (5, "mmse"), (3, "zf"), (1, "mrc"), (6, "egc")]:
        scheme = MCCDMA(users=users, blocks=5, **SMALL)
        given = dense.gaussian(rng, 1, 1, 180), dense.gaussian(rng, 1, 1, 5, 1, 1, 4)
        model = scheme.tone_model(*given, noise_variance=0.2)
        estimate = mcbs.PerTone(criterion=criterion).equalize(model)
        for i in range(20):
            problem = model.y[0, i], model.gain[0, i], model.precoder.matrix, 0.2, criterion
            symbols, variance = dense.per_tone(*problem)
            assert_allclose(estimate.symbols[0, i], symbols, atol=1e-10)
            assert_allclose(estimate.variance[0, i], variance, atol=1e-10)


@pytest.mark.parametrize(
    ("mode", "keys", "message"),
    [
        ("czf", {"users": 9, "tx": 4}, "users = 9 must be from 1 to spreading = 8"),
        ("czf", {"receiver": "per_tone"}, "use Despread"),
        ("mrt", {"receiver": "despread"}, "needs MCCDMA with transmit = 'czf'"),
        ("czf", {"channel": Rayleigh(rx=2)}, "rx = 2 must be 1"),
        ("czf", {"csi": NoisyCSI(at="mobile")}, "would change nothing"),
        ("czf", {"csi": "training"}, "MCCDMA mixes them"),
        ("none", {"csi": NoisyCSI(age=1)}, "age = 1 is for a base station that uses CSI"),
    ],
)
def test_refusals(mode, keys, message):
    with pytest.raises(InputError, match=message):
        steered(mode, **keys)


def test_arrays_need_the_taps():
    link = steered("msnr", tx=2)
    with pytest.raises(InputError, match="taps="):
        link.transmit(np.zeros((1, 8, 8)))
    with pytest.raises(InputError, match=r"use link\.receive"):
        link.scheme.tone_model(np.ones((1, 1, 36)), np.ones((1, 1, 2, 1)), noise_variance=1)
