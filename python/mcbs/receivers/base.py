"""What a link asks of a receiver, and what it gets."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from mcbs.arrays import ComplexArray, RealArray, broadcast, complex_array, variance_array
from mcbs.plain_data import describe_custom
from mcbs.precoder import Precoder
from mcbs.tone_model import ToneModel


class Estimate:
    """A receiver's output.

    Attributes:
        symbols: Unbiased estimates, (frames, blocks, block).
        variance: The variance of each one's error, of the same shape; it feeds ``dsp.llr``. It is
            huge but finite for a symbol of which nothing arrived.
    """

    def __init__(
        self, *, symbols: ArrayLike, variance: ArrayLike | Callable[[], ArrayLike]
    ) -> None:
        """``variance`` broadcasts to the symbols. A function for it is called when first needed."""
        self.symbols: ComplexArray = complex_array("symbols", symbols, "frames, blocks, block")
        self._variance = variance if callable(variance) else self._checked(variance)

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

    def _check_precoder(self, precoder: Precoder) -> None:  # noqa: B027 - most take any
        """Refuse a precoder that this receiver cannot work with."""

    def _work(self, precoder: Precoder) -> float:
        """Roughly the multiplications for one channel's set-up, to keep batches short."""
        return 0.0

    def _describe(self) -> dict[str, Any]:
        return describe_custom(self)
