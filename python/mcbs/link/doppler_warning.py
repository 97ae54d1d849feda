"""The warning for a receiver that works with the mean of a channel that moves too much."""

import math
import warnings

import numpy as np

from mcbs._support.overrides import is_built_in
from mcbs.dsp.modem import neighbours
from mcbs.errors import DopplerWarning, InputError, callers_level
from mcbs.link.chain import Chain

#: The power that the mean may leave out, over half the squared distance between the points. At
#: this much, QPSK on a flat Rayleigh channel has a floor of 1.5 %.
_TOLERATED = 10 ** (-15 / 10)


def warn_of_doppler(chain: Chain) -> None:
    context, layout = chain.context, chain.layout
    if not (chain.propagation.moves and chain.needs.reads_taps):
        return
    csi = chain.estimator.csi_model(context.uplink)
    held = csi.estimated and not csi.tracks and is_built_in(type(chain.estimator))
    first, end = layout.spans[:, 0]
    window = chain.needs.averages_over if chain.needs.follows_the_channel else int(end - first)
    window = layout.chips if held else window
    change = context.statistics().change_within(window)
    if change <= _TOLERATED * np.min(abs(neighbours(context.modulation))) ** 2 / 2:
        return
    try:
        context.block_map()
        fix = "BandedLinear, BandedEP and, in OTFS, DelayDopplerRake follow the channel"
        if held:
            fix += "; they need pilots throughout the frame, as with csi = 'embedded_pilot'"
    except InputError:
        fix = (
            "shorten that span. BandedLinear and BandedEP follow the channel, but only in a "
            "downlink from one antenna, with blocks that have guards"
        )
    who = (
        f"csi = {getattr(chain.estimator, 'kind', '')!r}" if held else type(chain.receiver).__name__
    )
    warnings.warn(
        f"{who} works with one channel for {window} chips, over which it moves so much that "
        f"{change:.0%} of its power ({10 * math.log10(change):.0f} dB) acts as interference. "
        f"That is simulated, and sets a floor; {fix}",
        DopplerWarning,
        stacklevel=callers_level(),
    )
