"""A user's waveform, against closed forms and dense NumPy."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import mcbs
from links import assert_ber, on_arrays, run
from manual import Chirps, Plain, WithPrefix
from mcbs import InputError, Link, Rayleigh, dsp, theory


class Mixing(mcbs.Scheme):
    """A random matrix from the symbols of all users to the chips of all antennas."""

    frame_symbols, frame_chips = 3, 7

    def __init__(self, users=1, tx=1):
        self.users, self.tx = users, tx
        self.matrix = dsp.add_noise(np.zeros((tx, 7, 3 * users)), variance=5, rng=1)

    def modulate(self, symbols):
        return np.einsum("tcs,fs->ftc", self.matrix, symbols.reshape(len(symbols), -1))


def link(scheme, channel="awgn", receiver="block_linear", **keys):
    return Link(scheme=scheme, channel=channel, receiver=receiver, **keys)


def changed(cls, **members):
    return type(cls.__name__, (cls,), members)()


@pytest.mark.parametrize("receiver", ["per_tone", "block_linear", "block_dfe", "ml", "ep"])
@pytest.mark.parametrize("scale", [1, 0.01])
def test_an_orthogonal_waveform_of_any_scale_meets_white_noise_theory(receiver, scale):
    scheme = changed(Chirps, modulate=lambda self, s: scale * Chirps.modulate(self, s))
    assert_ber(run(link(scheme, receiver=receiver), 4, 8000), theory.ber_awgn(4))


@pytest.mark.parametrize("method", ["auto", "importance"])
def test_two_antennas_in_flat_fading(method):
    curve = run(link(Chirps(8), Rayleigh(rx=2)), 8, 150_000, method=method)
    assert_ber(curve, theory.ber_rayleigh(8, branches=2))


@pytest.mark.parametrize(
    ("users", "tx", "direction"),
    [(1, 1, "downlink"), (2, 1, "downlink"), (1, 2, "downlink"), (2, 2, "uplink")],
)
def test_the_equalizer_is_the_dense_mmse_one(users, tx, direction):
    scheme, n0 = Mixing(users, tx), 9.0
    ours = link(scheme, Rayleigh(taps=3, rx=2), direction=direction, modulation="16qam")
    _, taps, received = on_arrays(ours, 30, n0)
    decided = ours.receive(received, taps, noise_variance=n0)
    for y, h, bits in zip(received, taps, decided, strict=True):
        h = h if direction == "uplink" else [h] * users
        columns = [
            np.concatenate(
                [sum(map(np.convolve, to_rx, scheme.matrix[..., i])) for to_rx in h[i // 3]]
            )
            for i in range(3 * users)
        ]
        matrix = np.transpose(columns)
        weights = linalg.solve(matrix.conj().T @ matrix + n0 * np.eye(3 * users), matrix.conj().T)
        symbols = weights @ y.ravel() / np.diag(weights @ matrix)
        assert (bits.ravel() == dsp.demodulate(symbols, "16qam")).all()
    energy = np.linalg.norm(scheme.matrix) ** 2 / (3 * users)
    assert ours.noise_variance(0) == pytest.approx(energy / 4)


def test_the_default_front_end_on_arrays_needs_the_echo():
    scheme, taps = Chirps(8), Rayleigh(taps=3).draw(2, rng=1)
    s = dsp.modulate(dsp.random_bits((2, 1, 16), rng=1))
    received = dsp.fir(np.pad(scheme.transmit(s), [(0, 0), (0, 0), (0, 2)]), taps)
    model = scheme.tone_model(received, taps, noise_variance=0)
    assert_allclose(mcbs.BlockLinear().equalize(model).symbols, s, atol=1e-6)
    with pytest.raises(InputError, match="pad the chips with zeros"):
        scheme.tone_model(received[..., :8], taps, noise_variance=0)


def test_throughput_pays_for_the_silence():
    curve = run(link(Chirps(), mcbs.FixedChannel(taps=[1, 0, 0.1], chip_rate=1e6)), 30, 5)
    assert curve.throughput == pytest.approx(2e6 * 32 / 34)


@pytest.mark.parametrize("charged", [False, True])
def test_an_own_front_end_leaves_the_prefix_uncharged(charged):
    ours = link(WithPrefix(), Rayleigh(taps=9), "per_tone", charge_overhead=charged)
    assert_ber(run(ours, 10, 8000), theory.ber_rayleigh(10 - charged * 10 * np.log10(72 / 64)))


def test_a_channel_longer_than_its_guard_is_simulated_as_for_ofdm():
    with pytest.warns(mcbs.GuardWarning, match="the guard of WithPrefix = 8"):
        own = link(WithPrefix(), Rayleigh(taps=20), "per_tone")
    with pytest.warns(mcbs.GuardWarning):
        built_in = own.replace(scheme=mcbs.OFDM(guard=8))
    assert_ber(run(own, 40, 4000), run(built_in, 40, 20_000).ber)


def test_the_gfdm_example_is_the_matrix_of_its_definition(capsys):
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "gfdm.py"))
    scheme, n = example["GFDM"](4, 3, 0.8), np.arange(12)
    matrix = scheme.transmit(np.eye(12)[:, None])[:, 0].T
    shifts = [
        np.roll(matrix[:, 0], 4 * m) * np.exp(2j * np.pi * k * n / 4)
        for m in range(3)
        for k in range(4)
    ]
    assert_allclose(matrix.T, shifts, atol=1e-12)
    # Zero forcing raises the noise of all symbols alike.
    rise = np.mean(abs(matrix) ** 2) * np.sum(abs(linalg.inv(matrix)) ** 2)
    curve = run(link(scheme, receiver=mcbs.BlockLinear(criterion="zf")), 5, 20_000)
    assert rise > 1.1
    assert_ber(curve, theory.ber_awgn(5 - 10 * np.log10(rise)))


def shifted(self, received, taps, noise_variance):
    return WithPrefix.front_end(self, received, np.roll(taps, 1, axis=-1), noise_variance)


@pytest.mark.parametrize(
    ("cls", "members", "message"),
    [
        (
            Plain,
            {"modulate": lambda _, s: np.tanh(s.real) + 1j * s.imag},
            "not linear in its symbols",
        ),
        (Plain, {"modulate": lambda _, s: s.conj()}, "not linear in the complex symbols"),
        (Plain, {"modulate": lambda _, s: s + 1}, "adds something of its own"),
        (Plain, {"modulate": lambda _, s: s * np.random.default_rng().random()}, "not linear"),
        (Plain, {"modulate": lambda _, s: s[:, 0]}, r"Plain.modulate\(symbols\): chips has shape"),
        (Plain, {"modulate": lambda _, s: s * np.nan}, r"Plain.modulate.*nan"),
        (Plain, {"modulate": lambda _, s: 0 * s}, "sends nothing"),
        (Plain, {"modulate": lambda _, s: s * (np.arange(100) != 3)}, "must be independent"),
        (Plain, {"frame_chips": 100.0}, "frame_chips = 100.0 must be an int"),
        (Plain, {"frame_chips": lambda _: 100}, "@property"),
        (Plain, {"frame_chips": 5000, "frame_symbols": 5000}, "side 5000.*write front_end"),
        (WithPrefix, {"front_end": shifted}, "front end of WithPrefix does not match"),
        (
            WithPrefix,
            {"front_end": lambda *_: None},
            "WithPrefix.front_end.*must give an mcbs.ToneModel",
        ),
        (WithPrefix, {"symbol_energy": 0.5}, "its front end gathers"),
        (WithPrefix, {"symbol_energy": 2}, "modulate sends only 1.125"),
    ],
)
def test_refused_when_the_link_is_built(cls, members, message):
    with pytest.raises(InputError, match=message):
        link(changed(cls, **members), Rayleigh(taps=3))


def test_energy_that_is_gathered_but_not_charged_warns():
    with pytest.warns(UserWarning, match="flatters the curves"):
        link(changed(Plain, symbol_energy=0.8))


def test_a_front_end_that_misstates_its_noise_warns():
    def front_end(self, received, taps, noise_variance):
        return WithPrefix.front_end(self, 8 * received, 8 * taps, noise_variance)

    with pytest.warns(UserWarning, match="noise of variance 6[345]"):
        link(changed(WithPrefix, front_end=front_end))


class Halving:
    def transmit(self, symbols, **options):
        return super().transmit(symbols, **options) / 2


SMALL = {"tones": 16, "guard": 2, "spreading": 4}


@pytest.mark.parametrize(
    ("cls", "keys", "others"),
    [
        (mcbs.CIBS, {"spreading": 4}, {}),
        (mcbs.CIBS, {"spreading": 4}, {"direction": "uplink"}),
        (mcbs.MCBS, SMALL | {"block": 12}, {}),
        (mcbs.OFDM, {}, {}),
        (mcbs.DSCDMA, {"block": 3}, {"receiver": "rake"}),
        (mcbs.MCCDMA, SMALL, {"csi": mcbs.NoisyCSI(variance=0)}),
        (mcbs.MCCDMA, SMALL | {"transmit": "mrt"}, {}),
        (mcbs.MCCDMA, SMALL | {"transmit": "czf"}, {"receiver": "despread"}),
    ],
)
def test_an_overridden_transmit_is_never_skipped(cls, keys, others):
    ours = link(type("Halved", (Halving, cls), {})(**keys), **{"receiver": "per_tone"} | others)
    curve = run(ours, 6, 2000, method="auto")
    assert_ber(curve, theory.ber_awgn(6 - 10 * np.log10(4)))
    assert (curve.method, curve.link["scheme"]["kind"]) == ("waveform", "custom")
    with pytest.raises(InputError, match="'equivalent' does not apply"):
        run(ours, 6, 1, method="equivalent")


def test_an_overridden_modulate_is_probed_and_needs_no_keywords():
    class Turned(mcbs.CIBS):
        def modulate(self, symbols):
            return 1j * super().modulate(symbols)

    class TurnedBack(Turned):
        def front_end(self, received, taps, noise_variance):
            return super().front_end(-1j * received, taps, noise_variance)

    class Louder(TurnedBack):
        def modulate(self, symbols):
            return 2 * super().modulate(symbols)

        def front_end(self, received, taps, noise_variance):
            return super().front_end(received, 2 * taps, noise_variance)

    with pytest.raises(InputError, match="front end of Turned does not match"):
        link(Turned(spreading=4))
    with pytest.raises(InputError, match="sends 4 times the energy"):
        link(Louder(spreading=4))
    assert_ber(run(link(TurnedBack(spreading=4)), 4, 3000, method="auto"), theory.ber_awgn(4))


def test_an_overridden_tone_model_is_never_skipped():
    class Deaf(mcbs.CIBS):
        def tone_model(self, received, taps, **options):
            return super().tone_model(0 * received, taps, **options)

    assert run(link(Deaf(spreading=4)), 20, 200, method="auto").ber > 0.45


def test_the_bound_says_that_it_skips_a_transmit():
    with pytest.warns(UserWarning, match="takes no account of Halved.transmit"):
        link(type("Halved", (Halving, mcbs.CIBS), {})()).matched_filter_bound()


def test_a_constellation_with_a_mean_is_charged_what_is_sent():
    scheme = changed(Plain, modulate=lambda _, s: s + np.roll(s, 1, axis=-1) / 2)
    ours = link(scheme, modulation=mcbs.Constellation([0, 1]))
    bits = dsp.random_bits((2000, 1, 100), rng=1)
    assert np.mean(abs(ours.transmit(bits)) ** 2) == pytest.approx(ours.noise_variance(0), rel=0.01)


def test_the_bound_knows_that_antennas_can_add_up():
    ours = link(changed(Chirps, tx=2, modulate=lambda _, s: np.concatenate([s, s], axis=1)))
    assert ours.matched_filter_bound().ber(0) == pytest.approx(theory.ber_awgn(10 * np.log10(2)))


def test_a_precoder_that_the_kernels_would_skip_is_refused():
    class Negated(mcbs.Precoder):
        def apply(self, symbols):
            return -super().apply(symbols)

    with pytest.raises(InputError, match="Negated overrides apply"):
        mcbs.MCBS(precoder=Negated.dct(tones=8, block=6))
