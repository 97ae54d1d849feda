"""The embedded pilot of OTFS (after Raviteja, Phan and Hong, IEEE TVT, 2019), read in time."""

from typing import cast

import numpy as np

from mcbs._support.part import Part
from mcbs._support.randomness import Rng
from mcbs.errors import InputError
from mcbs.receivers.context import ReceiverContext
from mcbs.receivers.csi import wiener
from mcbs.receivers.csi.base import ChannelEstimator, CsiModel
from mcbs.schemes.pilots import PilotChips
from mcbs.signals.channel_estimate import ChannelEstimate
from mcbs.signals.received_frame import ReceivedFrame


class EmbeddedPilot(Part, ChannelEstimator):
    """The echoes of each guard's pilot show every tap once a block, and a Wiener filter joins them.

    It knows the taps' powers and their Doppler spectrum.
    """

    kind = "embedded_pilot"

    def csi_model(self, uplink: bool) -> CsiModel:
        return CsiModel(tracks=True)

    def check_link(self, context: ReceiverContext) -> None:
        layout, needed = context.layout, 2 * context.memory + 1
        if not layout.pilot_chips:
            raise InputError(
                "csi = 'embedded_pilot' needs OTFS or OTSM with a pilot; give that scheme "
                f"pilot_energy, such as 8, and a guard of at least {needed}"
            )
        if layout.guard < needed:
            raise InputError(
                f"guard = {layout.guard} is too short for csi = 'embedded_pilot': the data's "
                f"echoes of {context.memory} chips and then the pilot's must fit into it; "
                f"use guard = {needed} or more"
            )
        wiener.check_size(self.kind, len(layout.pilot_chips.times), layout.chips)
        period = layout.block_chips + layout.guard
        wiener.warn_of_aliasing(self.kind, context, period, "lower delay_bins")

    def estimate(
        self, frame: ReceivedFrame, context: ReceiverContext, *, rng: Rng = None
    ) -> ChannelEstimate:
        if not len(frame.chips):
            return wiener.no_estimate(frame)
        pilots, statistics = cast(PilotChips, context.layout.pilot_chips), context.statistics()
        paths, length = wiener.paths_of(statistics), frame.chips.shape[-1]
        times = frame.start + pilots.times + paths[:, None]

        def designed() -> wiener.WienerFilter:
            sizes = np.sqrt(statistics.powers[paths]).reshape(-1, 1, 1, 1)
            looks = statistics.basis(times[:, :, None], length)
            taps = statistics.basis(wiener.instants(statistics, length), length)
            return wiener.WienerFilter(sizes * looks, sizes * taps, np.ones((1, 1), np.complex128))

        looks = frame.chips.take(times, axis=-1) * pilots.energy**-0.5
        filter_ = context.remembered((self.kind, frame.start, length), designed)
        taps, error = filter_.estimate(looks, frame.noise_by_frame() / pilots.energy)
        spans = (frame.start + context.layout.spans) / length
        return wiener.moving_estimate(taps, paths, error, spans)
