"""The linear single-user receivers of DS-CDMA. Both despread at several delays, and weight that."""

from abc import abstractmethod
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, RealArray
from mcbs._support.part import Part, Whole
from mcbs.dsp.adapt import least_squares
from mcbs.dsp.space_time import combine
from mcbs.errors import InputError, at_most
from mcbs.receivers.base import Estimate, LinkReceiver
from mcbs.receivers.chip.window import Window
from mcbs.receivers.context import Setting
from mcbs.receivers.trained.training import Lesson, calibrated, check_training, known_symbols
from mcbs.schemes import DSCDMA
from mcbs.signals.received_frame import Arrival


def direct_sequence(receiver: object, setting: Setting) -> DSCDMA:
    if not isinstance(setting.scheme, DSCDMA):
        raise InputError(
            f"receiver = {type(receiver).__name__} is for DSCDMA; "
            f"{type(setting.scheme).__name__} goes with PerTone, BlockLinear, BlockDFE, "
            "MaximumLikelihood, ExpectationPropagation and, if it has a pilot, LeastSquares and RLS"
        )
    return setting.scheme


class _ChipFilter(Part, LinkReceiver):
    @abstractmethod
    def _delays(self, setting: Setting) -> NDArray[np.intp]:
        """Of the fingers, from the start of the window."""

    @abstractmethod
    def _design(self, window: Window) -> tuple[ComplexArray, NDArray[np.intp]]:
        """For a known channel, the filters and the column of the chip that they estimate."""

    def _trained_offset(self, setting: Setting) -> int:
        """Where the window starts, from the chip that is estimated."""
        return 0

    def _relies_on_guard(self) -> bool:
        return False

    def _weights(self, setting: Setting) -> int:
        return setting.rx * setting.scheme.tx * len(self._delays(setting))

    def _lesson(self, setting: Setting) -> Lesson:
        return Lesson.of(setting, self._training(), direct_sequence(self, setting).spreading)

    def _check_setting(self, setting: Setting) -> None:
        name, scheme = type(self).__name__, direct_sequence(self, setting)
        mend = "lower order, rx or max_offset, or use a channel with fewer paths"
        at_most(f"{name} would have {{}} weights", self._weights(setting), limits.WEIGHTS, mend)
        if self._training() != "none":
            check_training(name, setting, self._training())
            self._lesson(setting).check(name, setting, self._weights(setting), scheme.block)

    def _frame_samples(self, setting: Setting) -> int:
        (users, sets), weights = setting.channels, self._weights(setting)
        columns = users * setting.scheme.tx * (int(self._delays(setting)[-1]) + setting.taps)
        fingers = setting.scheme.frame_chips // setting.scheme.tx * weights
        return fingers // 2 + 2 * sets * weights * (columns + weights)

    def _detect(self, setting: Setting, arrival: Arrival) -> Estimate:
        scheme, frames = direct_sequence(self, setting), len(arrival.chips)
        if self._training() != "none":
            return self._learn(scheme, setting, arrival)
        taps, delays, codes = (
            arrival.channel().noisy_taps(),
            self._delays(setting),
            scheme._user_codes,
        )
        window = Window(scheme, taps, delays, arrival.noise_by_frame())
        filters, column = self._design(window)
        weights = window.unbiased(filters, column)
        branches = scheme._fingers(
            arrival, delays, window.memory - column, window.memory, codes.stop
        )
        symbols = combine(branches, weights[..., None], codes)

        def variance() -> RealArray:
            shape = frames, scheme.users, scheme.blocks, scheme.block, scheme.tx
            variances = np.broadcast_to(window.variance(filters, column)[:, :, :, None], shape)
            return variances.reshape(frames, scheme.users, scheme.frame_symbols)

        return Estimate(symbols=scheme._by_user(symbols), variance=variance)

    def _learn(self, scheme: DSCDMA, setting: Setting, arrival: Arrival) -> Estimate:
        rows, known = self._lesson(setting).row_weights, known_symbols(arrival, self._training())
        offset, active = np.full((1, 1), self._trained_offset(setting)), scheme._user_codes.stop
        delays, frames = self._delays(setting), len(known)
        branches = scheme._fingers(arrival, delays, offset, setting.taps - 1, len(rows))
        targets = known.reshape(*known.shape[:2], branches.shape[1], scheme.tx, 1).swapaxes(1, 2)
        symbols = combine(branches, least_squares(branches, targets, rows)[:, None], range(active))
        return calibrated(symbols.reshape(frames, active, scheme.frame_symbols), known, setting)


class Rake(_ChipFilter):
    """A finger on each path of the channel, for each receive antenna and space-time slot.

    Attributes:
        combiner: ``"mrc"`` weights the fingers by the channel. ``"mmse"`` also whitens against the
            noise and the chips that are off time. ``"trained"`` fits the weights to the pilot.
    """

    kind = "rake"

    combiner: Literal["mrc", "mmse", "trained"] = "mrc"

    def _training(self) -> str:
        return "pilot" if self.combiner == "trained" else "none"

    def _reach(self, setting: Setting) -> tuple[int, int]:
        return 0, setting.taps - 1

    def _delays(self, setting: Setting) -> NDArray[np.intp]:
        if direct_sequence(self, setting).transmit_mode != "time_reversal":
            return setting.paths
        return np.union1d(setting.paths, setting.taps - 1 - setting.paths)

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
    """

    kind = "chip_equalizer"

    order: Annotated[Whole, Field(ge=0, lt=limits.WEIGHTS)] | None = None
    delay: Annotated[Whole, Field(ge=0)] | None = None
    training: Literal["none", "pilot", "full"] = "none"

    def _training(self) -> str:
        return self.training

    def _order(self, setting: Setting) -> int:
        return 2 * (setting.taps - 1) if self.order is None else self.order

    def _check_setting(self, setting: Setting) -> None:
        if direct_sequence(self, setting).transmit_mode == "spreading":
            raise InputError(
                "ChipEqualizer cannot undo transmit = 'spreading', which codes symbols and not "
                "chips; use Rake, or transmit = 'time_reversal'"
            )
        if setting.uplink:
            raise InputError(
                "ChipEqualizer inverts one channel for all users, and in an uplink each has its "
                "own; use Rake or Decorrelator, or direction = 'downlink'"
            )
        latest = self._order(setting) + setting.taps - 1
        if self.delay is not None and self.delay > latest:
            raise InputError(
                f"delay = {self.delay} must be from 0 to {latest}, the order plus the memory"
            )
        super()._check_setting(setting)

    def _reach(self, setting: Setting) -> tuple[int, int]:
        return self._order(setting), self._order(setting) + setting.taps - 1

    def _delays(self, setting: Setting) -> NDArray[np.intp]:
        return np.arange(self._order(setting) + 1)

    def _trained_offset(self, setting: Setting) -> int:
        order = self._order(setting)
        # The first path, which is often the strongest, must lie in the window.
        middle = min((order + setting.taps - 1) // 2, order)
        return (middle if self.delay is None else self.delay) - order

    def _design(self, window: Window) -> tuple[ComplexArray, NDArray[np.intp]]:
        covariance = window.covariance()
        if self.delay is None:
            column = window.best_column(covariance)
        else:
            column = window.column(window.columns - 1 - self.delay)
        return window.solve(covariance, window.signatures(column)), column
