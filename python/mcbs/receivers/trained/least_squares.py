"""Per-tone equalizers that are fitted to known symbols, without estimating the channel."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from mcbs._support.arrays import ComplexArray
from mcbs._support.part import Number, Part, Whole
from mcbs.dsp.adapt import least_squares
from mcbs.dsp.space_time import combine
from mcbs.errors import InputError
from mcbs.receivers.base import Estimate, LinkReceiver
from mcbs.receivers.context import Setting
from mcbs.receivers.tone.equalizers import require_orthonormal
from mcbs.receivers.trained.training import Lesson, calibrated, check_training, known_symbols
from mcbs.signals.received_frame import Arrival


class LeastSquares(Part, LinkReceiver):
    """A per-tone equalizer fitted to the whole frame: (24) and (25) of the STBC-SCBT paper.

    On each tone it has a weight for every receive antenna and slot, so it separates the streams
    too. It needs neither the taps nor the noise variance.

    Attributes:
        alpha: The weight of the unused codes, which should come out silent. 0 uses the pilot alone,
            and about 0.1 is best for the semi-blind equalizer.
        training: ``"pilot"``, or ``"full"`` for the ideal that knows every chip of the frame.
    """

    kind = "least_squares"

    alpha: Annotated[Number, Field(ge=0, le=1e12)] = 0.0
    training: Literal["pilot", "full"] = "pilot"

    def _check(self) -> None:
        if self.alpha and self.training == "full":
            raise InputError(
                f"alpha = {self.alpha:g} is for training = 'pilot', since 'full' weights all codes "
                "alike; set alpha = 0"
            )

    def _training(self) -> str:
        return self.training

    def _lesson(self, setting: Setting) -> Lesson:
        return Lesson.of(setting, self.training, self._tone_scheme(setting)._code_count, self.alpha)

    def _check_setting(self, setting: Setting) -> None:
        name, scheme = type(self).__name__, self._tone_scheme(setting)
        scheme._check_unknown_channel(name)
        check_training(name, setting, self.training)
        require_orthonormal(name, scheme._grid(setting.taps).precoder)
        self._lesson(setting).check(name, setting, _taps(setting))

    def _frame_work(self, setting: Setting) -> float:
        return 100.0 * setting.scheme.frame_chips * setting.rx * _taps(setting)

    def _fit(self, setting: Setting, branches: ComplexArray, targets: ComplexArray) -> ComplexArray:
        """(frames, sets, streams, branches, tones)"""
        return least_squares(branches, targets, self._lesson(setting).row_weights)

    def _detect(self, setting: Setting, arrival: Arrival) -> Estimate:
        scheme, frames = self._tone_scheme(setting), len(arrival.chips)
        grid, active = scheme._grid(setting.taps), scheme._user_codes.stop
        branches = scheme._branches(arrival, grid, len(self._lesson(setting).row_weights))
        known, theta = known_symbols(arrival, self.training), grid.precoder
        blocks = *known.shape[:2], scheme.blocks, scheme._space_time.streams, theta.block
        weights = self._fit(setting, branches, theta.apply(known.reshape(blocks).swapaxes(1, 2)))
        symbols = theta.adjoint(combine(branches, weights[:, None], range(active)))
        return calibrated(symbols.reshape(frames, active, scheme.frame_symbols), known, setting)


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
    """

    kind = "rls"

    forgetting: Annotated[Number, Field(gt=0, le=1)] = 0.99
    warm_up: Annotated[Whole, Field(ge=1)] | None = None

    def _check_setting(self, setting: Setting) -> None:
        super()._check_setting(setting)
        if self.warm_up is not None:
            fewest = self._lesson(setting).fewest_steps(setting, _taps(setting))
            if not fewest <= self.warm_up <= setting.scheme.blocks:
                raise InputError(
                    f"warm_up = {self.warm_up} must be from {fewest} to {setting.scheme.blocks}: "
                    "from the fewest blocks that fix the weights to all those of a frame"
                )

    def _fit(self, setting: Setting, branches: ComplexArray, targets: ComplexArray) -> ComplexArray:
        lesson, steps = self._lesson(setting), setting.scheme.blocks
        held = self.warm_up or min(steps, 4 * lesson.fewest_steps(setting, _taps(setting)))
        weights = least_squares(
            branches, targets, lesson.row_weights, forgetting=self.forgetting, kept=steps - held + 1
        )
        return weights[:, np.maximum(np.arange(steps) - held + 1, 0)]


def _taps(setting: Setting) -> int:
    return setting.rx * setting.scheme._space_time.slots
