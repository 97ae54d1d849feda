"""Convolutional codes against convolution itself, and against trying every message."""

import numpy as np
import pytest

from coding.plain import all_words, awgn_llr, posterior
from mcbs import Convolutional, InputError, dsp

GENERATORS = [["2", "3"], ["5", "7"], ["13", "6"], ["133", "171", "165"], ["561", "753"]]


def test_the_top_bit_taps_the_newest_input():
    assert "".join(map(str, Convolutional().encode([1]))) == "11011111001011"


@pytest.mark.parametrize("generators", GENERATORS, ids="/".join)
@pytest.mark.parametrize("puncture", [None, "1110", "1110011001"])
def test_the_encoder_is_a_convolution(generators, puncture):
    bits, size = dsp.random_bits(31, rng=1), int(max(generators, key=int), 8).bit_length()
    taps = [list(map(int, f"{int(g, 8):0{size}b}")) for g in generators]
    for termination, steps in ("zero_tail", slice(None)), ("tail_biting", slice(31, 62)):
        inputs = bits if termination == "zero_tail" else np.tile(bits, 2)
        full = np.transpose([np.convolve(inputs, g)[steps] % 2 for g in taps]).ravel()
        code = Convolutional(generators=generators, termination=termination, puncture=puncture)
        kept = np.resize([bit == "1" for bit in puncture or "1"], len(full))
        assert code.encode(bits).tolist() == full[kept].tolist()
        assert code.message_bits(int(kept.sum())) == 31


@pytest.mark.parametrize("generators", GENERATORS, ids="/".join)
@pytest.mark.parametrize("puncture", [None, "1110"])
def test_the_decoders_equal_a_search_of_all_messages(generators, puncture):
    code, messages = Convolutional(generators=generators, puncture=puncture), all_words(8)
    words = code.encode(messages)
    llr = awgn_llr(words[::5], 8, 1).astype(float)
    max_log = posterior(words, llr, messages, np.maximum)
    np.testing.assert_allclose(code.decode(llr, soft=True), max_log, atol=1e-3)
    for algorithm, margin in ("float_viterbi", 1e-3), ("viterbi", 0.3):
        found = code.replace(algorithm=algorithm).decode(llr)
        assert (found == (max_log < 0))[abs(max_log) > margin].all()
    exact = code.replace(algorithm="log_map").decode(llr, soft=True)
    np.testing.assert_allclose(exact, posterior(words, llr, messages), atol=1e-3)
    varies = words.any(axis=0)
    extrinsic = posterior(words, llr, words[:, varies]) - llr[:, varies]
    np.testing.assert_allclose(code.extrinsic(llr)[:, varies], extrinsic, atol=1e-3)


def test_tail_biting_is_as_good_as_trying_every_start():
    code = Convolutional(generators=["133", "171", "165"], termination="tail_biting")
    bits, cells = dsp.random_bits((600, 40), rng=1), np.arange(128)
    sent = code.encode(bits)
    llr, outputs = awgn_llr(sent, 40, 1), np.bitwise_count(cells & [[0o133], [0o171], [0o165]]) % 2
    costs = np.where(np.eye(64), 0, np.inf).astype(np.float32)
    for step in llr.reshape(600, 40, 3).swapaxes(0, 1):
        paths = costs[..., cells % 64] + (step @ outputs)[:, None]
        costs = np.minimum(paths[..., ::2], paths[..., 1::2])
    beaten = costs.diagonal(axis1=1, axis2=2).min(axis=1) < np.sum(llr * sent, axis=1) - 1e-3
    assert beaten.sum() > 30
    assert (code.decode(llr) != bits).any(axis=1).sum() == pytest.approx(beaten.sum(), rel=0.15)


@pytest.mark.parametrize("termination", ["zero_tail", "tail_biting"])
def test_the_seams_of_a_long_packet_do_not_show(termination):
    code, bits = Convolutional(termination=termination), dsp.random_bits((2, 20001), rng=1)
    llr = awgn_llr(code.encode(bits), 20001, 2)
    soft = code.decode(llr, soft=True)
    assert np.mean(code.decode(llr) != (soft < 0)) < 1e-3
    # Cut out, each stretch is decoded whole, and its middle does not depend on its ends.
    for first in range(0, 16001, 2000):
        alone = code.decode(llr[:, 2 * first : 2 * first + 7000], soft=True)[:, 500:3000]
        np.testing.assert_allclose(soft[:, first + 500 : first + 3000], alone, atol=1e-2)


@pytest.mark.parametrize(("ebn0_db", "ber"), [(2, 5.1e-3), (3, 3.8e-4)])
def test_error_rates_agree_with_those_of_itpp(ebn0_db, ber):
    code, bits = Convolutional(), dsp.random_bits((8000, 1000), rng=1)
    errors = code.decode(awgn_llr(code.encode(bits), 1000, ebn0_db)) != bits
    assert errors.mean() == pytest.approx(ber, rel=0.15)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"generators": [133, 171]}, "octal numbers in quotes"),
        ({"generators": ["91", "121"]}, "octal"),
        ({"generators": ["7"]}, "2 to 8"),
        ({"generators": ["17777", "5"]}, "2 to 12 bits"),
        ({"puncture": 1110}, "in quotes"),
        ({"puncture": "10"}, "send more"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        Convolutional(**keys)


def test_a_catastrophic_code_is_warned_of():
    with pytest.warns(UserWarning, match="catastrophic"):
        Convolutional(generators=["6", "5"])
