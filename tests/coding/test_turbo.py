"""The UMTS turbo code against IT++'s vectors, the standard's examples and a plain BCJR."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

from coding.plain import awgn_llr
from mcbs import InputError, Turbo, UmtsTurbo, dsp

VECTORS = json.loads(Path(__file__).with_name("umts_turbo.json").read_text())
COLUMNS = [0, 20, 10, 5, 15, 25, 3, 13, 23, 8, 18, 28, 1, 11, 21, 6, 16, 26, 4, 14, 24, 19, 9, 29]
COLUMNS += [12, 2, 7, 22, 27, 17]
ALGORITHMS = ["max_log", "log_map"]


def bcjr(systematic, parity, add):
    """The posterior LLRs of one terminated constituent code, with its tail."""
    branches = []
    for s1, s2, s3, u in np.ndindex(2, 2, 2, 2):
        a = u ^ s2 ^ s3
        branches.append((4 * s1 + 2 * s2 + s3, 4 * a + 2 * s1 + s2, u, a ^ s1 ^ s3))
    start, end, u, c = np.transpose(branches)
    gamma = -np.outer(systematic, u) - np.outer(parity, c)
    alpha, beta = np.full((2, len(gamma) + 1, 8), -1e9)
    alpha[0, 0] = beta[-1, 0] = 0
    for i in range(len(gamma)):
        alpha[i + 1] = add.reduce((alpha[i, start] + gamma[i])[np.argsort(end)].reshape(8, 2), 1)
        beta[-i - 2] = add.reduce((beta[-i - 1, end] + gamma[-i - 1]).reshape(8, 2), 1)
    paths = alpha[:-1, start] + gamma + beta[1:, end]
    return add.reduce(paths[:, u == 0], 1) - add.reduce(paths[:, u == 1], 1)


def plain_decoder(llr, order, iterations, add, scale):
    k = len(order)
    (x, *parities), tails, extrinsic = llr[: 3 * k].reshape(k, 3).T, llr[3 * k :], np.zeros(k)
    posterior = np.zeros(k)
    for half in [0, 1] * iterations:
        at, tail = order if half else np.arange(k), tails[6 * half :][:6]
        given = np.r_[(x + extrinsic)[at], tail[::2]], np.r_[parities[half], tail[1::2]]
        posterior[at] = bcjr(*given, add)[:k]
        extrinsic = scale * (posterior - x - extrinsic)
    return posterior


@pytest.mark.parametrize("vector", VECTORS["codewords"], ids=range(4))
def test_codewords_equal_those_of_itpp(vector):
    bits, coded = (list(map(int, vector[key])) for key in ("input", "output"))
    assert UmtsTurbo(k=len(bits)).encode(bits).tolist() == coded


def test_every_interleaver_equals_that_of_itpp():
    for k, digest in VECTORS["interleaver_digests"].items():
        text = ",".join(map(str, UmtsTurbo(k=int(k)).permutation))
        assert hashlib.sha256(text.encode()).hexdigest().startswith(digest), k
    everything = np.concatenate([UmtsTurbo(k=k).permutation for k in range(40, 5115)])
    digest = hashlib.sha256(everything.astype("<u2").tobytes()).hexdigest()
    assert digest == VECTORS["all_interleavers"]["sha256"]


@pytest.mark.parametrize("k", [40, 64, 97])
@pytest.mark.parametrize(
    ("algorithm", "add", "scale", "margin"),
    [
        ("log_map", np.logaddexp, 1, 1e-3),
        ("float_max_log", np.maximum, 0.7, 1e-3),
        # Each LLR is rounded to about 0.03, and a path sums dozens of them.
        ("max_log", np.maximum, 11 / 16, 0.5),
    ],
)
def test_decisions_equal_those_of_a_plain_decoder(k, algorithm, add, scale, margin):
    codec, bits = UmtsTurbo(k=k), dsp.random_bits((19, k), rng=1)
    llr = awgn_llr(codec.encode(bits), k, -2)
    expected = np.array([plain_decoder(row, codec.permutation, 2, add, scale) for row in llr])
    clear = abs(expected) > margin
    assert clear.mean() > 0.6
    assert np.mean((expected < 0) != bits) > 0.05
    assert (UmtsTurbo(k=k).decode(llr, 2, algorithm=algorithm) == (expected < 0))[clear].all()


@pytest.mark.parametrize(
    ("algorithm", "blocks", "reference"),
    [("log_map", 4000, (70, 6000)), ("max_log", 8000, (1134, 30000))],
)
def test_frame_error_rate_agrees_with_itpp(algorithm, blocks, reference):
    """IT++ 4.3.1 at K = 1024, 6 iterations and 0.8 dB, with the tail charged."""
    codec, bits = UmtsTurbo(k=1024), dsp.random_bits((blocks, 1024), rng=2)
    found = codec.decode(awgn_llr(codec.encode(bits), 1024, 0.8), algorithm=algorithm)
    wrong, (theirs, their_blocks) = (found != bits).any(axis=1).sum(), reference
    table = [[wrong, blocks - wrong], [theirs, their_blocks - theirs]]
    assert stats.fisher_exact(table).pvalue > 0.01


@pytest.mark.parametrize("scale", [1, 1e9])
@pytest.mark.parametrize(
    ("rate", "ebn0_db"), [("1/3", -3), ("1/3", 0.5), ("1/2", 1.2), ("3/4", 2.6), ("9/10", 4.4)]
)
def test_sixteen_bits_lose_under_a_twentieth_of_a_decibel(rate, ebn0_db, scale):
    code, bits = Turbo(rate=rate), dsp.random_bits((400, 900), rng=3)
    coded = code.encode(bits)
    floating = code.replace(algorithm="float_max_log").decode(awgn_llr(coded, 900, ebn0_db))
    fixed = code.decode(np.float32(scale) * awgn_llr(coded, 900, ebn0_db + 0.05))
    assert 0 < (fixed != bits).sum() < (floating != bits).sum()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("rate", ["1/7", "1/3", "1/2", "3/4", "19/20"])
@pytest.mark.parametrize("size", [1e-3, 30, 1e30, np.inf])
def test_nothing_overflows_on_a_clean_channel(algorithm, rate, size):
    code, bits = (
        Turbo(rate=rate, algorithm=algorithm, iterations=20),
        dsp.random_bits((17, 200), rng=4),
    )
    assert (code.decode(size * (1.0 - 2.0 * code.encode(bits))) == bits).all()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_certainties_and_deep_fades_leave_the_other_llrs_their_worth(algorithm, rng):
    codec, bits = UmtsTurbo(k=500), dsp.random_bits((40, 500), rng=5)
    coded = codec.encode(bits)
    llr, chance = awgn_llr(coded, 500, 1.5), rng.random(coded.shape)
    for known in 1e12, np.inf:
        helped = np.where(chance < 0.3, known * (1.0 - 2.0 * coded), llr * (chance < 0.7) + 1e-9)
        assert (codec.decode(helped, algorithm=algorithm) == bits).all()
    contradictory = np.where(chance < 0.5, np.inf, -np.inf)
    assert set(np.unique(codec.decode(contradictory, algorithm=algorithm))) == {0, 1}


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("early_stop", [False, True])
def test_a_block_does_not_depend_on_its_neighbours(algorithm, early_stop):
    codec = UmtsTurbo(k=123)
    llr = awgn_llr(codec.encode(dsp.random_bits((5, 9, 123), rng=6)), 123, 0)
    together = codec.decode(llr, algorithm=algorithm, early_stop=early_stop)
    for index in np.ndindex(5, 9):
        alone = codec.decode(llr[index].astype(float), algorithm=algorithm, early_stop=early_stop)
        assert (alone == together[index]).all()


def test_early_stopping_costs_next_to_nothing():
    codec, bits = UmtsTurbo(k=690), dsp.random_bits((3000, 690), rng=7)
    llr = awgn_llr(codec.encode(bits), 690, 0.8)
    full, early = (
        (codec.decode(llr, early_stop=x) != bits).any(axis=1).sum() for x in (False, True)
    )
    assert 0 < full <= early + 3 < 1.15 * full


def sources(bits, length):
    """Some coded blocks, and what is sent of them before the second interleaver."""
    rng, k = np.random.default_rng(0), max(40, bits)
    x = dsp.random_bits((64, bits), rng=rng)
    coded = UmtsTurbo(k=k).encode(np.pad(x, [(0, 0), (k - bits, 0)]))
    order = [i for column in COLUMNS for i in range(column, length, 30)]
    return coded, Turbo().encode(x, length=length)[:, np.argsort(order)]


def test_the_worked_example_of_puncturing():
    coded, sent = sources(40, 54)
    kept = [*range(0, 132, 3), *(3 * i + 1 for i in (4, 13, 22, 30, 39))]
    assert (sent == coded[:, sorted([*kept, *(3 * i + 2 for i in (0, 8, 17, 26, 35))])]).all()


@pytest.mark.filterwarnings("ignore:.*the period of the turbo code")
@given(st.integers(1, 300), st.floats(1, 8))
def test_rate_matching_equals_its_closed_form(bits, stretch):
    n = max(40, bits) + 4
    length, i = int(stretch * n), np.arange(3 * n)
    if length > 3 * n:
        extra = -(-(length - 3 * n) * np.arange(3 * n + 1) // (3 * n))
        counts = 1 + np.diff(extra)
    else:
        lost, counts = 3 * n - length, np.ones(3 * n, int)
        counts[1::3] -= np.diff((2 * ((lost + 1) // 2) * np.arange(n + 1) + n) // (2 * n))
        counts[2::3] -= np.diff(lost // 2 * np.arange(n + 1) // n)
    coded, sent = sources(bits, length)
    assert (sent == coded[:, i.repeat(counts)]).all()


def test_segmentation():
    bits = dsp.random_bits((7, 10229), rng=8)
    blocks = UmtsTurbo(k=3410).encode(np.pad(bits, [(0, 0), (1, 0)]).reshape(7, 3, 3410))
    length = blocks[0].size
    order = [i for column in COLUMNS for i in range(column, length, 30)]
    assert (Turbo().encode(bits, length=length) == blocks.reshape(7, -1)[:, order]).all()
    code = Turbo(rate=0.6, early_stop=True)
    assert (code.decode(awgn_llr(code.encode(bits), 10229, 3)) == bits).all()


def test_filler_bits_are_known_to_the_decoder():
    code, bits = Turbo(rate="1/20"), dsp.random_bits((300, 5), rng=9)
    assert np.mean(code.decode(awgn_llr(code.encode(bits), 5, 8)) != bits) < 0.01


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: UmtsTurbo(k=39), "k = 39"),
        (lambda: UmtsTurbo(k=5115), "k = 5115"),
        (lambda: UmtsTurbo(k=40).encode(np.ones(41)), r"\(\.\.\., k = 40\)"),
        (lambda: UmtsTurbo(k=40).decode(-np.ones(120)), "132"),
        (lambda: UmtsTurbo(k=40).decode(np.arange(132) % 2), "only 0 and 1"),
        (lambda: UmtsTurbo(k=40).decode(np.r_[-np.ones(131), np.nan]), "llr holds NaN"),
        (lambda: Turbo(rate="1/9").decode(np.r_[np.nan, -np.ones(131)]), "llr holds NaN"),
        (lambda: UmtsTurbo(k=40).decode(-np.ones(132), iterations=0), "iterations = 0"),
        (lambda: UmtsTurbo(k=40).decode(-np.ones(132), algorithm="map"), "log_map"),
        (lambda: Turbo(rate="3/2"), "rate = '3/2'"),
        (lambda: Turbo(rate="1/0"), "rate = '1/0'"),
        (lambda: Turbo(rate="0.99").encode(np.ones(100)), "needs 104"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_empty_and_erased_blocks():
    codec = UmtsTurbo(k=40)
    assert codec.decode(np.zeros((0, 132))).shape == (0, 40)
    assert not codec.decode(np.zeros(132)).any()
