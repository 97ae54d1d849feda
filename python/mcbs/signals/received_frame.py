"""All that a receiver has to go on."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbs._support.arrays import ComplexArray, RealArray, real_array
from mcbs.errors import InputError
from mcbs.signals.channel_estimate import ChannelEstimate, at_chip_edges, fewest_axes
from mcbs.signals.moving_taps import mean_over


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ReceivedFrame:
    """A batch of frames as they reach a receiver, with all that the link tells it of them.

    Attributes:
        chips: (frames, rx, chips). The frame may have its neighbours or its echo on either side.
        start: The place in ``chips`` of the frame's first chip.
        noise_variance: N0, with the distortion and interference that the link knows of:
            a number, or (frames, 1, 1).
        scrambling_code: Each frame's, as ``scheme.transmit`` takes it; empty if there is none.
        pilot_symbols: Likewise (frames, frame_symbols), or None.
        priors: From the second pass of turbo equalization on, the decoder's extrinsic LLRs:
            (frames, users, frame_symbols · bits per symbol). Else None.

    >>> class AsReceived(mcbs.ChipReceiver):
    ...     def equalize_chips(self, frame, context):
    ...         chips = frame.chips[..., frame.start :][..., : context.scheme.frame_symbols]
    ...         return mcbs.Estimate(symbols=chips, variance=frame.noise_variance)
    >>> link = mcbs.Link(scheme=mcbs.SCFDE(guard=0), channel="awgn", receiver=AsReceived())
    >>> mcbs.simulate(link, ebn0_db=4, rng=1)["AsReceived"].ber.round(2)
    array([0.01])
    """

    chips: ComplexArray
    start: int = 0
    #: The chips of the frame itself.
    length: int
    scrambling_code: ComplexArray
    pilot_symbols: ComplexArray | None = None
    #: Every user's symbols, for a fully trained receiver: (frames, users, frame_symbols).
    sent: ComplexArray | None = None
    #: From a base station that precodes, what a mobile needs to make out its own gain.
    precoding: ComplexArray | None = None
    csi: ChannelEstimate | None = None
    noise_variance: ArrayLike | None = None
    priors: RealArray | None = None

    @property
    def taps(self) -> ComplexArray:
        """The channel as the link's ``csi`` knows it: (frames, rx, tx, taps).

        Where it differs between the users or within the frame, it is the mean over each codeword:
        (frames, users or 1, codewords or 1, rx, tx, taps).
        """
        return fewest_axes(self.channel().noisy_taps())

    def taps_by_chip(self) -> ComplexArray:
        """The same at each of ``chips``: (frames, users or 1, chips, rx, tx, taps).

        Tap l at chip t multiplies the chip that was sent at t - l.
        """
        csi, length = self.channel(), self.chips.shape[-1]
        count, times = csi.taps.shape[2], np.arange(length)
        codewords = np.clip((times - self.start) * count // self.length, 0, count - 1)
        if not csi.moving or (taps := csi.moving()).shape[2] == 1:
            return csi.noisy_taps()[:, :, codewords]
        if taps.shape[2] == length + 1:
            taps = taps[:, :, :-1]
        else:
            taps = mean_over(taps, np.stack([times, times]) / length)
        return taps if csi.error is None else taps + (csi.noisy_taps() - csi.taps)[:, :, codewords]

    def moving_taps(self) -> ComplexArray:
        """The same at as few instants as will do, as from ``ChannelEstimate.moving``."""
        csi = self.channel()
        if csi.moving and csi.error is None:
            return csi.moving()
        if not csi.moving and csi.taps.shape[2] == 1:
            return csi.noisy_taps()
        return at_chip_edges(self.taps_by_chip())

    def body(self) -> ComplexArray:
        """The frame's own chips."""
        return np.ascontiguousarray(self.chips[..., self.start : self.start + self.length])

    def padded(self, before: int, after: int) -> ComplexArray:
        """The frame with this many chips on either side; silence where none were given."""
        first, end = self.start - before, self.start + self.length + after
        missing = max(0, -first), max(0, end - self.chips.shape[-1])
        return np.pad(self.chips[..., max(0, first) : end], [(0, 0), (0, 0), missing])

    def __repr__(self) -> str:
        return f"<ReceivedFrame: chips {self.chips.shape}, start {self.start}>"

    def channel(self) -> ChannelEstimate:
        if self.csi is None:
            raise InputError("taps is missing, and this receiver needs it; pass the channel's taps")
        return self.csi

    def precoding_gains(self) -> ComplexArray:
        if self.precoding is None:
            raise InputError("taps is missing, and the mobile's gain follows from it; pass it")
        return self.precoding

    def at_each(self, mobiles: int) -> "ReceivedFrame":
        """From chips that have the antennas of all mobiles, to a frame for each mobile."""
        frames, antennas, length = self.chips.shape
        noise = None if self.noise_variance is None else self.noise_by_frame()
        return replace(
            self,
            chips=self.chips.reshape(frames * mobiles, antennas // mobiles, length),
            scrambling_code=self.scrambling_code.repeat(mobiles, axis=0),
            noise_variance=self.noise_variance
            if noise is None or len(noise) == 1
            else noise.repeat(mobiles),
        )

    def noise(self) -> NDArray[np.float64]:
        if self.noise_variance is None:
            raise InputError(
                "noise_variance is missing, and this receiver needs it; "
                "pass link.noise_variance(ebn0_db)"
            )
        return real_array("noise_variance", self.noise_variance, low=0)

    def noise_by_block(self) -> NDArray[np.float64]:
        """(frames or 1, blocks or 1, 1)"""
        noise = self.noise()
        return noise.reshape(noise.shape + (1,) * max(0, 3 - noise.ndim))

    def with_noise(self, variance: NDArray[np.float64]) -> "ReceivedFrame":
        return replace(self, noise_variance=variance.item() if variance.size == 1 else variance)

    def noise_by_frame(self) -> NDArray[np.float64]:
        """(frames or 1,)"""
        noise, frames = self.noise(), len(self.chips)
        if noise.shape not in ((), (1,), (frames,), (frames, 1, 1)):
            raise InputError(
                f"noise_variance has shape {noise.shape}; it must be a number or ({frames},)"
            )
        return noise.reshape(-1)
