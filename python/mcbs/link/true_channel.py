"""The channel as a receiver with perfect knowledge sees it, impairments included."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcbs._support.arrays import ComplexArray
from mcbs.impairments.carrier import Carrier
from mcbs.impairments.cascade import Declared
from mcbs.link.interference import beyond_the_guard, outdated
from mcbs.receivers.base import Requirements
from mcbs.schemes.layout import FrameLayout
from mcbs.signals.channel_estimate import ChannelEstimate
from mcbs.signals.moving_taps import mean_over, nonzero_delays, variance_within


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
    #: Whether the receiver follows the carrier's phase from block to block.
    tracks: bool

    @cached_property
    def _means(self) -> ComplexArray:
        return self._delay_turned(mean_over(self.taps, self._spans))

    def _delay_turned(self, taps: ComplexArray) -> ComplexArray:
        """A late echo left the transmitter earlier, when its carrier had not turned as far."""
        if (rotation := self.at_tx.rotation) is None:
            return taps
        step = np.angle(self._by_sender(np.vecdot(rotation[..., :-1], rotation[..., 1:])))
        turns = np.exp(-1j * step[..., None, None, None] * np.arange(taps.shape[-1]))
        return np.asarray(taps * turns.astype(taps.dtype))

    @cached_property
    def carrier(self) -> Carrier | None:
        sent = self.at_tx.rotation
        received = self.at_rx.at(slice(self.start, self.start + self.layout.chips)).rotation
        total = None if sent is None else self._by_sender(sent)[:, :, 0]
        if received is not None:
            total = received if total is None else total * received
        if total is None:
            return None
        return Carrier(total, *self.layout.windows, self.layout.codewords, self.tracks)

    @cached_property
    def _paths(self) -> NDArray[np.intp]:
        """The delays at which there is a tap. A profile leaves most of them empty."""
        return nonzero_delays(self.taps)

    @property
    def _spans(self) -> NDArray[np.floating]:
        return np.asarray((self.start + self.layout.spans) / self.covered)

    @cached_property
    def _gain_moments(self) -> tuple[ComplexArray, NDArray[np.float64]] | None:
        """The mean of the declared gain over each codeword, and that of its power."""
        if (gain := self._gain) is None:
            return None
        moments: list[Any] = [gain, abs(gain) ** 2]
        if gain.shape[2] > 1:
            first, end = self.layout.spans
            sums = (
                np.cumsum(np.insert(x, 0, 0, axis=2), axis=2, dtype=np.complex128) for x in moments
            )
            moments = [
                (x[:, :, end] - x[:, :, first]) / (end - first).reshape(-1, 1, 1, 1) for x in sums
            ]
        if self.carrier:
            moments[0] = moments[0] * self.carrier.codeword_means()[..., None, None, None]
        return moments[0].astype(gain.dtype), moments[1].real

    @property
    def moves(self) -> bool:
        varies = self._gain is not None and self._gain.shape[2] > 1
        return self.taps.shape[2] > 1 or varies or self.carrier is not None

    @cached_property
    def _means_with_gain(self) -> ComplexArray:
        return self._means * self._gain_moments[0] if self._gain_moments else self._means

    # Cached, it would form a cycle, which keeps every batch's taps until the garbage is collected.
    @property
    def csi(self) -> ChannelEstimate:
        moving = self._moving if self.moves else None
        return ChannelEstimate(lambda: self._means_with_gain, moving=moving)

    def noise(self, variance: NDArray[np.float64]) -> NDArray[np.float64]:
        """From N0, (frames or 1, blocks or 1, 1), to that with what the impairments declare."""
        if self._gain is None:
            return variance
        energies = np.mean(np.sum(abs(self.taps) ** 2, axis=-1), axis=(2, 3))
        sent = np.sum(self._by_sender(self.at_tx.distortion).mean(axis=-1) * energies, axis=(1, 2))
        gain, distortion = (
            np.mean(x, axis=(1, 2), keepdims=True)
            for x in (abs(self.at_rx.gain) ** 2, self.at_rx.distortion)
        )
        return np.asarray(gain * (variance + sent[:, None, None]) + distortion, np.float64)

    def interference(
        self, needs: Requirements, follows: bool, believed: ComplexArray | None
    ) -> NDArray[np.float64] | None:
        """The power that the receiver's model leaves out, if there is any: (frames,).

        ``follows`` says whether it has the taps chip by chip, and uses them so.
        ``believed`` is the taps that it or a prefilter works with, if not those of :attr:`csi`.
        """
        layout, (senders, _, _, tx, count) = self.layout, self.taps.shape[1:]
        shares = []
        if needs.relies_on_guard and count - 1 > layout.guard:
            shares.append(beyond_the_guard(self.csi.taps, layout.guard, layout.block_chips))
        if self.moves and not follows:
            shares.append(self._within_codewords())
            if believed is not None:
                error = senders * outdated(self.csi.taps, believed)
                # Where despreading parts the users, the error meets only a user's own symbols.
                apart = layout.despreading == "tones" and not layout.shared_blocks
                shares.append(error * layout.energy / layout.chip_power if apart else error)
        return np.sum(shares, axis=0) * layout.chip_power / (senders * tx) if shares else None

    def _within_codewords(self) -> NDArray[np.float64]:
        share = np.zeros(len(self.taps))
        if self.taps.shape[2] > 1 and len(self._paths):
            taps = self.taps.take(self._paths, axis=-1)
            share += variance_within(taps, mean_over(taps, self._spans), self._spans)
        if self._gain_moments:
            mean, power = self._gain_moments
            energies = np.sum(abs(self._means) ** 2, axis=-1, keepdims=True)
            spread = np.maximum(power - abs(mean) ** 2, 0) * energies
            share = share * power.mean(axis=(1, 2, 3, 4, 5)) + spread.sum(axis=(1, 4, 5)).mean(
                axis=(1, 2)
            )
        return share

    def _moving(self) -> ComplexArray:
        if (gain := self._gain) is None:
            return self.taps
        if self.carrier:
            gain = gain * self.carrier.corrected(self.carrier.rotation)[..., None, None, None]
        if gain.shape[2] == 1:
            return np.asarray(self.taps * gain)
        times = np.arange(self.covered + 1)
        taps = mean_over(self._delay_turned(self.taps), np.stack([times, times]) / self.covered)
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
