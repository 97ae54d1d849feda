from . import complexity, dsp, theory
from .channels import AWGN, Channel, FixedChannel, Rayleigh, SpatialChannel
from .coding import Code, Convolutional, Ldpc, LteTurbo, NrLdpc, Turbo, UmtsTurbo
from .dsp.constellations import Constellation
from .dsp.precoder import Precoder
from .errors import DopplerWarning, GuardWarning, InputError
from .impairments import ImpairedSignal, Impairment, ImpairmentContext
from .link import Link, MatchedFilterBound
from .receivers import (
    RLS,
    BandedEP,
    BandedLinear,
    BlockDFE,
    BlockLinear,
    ChipEqualizer,
    ChipReceiver,
    Decorrelator,
    DelayDopplerRake,
    Despread,
    Estimate,
    ExpectationPropagation,
    LeastSquares,
    MaximumLikelihood,
    OneTap,
    PerTone,
    Rake,
    Receiver,
)
from .receivers.context import ReceiverContext
from .receivers.csi import ChannelEstimator, NoisyCSI
from .results import Curve, Reading, Results
from .scenarios.scenario import Scenario
from .schemes import (
    AFDM,
    CIBS,
    DSCDMA,
    MCBS,
    MCCDMA,
    OFDM,
    OTFS,
    OTSM,
    SCFDE,
    Scheme,
    ShiftOrthogonal,
)
from .signals.received_frame import ReceivedFrame
from .signals.tone_model import ToneModel
from .simulation import Interrupted, Stop, simulate

__version__: str

__all__ = [
    "AFDM",
    "AWGN",
    "CIBS",
    "DSCDMA",
    "MCBS",
    "MCCDMA",
    "OFDM",
    "OTFS",
    "OTSM",
    "RLS",
    "SCFDE",
    "BandedEP",
    "BandedLinear",
    "BlockDFE",
    "BlockLinear",
    "Channel",
    "ChannelEstimator",
    "ChipEqualizer",
    "ChipReceiver",
    "Code",
    "Constellation",
    "Convolutional",
    "Curve",
    "Decorrelator",
    "DelayDopplerRake",
    "Despread",
    "DopplerWarning",
    "Estimate",
    "ExpectationPropagation",
    "FixedChannel",
    "GuardWarning",
    "ImpairedSignal",
    "Impairment",
    "ImpairmentContext",
    "InputError",
    "Interrupted",
    "Ldpc",
    "LeastSquares",
    "Link",
    "LteTurbo",
    "MatchedFilterBound",
    "MaximumLikelihood",
    "NoisyCSI",
    "NrLdpc",
    "OneTap",
    "PerTone",
    "Precoder",
    "Rake",
    "Rayleigh",
    "Reading",
    "ReceivedFrame",
    "Receiver",
    "ReceiverContext",
    "Results",
    "Scenario",
    "Scheme",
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
