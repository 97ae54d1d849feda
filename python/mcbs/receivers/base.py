"""What a link asks of a receiver, and what it gets."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbs._support.arrays import (
    ComplexArray,
    RealArray,
    bit_array,
    broadcast,
    complex_array,
    require_shape,
    variance_array,
)
from mcbs.dsp.constellations import Modulation, bits_per_symbol
from mcbs.dsp.precoder import Precoder
from mcbs.errors import InputError, shown, within
from mcbs.receivers.context import ReceiverContext
from mcbs.schemes import ToneScheme
from mcbs.signals.received_frame import ReceivedFrame
from mcbs.signals.tone_model import ToneModel


class Problem(NamedTuple):
    """What is known of a tone model before any arrives."""

    precoder: Precoder
    #: In a symbol.
    bits: int
    memory: int | None
    #: In a frame, over all users.
    blocks: int

    @classmethod
    def of(cls, model: ToneModel, modulation: Modulation) -> "Problem":
        return cls(model.precoder, bits_per_symbol(modulation), model.memory, model.y.shape[1])


class Estimate:
    """A receiver's output.

    Attributes:
        symbols: Unbiased estimates, (frames, blocks, block).
        variance: The variance of each one's error, of the same shape; it feeds ``dsp.llr``. It is
            huge but finite for a symbol of which nothing arrived.
        cut_short: From a search with a budget, the blocks on which it ran out: (frames, blocks).
            Otherwise None.
    """

    def __init__(
        self,
        *,
        symbols: ArrayLike,
        variance: ArrayLike | Callable[[], ArrayLike],
        cut_short: ArrayLike | None = None,
    ) -> None:
        """``variance`` broadcasts to the symbols. A function for it is called when first needed."""
        self.symbols: ComplexArray = complex_array("symbols", symbols, "frames, blocks, block")
        self._variance = variance if callable(variance) else self._checked(variance)
        self.cut_short: NDArray[np.bool_] | None = None
        if cut_short is not None:
            flags = bit_array("cut_short", cut_short, "...").view(bool)
            self.cut_short = broadcast("cut_short", flags, self.symbols.shape[:2])

    @property
    def variance(self) -> RealArray:
        if callable(self._variance):
            self._variance = self._checked(self._variance())
        return self._variance

    def _checked(self, variance: ArrayLike) -> RealArray:
        checked = variance_array("variance", variance, like=self.symbols)
        return broadcast("variance", checked, self.symbols.shape)

    def __repr__(self) -> str:
        return f"<Estimate: symbols {self.symbols.shape}, {self.symbols.dtype}>"


class Receiver(ABC):
    """The base of all receivers. For one of your own, write :meth:`equalize`.

    Workers call it from several threads at once.
    """

    @abstractmethod
    def equalize(self, model: ToneModel, *, modulation: Modulation = "qpsk") -> Estimate:
        """Estimate the symbols of every block in the model."""

    def check_problem(self, problem: Problem) -> None:  # noqa: B027 - most take any
        """Refuse what this receiver cannot work with."""

    def _work(self, problem: Problem) -> float:
        """A frame's cost in units of a vectorised multiplication, to keep batches short."""
        return 0.0

    # A link calls the methods below. Receivers that need more than a tone model override them.

    def _check_context(self, context: ReceiverContext) -> None:
        self.check_problem(self._problem(context))

    def _detect(self, context: ReceiverContext, frame: ReceivedFrame) -> Estimate:
        model = self._tone_scheme(context)._model(frame, self._folds())
        return self._estimate_from(model, context.modulation)

    def _estimate_from(self, model: ToneModel, modulation: Modulation) -> Estimate:
        estimate = self.equalize(model, modulation=modulation)
        name = f"{type(self).__name__}.equalize(model)"
        if not isinstance(estimate, Estimate):
            raise InputError(f"{name} = {shown(estimate)} must be an mcbs.Estimate")
        (frames, blocks, _), block = model.y.shape, model.precoder.block
        with within(name):
            require_shape("symbols", estimate.symbols, frames=frames, blocks=blocks, block=block)
        return estimate

    def _folds(self) -> bool:
        """Whether it wants the model after overlap-add."""
        return False

    def _training(self) -> str:
        """What it learns from, in place of knowing the channel: "none", "pilot" or "full"."""
        return "none"

    def _uses_taps(self) -> bool:
        return self._training() == "none"

    def _relies_on_guard(self) -> bool:
        return True

    def _reach(self, context: ReceiverContext) -> tuple[int, int]:
        """The chips that it reads before a block, and after."""
        return 0, 0

    def _lone_errors(self, context: ReceiverContext) -> int:
        """The symbols that one mishap can cost where the channel does not fade."""
        theta = self._problem(context).precoder
        return 1 if context.taps == 1 and theta.orthonormal else theta.block

    def _frame_samples(self, context: ReceiverContext) -> int:
        """The numbers that it holds for a frame, where they far outnumber the chips."""
        return 0

    def _frame_work(self, context: ReceiverContext) -> float:
        problem = self._problem(context)
        if context.one_channel:
            return self._work(problem)
        return problem.blocks * self._work(problem._replace(blocks=1))

    def _tone_scheme(self, context: ReceiverContext) -> ToneScheme:
        if not isinstance(context.scheme, ToneScheme):
            raise InputError(
                f"receiver = {type(self).__name__} works tone by tone, and DSCDMA has no tones; "
                "it goes with Rake, ChipEqualizer and Decorrelator"
            )
        return context.scheme

    def _problem(self, context: ReceiverContext) -> Problem:
        scheme = self._tone_scheme(context)
        scheme._check_equalizer(type(self).__name__)
        grid = scheme._grid(context.taps, self._folds())
        blocks = scheme._listeners * scheme.users * scheme.frame_symbols // grid.precoder.block
        memory = None if context.noisy_csi else grid.memory
        return Problem(grid.precoder, bits_per_symbol(context.modulation), memory, blocks)


class LinkReceiver(Receiver):
    """A receiver whose input is not a tone model."""

    def equalize(self, model: ToneModel, *, modulation: Modulation = "qpsk") -> Estimate:
        raise InputError(
            f"{type(self).__name__} works on the received chips, not on a ToneModel; "
            "put it in a Link and call link.receive(...)"
        )

    def _lone_errors(self, context: ReceiverContext) -> int:
        alone = context.taps == 1 and self._training() == "none"
        return 1 if alone else context.scheme.frame_symbols

    def _frame_work(self, context: ReceiverContext) -> float:
        return 0.0
