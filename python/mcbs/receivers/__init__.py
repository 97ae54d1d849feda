"""From a front end's output to estimates of the symbols."""

from mcbs.receivers.base import Estimate, Receiver
from mcbs.receivers.chip_filters import ChipEqualizer, Rake
from mcbs.receivers.decorrelator import Decorrelator
from mcbs.receivers.despread import Despread
from mcbs.receivers.equalizers import BlockDFE, BlockLinear, PerTone
from mcbs.receivers.expectation_propagation import ExpectationPropagation
from mcbs.receivers.least_squares import RLS, LeastSquares
from mcbs.receivers.maximum_likelihood import MaximumLikelihood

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
