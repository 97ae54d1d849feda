"""A ray tracer's paths."""

from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator

from mcbs._support.arrays import ComplexArray, complex_array, frozen, real_array
from mcbs._support.part import Part
from mcbs._support.plain_data import from_plain_array
from mcbs._support.randomness import Rng
from mcbs.channels.band_limited import Precursors, path_responses
from mcbs.channels.base import Channel, ChipRate, draw_shape
from mcbs.channels.doppler import check_doppler, instants
from mcbs.channels.fixed import ber_over_responses
from mcbs.dsp.constellations import Modulation
from mcbs.dsp.pulse import Rolloff
from mcbs.errors import InputError, doubt


def _checked_gains(value: object) -> ComplexArray:
    gains = complex_array("gains", from_plain_array("gains", value), "..., paths", np.complex128)
    if gains.ndim > 3 or not 1e-100 < abs(gains).max(initial=0) < 1e18:
        raise InputError(
            f"gains has shape {gains.shape}; it must be (paths), (rx, paths) or (rx, tx, paths), "
            "not all 0, and below 1e18"
        )
    return frozen(gains)


def _checked_shifts(value: Any) -> NDArray[np.float64] | float:
    shifts = real_array("doppler_hz", value)
    return frozen(shifts) if shifts.ndim else float(shifts)


class Paths(Part, Channel):
    """Given paths, such as a ray tracer's, as band-limited taps. Every frame meets the same.

    The whole chips of the first path's delay are taken out, as a receiver's timing would.

    Attributes:
        delays: In seconds.
        gains: Complex, at the frame's first chip: (paths), (rx, paths) or (rx, tx, paths).
        doppler_hz: Each path's shift, or one for all.
        chip_rate: Chips a second.
        rolloff, precursors: As in :class:`Rayleigh`.
        normalise: Whether to take out the path loss, so that the taps' mean energy is 1.

    >>> mcbs.Paths(delays=[0, 1.5e-6], gains=[1, 0.5j], chip_rate=1e6).draw(1).shape
    (1, 1, 1, 11)
    """

    kind = "paths"

    delays: Annotated[
        Any, BeforeValidator(lambda v: frozen(real_array("delays", v, "paths", 0, 1e6)))
    ]
    gains: Annotated[Any, BeforeValidator(_checked_gains)]
    doppler_hz: Annotated[Any, BeforeValidator(_checked_shifts)] = 0.0
    chip_rate: ChipRate
    rolloff: Rolloff = 0.22
    precursors: Precursors = 4
    normalise: bool = True

    def check_values(self) -> None:
        count = len(self.delays)
        if self.gains.shape[-1] != count or np.shape(self.doppler_hz) not in ((), (count,)):
            raise InputError(
                f"there are {count} delays, and gains has shape {self.gains.shape} and doppler_hz "
                f"{np.shape(self.doppler_hz)}; each must have a last axis of {count}"
            )
        check_doppler("doppler_hz", self._fastest, self._fastest / self.chip_rate)
        if abs(gain_db := 10 * np.log10(self._energy)) > 30 and not self.normalise:
            doubt(f"the paths' gain is {gain_db:.0f} dB, which shifts the curves by as much")

    @property
    def rx(self) -> int:
        return len(self._gains)

    @property
    def _gains(self) -> ComplexArray:
        gains: ComplexArray = self.gains
        return gains if gains.ndim == 3 else gains.reshape(-1, 1, len(self.delays))

    @property
    def _fastest(self) -> float:
        return float(np.max(np.abs(self.doppler_hz)))

    @cached_property
    def _responses(self) -> NDArray[np.float64]:
        chips = self.delays * self.chip_rate
        return path_responses(chips - np.floor(chips.min().round(9)), self.rolloff, self.precursors)

    @cached_property
    def _energy(self) -> float:
        """Over all time, in which only paths of one shift stay in step."""
        shifts = np.broadcast_to(self.doppler_hz, len(self.delays))
        alike = (shifts == shift for shift in np.unique(shifts))
        taps = (self._gains[..., paths] @ self._responses[paths] for paths in alike)
        if not (energy := sum(float(np.mean(np.sum(abs(h) ** 2, axis=-1))) for h in taps)):
            raise InputError("the gains cancel, so nothing arrives; check them")
        return energy

    def _taps(self, frames: int, tx: int, seconds: NDArray[np.float64]) -> ComplexArray:
        count = self._responses.shape[1]
        shape = draw_shape(frames, self.rx, tx, len(seconds) * count)
        if self.gains.ndim == 3 and self.gains.shape[1] != tx:
            raise InputError(
                f"gains has shape {self.gains.shape}, but tx = {tx}; it must be (rx, tx, paths)"
            )
        turned = self._gains * np.exp(2j * np.pi * seconds[:, None, None, None] * self.doppler_hz)
        taps = turned @ self._responses / (self._energy**0.5 if self.normalise else 1)
        return np.broadcast_to(taps, (shape[0], len(seconds), *shape[1:], count)).copy()

    def draw(self, frames: int, *, tx: int = 1, rng: Rng = None) -> ComplexArray:
        return self._taps(frames, tx, np.zeros(1))[:, 0]

    def draw_moving(self, frames: int, *, chips: int, tx: int = 1, rng: Rng = None) -> ComplexArray:
        turns = instants(self._fastest / self.chip_rate, chips)
        return self._taps(frames, tx, turns / (self._fastest or 1))

    def is_time_varying(self) -> bool:
        return self._fastest > 0 or self._moves_by_override()

    def is_deterministic(self) -> bool:
        return not self._fastest

    def given_responses(self, tx: int) -> ComplexArray | None:
        return None if self._fastest else self.draw(1, tx=tx)

    def matched_filter_ber(
        self, ebn0_db: NDArray[np.float64], modulation: Modulation, tx: int
    ) -> NDArray[np.float64]:
        if self._fastest:
            raise InputError("Paths with doppler_hz has no bound in closed form; leave that out")
        return ber_over_responses(ebn0_db, modulation, self.draw(1, tx=tx))
