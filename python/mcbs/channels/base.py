"""What a link asks of a channel."""

from abc import ABC, abstractmethod
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from mcbs import dsp
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, complex_array, require_room
from mcbs._support.part import Number, Whole
from mcbs._support.plain_data import describe_custom
from mcbs._support.randomness import Rng
from mcbs.dsp.constellations import Modulation
from mcbs.errors import InputError, whole_number, within

Antennas = Annotated[Whole, Field(ge=1, le=limits.ANTENNAS)]
ChipRate = Annotated[Number, Field(gt=0, le=1e15)]
RiceFactor = Annotated[Number, Field(ge=0, le=1e12, description="it is linear, not in dB")]


class Channel(ABC):
    """The base of all channels. For one of your own, write :meth:`draw`.

    A link learns the number of receive antennas and taps from a trial draw, so every draw must
    have the same. Workers call the methods from several threads at once.
    """

    @abstractmethod
    def draw(self, frames: int, *, tx: int = 1, rng: Rng = None) -> ComplexArray:
        """Independent impulse responses at the chip rate: (frames, rx, tx, taps).

        A simulation passes a ``numpy.random.Generator``, which must be the only randomness used.
        """

    def draw_moving(self, frames: int, *, chips: int, tx: int = 1, rng: Rng = None) -> ComplexArray:
        """Responses as they change over this many chips: (frames, instants, rx, tx, taps).

        The instants are evenly spaced from chip 0 to chip ``chips``, and close enough for straight
        lines between them. A channel that stands still has one. Write this too if yours moves.
        """
        return complex_array("taps", self.draw(frames, tx=tx, rng=rng))[:, None]

    def apply(self, chips: ArrayLike, taps: ArrayLike) -> ComplexArray:
        """What arrives, before noise: (frames, tx, chips) -> (frames, rx, chips).

        ``taps`` is from :meth:`draw` or :meth:`draw_moving`.
        """
        x, h = complex_array("chips", chips), complex_array("taps", taps)
        return dsp.moving_fir(x, h) if (x.ndim, h.ndim) == (3, 5) else dsp.fir(x, h)

    def _moves(self) -> bool:
        return type(self).draw_moving is not Channel.draw_moving

    def _gaussian_powers(self) -> NDArray[np.float64] | None:
        """Of taps that are independent, still, and Gaussian with a mean of 0."""
        return None

    def _draw_work(self) -> float:
        """What one draw costs beyond its taps, in samples of a simulation."""
        return 0.0

    def _reversed(self) -> "Channel":
        """For an uplink."""
        return self

    def _paths(self) -> NDArray[np.intp] | None:
        """The delays at which there can be a tap; None for all."""
        return None

    def _fades(self) -> bool:
        return True

    def _chip_rate(self) -> float | None:
        return None

    def _ideal_ber(
        self, ebn0_db: NDArray[np.float64], modulation: Modulation, tx: int
    ) -> NDArray[np.float64]:
        """The BER of a receiver that gathers all of a lone symbol's energy."""
        raise InputError(
            f"channel = {type(self).__name__} has no closed form; "
            "use mcbs.theory.matched_filter_bound with its tap powers"
        )

    def as_table(self) -> dict[str, Any]:
        return describe_custom(self)


def draw_shape(frames: int, rx: int, tx: int, each: int = 1) -> tuple[int, int, int]:
    """Checked, for ``each`` numbers between a pair of antennas."""
    frames = whole_number("frames", frames, 0, limits.ANY)
    shape = frames, rx, whole_number("tx", tx, 1, limits.ANTENNAS)
    with within(f"frames = {frames}"):
        require_room((*shape, each), np.complex128)
    return shape
