"""From a front end's output to estimates of the symbols."""

from mcbs.receivers.banded.equalizers import BandedEP, BandedLinear
from mcbs.receivers.banded.one_tap import OneTap
from mcbs.receivers.banded.rake import DelayDopplerRake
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
        BandedLinear,
        BandedEP,
        DelayDopplerRake,
        OneTap,
    )
}

__all__ = [
    "KINDS",
    "RLS",
    "BandedEP",
    "BandedLinear",
    "BlockDFE",
    "BlockLinear",
    "ChipEqualizer",
    "ChipReceiver",
    "Decorrelator",
    "DelayDopplerRake",
    "Despread",
    "Estimate",
    "ExpectationPropagation",
    "LeastSquares",
    "MaximumLikelihood",
    "OneTap",
    "PerTone",
    "Rake",
    "Receiver",
]
