"""What a link asks of a receiver, and what it gets."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbs.arrays import ComplexArray, RealArray, bit_array, broadcast, complex_array, variance_array
from mcbs.plain_data import describe_custom
from mcbs.precoder import Precoder
from mcbs.tone_model import ToneModel


class Problem(NamedTuple):
    """What is known of a tone model before any arrives."""

    precoder: Precoder
    #: In a symbol.
    bits: int
    memory: int | None
    #: In a frame, over all users.
    blocks: int

    @classmethod
    def of(cls, model: ToneModel, bits: int) -> "Problem":
        return cls(model.precoder, bits, model.memory, model.y.shape[1])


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
    def equalize(self, model: ToneModel, *, modulation: str = "qpsk") -> Estimate:
        """Estimate the symbols of every block in the model."""

    def _check_problem(self, problem: Problem) -> None:  # noqa: B027 - most take any
        """Refuse what this receiver cannot work with."""

    def _work(self, problem: Problem) -> float:
        """A frame's cost in units of a vectorised multiplication, to keep batches short."""
        return 0.0

    def _describe(self) -> dict[str, Any]:
        return describe_custom(self)
