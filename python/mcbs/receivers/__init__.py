"""From a front end's output to estimates of the symbols."""

from mcbs.receivers.base import ChipReceiver, Receiver
from mcbs.receivers.chip.decorrelator import Decorrelator
from mcbs.receivers.chip.despread import Despread
from mcbs.receivers.chip.filters import ChipEqualizer, Rake
from mcbs.receivers.tone.equalizers import BlockDFE, BlockLinear, PerTone
from mcbs.receivers.tone.expectation_propagation import ExpectationPropagation
from mcbs.receivers.tone.maximum_likelihood import MaximumLikelihood
from mcbs.receivers.trained.least_squares import RLS, LeastSquares
from mcbs.signals.estimate import Estimate

KINDS: dict[str, type[Receiver]] = {
    str(cls.kind): cls
    for cls in (
        PerTone,
        BlockLinear,
        BlockDFE,
        MaximumLikelihood,
        ExpectationPropagation,
        LeastSquares,
        RLS,
        Rake,
        ChipEqualizer,
        Decorrelator,
        Despread,
    )
}

__all__ = [
    "KINDS",
    "RLS",
    "BlockDFE",
    "BlockLinear",
    "ChipEqualizer",
    "ChipReceiver",
    "Decorrelator",
    "Despread",
    "Estimate",
    "ExpectationPropagation",
    "LeastSquares",
    "MaximumLikelihood",
    "PerTone",
    "Rake",
    "Receiver",
]
