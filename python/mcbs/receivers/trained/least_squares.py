"""Per-tone equalizers that are fitted to known symbols, without estimating the channel."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from mcbs._support.arrays import ComplexArray
from mcbs._support.part import Number, Part, Whole
from mcbs.dsp.adapt import least_squares
from mcbs.dsp.space_time import SpaceTimeCode, combine
from mcbs.errors import InputError
from mcbs.receivers.base import ChipReceiver
from mcbs.receivers.context import ReceiverContext
from mcbs.receivers.tone.equalizers import require_orthonormal
from mcbs.receivers.trained.training import TrainingData, calibrated, check_training, known_symbols
from mcbs.signals.estimate import Estimate
from mcbs.signals.received_frame import ReceivedFrame


class LeastSquares(Part, ChipReceiver):
    """A per-tone equalizer fitted to the whole frame: (24) and (25) of the STBC-SCBT paper.

    In each frequency bin it has a weight for every receive antenna and slot, so it separates the
    streams too. It needs neither the channel nor the noise variance.

    Attributes:
        alpha: The weight of the unused codes, which should come out silent. 0 uses the pilot alone,
            and about 0.1 is best for the semi-blind equalizer.
        training: ``"pilot"``, or ``"full"`` for the ideal that knows every chip of the frame.

    >>> scheme = mcbs.CIBS(pilot=True, users=7, blocks=20)
    >>> link = mcbs.Link(scheme=scheme, channel=mcbs.Rayleigh(taps=4), receiver=mcbs.LeastSquares())
    >>> mcbs.simulate(link, ebn0_db=10, rng=1)["LeastSquares"].ber.round(2)
    array([0.01])
    """

    kind = "least_squares"

    alpha: Annotated[Number, Field(ge=0, le=1e12)] = 0.0
    training: Literal["pilot", "full"] = "pilot"

    def check_values(self) -> None:
        if self.alpha and self.training == "full":
            raise InputError(
                f"alpha = {self.alpha:g} is for training = 'pilot', since 'full' weights all codes "
                "alike; set alpha = 0"
            )

    def _training_data(self, context: ReceiverContext) -> TrainingData:
        return TrainingData.of(
            context,
            self.training,
            context.tone_despreader(type(self).__name__).code_count,
            self.alpha,
        )

    def check_link(self, context: ReceiverContext) -> None:
        name, scheme = type(self).__name__, context.tone_despreader(type(self).__name__)
        scheme.check_without_csi(name)
        check_training(name, context, self.training)
        require_orthonormal(name, scheme.tone_grid(context.taps).precoder)
        self._training_data(context).check(name, context, _taps(context))

    def _needs(self, context: ReceiverContext) -> dict[str, Any]:
        cost = 100.0 * context.layout.chips * context.rx * _taps(context)
        return {"training": self.training, "reach": (0, 0), "relies_on_guard": True, "cost": cost}

    def _fit(
        self, context: ReceiverContext, branches: ComplexArray, targets: ComplexArray
    ) -> ComplexArray:
        """(frames, sets, streams, branches, tones)"""
        return least_squares(branches, targets, self._training_data(context).row_weights)

    def equalize_chips(self, frame: ReceivedFrame, context: ReceiverContext) -> Estimate:
        scheme, frames = context.tone_despreader(type(self).__name__), len(frame.chips)
        grid, active = scheme.tone_grid(context.taps), context.layout.user_codes.stop
        branches = scheme.code_branches(frame, grid, len(self._training_data(context).row_weights))
        known, theta = known_symbols(frame, self.training), grid.precoder
        blocks = *known.shape[:2], scheme.blocks, scheme.space_time_code.streams, theta.block
        weights = self._fit(context, branches, theta.apply(known.reshape(blocks).swapaxes(1, 2)))
        symbols = theta.adjoint(combine(branches, weights[:, None], range(active)))
        return calibrated(symbols.reshape(frames, active, scheme.frame_symbols), known, context)


class RLS(LeastSquares):
    """:class:`LeastSquares` updated after every block by QRD-RLS, to follow a moving channel.

    Each block is equalized with weights that include its own pilot. ``dsp.rls`` is the same
    algorithm for your own arrays.

    Attributes:
        alpha, training: As in :class:`LeastSquares`.
        forgetting: What each block leaves of the weight of the earlier ones. The memory is about
            ``1/(1 - forgetting)`` blocks.
        warm_up: The blocks that are held back at the start of a frame, and equalized with the
            weights that the last of them gives. By default four times the fewest that work.

    >>> scheme, receiver = mcbs.CIBS(pilot=True, users=7, blocks=40), mcbs.RLS(forgetting=0.95)
    >>> link = mcbs.Link(scheme=scheme, channel=mcbs.Rayleigh(taps=4), receiver=receiver)
    >>> mcbs.simulate(link, ebn0_db=10, rng=1)["RLS"].ber.round(2)
    array([0.01])
    """

    kind = "rls"

    forgetting: Annotated[Number, Field(gt=0, le=1)] = 0.99
    warm_up: Annotated[Whole, Field(ge=1)] | None = None

    def check_link(self, context: ReceiverContext) -> None:
        super().check_link(context)
        if self.warm_up is not None:
            fewest = self._training_data(context).fewest_steps(context, _taps(context))
            blocks = context.layout.codewords
            if not fewest <= self.warm_up <= blocks:
                raise InputError(
                    f"warm_up = {self.warm_up} must be from {fewest} to {blocks}: "
                    "from the fewest blocks that fix the weights to all those of a frame"
                )

    def _fit(
        self, context: ReceiverContext, branches: ComplexArray, targets: ComplexArray
    ) -> ComplexArray:
        data, steps = self._training_data(context), context.layout.codewords
        held = self.warm_up or min(steps, 4 * data.fewest_steps(context, _taps(context)))
        weights = least_squares(
            branches, targets, data.row_weights, forgetting=self.forgetting, kept=steps - held + 1
        )
        return weights[:, np.maximum(np.arange(steps) - held + 1, 0)]


def _taps(context: ReceiverContext) -> int:
    return context.rx * SpaceTimeCode.of(context.scheme.tx).slots
