"""LTE's turbo code against a plain rendering of the standard."""

import numpy as np
import pytest

from coding.plain import awgn_llr, lte_block, table
from mcbs import LteTurbo, dsp


def test_every_interleaver_is_a_permutation():
    for k, f1, f2 in table("turbo/lte_interleavers.in"):
        assert len({(f1 * i + f2 * i * i) % k for i in range(k)}) == k


@pytest.mark.parametrize("rv", range(4))
@pytest.mark.parametrize(("k", "n"), [(1, 90), (40, 132), (41, 400), (513, 700), (6144, 9001)])
def test_a_block_is_that_of_the_standard(k, n, rv):
    bits = dsp.random_bits(k, rng=k)
    assert (LteTurbo(rv=rv).encode(bits, length=n) == lte_block(bits, n, rv)).all()


def test_a_long_packet_is_equal_blocks():
    code, bits = LteTurbo(), dsp.random_bits(6145, rng=1)
    sent = code.encode(bits, length=12291)
    assert (sent == np.r_[lte_block(bits[:3072], 6145, 0), lte_block(bits[3072:], 6146, 0)]).all()
    assert (code.decode(awgn_llr(sent, 6145, 2.5)) == bits).all()
