"""The code of any matrix, and alist files as people have them."""

import pickle
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import sparse

import mcbs
from coding.plain import all_words, awgn_llr, layered, posterior
from mcbs import InputError, Ldpc, dsp
from mcbs.coding.alist import parse_alist


def gallager(n=96, seed=1):
    """Each of its three bands of rows adds up to all ones, so two rows are redundant."""
    band, rng = np.eye(n // 6, dtype=int).repeat(6, axis=1), np.random.default_rng(seed)
    return np.vstack([band[:, rng.permutation(n)] for _ in range(3)])


def alist(matrix, padded=True):
    halves = [[np.flatnonzero(line) + 1 for line in side] for side in (matrix.T, matrix)]
    weights = [list(map(len, half)) for half in halves]
    lines = [matrix.shape[::-1], map(max, weights), *weights]
    for half, most in zip(halves, map(max, weights), strict=True):
        lines += [[*line, *[0] * (most - len(line)) * padded] for line in half]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


IRREGULAR = gallager(24) * (np.random.default_rng(1).random((12, 24)) < 0.85)
TEXT = alist(IRREGULAR)


@given(st.integers(0, 999), st.integers(1, 14), st.floats(0.1, 0.6))
def test_the_codewords_are_all_words_that_meet_the_checks(seed, rows, density):
    matrix = np.random.default_rng(seed).random((rows, 11)) < density
    matrix[0, 0], matrix[:, 5] = True, matrix[:, 6]
    words = all_words(11)
    words = words[~(words @ matrix.T % 2).any(axis=1)]
    code = Ldpc(matrix=matrix)
    found = code.encode(all_words(code.k))
    assert sorted(found.tolist()) == words.tolist()
    assert (found[:, code.message_positions] == all_words(code.k)).all()
    if len(np.unique(words[:, : code.k], axis=0)) == len(words):
        assert code.message_positions.tolist() == list(range(code.k))


def test_a_long_code_with_redundant_rows():
    matrix = sparse.csr_array(gallager(3000))
    code, bits = Ldpc(matrix=matrix), dsp.random_bits((35, 1502), rng=1)
    assert (code.k, code.n) == (1502, 3000)
    assert not (matrix @ code.encode(bits).T % 2).any()
    assert np.mean(code.decode(awgn_llr(code.encode(bits), 1502, 3)) != bits) < 1e-4


def test_sum_product_is_exact_on_a_tree():
    matrix = [[1, 1, 1, 0, 0, 0, 0], [0, 0, 1, 1, 1, 0, 0], [0, 0, 1, 0, 0, 1, 1]]
    code = Ldpc(matrix=matrix, algorithm="sum_product", early_stop=False)
    words, llr = code.encode(all_words(4)), np.random.default_rng(1).normal(0, 3, (50, 7))
    np.testing.assert_allclose(code.extrinsic(llr) + llr, posterior(words, llr, words), atol=1e-4)


def test_eight_bits_equal_a_plain_decoder_until_they_saturate():
    code = Ldpc(matrix=gallager(192), iterations=2, early_stop=False)
    llr = np.round(4 * awgn_llr(code.encode(np.zeros((70, code.k), int)), code.k, 1)) / 4
    expected = layered(gallager(192), llr, 2, exact=False)[:, code.message_positions]
    assert (code.decode(llr, soft=True) == expected).all(axis=1).mean() > 0.9


def test_a_frame_holds_whole_codewords():
    code = Ldpc(matrix=gallager())
    bits = dsp.random_bits((4, code.message_bits(300)), rng=1)
    sent = code.encode(bits, length=300)
    assert (sent[:, :288] == code.encode(bits.reshape(4, 3, 50)).reshape(4, -1)).all()
    assert (code.decode(4.0 - 8 * sent) == bits).all()
    with pytest.warns(UserWarning, match="36% of a frame"):
        code.message_bits(150)
    with pytest.raises(InputError, match="needs 96"):
        code.message_bits(95)
    with pytest.raises(InputError, match="multiple of the code's k = 50"):
        code.encode([0] * 48)


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        alist(IRREGULAR, padded=False),
        alist(IRREGULAR.T),
        "\ufeff# A comment: 3 4\r\n" + TEXT.replace(" ", "\t").replace("\n", " \r\n\r\n") + "\x1a",
        TEXT.replace("\n", " "),
    ],
    ids=["padded", "bare", "transposed", "windows", "one line"],
)
def test_alist_files(text, tmp_path):
    (tmp_path / "h.txt").write_bytes(text.encode())
    assert (np.asarray(Ldpc(matrix=tmp_path / "h.txt").matrix) == IRREGULAR).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "too few"),
        ("999999999 5 3 6", "each must be from 1"),
        ("9" * 5000, "line 1"),
        ("200000 100000 3 6", "ends within"),
        (TEXT[:-20], "call for"),
        (TEXT + "7", "call for"),
        (TEXT.replace("\n", "\n-", 1), "line 2 has '-"),
        ("3 1 1 2  1 1 0 2  1 1  1 3", "disagree on row 1, column 2"),
        ("3 1 1 2  1 1 0 2  1 1  1 4", "column 4 of 3"),
        ("3 1 2 2  2 0 0 2  1 1  1 1", "twice"),
    ],
    ids=range(10),
)
def test_damaged_files(text, message, tmp_path):
    (tmp_path / "h.alist").write_text(text)
    with pytest.raises(InputError, match=rf"h\.alist.*{message}"):
        Ldpc(matrix=str(tmp_path / "h.alist"))


@given(st.integers(0, len(TEXT)), st.integers(0, 6), st.text("0123456789 \n#-.e\0é", max_size=12))
def test_a_mangled_file_is_refused_or_still_the_same_matrix(place, lost, inserted):
    with suppress(InputError):
        shape, rows, columns = parse_alist(TEXT[:place] + inserted + TEXT[place + lost :])
        assert (sparse.coo_array((rows * 0 + 1, (rows, columns)), shape) == IRREGULAR).all()


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1, 2, 0]], r"matrix\[0, 1\] = 2"),
        ([1, 1, 0], "checks, bits"),
        (np.zeros((2, 4)), "0 ones"),
        (np.eye(3), "transpose"),
        (sparse.coo_array(([1], ([0], [0])), (10**9, 10**9)), "cannot be used"),
        ({"columns": 3, "rows": [[0, 3]]}, "from 0 to 2"),
        ("absent.alist", "cannot be read"),
    ],
    ids=range(7),
)
def test_bad_matrices(matrix, message):
    with pytest.raises(InputError, match=message):
        Ldpc(matrix=matrix)


def test_results_and_pickles_hold_the_matrix(tmp_path):
    (tmp_path / "h.alist").write_text(alist(gallager()))
    (tmp_path / "s.toml").write_text(
        'ebn0_db = [2]\n[stop]\nmax_frames = 9\n[link]\nchannel = "awgn"\nreceiver = "per_tone"\n'
        'scheme = { kind = "ofdm", tones = 48 }\ncode = { kind = "ldpc", matrix = "h.alist" }'
    )
    mcbs.Scenario.load(tmp_path / "s.toml").run().save(tmp_path / "r.json")
    code = mcbs.Link(**mcbs.Results.load(tmp_path / "r.json").curves[0].link).code
    assert code == Ldpc(matrix=gallager()) == pickle.loads(pickle.dumps(code))
