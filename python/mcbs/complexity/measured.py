"""Costs that are tallied while a seeded problem is really solved."""

import numpy as np

from mcbs import _core, dsp
from mcbs._support import limits
from mcbs._support.arrays import real_number
from mcbs._support.randomness import Rng, generator
from mcbs.channels import Rayleigh
from mcbs.complexity import banded, counted
from mcbs.complexity.cost import Cost, Operations, check_size, from_tally
from mcbs.complexity.single_carrier import front_end_cost, rls_cost
from mcbs.complexity.sizes import FRONT_END_NAMES, RLS_NAMES, FrontEndSizes, RlsSizes, chosen
from mcbs.dsp.constellations import bits_per_symbol, with_points
from mcbs.dsp.precoder import Precoder
from mcbs.dsp.transform import check_walsh
from mcbs.errors import one_of, whole_number
from mcbs.receivers import MaximumLikelihood
from mcbs.signals.tone_model import ToneModel

_KERNELS = "fft", "walsh", "cholesky", "ldl", "lu"
_PRECODERS = {"dct": Precoder.dct, "fft": Precoder.fft}
#: Only the sphere search's cost depends on the data. It is the mean over about this many symbols.
_SPHERE_SYMBOLS = 2048


def measure(
    name: str,
    *,
    block: int | None = None,
    tones: int | None = None,
    constellation: int = 4,
    schedule: str = "fast",
    precoder: str | None = None,
    taps: int | None = None,
    ebn0_db: float = 10.0,
    spreading: int | None = None,
    streams: int | None = None,
    users: int | None = None,
    guard: int | None = None,
    rng: Rng = 0,
) -> Cost:
    """Run a receiver or kernel on numbers that count what is done to them.

    Args:
        name: One of :func:`formula`'s; ``ep``; an ML search (``tree``, ``sphere``, ``viterbi``);
            or a kernel: ``fft`` (of ``tones``), ``walsh`` (all ``spreading`` users' rows of
            ``block``), ``cholesky``, ``ldl`` or ``lu`` (of side ``block``). ``banded_linear`` and
            ``banded_ep`` run on OTFS with ``block`` (60) delay bins, ``spreading`` (16) Doppler
            bins and ``taps`` (3).
        block, tones, constellation: B (224), Q (256) and C.
        schedule: ``"paper"`` is the textbook schedule that the tables assume, and ``"fast"`` is
            what a simulation runs. For ``ml`` they are the tree and the sphere search.
        precoder: ``"dct"`` or ``"fft"``. By default the DCT, unless the receiver needs the FFT.
        taps: Equal Rayleigh taps: by default 6, or as many as ``tones - block`` covers. They set
            Viterbi's states.
        ebn0_db: It and ``rng`` matter only to the sphere search, whose cost is a mean over
            a few blocks. It has a long tail, and can move several-fold with the seed.
        spreading: For ``walsh`` (16).
        streams, users, guard: With the other sizes, for RLS and the front ends as in
            :func:`formula`.

    >>> mcbs.complexity.measure("zf_pt_le", schedule="paper").per_block
    Operations(multiplications=1280, additions=2048, transfers=9984)
    """
    name = one_of(
        "name", name, (*counted.NAMES, *banded.RECEIVERS, *_KERNELS, *RLS_NAMES, *FRONT_END_NAMES)
    )
    schedule = one_of("schedule", schedule, ("fast", "paper"))
    own = {"streams": streams, "users": users, "guard": guard}
    given = {"block": block, "tones": tones, "taps": taps, "spreading": spreading} | own
    if name in RLS_NAMES:
        return rls_cost(RlsSizes.checked(name, given), schedule, generator(rng))
    if name in FRONT_END_NAMES:
        return front_end_cost(name, FrontEndSizes.checked(name, given), schedule, generator(rng))
    if name in banded.RECEIVERS:
        return banded.banded_cost(name, given, schedule, with_points(constellation), generator(rng))
    chosen(name, own, {"block": 224, "tones": 256})
    block, tones = 224 if block is None else block, 256 if tones is None else tones
    spreading = 16 if spreading is None else spreading
    if name in _KERNELS:
        return _measure_kernel(name, schedule, block, tones, spreading, generator(rng))
    receiver, modulation = counted.receiver_named(name, schedule), with_points(constellation)
    needs_fft = name == "viterbi" or (name.endswith("pt_le") and schedule == "paper")
    allowed = ["fft"] if needs_fft else list(_PRECODERS)
    theta = _PRECODERS[one_of("precoder", precoder or allowed[0], allowed)](
        tones=tones, block=block
    )
    sphere = isinstance(receiver, MaximumLikelihood) and receiver.search == "sphere"
    side, unused = theta.block, theta.tones - theta.block
    if schedule == "fast" and name.endswith("ble") and unused < side:
        check_size(name, unused**2 * theta.tones)
    elif sphere or name.endswith(("ble", "bdfe")):
        check_size(name, side**3 * (theta.tones if schedule == "paper" else 1))

    frames = min(256, -(-_SPHERE_SYMBOLS // theta.block)) if sphere else 1
    most_taps = unused + 1 if name == "viterbi" else limits.TAPS
    taps = whole_number("taps", min(6, unused + 1) if taps is None else taps, 1, most_taps)
    bits, stream = bits_per_symbol(modulation), generator(rng)
    n0 = 10 ** (-real_number("ebn0_db", ebn0_db, *limits.EBN0_DB) / 10) / bits
    gain = dsp.frequency_response(Rayleigh(taps=taps).draw(frames, rng=stream)[:, 0], tones=tones)
    symbols = dsp.modulate(dsp.random_bits((frames, 1, bits * theta.block), rng=stream), modulation)
    y = dsp.add_noise(gain * theta.apply(symbols), variance=n0, rng=stream)
    memory = taps - 1 if name == "viterbi" else None

    # With no blocks a receiver does its set-up alone.
    models = (
        ToneModel(
            y=y[:, :blocks], gain=gain[:, 0], precoder=theta, noise_variance=n0, memory=memory
        )
        for blocks in (0, 1)
    )
    setup, whole = (counted.run_counted(receiver, schedule, model, modulation) for model in models)
    per_block = [both - first for both, first in zip(whole.counts, setup.counts, strict=True)]
    return Cost(
        setup=from_tally(setup.counts, schedule, frames),
        per_block=from_tally(per_block, schedule, frames),
        budget_hits=0 if whole.cut_short is None else int(whole.cut_short.sum()),
    )


def _measure_kernel(
    name: str, schedule: str, block: int, tones: int, spreading: int, rng: np.random.Generator
) -> Cost:
    """A factorization is set-up, and a transform is work on a block."""
    transform = name in ("fft", "walsh")
    if name == "fft":
        shape = 1, whole_number("tones", tones, 1, limits.TONES)
    elif name == "walsh":
        spreading = whole_number("spreading", spreading, 1, limits.SPREADING)
        check_walsh(spreading, 1)
        shape = spreading, whole_number("block", block, 1, limits.FRAME_SAMPLES // spreading)
    else:
        shape = (whole_number("block", block, 1, limits.MATRIX_SIDE),) * 2
        check_size(name, shape[0] ** 3)
    matrix = dsp.add_noise(np.zeros(shape), variance=1, rng=rng)
    if not transform:
        matrix = matrix @ matrix.conj().T + np.eye(len(matrix))
    textbook = schedule == "paper" and name in ("fft", "ldl")
    counts = from_tally(
        _core.count_kernel(f"textbook_{name}" if textbook else name, matrix), schedule, 1
    )
    if transform:
        return Cost(setup=Operations(), per_block=counts)
    return Cost(setup=counts, per_block=Operations())
