from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import linalg

import dense
from mcbs import InputError, ToneModel, _core
from mcbs.complexity import counted, formula, measure
from models import precoder_and_matrix, received

sizes = st.tuples(st.integers(1, 12), st.integers(0, 6)).map(lambda s: (s[0], s[0] + s[1]))
constellations = st.sampled_from([2, 4, 8, 16, 64, 256])
RATE = Fraction(4_096_000, 288 * 16)


def triple(operations):
    return np.array([operations.multiplications, operations.additions, operations.transfers])


def table_minus_count(name, phase, **sizes):
    costs = formula(name, **sizes), measure(name, schedule="paper", **sizes)
    table, count = (triple(getattr(cost, phase)) for cost in costs)
    return (table - count).tolist()


@pytest.mark.parametrize(
    ("name", "setup", "each_second"),
    [
        ("zf_ble", "998e6 998e6 6.0e9", "51e6 51e6 305e6"),
        ("mmse_ble", "512e6 32e6 1.6e9", "51e6 51e6 305e6"),
        ("zf_bdfe", "1.0e9 1.0e9 6.1e9", "96e6 95e6 573e6"),
        ("mmse_bdfe", "527e6 47e6 1.7e9", "96e6 95e6 573e6"),
        ("zf_pt_le", "0.5e3 0e0 1.5e3", "1e6 2e6 9e6"),
        ("mmse_pt_le", "0.5e3 0.3e3 2.3e3", "1e6 2e6 9e6"),
        ("ml", "0e0 0e0 0e0", "1.7e140 3.9e140 1.5e141"),
    ],
)
def test_formulas_give_tables_10_and_11_to_their_printed_digits(name, setup, each_second):
    cost = formula(name, block=224, tones=256, constellation=4)
    values = *triple(cost.setup), *triple(cost.per_block) * RATE
    for value, printed in zip(values, f"{setup} {each_second}".split(), strict=True):
        digits, exponent = printed.split("e")
        assert round(value / 10 ** int(exponent), len(digits.partition(".")[2])) == Fraction(digits)


