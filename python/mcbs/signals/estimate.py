"""What a receiver makes of the symbols."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbs._support.arrays import (
    ComplexArray,
    RealArray,
    bit_array,
    broadcast,
    complex_array,
    scanning,
    variance_array,
)


class Estimate:
    """A receiver's output: soft symbols, and how reliable each one is.

    Attributes:
        symbols: Unbiased estimates, (frames, blocks, block).
        variance: The variance of each one's error, of the same shape; it feeds ``dsp.llr``. It is
            huge but finite for a symbol of which nothing arrived.
        cut_short: From a search with a budget, the blocks on which it ran out: (frames, blocks).
            Otherwise None.

    >>> estimate = mcbs.Estimate(symbols=[[[0.5, -1]]], variance=0.5)
    >>> mcbs.dsp.llr(estimate.symbols, "bpsk", variance=estimate.variance).tolist()
    [[[4.0, -8.0]]]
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
        if scanning() and (given := np.asarray(variance)).dtype.kind == "f":
            # A null gives infinity, and a difference of nearly equal numbers may round below 0.
            variance = np.where(
                abs(given) < 1e-6, abs(given), np.minimum(given, np.finfo(given.dtype).max)
            )
        checked = variance_array("variance", variance, like=self.symbols)
        return broadcast("variance", checked, self.symbols.shape)

    def __repr__(self) -> str:
        return f"<Estimate: symbols {self.symbols.shape}, {self.symbols.dtype}>"
