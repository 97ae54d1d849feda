"""NR's LDPC code against its parity checks, its rules and published error rates."""

import hashlib

import numpy as np
import pytest

from coding.plain import awgn_llr, layered, nr_matrix, table
from mcbs import InputError, NrLdpc, dsp

SIZES = sorted(a << j for a in (2, 3, 5, 7, 9, 11, 13, 15) for j in range(8) if a << j <= 384)


def test_the_tables_are_unchanged():
    tables = table("ldpc/nr_base_graphs.in"), table("turbo/lte_interleavers.in")
    assert [len(each) for each in (*tables[0], tables[1])] == [316, 197, 188]
    assert hashlib.sha256(repr(tables).encode()).hexdigest().startswith("11c4c1d9c649475c")


@pytest.mark.parametrize("graph", [1, 2])
def test_every_lifting_size_meets_its_checks_and_decodes(graph):
    systematic, columns = (22, 68) if graph == 1 else (10, 52)
    for z in SIZES:
        # The most bits for which this size is the least that will do.
        used = [(6, 0, 192), (8, 193, 560), (9, 561, 640), (10, 641, 3840)]
        fits = [kb * z for kb, low, high in used if low <= kb * z <= high]
        k = 22 * z if graph == 1 else max(fits)
        code, bits = NrLdpc(base_graph=graph), dsp.random_bits((3, k), rng=z)
        sent = code.encode(bits, length=(columns - 2 - systematic) * z + k)
        word = np.hstack([bits[:, : 2 * z], sent])
        word = np.insert(word, [k] * (systematic * z - k), 0, axis=1)
        assert (word[:, :k] == bits).all()
        assert not (nr_matrix(graph, z) @ word.T % 2).any(), z
        assert (code.decode(awgn_llr(sent, k, 9), bits=k) == bits).all(), z


@pytest.mark.parametrize(("graph", "starts"), [(1, [0, 17, 33, 56]), (2, [0, 13, 25, 43])])
@pytest.mark.parametrize("rv", range(4))
def test_the_circular_buffer_and_the_bit_interleaver(graph, starts, rv):
    k, (z, systematic, ring) = 170, (8, 22, 66) if graph == 1 else (30, 10, 50)
    bits, fillers = dsp.random_bits(k, rng=1), systematic * z - k
    whole = NrLdpc(base_graph=graph).encode(bits, length=ring * z - fillers).astype(int)
    buffer = np.roll(np.insert(whole, [k - 2 * z] * fillers, -1), -starts[rv] * z)
    expected = np.resize(buffer[buffer >= 0], 1800).reshape(6, -1).T.ravel()
    found = NrLdpc(base_graph=graph, rv=rv).encode(bits, length=1800, bits_per_symbol=6)
    assert (found == expected).all()


@pytest.mark.parametrize(
    ("k", "n", "graph"),
    [
        (292, 320, 2),
        (293, 330, 1),
        (670, 1000, 2),
        (671, 1000, 1),
        (3825, 7650, 1),
        (3830, 15320, 2),
    ],
)
def test_the_standard_chooses_the_graph(k, n, graph):
    bits = dsp.random_bits(k, rng=1)
    assert (
        NrLdpc().encode(bits, length=n) == NrLdpc(base_graph=graph).encode(bits, length=n)
    ).all()


def test_a_long_packet_is_equal_blocks():
    code, bits = NrLdpc(), dsp.random_bits((2, 17000), rng=1)
    sent = code.encode(bits, length=34000, bits_per_symbol=4)
    pieces = zip(np.split(bits, [5666, 11333], axis=1), [11332, 11332, 11336], strict=True)
    alone = [code.encode(piece, length=n, bits_per_symbol=4) for piece, n in pieces]
    assert (sent == np.hstack(alone)).all()
    assert (code.decode(awgn_llr(sent, 17000, 3), bits_per_symbol=4) == bits).all()


@pytest.mark.parametrize("algorithm", ["float_min_sum", "sum_product"])
@pytest.mark.parametrize(("z", "frames"), [(5, 40), (36, 9), (104, 2)])
def test_the_totals_equal_those_of_a_plain_decoder(algorithm, z, frames):
    code = NrLdpc(base_graph=1, iterations=2, early_stop=False, algorithm=algorithm)
    llr = awgn_llr(code.encode(dsp.random_bits((frames, 22 * z), rng=1)), 22 * z, 1.5)
    matrix = nr_matrix(1, z)[: 24 * z, : 46 * z].toarray()
    totals = layered(matrix, np.pad(llr, [(0, 0), (2 * z, 0)]), 2, algorithm == "sum_product")
    np.testing.assert_allclose(code.decode(llr, soft=True), totals[:, : 22 * z], atol=2e-3)
    np.testing.assert_allclose(code.extrinsic(llr), totals[:, 2 * z :] - llr, atol=2e-3)


@pytest.mark.parametrize(
    ("k", "algorithm", "ebn0_db", "frames", "fer"),
    [(512, "sum_product", 1.5, 4000, 7.4e-2), (6144, "min_sum", 1.4, 3000, 6.2e-2)],
)
def test_frame_error_rates_agree_with_those_of_aff3ct(k, algorithm, ebn0_db, frames, fer):
    code, bits = NrLdpc(algorithm=algorithm, iterations=10), dsp.random_bits((frames, k), rng=1)
    lost = (code.decode(awgn_llr(code.encode(bits), k, ebn0_db)) != bits).any(axis=1)
    assert lost.mean() == pytest.approx(fer, rel=0.35)


def test_a_converged_block_holds_without_early_stop():
    code, bits = (
        NrLdpc(rate="1/3", early_stop=False, iterations=200),
        dsp.random_bits((8, 4000), rng=1),
    )
    for ebn0_db in 3, 6, 10:
        assert (code.decode(awgn_llr(code.encode(bits), 4000, ebn0_db)) == bits).all()


def test_what_cannot_decode_is_warned_of():
    with pytest.warns(UserWarning, match="use rv = 0"):
        NrLdpc(rv=1).message_bits(2000)
    with pytest.warns(UserWarning, match="lower the rate"):
        NrLdpc(rate="999/1000").message_bits(2000)
    with pytest.raises(InputError, match=r"multiple of bits_per_symbol = 4, such as 104"):
        NrLdpc().encode([0] * 40, length=101, bits_per_symbol=4)
