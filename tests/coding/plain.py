"""The codes in plain NumPy, straight from their definitions."""

import ast
import itertools
import re
from functools import cache
from pathlib import Path

import numpy as np
from scipy import sparse

CORE = Path(__file__).parents[2] / "rust" / "core" / "src"


@cache
def table(name):
    return ast.literal_eval(re.sub("//.*|&", "", (CORE / name).read_text()).strip())


def awgn_llr(coded, bits, ebn0_db, rng=1):
    n0 = coded.shape[-1] / bits / 10 ** (ebn0_db / 10)
    noise = np.random.default_rng(rng).standard_normal(coded.shape, np.float32) * (n0 / 2) ** 0.5
    return (1 - 2 * coded.astype(np.float32) + noise) * np.float32(4 / n0)


def all_words(bits):
    return np.array(list(itertools.product([0, 1], repeat=bits)), np.uint8)


def posterior(codewords, llr, of, add=np.logaddexp):
    """The LLRs of the columns of ``of``, which has a row for each codeword."""
    scores = -(llr @ codewords.T)[:, :, None]
    zero, one = (add.reduce(np.where(of == bit, scores, -np.inf), axis=1) for bit in (0, 1))
    return zero - one


def nr_matrix(graph, z):
    odd = z // (z & -z)
    chosen = [1, 3, 5, 7, 9, 11, 13, 15].index(odd)
    i, entries = np.arange(z), table("ldpc/nr_base_graphs.in")[graph - 1]
    rows = np.concatenate([row * z + i for row, _, _ in entries])
    columns = np.concatenate([column * z + (i + v[chosen]) % z for _, column, v in entries])
    return sparse.csr_array((np.ones(len(rows), int), (rows, columns)))


def layered(matrix, llr, iterations, exact):
    """The totals of sum-product or of offset min-sum, a check at a time."""
    totals, checks = llr.astype(float), [np.flatnonzero(row) for row in matrix]
    messages = [0] * len(checks)
    for _, (number, bits) in itertools.product(range(iterations), enumerate(checks)):
        inputs = totals[:, bits] - messages[number]
        others = np.stack([np.delete(inputs, i, axis=1) for i in range(len(bits))], axis=1)
        if exact:
            messages[number] = 2 * np.arctanh(np.prod(np.tanh(others / 2), axis=2))
        else:
            sizes = np.maximum(abs(others).min(axis=2) - 0.5, 0)
            messages[number] = np.prod(np.sign(others), axis=2) * sizes
        totals[:, bits] = inputs + messages[number]
    return totals


def lte_block(message, length, rv):
    k, f1, f2 = next(row for row in table("turbo/lte_interleavers.in") if row[0] >= len(message))
    fillers = k - len(message)
    bits = [0] * fillers + list(message)
    parities, tails = [], []
    for inputs in bits, [bits[(f1 * i + f2 * i * i) % k] for i in range(k)]:
        a = b = c = 0
        parities.append([])
        for step in range(k + 3):
            bit = inputs[step] if step < k else b ^ c
            fed = bit ^ b ^ c
            if step < k:
                parities[-1].append(fed ^ a ^ c)
            else:
                tails += [bit, fed ^ a ^ c]
            a, b, c = fed, a, b
    streams = np.hstack([[bits, *parities], np.reshape(tails, (4, 3)).T]).astype(int)
    streams[:2, :fillers] = -1
    rows = -(-(k + 4) // 32)
    y = np.pad(streams, [(0, 0), (32 * rows - k - 4, 0)], constant_values=-1)
    order = np.array([int(f"{c:05b}"[::-1], 2) + 32 * r for c in range(32) for r in range(rows)])
    ring = np.r_[y[0, order], np.c_[y[1, order], y[2, (order + 1) % (32 * rows)]].ravel()]
    ring = np.roll(ring, -rows * (24 * rv + 2))
    return np.resize(ring[ring >= 0], length)
