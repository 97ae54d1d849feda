"""What holds for all built-in codes."""

import numpy as np
import pytest

import mcbs
from coding.plain import awgn_llr
from coding.test_ldpc import gallager
from links import run
from mcbs import InputError, dsp

CODES = [
    mcbs.NrLdpc(),
    mcbs.NrLdpc(rate="1/8"),
    mcbs.Ldpc(matrix=gallager(192)),
    mcbs.LteTurbo(early_stop=True),
    mcbs.LteTurbo(rate="1/5"),
    mcbs.Turbo(),
    mcbs.Convolutional(),
    mcbs.Convolutional(termination="tail_biting", puncture="1110"),
]
pytestmark = pytest.mark.parametrize("code", CODES, ids=lambda code: f"{code.kind}-{code.rate}")


def packets(code, frames, ebn0_db):
    bits = dsp.random_bits((frames, code.message_bits(576)), rng=1)
    sent = code.encode(bits, length=576)
    return bits, sent, awgn_llr(sent, bits.shape[1], ebn0_db)


def test_the_fast_decoder_loses_under_a_tenth_of_a_decibel(code):
    bits, _, llr = packets(code, 2000, 1.5)
    twin = code.replace(algorithm="float_" + code.algorithm).decode(llr)
    fast = code.decode(packets(code, 2000, 1.6)[2])
    assert 0 < (fast != bits).any(axis=1).sum() < (twin != bits).any(axis=1).sum()


def test_a_packet_does_not_depend_on_its_neighbours(code):
    llr = np.concatenate([packets(code, 25, db)[2] for db in (-2, 2, 9)])
    llr = np.random.default_rng(1).permutation(llr * np.resize([1, 1, 1e4, 1e-4], (75, 1)))
    for call in code.decode, lambda x: code.decode(x, soft=True), code.extrinsic:
        assert (call(llr) == [call(one) for one in llr]).all()
    assert code.decode(llr[:0]).shape == (0, code.message_bits(576))


@pytest.mark.parametrize("scale", [1e-30, 1e-3, 100, 1e3, 1e30])
def test_the_size_of_the_llrs_matters_little(code, scale):
    bits, _, llr = packets(code, 100, 5)
    assert (code.decode(scale * llr) != bits).any(axis=1).sum() <= 3
    assert np.isfinite(code.decode(scale * llr, soft=True)).all()


def test_certainties_erasures_and_nan(code):
    bits, sent, llr = packets(code, 20, 3)
    exact = "sum_product" if "ldpc" in code.kind else "log_map"
    for each in code, code.replace(algorithm=exact):
        assert (each.decode(np.where(sent, -np.inf, np.inf)) == bits).all()
        for odd in 0 * llr, np.inf * llr:
            assert np.isfinite(each.decode(odd, soft=True)).all()
            assert np.isfinite(each.extrinsic(odd)).all()
        with pytest.raises(InputError, match="NaN"):
            each.decode(np.where(np.arange(576) == 99, np.nan, llr))


def test_soft_output_has_the_decisions_and_knows_its_doubts(code):
    bits, _, llr = packets(code, 300, 1)
    soft = code.decode(llr, soft=True)
    assert soft.dtype == np.float32
    assert np.mean(code.decode(llr) != (soft < 0)) < 5e-3
    wrong = (soft < 0) != bits
    assert abs(soft[wrong]).mean() < 0.6 * abs(soft[~wrong]).mean()


def test_extrinsic_llrs_leave_out_the_bit_itself(code):
    _, sent, llr = packets(code, 576, 5)
    llr = np.where(np.eye(576), np.float32(0), llr)
    assert np.mean((code.extrinsic(llr).diagonal() < 0) == sent.diagonal()) > 0.97
    # Where nothing else is known, a bit's own LLR must not come back.
    assert np.mean(abs(code.extrinsic(5 * np.eye(576)).diagonal()) < 0.5) > 0.98


@pytest.mark.parametrize("modulation", ["bpsk", "8psk", "64qam"])
def test_in_a_link(code, modulation):
    scheme = mcbs.CIBS(block=48, blocks=4, spreading=2)
    link = mcbs.Link(scheme=scheme, channel="awgn", receiver="per_tone", modulation=modulation)
    ebn0_db = {"bpsk": 6, "8psk": 8, "64qam": 13}[modulation]
    assert run(link.replace(code=code), ebn0_db, 100).ber < run(link, ebn0_db, 100).ber / 4
