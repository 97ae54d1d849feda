# Editors take only `name as name` to be an export.
from . import complexity as complexity, dsp as dsp, theory as theory
from .channels import (
    AWGN as AWGN,
    Channel as Channel,
    FixedChannel as FixedChannel,
    Paths as Paths,
    Rayleigh as Rayleigh,
    SpatialChannel as SpatialChannel,
)
from .coding import (
    Code as Code,
    Convolutional as Convolutional,
    Ldpc as Ldpc,
    LteTurbo as LteTurbo,
    NrLdpc as NrLdpc,
    Turbo as Turbo,
    UmtsTurbo as UmtsTurbo,
)
from .dsp.constellations import Constellation as Constellation
from .dsp.precoder import Precoder as Precoder
from .dsp.pulse import RootRaisedCosine as RootRaisedCosine
from .errors import (
    DopplerWarning as DopplerWarning,
    GuardWarning as GuardWarning,
    InputError as InputError,
)
from .impairments import (
    ADC as ADC,
    ImpairedSignal as ImpairedSignal,
    Impairment as Impairment,
    ImpairmentContext as ImpairmentContext,
    IQImbalance as IQImbalance,
    Oscillator as Oscillator,
    Rapp as Rapp,
    SoftLimiter as SoftLimiter,
)
from .link import Link as Link, MatchedFilterBound as MatchedFilterBound
from .radio import (
    Burst as Burst,
    Reception as Reception,
    aclr as aclr,
    plot_papr as plot_papr,
    plot_spectrum as plot_spectrum,
    receive as receive,
    send as send,
)
from .receivers import (
    RLS as RLS,
    BandedEP as BandedEP,
    BandedLinear as BandedLinear,
    BlockDFE as BlockDFE,
    BlockLinear as BlockLinear,
    ChipEqualizer as ChipEqualizer,
    ChipReceiver as ChipReceiver,
    Decorrelator as Decorrelator,
    DelayDopplerRake as DelayDopplerRake,
    Despread as Despread,
    Estimate as Estimate,
    ExpectationPropagation as ExpectationPropagation,
    LeastSquares as LeastSquares,
    MaximumLikelihood as MaximumLikelihood,
    OneTap as OneTap,
    PerTone as PerTone,
    Rake as Rake,
    Receiver as Receiver,
)
from .receivers.context import ReceiverContext as ReceiverContext
from .receivers.csi import ChannelEstimator as ChannelEstimator, NoisyCSI as NoisyCSI
from .results import Curve as Curve, Reading as Reading, Results as Results
from .scenarios.scenario import Scenario as Scenario
from .schemes import (
    AFDM as AFDM,
    CIBS as CIBS,
    DSCDMA as DSCDMA,
    MCBS as MCBS,
    MCCDMA as MCCDMA,
    OFDM as OFDM,
    OTFS as OTFS,
    OTSM as OTSM,
    SCFDE as SCFDE,
    Scheme as Scheme,
    ShiftOrthogonal as ShiftOrthogonal,
)
from .signals.received_frame import ReceivedFrame as ReceivedFrame
from .signals.tone_model import ToneModel as ToneModel
from .simulation import Interrupted as Interrupted, Stop as Stop, simulate as simulate

__version__: str
