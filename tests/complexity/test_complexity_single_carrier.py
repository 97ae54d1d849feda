"""The counts of the RLS equalizers and the front ends."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import linalg

import dense
import mcbs
from mcbs.complexity import formula, measure, single_carrier
from mcbs.complexity.sizes import FRONT_END_NAMES, RLS_NAMES, FrontEndSizes, RlsSizes

small = st.integers(1, 6)


@st.composite
def rls_sizes(draw):
    spreading = 1 << draw(st.integers(1, 4))
    sizes = {key: draw(small) for key in ("tones", "taps", "streams")}
    return sizes | {"spreading": spreading, "users": draw(st.integers(1, spreading - 1))}


@given(st.sampled_from(RLS_NAMES), rls_sizes())
def test_the_papers_rls_schedule_tallies_its_formula(name, sizes):
    assert measure(name, schedule="paper", **sizes) == formula(name, **sizes)


def test_rls_at_the_papers_size():
    pilot, semi_blind = (measure(name, schedule="paper").per_block for name in RLS_NAMES)
    assert (7500 * pilot.multiplications, 7500 * pilot.transfers) == (23_040_000, 92_160_000)
    assert 7500 * semi_blind.multiplications == 161_280_000
    assert measure("rls_semi_blind").per_block.flops < semi_blind.flops / 2


@given(rls_sizes())
def test_the_fast_rls_schedule_has_one_triangle_and_one_transform(sizes):
    k, t, s, n, users = sizes.values()
    counts, rows = measure("rls_semi_blind", **sizes).per_block, n - users
    fft = measure("fft", tones=k).per_block
    codes = n if users < n - 1 else users + 1
    assert counts.additions == k * t * n * (n.bit_length() - 1) + t * codes * fft.additions
    entries = t * (t - 1) // 2 + t * s
    # Four sums in each complex multiply-accumulate: two a rotation, and one in back-substitution.
    assert counts.real_additions - t * codes * fft.real_additions == k * (
        rows * (8 * entries + 2 * t) + 2 * s * t * (t - 1)
    )


@pytest.mark.parametrize("schedule", ["paper", "fast"])
def test_counted_rls_finds_the_least_squares_weights(schedule, rng):
    sizes = RlsSizes(tones=3, taps=4, streams=2, spreading=8, users=4, silent=3)
    chips, pilot = dense.gaussian(rng, 6, 8, 4, 3), dense.gaussian(rng, 6, 2, 3)
    found, _ = single_carrier.run_rls(sizes, schedule, chips, pilot)
    rows = np.einsum("mn,intq->qimt", linalg.hadamard(8) / np.sqrt(8), chips)
    ages = single_carrier.FORGETTING ** np.arange(6)[::-1]
    weights = np.outer(ages, [1, 0, 0, 0, 0, *[single_carrier.ALPHA] * 3]).ravel()
    for q in range(3):
        targets = np.pad(pilot[:, None, :, q], [(0, 0), (0, 7), (0, 0)]).reshape(-1, 2)
        expected = dense.least_squares(rows[q].reshape(-1, 4), targets, weights)
        assert_allclose(found[..., q], expected.T, atol=1e-10)


@given(st.sampled_from(FRONT_END_NAMES), small, st.integers(0, 3), st.integers(1, 9))
def test_the_correlators_tally_their_formulas(name, extra, guard, users):
    sizes = {"block": guard + extra, "guard": guard, "users": users}
    assert measure(name, schedule="paper", **sizes) == formula(name, **sizes)


@given(small, small, st.integers(0, 5))
def test_the_cibs_front_end_descrambles_then_takes_a_walsh_transform_and_ffts(block, guard, stages):
    counts = measure("cibs_front_end", block=block, guard=guard, users=1 << stages).per_block
    fft, users = measure("fft", tones=block + guard).per_block, 1 << stages
    assert counts.multiplications == users * (block + guard + fft.multiplications)
    assert counts.additions == users * ((block + guard) * stages + fft.additions)


@pytest.mark.parametrize("schedule", ["paper", "fast"])
@pytest.mark.parametrize("name", FRONT_END_NAMES)
def test_counted_front_ends_separate_the_users(name, schedule, rng):
    scheme = {
        "cibs": mcbs.CIBS(block=4, guard=3, spreading=8, scrambling=False),
        "amour": mcbs.CIBS(block=4, guard=3, spreading=8, scrambling=False, codes="dft"),
        "shift": mcbs.ShiftOrthogonal(),
    }[name.split("_")[0]]
    s, h = dense.gaussian(rng, 1, 8, 4), dense.gaussian(rng, 4)
    chips = mcbs.dsp.fir(scheme.transmit(s), h).reshape(scheme.spreading, -1)
    chips = chips[1:] if name.startswith("shift") else chips
    found, _ = single_carrier.run_front_end(name, FrontEndSizes(4, 3, 8), schedule, chips)
    expected = s[0] @ dense.convolution(h, 4).T
    if name.startswith("amour") and schedule == "paper":
        # Each user's points are the FFT's, turned by a step of its own.
        turned = expected * np.exp(2j * np.pi * np.outer(range(8), range(7)) / 56)
        expected = np.fft.fft(turned, norm="ortho")
    if schedule == "fast":
        expected = np.fft.fft(expected, norm="ortho")
    assert_allclose(found, expected, atol=1e-10)


@pytest.mark.parametrize("function", [formula, measure])
def test_refusals(function):
    with pytest.raises(mcbs.InputError, match="block = 9 is not a size of rls_pilot"):
        function("rls_pilot", block=9)
    with pytest.raises(mcbs.InputError, match=r"users = 2 is not a size of (zf_ble|BlockLinear)"):
        function("zf_ble", users=2)
    with pytest.raises(mcbs.InputError, match="one code for the pilot"):
        function("rls_semi_blind", users=16)
    with pytest.raises(mcbs.InputError, match=r"guard.* = 5"):
        function("shift_orthogonal_front_end", guard=5)
