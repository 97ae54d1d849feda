"""The RLS equalizers and the front ends, run on the counting scalar."""

from dataclasses import replace

import numpy as np

from mcbs import _core, dsp
from mcbs._support.arrays import ComplexArray
from mcbs.complexity.cost import Cost, Operations, check_size, from_tally
from mcbs.complexity.sizes import FrontEndSizes, RlsSizes
from mcbs.dsp.space_time import SpaceTimeCode
from mcbs.dsp.transform import NO_MATRIX, check_walsh
from mcbs.schemes import ShiftOrthogonal

# Neither changes a count, as long as it is not 1.
ALPHA, FORGETTING = 0.1, 0.9


def rls_cost(sizes: RlsSizes, schedule: str, rng: np.random.Generator) -> Cost:
    check_walsh(sizes.spreading, sizes.users)
    check_size("RLS", 100 * sizes.tones * sizes.spreading * sizes.taps * sizes.streams * sizes.taps)
    chips = _random(rng, 1, sizes.spreading, sizes.taps, sizes.tones)
    tally = run_rls(sizes, schedule, chips, _random(rng, 1, sizes.streams, sizes.tones))[1]
    counts = from_tally(tally, schedule, 1)
    if schedule == "paper":
        # A multiply-accumulate keeps its product to itself: three reads and a write.
        counts = replace(counts, transfers=4 * counts.multiplications)
    return Cost(setup=Operations(), per_block=counts)


def run_rls(
    sizes: RlsSizes, schedule: str, chips: ComplexArray, pilot: ComplexArray
) -> tuple[ComplexArray, list[int]]:
    """The last weights, (streams, taps, tones), and the tally.

    ``chips`` is (steps, spreading, taps, tones) and ``pilot`` (steps, streams, tones).
    """
    steps, n = len(chips), sizes.spreading
    row_weights = np.array([1.0] + [0.0] * (n - 1 - sizes.silent) + [ALPHA] * sizes.silent)
    weights = np.empty((1, steps, sizes.streams, sizes.taps, sizes.tones), np.complex128)
    if schedule == "paper":
        codes = (np.sqrt(row_weights)[:, None] * _walsh(n))[row_weights > 0]
        return weights[0, 0], _core.textbook_rls(chips, codes, pilot, FORGETTING, weights[0, 0])
    # As in a link, which despreads the codes up to the last that it learns from.
    used = n if sizes.silent else sizes.users + 1
    in_time = np.fft.ifft(chips, norm="ortho").transpose(2, 0, 1, 3)
    rows, despread = _link_front_end(in_time, "walsh", used)
    targets = pilot[None, :, None]
    update = _core.least_squares(
        rows, targets, row_weights[:used].tolist(), FORGETTING, True, weights
    )
    return weights[0, -1], np.add(despread, update).tolist()


def front_end_cost(
    name: str, sizes: FrontEndSizes, schedule: str, rng: np.random.Generator
) -> Cost:
    block, guard, users = sizes
    dense = name.startswith("amour") and schedule == "paper"
    check_size(name, 200 * (users * (block + guard)) ** 2 // (1 if dense else block + guard))
    shape = (2 * users, block) if name.startswith("shift") else (users, block + guard)
    tally = run_front_end(name, sizes, schedule, _random(rng, *shape))[1]
    return Cost(setup=Operations(), per_block=from_tally(tally, schedule, 1))


def run_front_end(
    name: str, sizes: FrontEndSizes, schedule: str, chips: ComplexArray
) -> tuple[ComplexArray, list[int]]:
    """Each user's row, (users, block + guard), from a row for each chip; and the tally.

    The ``fast`` schedule is a link's front end, which ends with the FFT of each row.
    """
    block, guard, users = sizes
    if name.startswith("shift"):
        rows, tally = ShiftOrthogonal(block=block, users=users).despread_blocks(
            chips, guard, schedule
        )
        if schedule == "fast":
            tally = np.add(tally, _core.count_kernel("ofdm_demodulate", rows)).tolist()
        return rows, tally
    out = np.empty((users, block + guard), np.complex128)
    walsh = name.startswith("cibs") and users.bit_count() == 1
    if schedule == "fast":
        rows, tally = _link_front_end(chips[None, None], "walsh" if walsh else "dft", users)
        return rows.reshape(out.shape), tally
    if name.startswith("cibs"):
        codes = _walsh(users) if walsh else np.fft.fft(np.eye(users), norm="ortho")
        return out, _core.correlate(chips, ("matrix", codes), schedule, out)
    # AMOUR in general: each user evaluates the whole block's spectrum at points of its own.
    points = (users * np.arange(block + guard) - np.arange(users)[:, None]).reshape(-1, 1)
    vectors = np.exp(2j * np.pi * points * np.arange(out.size) / out.size) / np.sqrt(out.size)
    given = chips.reshape(-1, 1), ("matrix", vectors)
    return out, _core.correlate(*given, schedule, out.reshape(-1, 1))


def _link_front_end(chips: ComplexArray, codes: str, used: int) -> tuple[ComplexArray, list[int]]:
    """CIBS's kernel: (branches, steps, spreading, tones) -> (1, steps, used, branches, tones)."""
    branches, steps, n, tones = chips.shape
    out = np.empty((1, steps, used, branches, tones), np.complex128)
    given = np.ascontiguousarray(chips)[None, :, :, :, None], (codes, NO_MATRIX)
    scrambling, table = np.ones((1, steps * n), np.complex128), SpaceTimeCode.of(1).table
    return out, _core.count_single_carrier_demodulate(*given, scrambling, table, tones, out)


def _walsh(length: int) -> ComplexArray:
    return dsp.spread(np.eye(length), spreading=length)


def _random(rng: np.random.Generator, *shape: int) -> ComplexArray:
    return dsp.add_noise(np.zeros(shape), variance=1, rng=rng)
