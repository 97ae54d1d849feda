"""From a front end's output to estimates of the symbols."""

from mcbs.receivers.base import Estimate, Receiver
from mcbs.receivers.equalizers import BlockDFE, BlockLinear, PerTone
from mcbs.receivers.expectation_propagation import ExpectationPropagation
from mcbs.receivers.maximum_likelihood import MaximumLikelihood

KINDS: dict[str, type[Receiver]] = {
    str(cls.kind): cls
    for cls in (PerTone, BlockLinear, BlockDFE, MaximumLikelihood, ExpectationPropagation)
}

__all__ = [
    "KINDS",
    "BlockDFE",
    "BlockLinear",
    "Estimate",
    "ExpectationPropagation",
    "MaximumLikelihood",
    "PerTone",
    "Receiver",
]
