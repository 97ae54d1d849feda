"""Costs that are tallied while a seeded problem is really solved."""

import numpy as np

from mcbs import _core, dsp
from mcbs._support import limits
from mcbs._support.arrays import real_number
from mcbs._support.randomness import Rng, generator
from mcbs.channels import Rayleigh
from mcbs.complexity import banded, counted
from mcbs.complexity.cost import Cost, Operations, check_size, from_tally
from mcbs.complexity.of_links import link_cost
from mcbs.complexity.single_carrier import front_end_cost, rls_cost
from mcbs.complexity.sizes import FRONT_END_NAMES, RLS_NAMES, FrontEndSizes, RlsSizes, chosen
from mcbs.dsp.constellations import Modulation, bits_per_symbol, with_points
from mcbs.dsp.precoder import Precoder
from mcbs.dsp.transform import check_walsh
from mcbs.errors import InputError, one_of, whole_number
from mcbs.link import Link
from mcbs.receivers import RLS, BandedLinear, PerTone, Receiver
from mcbs.receivers.base import Problem
from mcbs.receivers.tone.kernel import KernelReceiver
from mcbs.signals.tone_model import ToneModel

_KERNELS = "fft", "walsh", "cholesky", "ldl", "lu"
_PRECODERS = {"dct": Precoder.dct, "fft": Precoder.fft}


def measure(
    name: str | Receiver | Link,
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
    """Count the operations of a receiver or kernel, by running it on numbers that count.

    The count is that of the equalizer or detector. It leaves out the front end (the FFT,
    despreading and the combining of antennas), the channel estimator and the decoder.

    Args:
        name: A :class:`~mcbs.Link`, whose receiver is counted at the link's own sizes. Or a
            receiver, which is counted at the sizes below. Or a name: one of :func:`formula`'s;
            ``ep``; an ML search (``tree``, ``sphere``, ``viterbi``); or a kernel: ``fft`` (of
            ``tones``), ``walsh`` (all ``spreading`` users' rows of ``block``), ``cholesky``,
            ``ldl`` or ``lu`` (of side ``block``). ``banded_linear`` and ``banded_ep`` run on OTFS
            with ``block`` (60) delay bins, ``spreading`` (16) Doppler bins and ``taps`` (3).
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
    >>> link = mcbs.Link(scheme="mcbs", channel=mcbs.Rayleigh(taps=6), receiver="block_dfe")
    >>> dfe, linear = mcbs.complexity.measure(link), mcbs.complexity.measure(mcbs.PerTone())
    >>> dfe.per_block.flops > 10 * linear.per_block.flops
    True
    """
    schedule, stream = one_of("schedule", schedule, ("fast", "paper")), generator(rng)
    given = {"block": block, "tones": tones, "taps": taps, "spreading": spreading}
    given |= {"streams": streams, "users": users, "guard": guard}
    if isinstance(name, Link):
        more = {
            "precoder": precoder,
            "constellation": None if constellation == 4 else constellation,
        }
        if key := next((key for key, value in (given | more).items() if value is not None), None):
            raise InputError(f"{key} is given, but a link has sizes of its own; change the link")
        return link_cost(name, schedule, ebn0_db, stream)
    if not isinstance(name, Receiver):
        names = *counted.NAMES, *banded.RECEIVERS, *_KERNELS, *RLS_NAMES, *FRONT_END_NAMES
        name = one_of("name", name, names)
        if name in RLS_NAMES:
            return rls_cost(RlsSizes.checked(name, given), schedule, stream)
        if name in FRONT_END_NAMES:
            return front_end_cost(name, FrontEndSizes.checked(name, given), schedule, stream)
        if name in _KERNELS:
            return _measure_kernel(name, schedule, *_sizes(name, given), stream)
        is_banded = name in banded.RECEIVERS
        name = banded.RECEIVERS[name]() if is_banded else counted.receiver_named(name, schedule)
    receiver, modulation = counted.countable(name, schedule), with_points(constellation)
    if isinstance(receiver, RLS):
        return rls_cost(RlsSizes.checked(RLS_NAMES[bool(receiver.alpha)], given), schedule, stream)
    if isinstance(receiver, BandedLinear):
        return banded.banded_cost(receiver, given, modulation, stream)
    model = _tone_model(receiver, schedule, given, precoder, modulation, ebn0_db, stream)
    return counted.equalizer_cost(receiver, schedule, model, modulation)


def _sizes(name: str, given: dict[str, int | None]) -> tuple[int, int, int]:
    """The block, the tones and the spreading, each of which its user checks."""
    usual = {"block": 224, "tones": 256, "spreading": 16}
    chosen(name, {key: given[key] for key in ("streams", "users", "guard")}, usual)
    block, tones, spreading = (v if (own := given[k]) is None else own for k, v in usual.items())
    return block, tones, spreading


def _tone_model(
    receiver: KernelReceiver,
    schedule: str,
    given: dict[str, int | None],
    precoder: str | None,
    modulation: Modulation,
    ebn0_db: float,
    rng: np.random.Generator,
) -> ToneModel:
    """One block for each of some Rayleigh channels."""
    block, tones, _ = _sizes(type(receiver).__name__, given)
    viterbi = getattr(receiver, "search", None) == "viterbi"
    needs_fft = viterbi or (isinstance(receiver, PerTone) and schedule == "paper")
    allowed = ["fft"] if needs_fft else list(_PRECODERS)
    family = one_of("precoder", precoder or allowed[0], allowed)
    theta, bits = _PRECODERS[family](tones=tones, block=block), bits_per_symbol(modulation)
    problem, unused = Problem(theta, bits, None, 1), theta.tones - theta.block
    counted.check_work(receiver, schedule, problem)
    frames, most_taps = (
        counted.frames_for(receiver, problem),
        unused + 1 if viterbi else limits.TAPS,
    )
    taps = min(6, unused + 1) if given["taps"] is None else given["taps"]
    taps = whole_number("taps", taps, 1, most_taps)
    n0 = 10 ** (-real_number("ebn0_db", ebn0_db, *limits.EBN0_DB) / 10) / bits
    gain = dsp.frequency_response(Rayleigh(taps=taps).draw(frames, rng=rng)[:, 0], tones=tones)
    symbols = dsp.modulate(dsp.random_bits((frames, 1, bits * theta.block), rng=rng), modulation)
    y = dsp.add_noise(gain * theta.apply(symbols), variance=n0, rng=rng)
    memory = taps - 1 if viterbi else None
    return ToneModel(y=y, gain=gain[:, 0], precoder=theta, noise_variance=n0, memory=memory)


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
