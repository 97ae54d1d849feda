"""The linear single-user receivers of DS-CDMA. Both despread at several delays, and weight that."""

from abc import abstractmethod
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, RealArray
from mcbs._support.part import Part, Whole
from mcbs.dsp.adapt import least_squares
from mcbs.dsp.space_time import combine
from mcbs.errors import InputError, at_most
from mcbs.receivers.base import ChipReceiver
from mcbs.receivers.chip.window import Window
from mcbs.receivers.context import ReceiverContext
from mcbs.receivers.trained.training import TrainingData, calibrated, check_training, known_symbols
from mcbs.schemes import DSCDMA
from mcbs.signals.estimate import Estimate
from mcbs.signals.received_frame import ReceivedFrame


class _ChipFilter(Part, ChipReceiver):
    @abstractmethod
    def _delays(self, context: ReceiverContext) -> NDArray[np.intp]:
        """Of the fingers, from the start of the window."""

    @abstractmethod
    def _design(self, window: Window) -> tuple[ComplexArray, NDArray[np.intp]]:
        """For a known channel, the filters and the column of the chip that they estimate."""

    def _trained_offset(self, context: ReceiverContext) -> int:
        """Where the window starts, from the chip that is estimated."""
        return 0

    @abstractmethod
    def _training(self) -> str: ...

    def _reach(self, context: ReceiverContext) -> tuple[int, int]:
        return 0, context.taps - 1

    def _weights(self, context: ReceiverContext) -> int:
        return context.rx * context.scheme.tx * len(self._delays(context))

    def _training_data(self, context: ReceiverContext) -> TrainingData:
        return TrainingData.of(context, self._training(), context.finger_despreader(self).spreading)

    def check_link(self, context: ReceiverContext) -> None:
        name, scheme = type(self).__name__, context.finger_despreader(self)
        fix = "lower order, rx or max_offset, or use a channel with fewer paths"
        at_most(f"{name} would have {{}} weights", self._weights(context), limits.WEIGHTS, fix)
        if self._training() != "none":
            check_training(name, context, self._training())
            self._training_data(context).check(name, context, self._weights(context), scheme.block)

    def _needs(self, context: ReceiverContext) -> dict[str, Any]:
        (users, sets), weights = context.channels, self._weights(context)
        columns = users * context.scheme.tx * (int(self._delays(context)[-1]) + context.taps)
        fingers = context.scheme.frame_chips // context.scheme.tx * weights
        samples = fingers // 2 + 2 * sets * weights * (columns + weights)
        return {"training": self._training(), "reach": self._reach(context), "samples": samples}

    def equalize_chips(self, frame: ReceivedFrame, context: ReceiverContext) -> Estimate:
        scheme, frames = context.finger_despreader(self), len(frame.chips)
        if self._training() != "none":
            return self._learn(scheme, context, frame)
        taps, delays, codes = (
            frame.channel().noisy_taps(),
            self._delays(context),
            context.layout.user_codes,
        )
        window = Window(scheme, taps, delays, frame.noise_by_frame())
        filters, column = self._design(window)
        weights = window.unbiased(filters, column)
        branches = scheme.rake_fingers(
            frame, delays, window.memory - column, window.memory, codes.stop
        )
        symbols = combine(branches, weights[..., None], codes)

        def variance() -> RealArray:
            shape = frames, scheme.users, scheme.blocks, scheme.block, scheme.tx
            variances = np.broadcast_to(window.variance(filters, column)[:, :, :, None], shape)
            return variances.reshape(frames, scheme.users, scheme.frame_symbols)

        return Estimate(symbols=context.layout.from_blocks(symbols), variance=variance)

    def _learn(self, scheme: DSCDMA, context: ReceiverContext, frame: ReceivedFrame) -> Estimate:
        rows, known = (
            self._training_data(context).row_weights,
            known_symbols(frame, self._training()),
        )
        offset, active = (
            np.full((1, 1), self._trained_offset(context)),
            context.layout.user_codes.stop,
        )
        delays, frames = self._delays(context), len(known)
        branches = scheme.rake_fingers(frame, delays, offset, context.taps - 1, len(rows))
        targets = known.reshape(*known.shape[:2], branches.shape[1], scheme.tx, 1).swapaxes(1, 2)
        symbols = combine(branches, least_squares(branches, targets, rows)[:, None], range(active))
        return calibrated(symbols.reshape(frames, active, scheme.frame_symbols), known, context)


