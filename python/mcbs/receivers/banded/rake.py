"""The iterative rake of OTFS (Thaj and Viterbo, IEEE TVT, 2020)."""

from typing import Annotated, cast

import numpy as np
from pydantic import Field

from mcbs import _core
from mcbs._support.arrays import ComplexArray, RealArray
from mcbs._support.part import Whole
from mcbs.dsp.constellations import Modulation, for_core
from mcbs.errors import InputError
from mcbs.receivers.banded.base import BandedReceiver
from mcbs.receivers.banded.one_tap import one_tap_chips
from mcbs.receivers.context import ReceiverContext
from mcbs.schemes.block_map import BlockMap, RowCodes
from mcbs.signals.banded_model import BandedModel
from mcbs.signals.received_frame import ReceivedFrame


class DelayDopplerRake(BandedReceiver):
    """Maximum-ratio combining of each delay row's echoes, with decision feedback.

    It starts from the decisions of :class:`OneTap`. Row after row, it cancels all other rows,
    combines the echoes, and decides again.

    Attributes:
        iterations: The sweeps over the rows.

    >>> channel = mcbs.Rayleigh(taps=3, chip_rate=1e6, doppler_hz=1000)
    >>> link = mcbs.Link(scheme="otfs", channel=channel, receiver=mcbs.DelayDopplerRake())
    >>> mcbs.simulate(link, ebn0_db=5, rng=1)["DelayDopplerRake"].ber.round(2)
    array([0.04])
    """

    kind = "delay_doppler_rake"

    iterations: Annotated[Whole, Field(ge=1, le=1000)] = 10

    def check_link(self, context: ReceiverContext) -> None:
        super().check_link(context)
        if not context.block_map().row_codes:
            raise InputError(
                "receiver = DelayDopplerRake needs zero-padded blocks in which each symbol keeps "
                "its place: OTFS or OTSM with guard_type = 'zp', or CIBS without a precoder; "
                "use BandedEP here"
            )

    def _work_a_chip(self, context: ReceiverContext) -> float:
        return self.iterations * (100.0 + 16 * context.rx * context.taps)

    def estimate_symbols(
        self, model: BandedModel, mapping: BlockMap, frame: ReceivedFrame, modulation: Modulation
    ) -> tuple[ComplexArray, RealArray]:
        (chips, gain), codes = one_tap_chips(model, mapping), cast(RowCodes, mapping.row_codes)
        chips, code = chips / gain, frame.scrambling_code.astype(chips.dtype)
        variance = np.empty(gain.shape, gain.dtype)
        spreading = codes.family, (codes.used.start, codes.used.stop), code, for_core(modulation)
        _core.delay_doppler_rake(model.for_core, *spreading, self.iterations, (chips, variance))
        return mapping.despread(chips, code), variance
