"""The receivers by their names in the tables, run on the counting scalar."""

from mcbs import _core
from mcbs.dsp.constellations import Modulation, for_core
from mcbs.errors import InputError
from mcbs.receivers import BlockDFE, BlockLinear, ExpectationPropagation, MaximumLikelihood, PerTone
from mcbs.receivers.base import Problem
from mcbs.receivers.tone.kernel import KernelReceiver, Outcome, core_arrays
from mcbs.signals.tone_model import ToneModel

_EQUALIZERS: dict[str, type[KernelReceiver]] = {
    "ble": BlockLinear,
    "bdfe": BlockDFE,
    "pt_le": PerTone,
}
_SEARCHES = "tree", "sphere", "viterbi"

NAMES = (
    "ml",
    *(f"{criterion}_{kind}" for kind in _EQUALIZERS for criterion in ("zf", "mmse")),
    "ep",
    *_SEARCHES,
)


def receiver_named(name: str, schedule: str) -> KernelReceiver:
    if schedule == "paper" and name in ("ep", "sphere", "viterbi"):
        raise InputError(f"name = {name!r} is not in the paper; use schedule = 'fast'")
    if name == "ep":
        return ExpectationPropagation()
    if name == "ml":
        return MaximumLikelihood(search="tree" if schedule == "paper" else "sphere")
    if name in _SEARCHES:
        return MaximumLikelihood().replace(search=name)
    criterion, kind = name.split("_", 1)
    return _EQUALIZERS[kind]().replace(criterion=criterion)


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
