"""OFDM and SC-FDE, against their definitions and closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mcbs
from links import assert_ber, on_arrays, run
from mcbs import OFDM, SCFDE, InputError, Link, Rayleigh, dsp, theory


def symbols(scheme):
    return dsp.add_noise(np.zeros((2, 1, scheme.frame_symbols)), variance=1, rng=1)


@pytest.mark.parametrize(
    ("used", "bins"), [(8, range(8)), (4, [1, 2, 6, 7]), (5, [1, 2, 3, 6, 7]), (7, range(1, 8))]
)
def test_ofdm_is_an_ifft_with_a_prefix(used, bins):
    scheme = OFDM(tones=8, used_tones=used, guard=3, blocks=2)
    s, spectra = symbols(scheme), np.zeros((2, 2, 8), complex)
    spectra[..., bins] = s.reshape(2, 2, used)
    blocks = np.fft.ifft(spectra, norm="ortho")
    assert_allclose(scheme.transmit(s).reshape(2, 2, 11), blocks[..., np.arange(-3, 8)], atol=1e-12)


def test_scfde_sends_its_symbols_with_a_guard():
    for guard_type, expected in ("cp", [2, 3, 1, 2, 3]), ("zp", [1, 2, 3, 0, 0]):
        chips = SCFDE(block=3, guard=2, guard_type=guard_type).transmit([[[1, 2, 3]]])
        assert_allclose(chips.ravel(), expected, atol=1e-12)


@pytest.mark.parametrize("method", ["waveform", "equivalent"])
@pytest.mark.parametrize(("tx", "rx"), [(1, 1), (2, 1), (1, 2)])
def test_each_tone_of_ofdm_fades_as_flat_rayleigh(method, tx, rx):
    link = Link(
        scheme=OFDM(used_tones=52, tx=tx), channel=Rayleigh(taps=8, rx=rx), receiver="per_tone"
    )
    expected = theory.ber_rayleigh(8 - 10 * np.log10(tx), branches=tx * rx)
    assert_ber(run(link, 8, 20_000, method=method), expected)


@pytest.mark.parametrize("scheme", [OFDM(), OFDM(used_tones=20), SCFDE(), SCFDE(guard_type="zp")])
@pytest.mark.parametrize("charged", [False, True])
def test_white_noise_and_the_price_of_the_prefix(scheme, charged):
    link = Link(scheme=scheme, channel="awgn", receiver="per_tone", charge_overhead=charged)
    price = 10 * np.log10(1.25) * (charged and scheme.guard_type == "cp")
    assert_ber(run(link, 4, 10_000), theory.ber_awgn(4 - price))


@pytest.mark.parametrize("cls", [OFDM, SCFDE])
@pytest.mark.parametrize("guard_type", ["cp", "zp"])
@pytest.mark.parametrize("tx", [1, 2, 4])
@pytest.mark.parametrize("csi", ["perfect", "training"])
def test_without_noise_every_bit_arrives(cls, guard_type, tx, csi):
    scheme = cls(guard_type=guard_type, tx=tx, blocks=2)
    channel = Rayleigh(taps=17, rx=2)
    link = Link(scheme=scheme, channel=channel, receiver="block_dfe", modulation="64qam", csi=csi)
    bits, taps, received = on_arrays(link)
    assert (link.receive(received, taps, noise_variance=0) == bits).all()


def test_refusals_name_the_scheme_that_was_asked_for():
    with pytest.raises(InputError, match="OFDM: used_tones = 65 must be at most"):
        OFDM(used_tones=65)
    with pytest.raises(InputError, match="SCFDE: a frame would have"):
        SCFDE(blocks=1 << 20)
    with pytest.raises(InputError, match="this OFDM does not send"):
        Link(scheme="ofdm", channel="awgn", receiver=mcbs.PerTone(overlap_add=True))
