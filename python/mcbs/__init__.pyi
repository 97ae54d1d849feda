from . import complexity, dsp, theory
from .channels import AWGN, Channel, FixedChannel, Rayleigh, SpatialChannel
from .coding import Code, Turbo, UmtsTurbo
from .dsp.constellations import Constellation
from .dsp.precoder import Precoder
from .errors import GuardWarning, InputError
from .link import Link, MatchedFilterBound
from .receivers import (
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
from .receivers.csi import NoisyCSI
from .results import Curve, Reading, Results
from .scenarios.scenario import Scenario
from .schemes import CIBS, DSCDMA, MCBS, MCCDMA, ShiftOrthogonal
from .signals.tone_model import ToneModel
from .simulation import Interrupted, Stop, simulate

__version__: str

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
    "Code",
    "Constellation",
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
    "Reading",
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
