import numpy as np
import pytest
from scipy import linalg

import mcbs
from dense import gaussian
from links import assert_ber, on_arrays, run

RNG = np.random.default_rng(0)
SCHEMES = [
    mcbs.OTFS(delay_bins=6, doppler_bins=5, guard=2),
    mcbs.OTFS(delay_bins=6, doppler_bins=4, guard=2, guard_type="cp"),
    mcbs.OTFS(delay_bins=6, doppler_bins=4, guard=5, pilot_energy=3),
    mcbs.OTSM(delay_bins=5, sequency_bins=8, guard=2),
    mcbs.OTSM(delay_bins=5, sequency_bins=4, guard=2, guard_type="cp"),
    mcbs.AFDM(tones=16, guard=2, blocks=2),
]


def sent(scheme, symbols):
    return scheme.transmit(symbols.reshape(1, 1, -1))[0, 0]


def test_otfs_is_an_inverse_dft_along_each_delay_row():
    grid = gaussian(RNG, 6, 5)
    blocks = np.fft.ifft(grid, norm="ortho").T
    padded = sent(mcbs.OTFS(delay_bins=6, doppler_bins=5, guard=2), grid)
    np.testing.assert_allclose(padded, np.pad(blocks, [(0, 0), (0, 2)]).ravel(), atol=1e-12)
    cyclic = sent(mcbs.OTFS(delay_bins=6, doppler_bins=5, guard=2, guard_type="cp"), grid)
    np.testing.assert_allclose(cyclic, blocks.ravel()[np.arange(-2, 30)], atol=1e-12)


@pytest.mark.parametrize("columns", [1, 2, 8, 16])
def test_otsm_has_walsh_functions_in_the_order_of_their_sign_changes(columns):
    grid, walsh = gaussian(RNG, 3, columns), linalg.hadamard(columns)
    walsh = walsh[np.argsort(np.sum(np.diff(walsh) != 0, axis=1))] / np.sqrt(columns)
    chips = sent(mcbs.OTSM(delay_bins=3, sequency_bins=columns, guard=0), grid)
    np.testing.assert_allclose(chips, (grid @ walsh).T.ravel(), atol=1e-12)


@pytest.mark.parametrize("keys", [{}, {"c1": 0.0137, "c2": 0.21}, {"c1": 0, "c2": 0}])
def test_afdm_is_a_sum_of_chirps_in_its_prefix_too(keys):
    scheme, x = mcbs.AFDM(tones=15, guard=3, **keys), gaussian(RNG, 15)
    c1, c2 = keys.get("c1", 5 / 30), keys.get("c2", 2**0.5 / 225)
    m, k = np.ogrid[-3:15, :15]
    chirps = np.exp(2j * np.pi * (c1 * m**2 + k * m / 15 + c2 * k**2)) / np.sqrt(15)
    np.testing.assert_allclose(sent(scheme, x), chirps @ x, atol=1e-12)


def test_the_pilot_is_one_symbol_in_doppler_bin_zero():
    scheme = mcbs.OTFS(delay_bins=6, doppler_bins=4, guard=5, pilot_energy=9)
    grid = np.fft.fft(sent(scheme, np.zeros(24)).reshape(4, 11).T, norm="ortho")
    expected = np.zeros((11, 4))
    expected[8, 0] = 6
    np.testing.assert_allclose(grid, expected, atol=1e-12)


def test_a_path_moves_a_symbol_by_its_delay_and_its_doppler_shift():
    scheme, grid = mcbs.OTFS(delay_bins=8, doppler_bins=8, guard=2), np.zeros((8, 8))
    grid[3, 1] = 1
    arrived = np.roll(sent(scheme, grid), 2) * np.exp(2j * np.pi * 3 * np.arange(80) / 80)
    found = abs(scheme.demodulate(arrived[None, None])).reshape(8, 8)
    np.testing.assert_allclose(found, np.roll(grid, (2, 3), axis=(0, 1)), atol=1e-12)


@pytest.mark.parametrize("scheme", SCHEMES, ids=repr)
def test_demodulate_undoes_transmit(scheme):
    symbols = gaussian(RNG, 3, 1, scheme.frame_symbols)
    np.testing.assert_allclose(scheme.demodulate(scheme.transmit(symbols)), symbols, atol=1e-12)


@pytest.mark.parametrize("scheme", SCHEMES, ids=repr)
@pytest.mark.parametrize("receiver", ["per_tone", "block_dfe", "one_tap", "banded_ep"])
def test_a_still_channel_without_noise_loses_nothing(scheme, receiver):
    channel = mcbs.Rayleigh(taps=3, rx=2)
    link = mcbs.Link(scheme=scheme, channel=channel, receiver=receiver, modulation="16qam")
    bits, taps, received = on_arrays(link)
    np.testing.assert_array_equal(link.receive(received, taps, noise_variance=1e-9), bits)


@pytest.mark.parametrize(
    ("scheme", "energy"),
    list(zip(SCHEMES, [1, 26 / 24, 1.5, 1, 22 / 20, 18 / 16], strict=True)),
    ids=repr,
)
def test_charged_overhead_shifts_the_curve_in_white_noise(scheme, energy):
    link = mcbs.Link(scheme=scheme, channel="awgn", receiver="banded_linear", charge_overhead=True)
    assert_ber(run(link, [3], 6000), mcbs.theory.ber_awgn(3 - 10 * np.log10(energy), "qpsk"))


@pytest.mark.parametrize("method", ["equivalent", "conditional", "importance", "fast"])
@pytest.mark.parametrize("scheme", [SCHEMES[0], SCHEMES[3], SCHEMES[5]], ids=repr)
def test_the_quick_methods_agree_with_the_chips(scheme, method):
    link = mcbs.Link(scheme=scheme, channel=mcbs.Rayleigh(taps=3), receiver="block_linear")
    chips, quick = run(link, [6], 20000), run(link, [6], 20000, rng=2, method=method)
    assert abs(quick.ber - chips.ber) < np.hypot(*(c.ber_high - c.ber_low for c in (chips, quick)))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: mcbs.OTSM(sequency_bins=12), "use 8 or 16"),
        (lambda: mcbs.OTFS(guard_type="cp", pilot_energy=8), "guard_type = 'zp'"),
        (lambda: mcbs.OTFS(delay_bins=0), "delay_bins = 0"),
        (lambda: mcbs.OTFS().demodulate(np.zeros((1, 1, 5))), "1024"),
        (
            lambda: mcbs.Link(
                scheme=mcbs.AFDM(tones=16, c1=0.01), channel="awgn", receiver="per_tone"
            ),
            "not cyclic",
        ),
    ],
)
def test_refusals(build, message):
    with pytest.raises(mcbs.InputError, match=message):
        build()
