"""What a receiver is told of its link before any chip arrives."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mcbs._support.arrays import ComplexArray
from mcbs.dsp.constellations import Modulation
from mcbs.schemes import Scheme


@dataclass(frozen=True, kw_only=True)
class ReceiverContext:
    scheme: Scheme
    modulation: Modulation
    rx: int
    #: The length of the channel, with the users' offsets.
    taps: int
    #: The delays at which there can be a tap.
    paths: NDArray[np.intp]
    uplink: bool
    #: Whether the receiver has any use for the taps.
    reads_taps: bool
    #: Of the receiver's CSI: whether it differs between users, and between codewords.
    by_user: bool
    by_codeword: bool
    #: Whether that CSI has an error on each tone, and so is no short impulse response.
    noisy_csi: bool

    @property
    def one_channel(self) -> bool:
        return not (self.by_user or self.by_codeword)

    @property
    def channels(self) -> tuple[int, int]:
        """The users and the codewords that have CSI of their own."""
        scheme = self.scheme
        return scheme.users if self.by_user else 1, scheme._codewords if self.by_codeword else 1

    def for_taps(self, taps: ComplexArray) -> "ReceiverContext":
        used = taps.reshape(-1, taps.shape[-1]).any(axis=0)
        paths = np.flatnonzero(used) if used.any() else np.zeros(1, np.intp)
        return replace(self, taps=taps.shape[-1], paths=paths)
