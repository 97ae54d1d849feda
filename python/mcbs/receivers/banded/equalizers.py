"""Linear MMSE and expectation propagation on the band matrix of a moving channel."""

import math
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from mcbs import _core
from mcbs._support.arrays import ComplexArray, RealArray, output
from mcbs._support.part import Number, Whole
from mcbs.dsp.constellations import Modulation, for_core
from mcbs.dsp.modem import soft_symbols
from mcbs.receivers.banded.base import BandedReceiver
from mcbs.receivers.banded.one_tap import tone_gains
from mcbs.receivers.context import ReceiverContext
from mcbs.schemes.block_map import BlockMap
from mcbs.signals.banded_model import BandedModel
from mcbs.signals.received_frame import ReceivedFrame

#: The kernel takes no prior to be surer than the noise over this.
_MOST_LOADING = 1e3
#: The most pieces into which a block is cut, for the gain of a tone that moves within it.
_PIECES = 8


class Passes:
    """The equalizer's belief about the chips, and what it makes of the model with that belief."""

    def __init__(
        self, model: BandedModel, mapping: BlockMap, code: ComplexArray, counted: bool = False
    ) -> None:
        self.model, self.mapping, self.counted = model, mapping, counted
        self.code, self.real = code.astype(model.chips.dtype, copy=False), model.chips.real.dtype
        self.shape = len(model.chips), mapping.groups, mapping.group_chips
        #: Empty for zeros.
        self.mean: ComplexArray = np.empty(0, model.chips.dtype)
        self.variance: RealArray = np.full(self.shape[:2], mapping.load, self.real)
        self.priors: RealArray = np.empty(0, self.real)
        #: The core's tallies of operations.
        self.counts: list[list[int]] = []
        self._tones: RealArray | None = None

    def start_from(self, priors: RealArray, modulation: Modulation) -> None:
        """``priors`` are the LLRs of all users' bits."""
        each = priors.reshape(len(priors), *self.mapping.symbol_groups.shape, -1)
        self.priors = self.mapping.by_group(each).astype(self.real)
        means, variances = soft_symbols(self.priors.reshape(*self.shape[:2], -1), modulation)
        self.mean = self.mapping.spread(means, self.code)
        self.variance = variances.mean(axis=-1) * self.mapping.load

    def equalize(self) -> tuple[ComplexArray, RealArray]:
        """The symbols, and a variance for each group or for each symbol."""
        mapping, noise = self.mapping, self.model.noise_variance[:, None].astype(self.real)
        np.maximum(self.variance, noise / _MOST_LOADING, out=self.variance)
        self.chips, self.error = output(self.shape, self.code.dtype), np.empty_like(self.variance)
        prior, out = (mapping.places, self.mean, self.variance), (self.chips, self.error)
        self.counts.append(_core.banded_lmmse(self.model.for_core, prior, self.counted, out))
        symbols = mapping.despread(self.chips, self.code)
        if not mapping.tone_mean:
            return symbols, self.error[..., None]
        # A group's mean gain would hide its weak tones.
        loading = (noise / self.variance)[:, mapping.chip_groups[:: mapping.blocks.size]]
        by_tone = np.mean(1 - 1 / (1 + self._tone_powers() / loading[..., None, None]), axis=2)
        gain = mapping.by_group(mapping.tone_mean(by_tone)).clip(np.finfo(self.real).eps, 1)
        variance = self.variance[..., None]
        known = mapping.despread(self.mean, self.code) if self.mean.size else 0
        factor = variance / (variance + self.error[..., None]) / gain
        return known + (symbols - known) * factor, variance * (1 - gain) / gain

    def _tone_powers(self) -> RealArray:
        """Over pieces of each block: (frames, blocks, pieces, tones)."""
        if self._tones is None:
            model, blocks = self.model, self.model.blocks
            instants = (model.taps.shape[1] - 1) * blocks.size / model.chips.shape[-1]
            pieces = min(max(1, math.ceil(instants / 2)), _PIECES)
            edges = blocks.starts[:, None] + np.linspace(0, blocks.size, pieces + 1)
            gains = tone_gains(model, np.stack([edges[:, :-1], edges[:, 1:]]), blocks.size)
            self._tones = np.sum(gains.real**2 + gains.imag**2, axis=-2)
        return self._tones

    def learn(
        self, symbols: ComplexArray, variance: RealArray, modulation: Modulation, damping: float
    ) -> None:
        """Sharpen the output of :meth:`equalize` with the constellation, and believe that."""
        means, doubt = np.empty_like(symbols), np.empty_like(self.variance)
        given = symbols, for_core(modulation), self.priors, self.counted
        self.counts.append(_core.banded_posterior(*given, (variance, means, doubt)))
        posterior = self.mapping.spread(means, self.code), doubt * self.mapping.load
        if not self.mean.size:
            self.mean = np.zeros(self.shape, symbols.dtype)
        # Where each tone has a variance of its own, no one share of the input can be divided out.
        observed = self.chips[:0] if self.mapping.tone_mean else self.chips, self.error
        beliefs = self.mean, self.variance
        self.counts.append(_core.banded_update(posterior, observed, damping, self.counted, beliefs))


