"""ChannelEstimate of the channel that is given to the receiver, exact or with an error."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from mcbs._support.arrays import ComplexArray
from mcbs._support.part import Number, Part
from mcbs._support.randomness import Rng, kernel_key
from mcbs.errors import InputError
from mcbs.receivers.context import ReceiverContext
from mcbs.signals.received_frame import ChannelEstimate, ReceivedFrame


class Csi(Part):
    """The receiver knows the taps; if they move, their mean over each codeword."""

    kind = "perfect"
    #: The codewords at the start of a frame that hold known symbols.
    _training_codewords: ClassVar[int] = 0

    def _check_context(self, context: ReceiverContext) -> None:
        """Refuse a link on which this cannot work."""

    def _is_noisy(self, uplink: bool) -> bool:
        return False

    @property
    def _age(self) -> float:
        return 0.0

    def _at_base(
        self, taps: ComplexArray, noise: float, codewords: int, key: bytes
    ) -> ChannelEstimate:
        """What a base station that precodes believes."""
        return ChannelEstimate(taps)

    def _learn(self, context: ReceiverContext, frame: ReceivedFrame, rng: Rng) -> ChannelEstimate:
        """What the receiver believes. ``frame`` has the truth, if the caller gave it."""
        return frame.channel()


class NoisyCSI(Csi):
    """The channel is known with a white Gaussian error, drawn afresh for each codeword.

    Each tone of each antenna pair has an error of its own. For DS-CDMA the paths share that
    variance, which gives the frequency response the same error.

    Attributes:
        variance: Of the error, in units of N0.
        at: The ends whose csi has the error: ``"both"``, ``"mobile"`` or ``"base"``.
        age: In seconds. A base station that precodes knows each symbol's channel as it was this
            long before.
    """

    kind = "noisy"

    variance: Annotated[Number, Field(ge=0, le=1e6)] = 0.5
    at: Literal["both", "mobile", "base"] = "both"
    age: Annotated[Number, Field(ge=0, le=1e6)] = 0.0

    def _check_context(self, context: ReceiverContext) -> None:
        steered, receiver = context.scheme._steered, "base" if context.uplink else "mobile"
        ends = {receiver} if context.reads_taps else set()
        if self.variance and self.at not in {"both", *ends, *["base"] * steered}:
            raise InputError(
                f"at = {self.at!r} would change nothing, since that end of this link uses no CSI; "
                "leave it out"
            )
        if self.age and not steered:
            raise InputError(
                f"age = {self.age:g} is for a base station that uses CSI, as MCCDMA does with "
                "transmit = 'czf', 'msnr', 'aoa' or 'mrt'; leave it out"
            )

    @property
    def _age(self) -> float:
        return self.age

    def _at_base(
        self, taps: ComplexArray, noise: float, codewords: int, key: bytes
    ) -> ChannelEstimate:
        if not self.variance or self.at == "mobile":
            return ChannelEstimate(taps)
        return ChannelEstimate(_for_each(taps, codewords), np.array([self.variance * noise]), key)

    def _is_noisy(self, uplink: bool) -> bool:
        return self.variance > 0 and self.at != ("mobile" if uplink else "base")

    def _learn(self, context: ReceiverContext, frame: ReceivedFrame, rng: Rng) -> ChannelEstimate:
        if not context.noisy_csi:
            return frame.channel()
        taps = _for_each(frame.channel().taps, context.scheme._codewords)
        return ChannelEstimate(taps, self.variance * frame.noise_by_frame(), kernel_key(rng))


def _for_each(taps: ComplexArray, codewords: int) -> ComplexArray:
    return np.broadcast_to(taps, (*taps.shape[:2], codewords, *taps.shape[3:]))
