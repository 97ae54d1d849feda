"""The steps from bits to bits. The calls on arrays and every method of simulation share them."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbs import _core
from mcbs._support.arrays import BitArray, ComplexArray, RealArray, complex_array, trusted_values
from mcbs._support.overrides import calling, overrides
from mcbs.impairments.cascade import Declared
from mcbs.link.bit_mapper import BitMapper
from mcbs.link.coder import Coder
from mcbs.link.frame_span import FrameSpan
from mcbs.link.propagation import Propagation
from mcbs.link.radios import Radios
from mcbs.link.true_channel import TrueChannel
from mcbs.receivers import Receiver
from mcbs.receivers.base import Requirements, require_estimate
from mcbs.receivers.context import ReceiverContext
from mcbs.receivers.csi import ChannelEstimator
from mcbs.schemes.layout import FrameLayout
from mcbs.signals.channel_estimate import ChannelEstimate, all_axes, at_chip_edges
from mcbs.signals.estimate import Estimate
from mcbs.signals.moving_taps import mean_over
from mcbs.signals.received_frame import ReceivedFrame


class Decisions(NamedTuple):
    #: (frames, users, packet_bits)
    bits: BitArray
    #: The blocks on which a search was cut short: (frames, blocks).
    cut_short: NDArray[np.bool_] | None


@dataclass(frozen=True, kw_only=True)
class Chain:
    """Taps are as in :class:`Propagation`."""

    context: ReceiverContext
    mapper: BitMapper
    radios: Radios
    propagation: Propagation
    estimator: ChannelEstimator
    receiver: Receiver
    needs: Requirements
    span: FrameSpan
    turbo_passes: int
    #: Whether the scheme is a twin that sends its tones, and no chips.
    on_tones: bool = False

    @property
    def layout(self) -> FrameLayout:
        return self.context.layout

    def without_ofdm(self) -> "Chain | None":
        """The same link on its tones, if the scheme offers that."""
        if (twin := self.context.scheme.without_ofdm()) is None:
            return None
        return replace(
            self, context=replace(self.context, scheme=twin, front_ends={}), on_tones=True
        )

    def modulate(
        self,
        symbols: ComplexArray,
        code: ComplexArray | None = None,
        pilot: ArrayLike | None = None,
        csi: ChannelEstimate | None = None,
    ) -> tuple[ComplexArray, ComplexArray | None]:
        """The chips; and from a base station that precodes by ``csi``, its gains."""
        scheme = self.context.scheme
        if csi is not None:
            return scheme.transmit_precoded(symbols, code, csi)
        if self.context.uplink:
            return scheme.transmit_uplink(symbols, code), None
        return scheme.transmit_downlink(symbols, scrambling_code=code, pilot_symbols=pilot), None

    def propagate(
        self, chips: ComplexArray, taps: ComplexArray, noise: tuple[float, bytes]
    ) -> ComplexArray:
        """With noise of some variance and key. The mobiles' antennas lie side by side."""
        if not self.on_tones:
            return self.propagation.apply(chips, taps, noise)
        scheme, length = self.context.scheme, self.layout.chips
        tones = scheme.pass_tones(chips, lambda spans: mean_over(taps, spans / length))
        _core.add_noise(tones, *noise)
        return tones

    def equalizer(
        self,
        frame: ReceivedFrame,
        taps: ComplexArray | None,
        at_tx: Declared,
        rng: np.random.Generator,
        base_csi: ChannelEstimate | None = None,
    ) -> Callable[[RealArray | None], Estimate]:
        """All that comes before :meth:`decide`, which takes the result.

        ``at_tx`` is what the transmitter's impairments have declared.
        """
        layout = self.layout
        if layout.precoding:
            frame = frame.at_each(layout.mobiles)
            taps = None if taps is None else taps.reshape(len(frame.chips), 1, *taps.shape[2:])
        frame, at_rx = self.radios.received(frame, taps, rng)
        truth = None
        if taps is not None:
            covered = layout.chips if self.on_tones else frame.chips.shape[-1]
            estimated = self.estimator.csi_model(self.context.uplink).estimated
            tracks = self.needs.reads_taps and not estimated
            truth = TrueChannel(taps, covered, frame.start, layout, at_tx, at_rx, tracks)
            if truth.carrier:
                frame = replace(frame, chips=truth.carrier.corrected(frame.chips, frame.start))
        # A noise variance that is missing or of a wrong shape is left for the receiver to refuse.
        noise = None if frame.noise_variance is None else frame.noise_by_block()
        known = noise is not None and noise.ndim == 3 and len(noise) in (1, len(frame.chips))
        if known:
            noise = frame.noise_by_block()
            frame = frame.with_noise(truth.noise(noise) if truth else noise)
        if self.needs.reads_taps:
            frame = replace(frame, csi=truth.csi if truth else None)
            frame = replace(frame, csi=self._estimated(frame, rng))
        if known and truth and len(frame.chips) and self.needs.training == "none":
            believed = self._believed(frame, base_csi)
            frozen = believed is not None and frame.csi and not frame.csi.moving
            follows = self.needs.follows_the_channel and not frozen
            if (more := truth.interference(self.needs, follows, believed)) is not None:
                frame = frame.with_noise(frame.noise_by_block() + more[:, None, None])
        if known and frame.csi and frame.csi.error_power is not None:
            more = layout.chip_power * frame.csi.error_power.mean(axis=1)
            frame = frame.with_noise(frame.noise_by_block() + more[:, None, None])
        return lambda priors: self._equalized(frame, priors)

    def decide(self, equalized: Callable[[RealArray | None], Estimate]) -> Decisions:
        """The receiver and the decoder take turns. ``equalized`` takes the decoder's priors."""
        priors, estimate = None, equalized(None)
        for _ in range(1, self.turbo_passes):
            priors = self.mapper.priors(cast(Coder, self.mapper.coder), estimate, priors)
            estimate = equalized(priors)
        bits, flags = self.mapper.decide(estimate, priors), estimate.cut_short
        if flags is not None:
            flags = flags.reshape(len(bits), self.layout.mobiles * flags.shape[1])
        return Decisions(bits, flags)

    def _believed(
        self, frame: ReceivedFrame, base_csi: ChannelEstimate | None
    ) -> ComplexArray | None:
        """The taps that a prefilter or the receiver works with, where they can be out of date."""
        if self.layout.precoding == "prefilter" and base_csi:
            return base_csi.taps.reshape(len(frame.chips), 1, *base_csi.taps.shape[2:])
        estimated = self.estimator.csi_model(self.context.uplink).estimated
        return frame.csi.taps if frame.csi and estimated and frame.csi.error_power is None else None

    def _estimated(self, frame: ReceivedFrame, rng: np.random.Generator) -> ChannelEstimate:
        with calling(self.estimator, "estimate(frame, context)"):
            found = self.estimator.estimate(frame, self.context, rng=rng)
            if isinstance(found, ChannelEstimate):
                return found
            (frames, rx, length), layout = frame.chips.shape, self.layout
            users = 1 if layout.shared_blocks else layout.users
            taps = complex_array("taps", found, dtype=frame.chips.dtype)
            sizes = {"frames": frames, "rx": rx, "tx": self.context.scheme.tx}
            if taps.ndim < 6 or taps.shape[2] != length or length == layout.codewords:
                return ChannelEstimate(all_axes("taps", taps, users, layout.codewords, **sizes))
            moving = at_chip_edges(all_axes("taps", taps, users, length, **sizes))
            means = mean_over(moving, (frame.start + layout.spans) / length)
            return ChannelEstimate(means, moving=lambda: moving)

    def _equalized(self, frame: ReceivedFrame, priors: RealArray | None) -> Estimate:
        receiver, layout = self.receiver, self.layout
        frame = frame if priors is None else replace(frame, priors=priors)

        def checked() -> AbstractContextManager[None]:
            own = overrides(receiver, "equalize_chips")
            return calling(receiver, "equalize_chips(frame, context)") if own else nullcontext()

        with checked():
            found = receiver.equalize_chips(frame, self.context)
            users = None if layout.precoding else layout.users
            require_estimate(found, frames=len(frame.chips), users=users, symbols=layout.symbols)

        def variance() -> RealArray:
            with checked():
                return layout.from_mobiles(found.variance)

        with trusted_values():
            estimate = Estimate(symbols=layout.from_mobiles(found.symbols), variance=variance)
        estimate.cut_short = found.cut_short
        return estimate
