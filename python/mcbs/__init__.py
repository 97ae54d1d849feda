"""A link simulator for block-spread and multicarrier CDMA.

The names in ``__all__`` are public, with those of ``dsp``, ``theory`` and ``complexity``.
"""

from mcbs import _core, complexity, dsp, theory
from mcbs.bound import MatchedFilterBound
from mcbs.channels import AWGN, Channel, FixedChannel, Rayleigh, SpatialChannel
from mcbs.coding import Turbo, UmtsTurbo
from mcbs.csi import NoisyCSI
from mcbs.errors import GuardWarning, InputError
from mcbs.link import Link
from mcbs.precoder import Precoder
from mcbs.receivers import (
    RLS,
    BlockDFE,
    BlockLinear,
    ChipEqualizer,
    Decorrelator,
    Despread,
    Estimate,
    ExpectationPropagation,
    LeastSquares,
    MaximumLikelihood,
    PerTone,
    Rake,
    Receiver,
)
from mcbs.scenario import Scenario
from mcbs.schemes import CIBS, DSCDMA, MCBS, MCCDMA, ShiftOrthogonal
from mcbs.simulation import Curve, Interrupted, Results, Stop, simulate
from mcbs.tone_model import ToneModel

__version__ = _core.VERSION

__all__ = [
    "AWGN",
    "CIBS",
    "DSCDMA",
    "MCBS",
    "MCCDMA",
    "RLS",
    "BlockDFE",
    "BlockLinear",
    "Channel",
    "ChipEqualizer",
    "Curve",
    "Decorrelator",
    "Despread",
    "Estimate",
    "ExpectationPropagation",
    "FixedChannel",
    "GuardWarning",
    "InputError",
    "Interrupted",
    "LeastSquares",
    "Link",
    "MatchedFilterBound",
    "MaximumLikelihood",
    "NoisyCSI",
    "PerTone",
    "Precoder",
    "Rake",
    "Rayleigh",
    "Receiver",
    "Results",
    "Scenario",
    "ShiftOrthogonal",
    "SpatialChannel",
    "Stop",
    "ToneModel",
    "Turbo",
    "UmtsTurbo",
    "complexity",
    "dsp",
    "simulate",
    "theory",
]
