"""All that a receiver has to go on."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbs import _core
from mcbs._support.arrays import ComplexArray, real_array
from mcbs.errors import InputError


@dataclass(frozen=True)
class ChannelEstimate:
    """What one end of a link believes the channel to be."""

    #: (frames, users or 1, codewords or 1, rx, tx, taps)
    taps: ComplexArray
    #: The variance of a white error in the response at each frequency: (frames or 1,).
    error: NDArray[np.float64] | None = None
    #: Selects the errors.
    key: bytes = b""

    def with_errors(self, gains: ComplexArray) -> ComplexArray:
        """These gains, which are used up, each with an error of its own."""
        if self.error is None or len(self.error) != 1:
            return self._perturbed(gains, 1.0)
        gains = np.ascontiguousarray(gains)
        _core.add_noise(gains, self.error.item(), self.key)
        return gains

    def _perturbed(self, values: ComplexArray, share: ArrayLike) -> ComplexArray:
        if self.error is None:
            return values
        errors = np.zeros(values.shape, values.dtype)
        _core.add_noise(errors, 1.0, self.key)
        variance = self.error.reshape(-1, 1, 1, 1, 1, 1) * np.asarray(share)
        errors *= np.sqrt(variance).astype(values.real.dtype)
        errors += values
        return errors

    def noisy_taps(self) -> ComplexArray:
        """The taps, with the error shared among the paths."""
        if self.error is None:
            return self.taps
        paths = self.taps != 0
        return self._perturbed(self.taps, paths / np.maximum(paths.sum(axis=-1, keepdims=True), 1))


@dataclass(frozen=True, kw_only=True)
class ReceivedFrame:
    #: (frames, rx, chips): the frame, and maybe chips on either side of it.
    chips: ComplexArray
    #: The chips before the frame.
    lead: int = 0
    #: (frames, chips of the code)
    scrambling: ComplexArray
    #: (frames, frame_symbols)
    pilot: ComplexArray | None = None
    #: Every user's symbols, for a fully trained receiver: (frames, users, frame_symbols).
    sent: ComplexArray | None = None
    #: From a base station that precodes, what a mobile needs to make out its own gain.
    steering: ComplexArray | None = None
    csi: ChannelEstimate | None = None
    noise_variance: ArrayLike | None = None

    def body(self, length: int) -> ComplexArray:
        return np.ascontiguousarray(self.chips[..., self.lead : self.lead + length])

    def channel(self) -> ChannelEstimate:
        if self.csi is None:
            raise InputError("taps is missing, and this receiver needs it; pass the channel's taps")
        return self.csi

    def steered(self) -> ComplexArray:
        if self.steering is None:
            raise InputError("taps is missing, and the mobile's gain follows from it; pass it")
        return self.steering

    def at_each(self, mobiles: int) -> "ReceivedFrame":
        """From chips that have the antennas of all mobiles, to a frame for each mobile."""
        frames, antennas, length = self.chips.shape
        noise = None if self.noise_variance is None else self.noise_by_frame()
        return replace(
            self,
            chips=self.chips.reshape(frames * mobiles, antennas // mobiles, length),
            scrambling=self.scrambling.repeat(mobiles, axis=0),
            noise_variance=noise if noise is None or len(noise) == 1 else noise.repeat(mobiles),
        )

    def noise(self) -> NDArray[np.float64]:
        if self.noise_variance is None:
            raise InputError(
                "noise_variance is missing, and this receiver needs it; "
                "pass link.noise_variance(ebn0_db)"
            )
        return real_array("noise_variance", self.noise_variance, low=0)

    def noise_by_frame(self) -> NDArray[np.float64]:
        """(frames or 1,)"""
        noise, frames = self.noise(), len(self.chips)
        if noise.shape not in ((), (1,), (frames,)):
            raise InputError(
                f"noise_variance has shape {noise.shape}; it must be a number or ({frames},)"
            )
        return noise.reshape(-1)
