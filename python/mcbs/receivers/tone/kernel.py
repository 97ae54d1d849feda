"""Receivers that are one kernel, which sets itself up once for each channel."""

from abc import abstractmethod
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbs._support.arrays import ComplexArray, RealArray, output, prior_array, trusted_values
from mcbs._support.part import Part
from mcbs.dsp.constellations import Modulation, bits_per_symbol
from mcbs.dsp.modem import soft_symbols
from mcbs.errors import InputError, doubt, shown
from mcbs.receivers.base import Problem, Receiver, Requirements
from mcbs.receivers.context import ReceiverContext
from mcbs.signals.estimate import Estimate
from mcbs.signals.tone_model import ToneModel

CoreModel: TypeAlias = tuple[ComplexArray, ComplexArray, RealArray, str, ComplexArray, bool]
CoreOutput: TypeAlias = tuple[ComplexArray, RealArray]

#: Of what a decoder leaves unknown of a block's symbols.
_LEAST_VARIANCE = 1e-6


class Outcome(NamedTuple):
    symbols: ComplexArray
    #: Broadcasts to the symbols, unless the kernel gives none.
    variance: RealArray
    #: The core's tally of operations; zeros unless it was asked to count.
    counts: list[int]
    cut_short: NDArray[np.bool_] | None = None


class KernelReceiver(Part, Receiver):
    #: Whether one symbol's estimate rests on taking the others to be points of the constellation.
    _decides: ClassVar[bool] = False

    def link_requirements(self, context: ReceiverContext) -> Requirements:
        needs, layout = super().link_requirements(context), context.layout
        if self._decides and layout.precoding and layout.users > 1 and context.scheme.tx > 1:
            doubt(
                f"{type(self).__name__} decides the other users' symbols too, but they reach this "
                "mobile through other beams, which it does not know; it can do worse than PerTone "
                "or BlockLinear, so use one of those"
            )
        return needs

    @abstractmethod
    def run_kernel(self, model: ToneModel, modulation: Modulation, counted: bool) -> Outcome:
        """Run the kernel as a simulation does; if ``counted``, on the counting scalar."""

    def with_variances(self, model: ToneModel, modulation: Modulation, counted: bool) -> Outcome:
        """The same, for a kernel that gives its variances only when asked."""
        return self.run_kernel(model, modulation, counted)

    def equalize(
        self, model: ToneModel, *, modulation: Modulation = "qpsk", priors: ArrayLike | None = None
    ) -> Estimate:
        """``priors`` are a decoder's LLRs, (frames, blocks, block · bits per symbol)."""
        if not isinstance(model, ToneModel):
            raise InputError(f"model = {shown(model)} must be a ToneModel")
        if (
            self._folds()
            and model.memory is not None
            and model.precoder.tones > model.precoder.block
        ):
            raise InputError(
                f"overlap_add = True, but the model has {model.precoder.tones} tones for a block "
                f"of {model.precoder.block}; get it from scheme.tone_model(..., overlap_add=True)"
            )
        model.precoder.require_no_override()
        self.check_problem(Problem.of(model, modulation))
        if priors is None:
            return self._estimate(model, self.run_kernel(model, modulation, counted=False))
        if not self.takes_priors:
            raise InputError(f"{type(self).__name__} takes no priors; leave them out")
        shape = *model.y.shape[:2], model.precoder.block * bits_per_symbol(modulation)
        found = self.with_priors(model, modulation, prior_array(priors, shape, model.y.real.dtype))
        return Estimate(symbols=found.symbols, variance=found.variance)

    def with_priors(self, model: ToneModel, modulation: Modulation, priors: RealArray) -> Outcome:
        """A linear equalizer cancels the symbols' means, and equalizes what they leave unknown.

        That has the block's mean variance. Since the estimate is unbiased, a symbol's own mean
        drops out of it.
        """
        means, variances = soft_symbols(priors, modulation)
        variance = np.maximum(variances.mean(axis=-1, keepdims=True), _LEAST_VARIANCE)
        gain = model.gain if model.gain.ndim == 3 else model.gain[:, None]
        noise = model.noise_variance.reshape(*gain.shape[:2], 1) / variance
        with trusted_values():
            y = model.y - gain * model.precoder.apply(means)
            gain = np.broadcast_to(gain, y.shape)
            rest = ToneModel(y=y, gain=gain, precoder=model.precoder, noise_variance=noise)
        found = self.with_variances(rest, modulation, counted=False)
        return Outcome(found.symbols + means, found.variance * variance, found.counts)

    def _estimate(self, model: ToneModel, outcome: Outcome) -> Estimate:
        return Estimate(symbols=outcome.symbols, variance=outcome.variance)

    def _work(self, problem: Problem) -> float:
        precoder = problem.precoder
        return 8.0 * precoder.block**2 * precoder.tones if precoder.is_dense else 0.0


def core_arrays(
    model: ToneModel, counted: bool, variance: str = "none"
) -> tuple[CoreModel, CoreOutput]:
    """A model as the core takes it, and room for its output.

    There is a ``variance`` for each "symbol" of a channel, for each "block", or "none".
    """
    (frames, blocks, tones), block = model.y.shape, model.precoder.block
    channels, sharing = (blocks, 1) if model.gain.ndim == 3 else (1, blocks)
    shape = {"symbol": (channels, block), "block": (blocks, 1), "none": (0, 0)}[variance]
    symbols = output((frames, blocks, block), model.y.dtype)
    y = model.y.reshape(frames * channels, sharing, tones)
    given = y, model.gain, model.noise_variance, *model.precoder.for_core, counted
    return given, (symbols, np.empty((frames, *shape), symbols.real.dtype))
