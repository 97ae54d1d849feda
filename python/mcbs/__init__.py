"""A link simulator for block-spread and multicarrier CDMA.

The names in ``__all__`` are public, with those of ``dsp``, ``theory`` and ``complexity``.
"""

from mcbs import _core, complexity, dsp, theory
from mcbs.bound import MatchedFilterBound
from mcbs.channels import AWGN, Channel, FixedChannel, Rayleigh
from mcbs.errors import GuardWarning, InputError
from mcbs.link import Link
from mcbs.precoder import Precoder
from mcbs.receivers import (
    BlockDFE,
    BlockLinear,
    Estimate,
    ExpectationPropagation,
    MaximumLikelihood,
    PerTone,
    Receiver,
)
from mcbs.scenario import Scenario
from mcbs.schemes import MCBS
from mcbs.simulation import Curve, Interrupted, Results, Stop, simulate
from mcbs.tone_model import ToneModel

__version__ = _core.VERSION

__all__ = [
    "AWGN",
    "MCBS",
    "BlockDFE",
    "BlockLinear",
    "Channel",
    "Curve",
    "Estimate",
    "ExpectationPropagation",
    "FixedChannel",
    "GuardWarning",
    "InputError",
    "Interrupted",
    "Link",
    "MatchedFilterBound",
    "MaximumLikelihood",
    "PerTone",
    "Precoder",
    "Rayleigh",
    "Receiver",
    "Results",
    "Scenario",
    "Stop",
    "ToneModel",
    "complexity",
    "dsp",
    "simulate",
    "theory",
]
