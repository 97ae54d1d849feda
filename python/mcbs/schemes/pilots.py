"""Where a scheme's pilots lie, for the estimators that follow a moving channel."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcbs._support.arrays import ComplexArray
from mcbs.signals.banded_model import Blocks


class PilotChips(NamedTuple):
    """Lone chips among the zeros of each guard."""

    times: NDArray[np.intp]
    energy: float


class PilotTones(NamedTuple):
    """Known symbols on some tones of each OFDM symbol."""

    blocks: Blocks
    #: The FFT's bins that carry anything, in their order.
    used: NDArray[np.intp]
    #: Among those, the pilots' places and the data's: (blocks, count).
    places: NDArray[np.intp]
    data_places: NDArray[np.intp]
    #: Shaped like the places.
    values: ComplexArray

    def inserted(self, symbols: ComplexArray) -> ComplexArray:
        """(frames, 1, data symbols) -> (frames, 1, blocks · used)"""
        frames, rows = len(symbols), np.arange(self.blocks.number)[:, None]
        tones = np.empty((frames, self.blocks.number, len(self.used)), symbols.dtype)
        tones[:, rows, self.places] = self.values
        tones[:, rows, self.data_places] = symbols.reshape(frames, *self.data_places.shape)
        return tones.reshape(frames, 1, self.blocks.number * len(self.used))
