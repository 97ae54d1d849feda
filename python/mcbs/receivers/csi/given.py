"""Knowledge of the channel that is given to the receiver, exact or with an error."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from mcbs._support.arrays import ComplexArray
from mcbs._support.part import Number, Part
from mcbs._support.randomness import Rng, kernel_key
from mcbs.errors import InputError
from mcbs.receivers.context import ReceiverContext
from mcbs.receivers.csi.base import ChannelEstimator, CsiModel
from mcbs.signals.channel_estimate import ChannelEstimate
from mcbs.signals.received_frame import ReceivedFrame


class PerfectCSI(Part, ChannelEstimator):
    """The receiver knows the taps; if they move, their mean over each codeword."""

    kind = "perfect"

    def csi_model(self, uplink: bool) -> CsiModel:
        return CsiModel(estimated=False)

    def estimate(
        self, frame: ReceivedFrame, context: ReceiverContext, *, rng: Rng = None
    ) -> ChannelEstimate:
        return frame.channel()


class NoisyCSI(Part, ChannelEstimator):
    """Channel state information with a white Gaussian error, drawn afresh for each codeword.

    Each subcarrier of each antenna pair has an error of its own. For DS-CDMA the paths share that
    variance, which gives the frequency response the same error.

    Attributes:
        variance: Of the error, in units of N0 over a symbol's energy, which is 1 unless a precoder
            or a loading changes it.
        at: Whose CSI has the error: ``"both"``, ``"mobile"``, or ``"base"`` for the base station.
        age: In seconds. A base station that precodes knows each symbol's channel as it was this
            long before.

    >>> csi = mcbs.NoisyCSI(variance=1)
    >>> link = mcbs.Link(scheme="ofdm", channel=mcbs.Rayleigh(taps=4), receiver="per_tone", csi=csi)
    >>> mcbs.simulate(link, ebn0_db=10, rng=1)["PerTone"].ber.round(2)
    array([0.05])
    """

    kind = "noisy"

    variance: Annotated[Number, Field(ge=0, le=1e6)] = 0.5
    at: Literal["both", "mobile", "base"] = "both"
    age: Annotated[Number, Field(ge=0, le=1e6)] = 0.0

    def check_link(self, context: ReceiverContext) -> None:
        precodes, receiver = bool(context.layout.precoding), "base" if context.uplink else "mobile"
        ends = {receiver} if context.reads_taps else set()
        if self.variance and self.at not in {"both", *ends, *["base"] * precodes}:
            raise InputError(
                f"at = {self.at!r} would change nothing, since that end of this link uses no CSI; "
                "leave it out"
            )
        if self.age and not precodes:
            raise InputError(
                f"age = {self.age:g} is for a base station that uses CSI, as MCCDMA does with "
                "transmit = 'czf', 'msnr', 'aoa' or 'mrt'; leave it out"
            )

    def at_base_station(
        self, taps: ComplexArray, noise: float, codewords: int, key: bytes
    ) -> ChannelEstimate:
        if not self.variance or self.at == "mobile":
            return ChannelEstimate(taps)
        return ChannelEstimate(_for_each(taps, codewords), np.array([self.variance * noise]), key)

    def csi_model(self, uplink: bool) -> CsiModel:
        noisy = self.variance > 0 and self.at != ("mobile" if uplink else "base")
        return CsiModel(estimated=False, noisy=noisy, age=self.age)

    def estimate(
        self, frame: ReceivedFrame, context: ReceiverContext, *, rng: Rng = None
    ) -> ChannelEstimate:
        if not context.noisy_csi:
            return frame.channel()
        taps = _for_each(frame.channel().taps, context.layout.codewords)
        error = self.variance * frame.noise_by_frame() / context.layout.energy
        return replace(frame.channel(), means=taps, error=error, key=kernel_key(rng))


def _for_each(taps: ComplexArray, codewords: int) -> ComplexArray:
    return np.broadcast_to(taps, (*taps.shape[:2], codewords, *taps.shape[3:]))
