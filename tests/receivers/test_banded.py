import warnings

import numpy as np
import pytest
from scipy import special

import mcbs
import moving
from links import assert_ber, on_arrays, run
from moving import EVA, fast, watched, whole_system

OTFS = mcbs.OTFS(delay_bins=7, doppler_bins=4, guard=3)
N0 = 0.08


def systems(scheme, receiver, channel=None, n0=N0, kept=slice(None), dtype=complex, **keys):
    """For each of a few frames: its matrix and chips, and the receiver's symbols and variances."""
    link = mcbs.Link(scheme=scheme, channel=channel or fast(), receiver=receiver, **keys)
    _, taps, received = on_arrays(link, n0=n0, dtype=dtype)
    _, found = watched(link, received, taps, n0)
    variance = np.broadcast_to(found.variance, found.symbols.shape)
    return [
        (*whole_system(scheme, *frame, kept), z.ravel(), w.ravel())
        for *frame, z, w in zip(taps, received, found.symbols, variance, strict=True)
    ]


@pytest.mark.parametrize("rx", [1, 3])
@pytest.mark.parametrize(
    "scheme",
    [
        OTFS,
        mcbs.OTSM(delay_bins=5, sequency_bins=8, guard=2),
        mcbs.CIBS(block=6, guard=2, spreading=4, scrambling=False),
    ],
    ids=repr,
)
def test_with_zero_padding_it_is_the_exact_linear_mmse_equalizer(scheme, rx):
    for h, y, symbols, variance in systems(scheme, "banded_linear", fast(rx=rx)):
        np.testing.assert_allclose([symbols, variance], moving.lmmse(h, y, N0), atol=1e-9)


@pytest.mark.parametrize(
    ("scheme", "period"),
    [
        (mcbs.OTFS(delay_bins=7, doppler_bins=4, guard=3, guard_type="cp"), 31),
        (mcbs.AFDM(tones=16, guard=3, blocks=2), 19),
        (mcbs.AFDM(tones=15, guard=3, c1=0.0731), 18),
        (mcbs.SCFDE(block=12, guard=3, blocks=2), 15),
        (mcbs.OFDM(tones=16, guard=3, blocks=2), 19),
    ],
    ids=repr,
)
def test_after_a_prefix_each_symbol_is_a_multiple_of_the_dense_one(scheme, period):
    kept = np.arange(scheme.frame_chips) % period >= 3
    for h, y, symbols, variance in systems(scheme, "banded_linear", kept=kept):
        exact, spread = moving.lmmse(h, y, N0)
        np.testing.assert_allclose((symbols / exact).imag, 0, atol=1e-9)
        # Symbols that are mixed share a gain.
        assert np.mean(1 / (1 + variance)) == pytest.approx(np.mean(1 / (1 + spread)), rel=0.02)


def test_weak_tones_of_ofdm_get_a_variance_of_their_own():
    scheme, kept = mcbs.OFDM(tones=64, guard=4, blocks=2), np.arange(136) % 68 >= 4
    for h, y, _, variance in systems(scheme, "banded_linear", fast(shift=0.002), kept=kept):
        ratio = variance / moving.lmmse(h, y, N0)[1]
        assert np.ptp(np.log10(variance)) > 0.7
        assert np.median(abs(ratio - 1)) < 0.1


@pytest.mark.parametrize("n0", [1e-3, 1e-6, 1e-10])
def test_single_precision_holds_at_a_high_snr(n0):
    scheme = mcbs.OTFS(delay_bins=60, doppler_bins=2, guard=4)
    for h, y, symbols, variance in systems(scheme, "banded_linear", n0=n0, dtype=np.complex64):
        exact, spread = moving.lmmse(h, y, n0)
        assert np.all(abs(symbols - exact) < 0.2 * np.sqrt(spread))
        np.testing.assert_allclose(variance, spread, rtol=0.01)


@pytest.mark.parametrize("modulation", ["qpsk", "8psk", "16qam"])
def test_expectation_propagation_follows_its_equations(modulation):
    receiver = mcbs.BandedEP(iterations=4, damping=0.4)
    for h, y, symbols, variance in systems(OTFS, receiver, modulation=modulation):
        expected = moving.propagated(h, y, N0, modulation, 7, 4, 0.4)
        np.testing.assert_allclose([symbols, variance], expected, atol=1e-5)


@pytest.mark.filterwarnings("ignore::mcbs.DopplerWarning")
@pytest.mark.parametrize("rx", [1, 2])
def test_the_rake_sweeps_from_the_one_tap_decisions(rx):
    start, end = (
        systems(OTFS, receiver, fast(rx=rx), n0=0.3)
        for receiver in ("one_tap", mcbs.DelayDopplerRake(iterations=3))
    )
    for (h, y, first, _), (_, _, symbols, _) in zip(start, end, strict=True):
        np.testing.assert_allclose(symbols, moving.raked(h, y, first, 7, 3), atol=1e-9)


