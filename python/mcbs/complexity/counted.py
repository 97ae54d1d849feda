"""The equalizers and searches of a tone model, run on the counting scalar."""

from mcbs import _core
from mcbs._support.overrides import overrides
from mcbs.complexity.cost import Cost, check_size, from_tally
from mcbs.dsp.constellations import Modulation, for_core
from mcbs.errors import InputError
from mcbs.receivers import (
    RLS,
    BandedLinear,
    BlockDFE,
    BlockLinear,
    ExpectationPropagation,
    MaximumLikelihood,
    PerTone,
    Receiver,
)
from mcbs.receivers.base import Problem
from mcbs.receivers.tone.kernel import KernelReceiver, Outcome, core_arrays
from mcbs.signals.tone_model import ToneModel

_EQUALIZERS: dict[str, type[KernelReceiver]] = {
    "ble": BlockLinear,
    "bdfe": BlockDFE,
    "pt_le": PerTone,
}
_SEARCHES = "tree", "sphere", "viterbi"
#: Only the sphere search's cost depends on the data. It is the mean over about this many symbols.
_SPHERE_SYMBOLS = 2048

NAMES = (
    "ml",
    *(f"{criterion}_{kind}" for kind in _EQUALIZERS for criterion in ("zf", "mmse")),
    "ep",
    *_SEARCHES,
)


def receiver_named(name: str, schedule: str) -> KernelReceiver:
    if name == "ep":
        return ExpectationPropagation()
    if name == "ml":
        return MaximumLikelihood(search="tree" if schedule == "paper" else "sphere")
    if name in _SEARCHES:
        return MaximumLikelihood().replace(search=name)
    criterion, kind = name.split("_", 1)
    return _EQUALIZERS[kind]().replace(criterion=criterion)


def countable(receiver: Receiver, schedule: str) -> KernelReceiver | RLS | BandedLinear:
    name = type(receiver).__name__
    own = overrides(receiver, "equalize", "equalize_chips")
    if own or not isinstance(receiver, KernelReceiver | RLS | BandedLinear):
        raise InputError(
            f"{name} cannot be counted, since it does not run wholly in a kernel that counts; "
            "those that do are PerTone, BlockLinear, BlockDFE, MaximumLikelihood, "
            "ExpectationPropagation, RLS, BandedLinear and BandedEP"
        )
    if isinstance(receiver, RLS) and receiver.training != "pilot":
        raise InputError(f"training = {receiver.training!r} is not counted; use 'pilot'")
    printed = getattr(receiver, "criterion", None) in ("zf", "mmse") or isinstance(receiver, RLS)
    if schedule == "paper" and not printed and getattr(receiver, "search", None) != "tree":
        raise InputError(f"{receiver} is not in the paper; use schedule = 'fast'")
    return receiver


def _search(receiver: KernelReceiver, problem: Problem) -> str | None:
    return receiver.chosen_search(problem) if isinstance(receiver, MaximumLikelihood) else None


def frames_for(receiver: KernelReceiver, problem: Problem) -> int:
    """The channels over which to take the mean."""
    sphere = _search(receiver, problem) == "sphere"
    return min(256, -(-_SPHERE_SYMBOLS // problem.precoder.block)) if sphere else 1


def check_work(
    receiver: KernelReceiver, schedule: str, problem: Problem, channels: int = 1
) -> None:
    name, (side, tones) = type(receiver).__name__, (problem.precoder.block, problem.precoder.tones)
    if schedule == "fast" and isinstance(receiver, BlockLinear) and tones - side < side:
        check_size(name, channels * (tones - side) ** 2 * tones)
    elif isinstance(receiver, BlockLinear | BlockDFE) or _search(receiver, problem) == "sphere":
        check_size(name, channels * side**3 * (tones if schedule == "paper" else 1))


def equalizer_cost(
    receiver: KernelReceiver, schedule: str, model: ToneModel, modulation: Modulation
) -> Cost:
    """Where each block has a channel of its own, nothing is set-up."""
    frames, blocks, _ = model.y.shape
    check_work(receiver, schedule, Problem.of(model, modulation), blocks ** (model.gain.ndim - 2))
    whole = run_counted(receiver, schedule, model, modulation)
    setup = [0] * len(whole.counts)
    if model.gain.ndim == 2:
        # With no blocks a receiver does its set-up alone.
        setup = run_counted(
            receiver, schedule, model.piece(slice(None), slice(0)), modulation
        ).counts
    rest = [both - first for both, first in zip(whole.counts, setup, strict=True)]
    return Cost(
        setup=from_tally(setup, schedule, frames),
        per_block=from_tally(rest, schedule, frames * blocks),
        budget_hits=0 if whole.cut_short is None else int(whole.cut_short.sum()),
    )


def run_counted(
    receiver: KernelReceiver, schedule: str, model: ToneModel, modulation: Modulation
) -> Outcome:
    """``model`` is in double precision. An equalizer's ``paper`` schedule takes one channel."""
    receiver.check_problem(Problem.of(model, modulation))
    if schedule == "fast" or not isinstance(receiver, PerTone | BlockLinear | BlockDFE):
        return receiver.run_kernel(model, modulation, counted=True)
    given, out = core_arrays(model, counted=True)
    if isinstance(receiver, PerTone):
        return Outcome(*out, _core.textbook_per_tone(given, receiver.criterion, out))
    feedback = for_core(modulation) if isinstance(receiver, BlockDFE) else None
    return Outcome(*out, _core.textbook_block(given, receiver.criterion, feedback, out))
