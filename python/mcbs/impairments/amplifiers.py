"""Power amplifiers without memory."""

import math
from abc import abstractmethod
from typing import Annotated

from pydantic import Field

from mcbs import _core
from mcbs._support.arrays import ComplexArray
from mcbs._support.part import Number
from mcbs._support.randomness import Rng
from mcbs.errors import InputError
from mcbs.impairments.base import ImpairedSignal, ImpairmentContext
from mcbs.impairments.built_in import KernelImpairment


class _Amplifier(KernelImpairment):
    backoff_db: Annotated[Number, Field(ge=-60, le=100)] = 6.0

    @property
    @abstractmethod
    def _smoothness(self) -> float: ...

    def check_context(self, context: ImpairmentContext) -> None:
        if context.at_receiver:
            raise InputError(
                "an amplifier is set by the transmitter's power; move it to tx_impairments"
            )

    def _impair(self, chips: ComplexArray, context: ImpairmentContext, rng: Rng) -> ImpairedSignal:
        curve = context.mean_power * 10 ** (self.backoff_db / 10), self._smoothness
        scale, gain, distortion = context.linearised(lambda x: _core.amplify(*curve, 1.0, x))
        _core.amplify(*curve, scale, chips)
        return ImpairedSignal(chips=chips, gain=gain, distortion=distortion)


class SoftLimiter(_Amplifier):
    """An amplifier that is linear up to its saturation, and clips the envelope there.

    One constant restores the mean power, so only the distortion costs Eb/N0. The receiver is told
    Bussgang's gain and that distortion, as measured once on the link's own waveform.

    Attributes:
        backoff_db: The saturation power over the input's mean power.

    >>> abs(mcbs.SoftLimiter(backoff_db=-10).apply([1, 7j])).round(9).tolist()[1] < 7
    True
    """

    kind = "soft_limiter"

    @property
    def _smoothness(self) -> float:
        return math.inf


class Rapp(_Amplifier):
    """Rapp's solid-state amplifier: ``x/(1 + (|x|/A)^2p)^(1/2p)``.

    Attributes:
        backoff_db: A² over the input's mean power. All else is as in :class:`SoftLimiter`.
        smoothness: p. The larger it is, the sharper the knee.

    >>> amplifier = mcbs.Rapp(backoff_db=3, smoothness=2)
    >>> link = mcbs.Link(scheme="ofdm", channel="awgn", receiver="per_tone")
    >>> round(mcbs.aclr(link.replace(tx_impairments=[amplifier])))
    26
    """

    kind = "rapp"

    smoothness: Annotated[Number, Field(ge=0.1, le=1000)] = 2.0

    @property
    def _smoothness(self) -> float:
        return self.smoothness
