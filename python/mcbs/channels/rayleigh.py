"""Block Rayleigh fading."""

from functools import cached_property
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from mcbs import limits, theory
from mcbs.arrays import ComplexArray
from mcbs.channels.base import Antennas, Channel, draw_shape
from mcbs.channels.profiles import profiles
from mcbs.errors import InputError, one_of
from mcbs.part import Number, Part, Whole
from mcbs.randomness import Rng, generator


def _no_list(value: object) -> object:
    if isinstance(value, list | tuple | np.ndarray):
        raise ValueError("must be a count of equal taps; for others use a profile or FixedChannel")
    return value


class Rayleigh(Part, Channel):
    """Independent complex Gaussian taps, drawn afresh for each frame and antenna.

    The mean power is 1; a single draw is never rescaled. With neither ``taps`` nor ``profile``
    the fading is flat.

    Attributes:
        taps: That many taps of equal power, one chip apart.
        profile: The name of a power delay profile; ``mcbs list`` shows them.
        chip_rate: Chips a second. A profile needs it, and it gives results their throughput.
        delay_spread: The rms delay spread in seconds, for the ``tdl_*`` profiles.
        rx: Receive antennas.

    >>> Rayleigh(profile="itu_pedestrian_b", chip_rate=4.096e6).tap_powers.nonzero()[0].tolist()
    [0, 1, 3, 5, 9, 15]
    """

    kind = "rayleigh"

    taps: Annotated[
        Annotated[Whole, Field(ge=1, le=limits.TAPS)] | None, BeforeValidator(_no_list)
    ] = None
    profile: str | None = None
    chip_rate: Annotated[Number, Field(gt=0, le=1e15)] | None = None
    delay_spread: Annotated[Number, Field(gt=0)] | None = None
    rx: Antennas = 1

    def _check(self) -> None:
        self._powers  # noqa: B018 - working them out is the check

    @cached_property
    def _powers(self) -> NDArray[np.float64]:
        name = self.profile
        profile = None if name is None else profiles()[one_of("profile", name, profiles())]
        if self.delay_spread is not None and not (profile and profile.normalised):
            raise InputError(
                f"delay_spread = {self.delay_spread:g} is for the tdl_* profiles only; leave it out"
            )
        if profile is None:
            return np.full(self.taps or 1, 1 / (self.taps or 1))
        if self.taps is not None:
            raise InputError(
                f"taps = {self.taps} and profile = {name!r} both set the taps; keep one "
                "(a curve's table replaces the shared one if it has a `kind`)"
            )
        if self.chip_rate is not None and self.chip_rate < 1000:
            raise InputError(
                f"chip_rate = {self.chip_rate:g} would put every tap on chip 0; it is in chips a "
                f"second, so for megachips write {self.chip_rate:g}e6"
            )
        if self.chip_rate is None:
            raise InputError(f"profile = {name!r} needs chip_rate, such as chip_rate = 4.096e6")
        if profile.normalised and self.delay_spread is None:
            raise InputError(
                f"profile = {name!r} needs delay_spread, such as delay_spread = 300e-9"
            )
        return profile.on_chips(self.chip_rate * (self.delay_spread or 1.0))

    @property
    def tap_powers(self) -> NDArray[np.float64]:
        """The mean power at each chip of delay. They sum to 1."""
        return self._powers.copy()

    def draw(self, frames: int, *, tx: int = 1, rng: Rng = None) -> ComplexArray:
        shape = draw_shape(frames, self.rx, tx)
        (paths,) = self._powers.nonzero()
        gains = generator(rng).standard_normal((*shape, 2 * len(paths))).view(np.complex128)
        taps = np.zeros((*shape, len(self._powers)), np.complex128)
        taps[..., paths] = gains * np.sqrt(self._powers[paths] / 2)
        return taps

    def _chip_rate(self) -> float | None:
        return self.chip_rate

    def _ideal_ber(self, ebn0_db: NDArray[np.float64], modulation: str) -> NDArray[np.float64]:
        return theory.matched_filter_bound(ebn0_db, modulation, tap_powers=self._powers, rx=self.rx)