@given(st.integers(1, 8), st.integers(0, 4), constellations)
def test_table_1_also_charges_the_root(block, spare, points):
    block = min(block, max(2, 12 // (points.bit_length() - 1)))
    q = block + spare
    difference = table_minus_count("ml", "per_block", block=block, tones=q, constellation=points)
    assert difference == [0, q, 3 * q]


@pytest.mark.parametrize("kind", ["ble", "bdfe"])
@given(sizes, constellations)
def test_tables_2_and_4_overcharge_the_lu(kind, size, points):
    b, q = size
    products, sums = q * (b**2 + Fraction(3 * b, 2)), Fraction(3 * b**2 * q, 2)
    moves = 3 * (products + sums) + 3 * q * (b**2 + b) + (kind == "bdfe") * b * (b + 1) // 2
    difference = table_minus_count(f"zf_{kind}", "setup", block=b, tones=q, constellation=points)
    assert difference == [products, sums, moves]


@pytest.mark.parametrize("kind", ["ble", "bdfe"])
@given(sizes, constellations)
def test_tables_3_and_5_leave_out_the_factorizations_sums(kind, size, points):
    b, q = size
    sums = -q * ((b**3 - b) // 6 - b * (b + 1) // 2)
    moves = 3 * sums + (kind == "bdfe") * b * (b + 1) // 2
    difference = table_minus_count(f"mmse_{kind}", "setup", block=b, tones=q, constellation=points)
    assert difference == [0, sums, moves]


@pytest.mark.parametrize("name", ["zf_ble", "mmse_ble", "zf_bdfe", "mmse_bdfe"])
@given(sizes, constellations)
def test_tables_2_to_5_are_right_for_each_block(name, size, points):
    b, q = size
    assert table_minus_count(name, "per_block", block=b, tones=q, constellation=points) == [0, 0, 0]


@pytest.mark.parametrize("name", ["zf_pt_le", "mmse_pt_le"])
@pytest.mark.parametrize("phase", ["setup", "per_block"])
@given(st.integers(0, 10), st.floats(0, 1))
def test_tables_6_and_7_are_right(name, phase, order, share):
    q = 1 << order
    assert table_minus_count(name, phase, block=max(1, int(share * q)), tones=q) == [0, 0, 0]


@given(st.integers(1, 30))
def test_factorizations_take_their_textbook_counts(n):
    def count(name):
        return triple(measure(name, block=n, schedule="paper").setup)[:2].tolist()

    assert count("cholesky") == count("ldl") == [n * (n + 1) * (n + 2) // 6, (n**3 - n) // 6]
    assert count("lu") == [(n**3 - n) // 3, (n - 1) * n * (2 * n - 1) // 6]
    # Working on four rows at once costs a few products beside the diagonal.
    assert 0 <= measure("ldl", block=n).setup.multiplications - (n**3 - n) // 6 <= n**2


@given(st.integers(0, 5), st.integers(1, 9))
def test_transforms_take_their_textbook_counts(order, length):
    m = 1 << order
    walsh = measure("walsh", spreading=m, block=length).per_block
    assert (walsh.additions, walsh.multiplications) == (m * order * length, m * length)
    n = m * m
    slow, fast = (measure("fft", tones=n, schedule=s).per_block for s in ("paper", "fast"))
    assert (slow.multiplications, slow.additions) == (n * order, 2 * n * order)
    assert fast.additions == slow.additions
    assert fast.multiplications <= Fraction(3, 4) * slow.multiplications


@given(st.integers(1, 70))
def test_counted_kernels_give_the_right_answer(n):
    def on_counted(name, matrix):
        out = matrix.copy()
        assert any(_core.count_kernel(name, out)) or n == 1
        return out

    rng = np.random.default_rng(n)
    x, rows = dense.gaussian(rng, 1, n), dense.gaussian(rng, 8, n)
    assert_allclose(on_counted("fft", x), np.fft.fft(x), atol=1e-11)
    assert_allclose(on_counted("walsh", rows), linalg.hadamard(8) @ rows / 8**0.5, atol=1e-12)
    matrix = rows.conj().T @ rows + np.eye(n)
    root = linalg.cholesky(matrix)
    assert_allclose(on_counted("cholesky", matrix), root, atol=1e-11)
    for name in "ldl", "textbook_ldl":
        assert_allclose(on_counted(name, matrix), root / np.diag(root)[:, None], atol=1e-11)
    determinant = np.prod(abs(np.diag(on_counted("lu", matrix))))
    assert determinant == pytest.approx(np.prod(abs(np.diag(root))) ** 2)


def small_model(size, family, frames, modulation="qpsk"):
    (block, tones), rng = size, np.random.default_rng(sum(size))
    precoder, theta = precoder_and_matrix(family, tones, block, rng)
    memory = min(2, tones - block)
    gain = np.fft.fft(dense.gaussian(rng, frames, memory + 1), tones)
    y = received(rng, theta, gain, 3, 0.1, modulation)[1]
    memory = memory if family == "fft" else None
    return ToneModel(y=y, gain=gain, precoder=precoder, noise_variance=0.1, memory=memory), theta


@pytest.mark.parametrize("name", counted.NAMES)
@given(sizes, st.sampled_from(["dct", "fft"]))
def test_counted_receivers_give_what_the_real_ones_do(name, size, family):
    size = (min(size[0], 5), size[1]) if name == "tree" else size
    model, _ = small_model(size, "fft" if name == "viterbi" else family, 2)
    receiver = counted.receiver_named(name, "fast")
    outcome = counted.run_counted(receiver, "fast", model, "qpsk")
    assert any(outcome.counts)
    assert_allclose(outcome.symbols, receiver.equalize(model).symbols, atol=1e-8)


@pytest.mark.parametrize("criterion", ["zf", "mmse"])
@given(sizes)
def test_the_paper_schedule_gives_the_papers_estimates(criterion, size):
    def estimate(kind, model):
        receiver = counted.receiver_named(f"{criterion}_{kind}", "paper")
        return counted.run_counted(receiver, "paper", model, "qpsk").symbols[0]

    model, theta = small_model(size, "dct", 1)
    y, h, ridge = model.y[0], model.gain[0, :, None] * theta, 0.1 * (criterion == "mmse")
    inverse = np.linalg.inv(h.conj().T @ h + ridge * np.eye(size[0]))
    assert_allclose(estimate("ble", model), y @ (inverse @ h.conj().T).T, atol=1e-8)
    # QPSK decisions do not mind the bias, so the two differ by that alone.
    bias = 1 - ridge / abs(np.diag(linalg.cholesky(np.linalg.inv(inverse)))) ** 2
    unbiased = dense.block_dfe(y, model.gain[0], theta, 0.1, criterion)[0]
    assert_allclose(estimate("bdfe", model), unbiased * bias, atol=1e-8)

    model, theta = small_model((size[0], 16), "fft", 1)
    taps = model.gain.conj() / (abs(model.gain) ** 2 + ridge * 16 / size[0])
    assert_allclose(estimate("pt_le", model) / 4, (model.y[0] * taps) @ theta.conj(), atol=1e-8)


def test_fast_costs_grow_as_their_algorithms_do():
    def growth(name, phase, **keywords):
        small, large = (measure(name, block=q - 8, tones=q, **keywords) for q in (128, 512))
        return float(getattr(large, phase).flops / getattr(small, phase).flops)

    for name in "mmse_pt_le", "mmse_ble", "ep":
        assert 4 < growth(name, "per_block") < 5.5
    assert 4 < growth("mmse_ble", "setup") < 5.5
    assert 55 < growth("mmse_bdfe", "setup") < 74
    assert 4 < growth("viterbi", "per_block", taps=3) < 5.5
    assert measure("ep").per_block.exponentials == 9 * 2 * 224


def test_awkward_sizes_cost_little_more_than_round_ones():
    prime, round_ = (measure("fft", tones=q).per_block.flops for q in (4099, 4096))
    assert round_ < prime < 12 * round_
    assert measure("zf_ble", block=2000, tones=2048).setup.flops < 1e7
    assert "multiplications=2.4" in repr(formula("ml", block=8000, tones=8192))


def test_the_sphere_search_prunes_more_as_the_noise_falls():
    sizes = {"block": 8, "tones": 11}
    noisy, clean = (measure("ml", ebn0_db=x, **sizes) for x in (0, 20))
    assert (
        clean.per_block.flops
        < noisy.per_block.flops
        < measure("tree", **sizes).per_block.flops / 100
    )
    assert noisy.budget_hits == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: formula("mmse_dfe"), "did you mean 'mmse_bdfe'"),
        (lambda: formula("ml", block=9, tones=8), "block = 9 exceeds tones = 8"),
        (lambda: formula("zf_pt_le", block=4, tones=12), "power of two"),
        (lambda: measure("zf_pt_le", block=4, tones=12, schedule="paper"), "power of two"),
        (lambda: measure("ml", schedule="paper"), r"4\^224"),
        (lambda: measure("ep", schedule="paper"), "not in the paper"),
        (lambda: measure("zf_bdfe", block=2000, tones=2048), "would take about 8e"),
        (lambda: measure("zf_ble", constellation=32), "constellation = 32"),
        (lambda: measure("viterbi", precoder="dct"), "choose from fft"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
