"""Channel state information (CSI)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbs import _core
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, require_shape
from mcbs.errors import whole_number


@dataclass(frozen=True)
class ChannelEstimate:
    """What one end of a link believes the channel to be."""

    #: (frames, users or 1, codewords or 1, rx, tx, taps), or a function that gives them. A
    #: receiver that follows the channel never asks.
    means: ComplexArray | Callable[[], ComplexArray]
    #: The variance of a white error in the response at each frequency: (frames or 1,).
    error: NDArray[np.float64] | None = None
    #: Selects the errors.
    key: bytes = b""
    #: For taps that move, gives them at instants that are evenly spaced from the first received
    #: chip to the end of the last. The instants take the place of the codewords.
    moving: Callable[[], ComplexArray] | None = None
    #: What an estimator expects of its own error, summed over the taps: (frames or 1, instants).
    error_power: NDArray[np.float64] | None = None

    @property
    def taps(self) -> ComplexArray:
        return self.means() if callable(self.means) else self.means

    def with_errors(self, gains: ComplexArray) -> ComplexArray:
        """These gains, which are used up, each with an error of its own."""
        if self.error is None or len(self.error) != 1:
            return self._perturbed(gains, 1.0)
        gains = np.ascontiguousarray(gains)
        _core.add_noise(gains, self.error.item(), self.key)
        return gains

    def _perturbed(self, values: ComplexArray, share: ArrayLike) -> ComplexArray:
        if self.error is None:
            return values
        errors = np.zeros(values.shape, values.dtype)
        _core.add_noise(errors, 1.0, self.key)
        variance = self.error.reshape(-1, 1, 1, 1, 1, 1) * np.asarray(share)
        errors *= np.sqrt(variance).astype(values.real.dtype)
        errors += values
        return errors

    def noisy_taps(self) -> ComplexArray:
        """The taps, with the error shared among the paths."""
        if self.error is None:
            return self.taps
        paths = self.taps != 0
        return self._perturbed(self.taps, paths / np.maximum(paths.sum(axis=-1, keepdims=True), 1))


def at_chip_edges(by_chip: ComplexArray) -> ComplexArray:
    """From taps at each chip to moving ones, whose last instant lies beyond the last chip."""
    return np.concatenate([by_chip, by_chip[:, :, -1:]], axis=2)


def fewest_axes(taps: ComplexArray) -> ComplexArray:
    """Taps as users get them: (frames, rx, tx, taps) where one channel holds for the frame."""
    return taps[:, 0, 0] if taps.shape[1:3] == (1, 1) else taps


def all_axes(
    name: str, taps: ComplexArray, users: int, codewords: int, **sizes: int
) -> ComplexArray:
    """The inverse of :func:`fewest_axes`, checked against ``frames``, ``rx`` and ``tx``."""
    frames = sizes.pop("frames")
    if taps.ndim == 6:
        users, codewords = (
            1 if taps.shape[1] == 1 else users,
            1 if taps.shape[2] == 1 else codewords,
        )
        require_shape(
            name, taps, frames=frames, users=users, codewords=codewords, **sizes, taps=None
        )
    else:
        require_shape(name, taps, frames=frames, **sizes, taps=None)
    whole_number("the number of taps", taps.shape[-1], 1, limits.TAPS)
    return taps if taps.ndim == 6 else taps[:, None, None]
