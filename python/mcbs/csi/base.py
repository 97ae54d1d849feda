"""Knowledge of the channel that is given to the receiver, exact or with an error."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from mcbs.arrival import Arrival, Knowledge
from mcbs.errors import InputError
from mcbs.part import Number, Part
from mcbs.randomness import Rng, kernel_key
from mcbs.setting import Setting


class Csi(Part):
    """The receiver knows the taps; if they move, their mean over each codeword."""

    kind = "perfect"
    #: The codewords at the start of a frame that hold known symbols.
    _training_codewords: ClassVar[int] = 0

    def _check_setting(self, setting: Setting) -> None:
        """Refuse a link on which this cannot work."""

    def _blurs(self, uplink: bool) -> bool:
        return False

    def _learn(self, setting: Setting, arrival: Arrival, rng: Rng) -> Knowledge:
        """What the receiver believes. ``arrival`` has the truth, if the caller gave it."""
        return arrival.channel()


class NoisyCSI(Csi):
    """The channel is known with a white Gaussian error, drawn afresh for each codeword.

    Each tone of each antenna pair has an error of its own. For DS-CDMA the paths share that
    variance, which gives the frequency response the same error.

    Attributes:
        variance: Of the error, in units of N0.
        at: The ends whose knowledge has the error: ``"both"``, ``"mobile"`` or ``"base"``.
    """

    kind = "noisy"

    variance: Annotated[Number, Field(ge=0, le=1e6)] = 0.5
    at: Literal["both", "mobile", "base"] = "both"

    def _check_setting(self, setting: Setting) -> None:
        if self.at == ("mobile" if setting.uplink else "base"):
            raise InputError(
                f"at = {self.at!r} would change nothing, since that end of this link uses no CSI; "
                "leave it out"
            )

    def _blurs(self, uplink: bool) -> bool:
        return self.variance > 0 and self.at != ("mobile" if uplink else "base")

    def _learn(self, setting: Setting, arrival: Arrival, rng: Rng) -> Knowledge:
        if not setting.blurred:
            return arrival.channel()
        taps = arrival.channel().taps
        each = np.broadcast_to(taps, (*taps.shape[:2], setting.scheme._codewords, *taps.shape[3:]))
        return Knowledge(each, self.variance * arrival.noise_by_frame(), kernel_key(rng))
