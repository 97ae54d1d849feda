"""The mobile that goes with a prefiltering base station."""

from typing import Any, Literal

import numpy as np

from mcbs import dsp
from mcbs._support.part import Part
from mcbs.dsp.space_time import combine
from mcbs.errors import InputError
from mcbs.receivers.base import ChipReceiver
from mcbs.receivers.context import ReceiverContext
from mcbs.signals.estimate import Estimate
from mcbs.signals.received_frame import ReceivedFrame


class Despread(Part, ChipReceiver):
    """The mobile without an equalizer, for ``MCCDMA(transmit="czf")``: it only despreads.

    The base station makes each symbol's gain real and positive. QAM and the LLRs need its size.

    Attributes:
        gain: ``"signalled"``: the base station tells the mobile the gain that it set. ``"power"``:
            the mobile takes one gain for the frame from the power that it receives.

    >>> scheme = mcbs.MCCDMA(tones=64, guard=8, spreading=8, users=4, tx=2, transmit="czf")
    >>> link = mcbs.Link(scheme=scheme, channel=mcbs.Rayleigh(taps=4), receiver=mcbs.Despread())
    >>> mcbs.simulate(link, ebn0_db=0, rng=1)["Despread"].ber.round(2)
    array([0.04])
    """

    kind = "despread"

    gain: Literal["signalled", "power"] = "signalled"

    def check_link(self, context: ReceiverContext) -> None:
        if context.layout.precoding != "prefilter":
            raise InputError(
                "receiver = Despread has no equalizer, so it needs MCCDMA with transmit = 'czf'; "
                "other schemes go with PerTone or, for DSCDMA, Rake"
            )

    def _needs(self, context: ReceiverContext) -> dict[str, Any]:
        scheme = context.scheme
        cost = 8.0 * scheme.frame_chips * scheme.tx * scheme.users**2
        return {"reads_taps": False, "relies_on_guard": True, "reach": (0, 0), "cost": cost}

    def equalize_chips(self, frame: ReceivedFrame, context: ReceiverContext) -> Estimate:
        scheme, noise = context.tone_despreader(type(self).__name__), frame.noise_by_frame()
        grid, users, symbols = scheme.tone_grid(context.taps), scheme.users, scheme.frame_symbols
        mobiles, n = len(frame.chips), grid.precoder.tones
        chips = scheme.code_branches(frame, grid, 1).reshape(mobiles, symbols, 1, n, 1)
        codes = np.tile(dsp.spread(np.eye(users), spreading=n).T, (mobiles // users, 1))
        z = combine(chips, codes.reshape(mobiles, 1, 1, 1, n, 1), range(1))
        z = z.reshape(mobiles // users, users, symbols)
        noise = np.broadcast_to(noise, mobiles).reshape(len(z), users, 1)
        if self.gain == "power":
            power = np.mean(abs(z.astype(np.complex128)) ** 2, axis=-1, keepdims=True)
            # Noise can hide the signal altogether.
            gain = np.sqrt(np.maximum(power - noise, 0.01 * power))
        else:
            gain = frame.precoding_gains().real.astype(np.float64)
        least = 1e-15 * np.maximum(abs(z).max(axis=-1, keepdims=True), 1e-20)
        inverse = np.divide(1, gain, out=np.zeros_like(gain), where=gain > least)
        variance = np.where(inverse > 0, np.minimum(noise, 1e200) * inverse**2, 1e300)
        each = mobiles, 1, -1 if mobiles else symbols
        z = z * inverse.astype(z.real.dtype)
        return Estimate(symbols=z.reshape(each), variance=variance.reshape(each))
