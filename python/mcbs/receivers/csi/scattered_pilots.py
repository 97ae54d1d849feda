"""Estimates of an OFDM channel from the pilots among its tones."""

from typing import cast

import numpy as np
from numpy.typing import NDArray

from mcbs import dsp
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray
from mcbs._support.part import Part
from mcbs._support.randomness import Rng
from mcbs.errors import InputError, at_most
from mcbs.receivers.context import ReceiverContext
from mcbs.receivers.csi import wiener
from mcbs.receivers.csi.base import ChannelEstimator, CsiModel
from mcbs.schemes.pilots import PilotTones
from mcbs.signals.channel_estimate import ChannelEstimate
from mcbs.signals.received_frame import ReceivedFrame


class _FromPilotTones(Part, ChannelEstimator):
    def csi_model(self, uplink: bool) -> CsiModel:
        return CsiModel(tracks=True)

    def check_link(self, context: ReceiverContext) -> None:
        if not (pilots := context.layout.pilot_tones):
            raise InputError(
                f"csi = {self.kind!r} needs OFDM with pilots; give that scheme pilot_spacing, "
                "such as 4"
            )
        if pilots.blocks.number > 1:
            wiener.warn_of_aliasing(str(self.kind), context, pilots.blocks.period, "lower tones")

    def _looks(
        self, frame: ReceivedFrame, context: ReceiverContext
    ) -> tuple[ComplexArray, NDArray[np.float64]]:
        """The gains that the pilots show, (frames, rx, blocks, pilots), and their noise."""
        pilots, chips = _pilots(context), frame.body()
        blocks = pilots.blocks
        rows = chips.reshape(*chips.shape[:2], blocks.number, blocks.period)
        kind = "cp" if blocks.cyclic else "zp"
        tones = dsp.ofdm_demodulate(rows, guard=blocks.guard, guard_type=kind)
        looks = tones[:, :, np.arange(blocks.number)[:, None], pilots.used[pilots.places]]
        statistics = context.statistics()
        between_tones = statistics.change_within(blocks.size) * statistics.powers.sum()
        noise = frame.noise_by_frame() * (1 if blocks.cyclic else blocks.period / blocks.size)
        noise = noise + between_tones * context.layout.chip_power
        return looks / pilots.values.astype(looks.dtype), noise / abs(pilots.values[0, 0]) ** 2


class ScatteredLeastSquares(_FromPilotTones):
    """The taps are fitted to each OFDM symbol's pilots, with straight lines between the symbols.

    Of the channel, the fit knows only the length.
    """

    kind = "scattered_ls"

    def check_link(self, context: ReceiverContext) -> None:
        super().check_link(context)
        pilots, taps = _pilots(context), context.memory + 1
        at_most("csi = 'scattered_ls' would fit {} taps", taps, limits.WEIGHTS, "shorten them")
        if pilots.places.shape[1] < taps:
            most = len(pilots.used) // taps
            fix = f"use pilot_spacing = {most} or less" if most > 1 else "raise tones"
            raise InputError(
                f"csi = 'scattered_ls' cannot fit {taps} taps to the {pilots.places.shape[1]} "
                f"pilots of an OFDM symbol; {fix}, or csi = 'scattered_wiener'"
            )

    def estimate(
        self, frame: ReceivedFrame, context: ReceiverContext, *, rng: Rng = None
    ) -> ChannelEstimate:
        if not len(frame.chips):
            return wiener.no_estimate(frame)
        pilots, paths, length = (
            _pilots(context),
            np.arange(context.memory + 1),
            frame.chips.shape[-1],
        )

        def designed() -> tuple[ComplexArray, float]:
            responses = _responses(pilots, paths)
            fits = np.linalg.pinv(responses[pilots.places], rtol=1e-4)
            gain = np.sum(fits.conj() * (_overlaps(responses) @ fits)).real / len(fits)
            return fits.mT, float(gain)

        fits, gain = context.remembered((self.kind, len(paths)), designed)
        (looks, noise), blocks = self._looks(frame, context), pilots.blocks
        frames, rx = looks.shape[:2]
        fitted = looks.reshape(frames * rx, blocks.number, -1).swapaxes(0, 1) @ fits.astype(
            looks.dtype
        )
        fitted = fitted.reshape(blocks.number, frames, rx, -1).swapaxes(0, 1)

        def moving() -> ComplexArray:
            times = np.linspace(0, length, 8 * blocks.number + 1) - frame.start
            place = (times - blocks.starts[0] - (blocks.size - 1) / 2) / blocks.period
            before = np.floor(place).astype(np.intp).clip(0, max(blocks.number - 2, 0))
            first, second = fitted[:, before], fitted.take(before + 1, axis=1, mode="clip")
            share = (place - before).astype(fitted.real.dtype)[:, None, None]
            return np.asarray(first + share * (second - first))[:, None, :, :, None]

        follows = moving if context.statistics().shift else None
        error = gain * noise[:, None]
        return ChannelEstimate(fitted[:, None, :, :, None], moving=follows, error_power=error)


class ScatteredWiener(_FromPilotTones):
    """The linear MMSE estimate from all of a frame's pilots, over time and frequency at once.

    It knows the taps' powers and their Doppler spectrum.
    """

    kind = "scattered_wiener"

    def check_link(self, context: ReceiverContext) -> None:
        super().check_link(context)
        statistics = context.statistics()
        unknowns = len(wiener.paths_of(statistics)) * len(statistics.lines(context.layout.chips)[0])
        wiener.check_size(self.kind, _pilots(context).places.size, unknowns)

    def estimate(
        self, frame: ReceivedFrame, context: ReceiverContext, *, rng: Rng = None
    ) -> ChannelEstimate:
        if not len(frame.chips):
            return wiener.no_estimate(frame)
        pilots, statistics, length = _pilots(context), context.statistics(), frame.chips.shape[-1]
        paths, blocks = wiener.paths_of(statistics), pilots.blocks

        def designed() -> wiener.WienerFilter:
            sizes, responses = np.sqrt(statistics.powers[paths]), _responses(pilots, paths)
            # A pilot shows the mean over its OFDM symbol.
            means = statistics.basis(frame.start + blocks.starts + (blocks.size - 1) / 2, length)
            means *= np.sinc(statistics.lines(length)[0] * blocks.size)
            looks = (sizes * responses[pilots.places])[..., None] * means[:, None, None]
            taps = sizes[:, None, None] * statistics.basis(
                wiener.instants(statistics, length), length
            )
            return wiener.WienerFilter(
                looks.reshape(1, -1, *looks.shape[2:]), taps[None], _overlaps(responses)
            )

        looks, noise = self._looks(frame, context)
        filter_ = context.remembered((self.kind, frame.start, length), designed)
        taps, error = filter_.estimate(looks.reshape(*looks.shape[:2], 1, -1), noise)
        spans = (frame.start + context.layout.spans) / length
        return wiener.moving_estimate(taps, paths, error, spans)


def _pilots(context: ReceiverContext) -> PilotTones:
    return cast(PilotTones, context.layout.pilot_tones)


def _responses(pilots: PilotTones, paths: NDArray[np.intp]) -> ComplexArray:
    """Of each tap on the tones in use: (tones, paths)."""
    return np.asarray(np.exp(-2j * np.pi * np.outer(pilots.used, paths) / pilots.blocks.size))


def _overlaps(responses: ComplexArray) -> ComplexArray:
    return np.asarray(responses.conj().T @ responses / len(responses))