class BandedLinear(BandedReceiver):
    """The linear MMSE equalizer of a channel that changes from chip to chip.

    In the time domain each block's channel is a band matrix. The cost therefore grows linearly with
    the block, and with the square of the channel's length. The estimates are unbiased, and their
    variances feed a decoder.

    >>> channel = mcbs.Rayleigh(taps=3, chip_rate=1e6, doppler_hz=1000)
    >>> link = mcbs.Link(scheme="otfs", channel=channel, receiver=mcbs.BandedLinear())
    >>> mcbs.simulate(link, ebn0_db=5, rng=1)["BandedLinear"].ber.round(2)
    array([0.05])
    """

    kind = "banded_linear"
    takes_priors: ClassVar[bool] = True  # type: ignore[misc]

    def estimate_symbols(
        self, model: BandedModel, mapping: BlockMap, frame: ReceivedFrame, modulation: Modulation
    ) -> tuple[ComplexArray, RealArray]:
        passes = Passes(model, mapping, frame.scrambling_code)
        if frame.priors is not None:
            passes.start_from(frame.priors, modulation)
        return self.run_passes(passes, modulation)

    def run_passes(self, passes: Passes, modulation: Modulation) -> tuple[ComplexArray, RealArray]:
        return passes.equalize()


class BandedEP(BandedLinear):
    """Expectation propagation around :class:`BandedLinear`, for a channel that moves.

    It comes close to the matched-filter bound. Each iteration cancels what is known of the symbols,
    equalizes, and sharpens the result with the constellation (after VAMP: Rangan, Schniter and
    Fletcher, 2019).

    Attributes:
        iterations: How often the equalizer runs. With 1 this is :class:`BandedLinear`.
        damping: The weight that the old belief keeps.

    >>> channel = mcbs.Rayleigh(taps=3, chip_rate=1e6, doppler_hz=1000)
    >>> link = mcbs.Link(scheme="otfs", channel=channel, receiver=mcbs.BandedEP(iterations=4))
    >>> mcbs.simulate(link, ebn0_db=5, rng=1)["BandedEP"].ber.round(2)
    array([0.03])
    """

    kind = "banded_ep"

    iterations: Annotated[Whole, Field(ge=1, le=1000)] = 8
    damping: Annotated[Number, Field(ge=0, lt=1)] = 0.3

    def run_passes(self, passes: Passes, modulation: Modulation) -> tuple[ComplexArray, RealArray]:
        for _ in range(1, self.iterations):
            passes.learn(*passes.equalize(), modulation, self.damping)
        return passes.equalize()

    def _work_a_chip(self, context: ReceiverContext) -> float:
        return self.iterations * (super()._work_a_chip(context) + 200)
