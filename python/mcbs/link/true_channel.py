"""The channel as a receiver with perfect knowledge sees it, impairments included."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcbs._support.arrays import ComplexArray
from mcbs.impairments.cascade import Declared
from mcbs.link.propagation import mean_over
from mcbs.schemes.layout import FrameLayout
from mcbs.signals.channel_estimate import ChannelEstimate


@dataclass(frozen=True)
class TrueChannel:
    """For a batch in which each mobile has a frame of its own."""

    #: (frames, users or 1, instants or 1, rx, tx, taps), evenly spaced over ``covered`` chips.
    taps: ComplexArray
    covered: int
    #: The first of those that belongs to the frame.
    start: int
    layout: FrameLayout
    at_tx: Declared
    at_rx: Declared

    def csi(self) -> ChannelEstimate:
        spans, gain = self.layout.spans, self._gain
        means = mean_over(self.taps, (self.start + spans) / self.covered)
        if gain is not None and gain.shape[2] > 1:
            sums = np.cumsum(gain, axis=2, dtype=np.complex128)
            sums = np.concatenate([0 * sums[:, :, :1], sums], axis=2)
            lengths = (spans[1] - spans[0]).reshape(-1, 1, 1, 1)
            means = means * ((sums[:, :, spans[1]] - sums[:, :, spans[0]]) / lengths).astype(
                means.dtype
            )
        elif gain is not None:
            means = means * gain
        moves = self.taps.shape[2] > 1 or (gain is not None and gain.shape[2] > 1)
        return ChannelEstimate(means, by_chip=self._by_chip if moves else None)

    def noise(self, variance: NDArray[np.float64]) -> NDArray[np.float64]:
        """From N0 for each frame, to that with the impairments' gain and distortion."""
        energies = np.mean(np.sum(abs(self.taps) ** 2, axis=-1), axis=(2, 3))
        sent = np.sum(self._by_sender(self.at_tx.distortion).mean(axis=-1) * energies, axis=(1, 2))
        gain, distortion = (
            np.mean(x, axis=(1, 2)) for x in (abs(self.at_rx.gain) ** 2, self.at_rx.distortion)
        )
        return np.asarray(gain * (variance + sent) + distortion, np.float64)

    def _by_chip(self) -> ComplexArray:
        times = np.arange(self.covered)
        taps = mean_over(self.taps, np.stack([times, times]) / self.covered)
        if (gain := self._gain) is None:
            return taps
        return np.asarray(taps * gain[:, :, np.clip(times - self.start, 0, gain.shape[2] - 1)])

    def _by_sender(self, values: NDArray[Any]) -> NDArray[Any]:
        """From the transmitters' frames to (frames or 1, users or 1, tx or 1, chips or 1)."""
        if len(values) == 1:
            return values[None]
        return values.repeat(self.layout.mobiles, axis=0).reshape(
            *self.taps.shape[:2], *values.shape[1:]
        )

    @cached_property
    def _gain(self) -> ComplexArray | None:
        """Over the frame's own chips, which take the place of the instants."""
        if self.at_tx.is_nothing and self.at_rx.is_nothing:
            return None
        at_tx, at_rx = self._by_sender(self.at_tx.gain), self.at_rx.gain
        if at_rx.shape[-1] > 1:
            at_rx = at_rx[..., self.start : self.start + self.layout.chips]
        gain = at_tx.mT[:, :, :, None, :, None] * at_rx.mT[:, None, :, :, None, None]
        return np.asarray(gain, self.taps.dtype)
