"""From a received frame to the banded model, and from estimates of its chips to the symbols."""

from abc import abstractmethod
from typing import Any

import numpy as np

from mcbs import dsp
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, RealArray, trusted_values
from mcbs._support.part import Part
from mcbs.dsp.constellations import Modulation
from mcbs.errors import InputError, at_most, within
from mcbs.receivers.base import ChipReceiver
from mcbs.receivers.context import ReceiverContext
from mcbs.schemes.block_map import BlockMap
from mcbs.signals.banded_model import BandedModel
from mcbs.signals.estimate import Estimate
from mcbs.signals.moving_taps import nonzero_delays
from mcbs.signals.received_frame import ReceivedFrame

#: The frames that the kernel works on side by side.
_LANES = 16


class BandedReceiver(Part, ChipReceiver):
    @abstractmethod
    def estimate_symbols(
        self, model: BandedModel, mapping: BlockMap, frame: ReceivedFrame, modulation: Modulation
    ) -> tuple[ComplexArray, RealArray]:
        """The symbols and their variances, both by group."""

    def check_link(self, context: ReceiverContext) -> None:
        with within(f"receiver = {type(self).__name__}"):
            blocks = context.block_map().blocks
            if blocks.cyclic and context.memory >= blocks.size:
                raise InputError(
                    f"the channel's memory of {context.memory} chips outlasts a block of "
                    f"{blocks.size}; lengthen the block"
                )
            numbers = _LANES * (blocks.size + 2 * context.memory) * 3 * context.memory
            fix = "shorten the block or the channel"
            at_most("a block's band would hold {} numbers", numbers, 4 * limits.FRAME_SAMPLES, fix)

    def _needs(self, context: ReceiverContext) -> dict[str, Any]:
        blocks = context.block_map().blocks
        return {
            "relies_on_guard": True,
            "follows_the_channel": True,
            "reach": (0, 0),
            "cost": blocks.number * blocks.size * self._work_a_chip(context),
        }

    def _work_a_chip(self, context: ReceiverContext) -> float:
        """In vectorised multiplications."""
        width = context.memory << context.block_map().blocks.cyclic
        return 6.0 * width**2 + 2 * context.rx * (context.memory + 2) ** 2

    def equalize_chips(self, frame: ReceivedFrame, context: ReceiverContext) -> Estimate:
        mapping = context.block_map()
        if not len(frame.chips):
            nothing = np.zeros((0, *mapping.symbol_groups.shape), frame.chips.dtype)
            return Estimate(symbols=nothing, variance=1.0)
        with trusted_values():
            model = banded_model(frame, mapping, context.layout.chip_power)
            symbols, variance = self.estimate_symbols(model, mapping, frame, context.modulation)
            return Estimate(
                symbols=mapping.by_user(symbols), variance=lambda: mapping.by_user(variance)
            )


def banded_model(frame: ReceivedFrame, mapping: BlockMap, chip_power: float) -> BandedModel:
    """Without the echoes of what is known, and with the noise made white."""
    blocks, chips, taps = mapping.blocks, frame.chips, frame.moving_taps()[:, 0]
    end = frame.start + blocks.number * blocks.period
    if chips.shape[-1] < end:
        raise InputError(
            f"received has {chips.shape[-1]} chips, and the frame with its echo {end}; pad the "
            "chips with zeros before the channel, as link.propagate does"
        )
    taps = taps[..., : nonzero_delays(taps).max(initial=0) + 1]
    if blocks.cyclic:
        taps = taps[..., : blocks.size]
    if mapping.known_chips:
        after = chips.shape[-1] - frame.start - frame.length
        known = np.pad(mapping.known_chips(frame), [(0, 0), (0, 0), (frame.start, after)])
        chips = chips - dsp.moving_fir(known, taps)
    taps, noise = taps[:, :, :, 0], frame.noise_by_frame()
    if (error := frame.channel().error_power) is not None and error.shape[1] == taps.shape[1] > 1:
        # The noise holds the mean of the estimate's error already.
        level = noise[:, None] + chip_power * (error - error.mean(axis=1, keepdims=True))
        weights = np.sqrt((noise[:, None] + 1e-30) / (level.clip(0) + 1e-30)).astype(
            taps.real.dtype
        )
        places = np.arange(chips.shape[-1]) * (taps.shape[1] - 1) / chips.shape[-1]
        before, share = places.astype(np.intp), (places % 1).astype(weights.dtype)
        by_chip = weights[:, before] * (1 - share) + weights[:, before + 1] * share
        chips, taps = chips * by_chip[:, None], taps * weights[:, :, None, None]
    phases = mapping.prefix_phases(taps.shape[-1] - 1) if mapping.prefix_phases else ()
    return BandedModel.scaled(
        chips,
        taps if mapping.amplitude == 1 else taps * mapping.amplitude,
        noise,
        start=frame.start,
        blocks=blocks,
        prefix_phases=np.asarray(phases, np.complex128),
    )