class Rake(_ChipFilter):
    """The RAKE receiver: a finger on each path, for each receive antenna and space-time slot.

    Attributes:
        combiner: ``"mrc"`` weights the fingers by the channel. ``"mmse"`` also whitens against the
            noise and the chips that are off time. ``"trained"`` fits the weights to the pilot.

    >>> scheme = mcbs.DSCDMA(spreading=32, users=1)
    >>> link = mcbs.Link(scheme=scheme, channel=mcbs.Rayleigh(taps=3), receiver=mcbs.Rake())
    >>> mcbs.simulate(link, ebn0_db=5, rng=1)["Rake"].ber.round(2)
    array([0.02])
    """

    kind = "rake"

    combiner: Literal["mrc", "mmse", "trained"] = "mrc"

    def _training(self) -> str:
        return "pilot" if self.combiner == "trained" else "none"

    def _delays(self, context: ReceiverContext) -> NDArray[np.intp]:
        if context.finger_despreader(self).transmit_mode != "time_reversal":
            return context.paths
        return np.union1d(context.paths, context.taps - 1 - context.paths)

    def _design(self, window: Window) -> tuple[ComplexArray, NDArray[np.intp]]:
        column = window.column(window.memory)
        signatures = window.signatures(column)
        if self.combiner == "mrc":
            return signatures, column
        return window.solve(window.covariance(without=column), signatures), column


class ChipEqualizer(_ChipFilter):
    """An FIR equalizer that restores the downlink's chips, and with them the codes' orthogonality.

    Attributes:
        order: One less than its taps on each receive antenna and space-time slot. By default twice
            the channel's memory.
        delay: Chip n is estimated from the samples up to n + delay. By default the delay with the
            least error for each channel or, in training, (order + memory)/2 but at most ``order``.
        training: ``"none"`` is the MMSE equalizer for the known channel. ``"pilot"`` fits it to the
            pilot, and ``"full"`` to every chip of the frame.

    >>> receiver = mcbs.ChipEqualizer(order=8)
    >>> link = mcbs.Link(scheme="ds_cdma", channel=mcbs.Rayleigh(taps=3), receiver=receiver)
    >>> mcbs.simulate(link, ebn0_db=10, rng=1)["ChipEqualizer"].ber.round(2)
    array([0.01])
    """

    kind = "chip_equalizer"

    order: Annotated[Whole, Field(ge=0, lt=limits.WEIGHTS)] | None = None
    delay: Annotated[Whole, Field(ge=0)] | None = None
    training: Literal["none", "pilot", "full"] = "none"

    def _training(self) -> str:
        return self.training

    def _order(self, context: ReceiverContext) -> int:
        return 2 * (context.taps - 1) if self.order is None else self.order

    def check_link(self, context: ReceiverContext) -> None:
        if context.finger_despreader(self).transmit_mode == "spreading":
            raise InputError(
                "ChipEqualizer cannot undo transmit = 'spreading', which codes symbols and not "
                "chips; use Rake, or transmit = 'time_reversal'"
            )
        if context.uplink:
            raise InputError(
                "ChipEqualizer inverts one channel for all users, and in an uplink each has its "
                "own; use Rake or Decorrelator, or direction = 'downlink'"
            )
        latest = self._order(context) + context.taps - 1
        if self.delay is not None and self.delay > latest:
            raise InputError(
                f"delay = {self.delay} must be from 0 to {latest}, the order plus the memory"
            )
        super().check_link(context)

    def _reach(self, context: ReceiverContext) -> tuple[int, int]:
        return self._order(context), self._order(context) + context.taps - 1

    def _delays(self, context: ReceiverContext) -> NDArray[np.intp]:
        return np.arange(self._order(context) + 1)

    def _trained_offset(self, context: ReceiverContext) -> int:
        order = self._order(context)
        # The first path, which is often the strongest, must lie in the window.
        middle = min((order + context.taps - 1) // 2, order)
        return (middle if self.delay is None else self.delay) - order

    def _design(self, window: Window) -> tuple[ComplexArray, NDArray[np.intp]]:
        covariance = window.covariance()
        if self.delay is None:
            column = window.best_column(covariance)
        else:
            column = window.column(window.columns - 1 - self.delay)
        return window.solve(covariance, window.signatures(column)), column
