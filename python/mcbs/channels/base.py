"""What a link asks of a channel."""

import math
import numbers
from abc import ABC, abstractmethod
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from mcbs import dsp
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, complex_array, require_room
from mcbs._support.overrides import OffersShortcuts, overrides, shortcut
from mcbs._support.part import Number, Whole
from mcbs._support.randomness import Rng, generator
from mcbs.dsp.constellations import Modulation
from mcbs.errors import InputError, whole_number, within
from mcbs.signals.tap_statistics import TapStatistics

Antennas = Annotated[Whole, Field(ge=1, le=limits.ANTENNAS)]
ChipRate = Annotated[Number, Field(gt=0, le=1e15)]
RiceFactor = Annotated[Number, Field(ge=0, le=1e12, description="it is linear, not in dB")]


class Channel(OffersShortcuts, ABC):
    """The base class of all channels. For one of your own, write :meth:`draw`.

    A link learns the number of receive antennas and taps from a trial draw, so every draw must have
    the same. The methods are called from several threads at once.

    >>> class Echo(mcbs.Channel):
    ...     def draw(self, frames, *, tx=1, rng=None):
    ...         return np.tile([0.8, 0.6], (frames, 1, tx, 1))
    >>> link = mcbs.Link(scheme="sc_fde", channel=Echo(), receiver="per_tone")
    >>> link.draw_taps(10).shape
    (10, 1, 1, 2)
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

    @shortcut("draw", "draw_moving")
    def gaussian_tap_powers(self) -> NDArray[np.float64] | None:
        """The taps' mean powers, if they are independent, still and Gaussian with a mean of 0.

        Importance sampling can then draw weak channels directly.
        """
        return None

    @shortcut("draw", "draw_moving", "apply")
    def matched_filter_ber(
        self, ebn0_db: NDArray[np.float64], modulation: Modulation, tx: int
    ) -> NDArray[np.float64]:
        """The BER of a receiver that gathers all of a lone symbol's energy: the link's bound."""
        raise InputError(
            f"channel = {type(self).__name__} has no closed form for its own draw or apply; "
            "write its matched_filter_ber, take the bound of a built-in channel, or use "
            "mcbs.theory.matched_filter_bound with its tap powers"
        )

    @shortcut("draw", "draw_moving", "apply", "matched_filter_ber")
    def moving_modes(
        self, times: NDArray[np.float64], weights: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]] | None:
        """For the bound of a moving channel, where a symbol has these shares at these chips.

        The energy that it gathers between two antennas is a sum of independent Rice terms. These
        are their scattered and their direct powers, in equally likely cases: (cases, terms).
        """
        return None

    @shortcut("draw", "draw_moving")
    def tap_statistics(self) -> TapStatistics | None:
        """For Wiener estimates. None leaves it to the link to measure them."""
        return None

    @shortcut("draw", "draw_moving")
    def nonzero_taps(self) -> NDArray[np.intp] | None:
        """The delays at which there can be a tap; None for all."""
        return None

    @shortcut("draw", "draw_moving", "apply")
    def is_deterministic(self) -> bool:
        """Whether every frame meets the same channel."""
        return False

    @shortcut("draw", "draw_moving", "apply")
    def given_responses(self, tx: int) -> ComplexArray | None:
        """If it is one of a few that are equally likely, all those: (responses, rx, tx, taps)."""
        return None

    def advice_on_length(self) -> str | None:
        """For a link whose guard is too short, if the taps may not be what was meant."""
        return None

    def was_rounded_otherwise(self) -> bool:
        """Whether version 0.1 put one of its delays on another chip."""
        return False

    def is_time_varying(self) -> bool:
        return overrides(self, "draw_moving")

    def _moves_by_override(self) -> bool:
        """For a subclass of a channel that can move, when its keys make it stand still."""
        if not overrides(self, "draw_moving"):
            return False
        if not overrides(self, "draw"):
            return True
        return np.shape(self.draw_moving(1, chips=1024, rng=generator(0)))[1:2] != (1,)

    def cost_of_a_draw(self) -> float:
        """Beyond its taps, in samples of a simulation."""
        return 0.0

    def for_uplink(self) -> "Channel":
        return self


def chip_rate_of(channel: Channel) -> float | None:
    """Chips a second, if the channel has a ``chip_rate``."""
    rate = getattr(channel, "chip_rate", None)
    return float(rate) if isinstance(rate, numbers.Real) and 0 < float(rate) < math.inf else None


def draw_shape(frames: int, rx: int, tx: int, each: int = 1) -> tuple[int, int, int]:
    """Checked, for ``each`` numbers between a pair of antennas."""
    frames = whole_number("frames", frames, 0, limits.ANY)
    shape = frames, rx, whole_number("tx", tx, 1, limits.ANTENNAS)
    with within(f"frames = {frames}"):
        require_room((*shape, each), np.complex128)
    return shape