def test_one_tap_divides_each_tone_of_ofdm_by_its_mean_gain():
    scheme = mcbs.OFDM(tones=16, guard=3)
    for h, y, symbols, _ in systems(scheme, "one_tap", fast(shift=0.001), kept=slice(3, None)):
        gains = np.fft.fft(h, axis=0, norm="ortho").diagonal()
        # The mean is that of the time from the first chip to the end of the last.
        np.testing.assert_allclose(symbols * gains, np.fft.fft(y, norm="ortho"), atol=0.02)


@pytest.mark.parametrize(
    ("receiver", "expected"), [("banded_linear", 7.6e-3), ("one_tap", 1.56e-2)]
)
def test_the_reference_points(receiver, expected):
    link = mcbs.Link(scheme="otfs", channel=EVA, receiver=receiver)
    assert_ber(run(link, [10], 8000), expected)
    assert link.matched_filter_bound().ber(10) == pytest.approx(3.11e-4, rel=3e-3)


@pytest.mark.parametrize("scheme", [mcbs.OTFS(), mcbs.MCBS(block=60, tones=64, guard=4)], ids=repr)
def test_motion_becomes_diversity(scheme):
    link = mcbs.Link(scheme=scheme, channel=EVA, receiver="banded_ep")
    assert link.matched_filter_bound().ber(10) < run(link, [10], 1000).ber[0] < 1.5e-3


@pytest.mark.parametrize("receiver", ["banded_linear", "one_tap"])
@pytest.mark.parametrize(
    "scheme",
    [
        mcbs.OTFS(),
        mcbs.AFDM(tones=256),
        mcbs.OFDM(guard=4, blocks=8, used_tones=52),
        mcbs.MCBS(block=60, tones=64, guard=4, users=9),
        mcbs.CIBS(block=60, users=12, pilot=True),
    ],
    ids=repr,
)
@pytest.mark.filterwarnings("ignore::mcbs.DopplerWarning")
def test_the_variances_predict_the_errors(scheme, receiver):
    link = mcbs.Link(scheme=scheme, channel=EVA, receiver=receiver)
    bits, taps, received = on_arrays(link, 200, n0=0.15)
    found = watched(link, received, taps, 0.15)[1]
    predicted = np.mean(special.ndtr(-(found.variance**-0.5)))
    errors = np.mean(mcbs.dsp.demodulate(found.symbols, "qpsk") != bits)
    assert errors == pytest.approx(predicted, rel=0.15)


class Hadamard(mcbs.Scheme):
    frame_symbols, frame_chips = 16, 19

    def modulate(self, symbols):
        block = symbols @ np.kron(*[np.kron([[1, 1], [1, -1]], [[1, 1], [1, -1]])] * 2) / 4
        return block[..., np.arange(-3, 16)]


def test_a_waveform_of_your_own_is_probed_for_its_blocks():
    link = mcbs.Link(scheme=Hadamard(), channel=fast(shift=0.015), receiver="banded_ep")
    bits, taps, received = on_arrays(link, 20)
    np.testing.assert_array_equal(link.receive(received, taps, noise_variance=1e-9), bits)


@pytest.mark.parametrize("receiver", ["banded_linear", "banded_ep", "delay_doppler_rake"])
@pytest.mark.parametrize("size", [0, 1e-15, 1e15])
@pytest.mark.parametrize("n0", [0, 1e12])
def test_extreme_levels_give_finite_estimates(receiver, size, n0):
    link = mcbs.Link(scheme=OTFS, channel=fast(), receiver=receiver)
    _, taps, received = on_arrays(link, dtype=np.complex64)
    found = watched(link, size * received, size * taps, n0)[1]
    assert np.isfinite([found.symbols, found.variance]).all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"scheme": mcbs.CIBS(tx=2)}, "set tx = 1"),
        ({"scheme": "cibs", "direction": "uplink"}, "use the downlink"),
        ({"scheme": "afdm", "receiver": "delay_doppler_rake"}, "use BandedEP"),
        ({"scheme": mcbs.AFDM(tones=2, guard=4)}, "lengthen the block"),
        ({"scheme": mcbs.CIBS(block=2, loading=[1.5, 0.5])}, "BlockLinear"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(mcbs.InputError, match=message):
        mcbs.Link(**{"channel": fast(), "receiver": "banded_linear"} | keys)


def test_a_receiver_that_averages_warns_and_names_those_that_follow():
    with pytest.warns(mcbs.DopplerWarning, match="1024 chips.*BandedLinear, BandedEP"):
        link = mcbs.Link(scheme="otfs", channel=EVA, receiver="per_tone")
    assert run(link, [10], 200).ber[0] > 0.3
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        link.replace(channel=EVA.replace(doppler_hz=20))


def test_the_counted_work_grows_with_the_block_and_the_square_of_the_taps():
    def flops(name="banded_linear", **sizes):
        return mcbs.complexity.measure(name, spreading=2, **sizes).per_block.flops

    assert flops(block=400) / flops(block=40) == pytest.approx(10, rel=0.05)
    assert flops(block=400, taps=40) / flops(block=400, taps=20) == pytest.approx(4, rel=0.12)
    assert flops("banded_ep") > 8 * flops()
