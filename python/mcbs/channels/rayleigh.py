"""Rayleigh and Rice fading on a power delay profile."""

import math
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from mcbs import theory
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray
from mcbs._support.part import Number, Part, Whole
from mcbs._support.randomness import Rng, generator
from mcbs.channels.base import Antennas, Channel, ChipRate, RiceFactor, draw_shape
from mcbs.channels.doppler import (
    CarrierFrequency,
    check_doppler,
    doppler_shift,
    gaussian_processes,
    instants,
    shifted_paths,
)
from mcbs.channels.profiles import Given, checked_profile, chosen_profile, refuse_delay_spread
from mcbs.channels.time_diversity import modes_of_paths, modes_of_processes
from mcbs.dsp.constellations import Modulation
from mcbs.errors import InputError, shown
from mcbs.signals.tap_statistics import TapStatistics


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
        profile: The name of a power delay profile (``mcbs list`` shows them), a CSV file, or a
            dict of ``delays`` in seconds and linear ``powers``. Its power is scaled to 1.
        chip_rate: Chips a second. A profile needs it, and it gives results their throughput.
        delay_spread: The rms delay spread in seconds, for the ``tdl_*`` profiles.
        doppler_hz: The largest Doppler shift. The taps then move within a frame. :meth:`draw`
            gives one instant of them, and :meth:`draw_moving` all.
        speed_kmh, carrier_hz: Together they set ``doppler_hz``.
        doppler_spectrum: ``"jakes"``, the classical one; ``"gaussian"``, of the same rms width,
            which is ``doppler_hz``/√2; or ``"paths"``, where each path of the profile has one
            shift, ``doppler_hz``·cos θ, with θ drawn uniformly for each frame.
        rice_factor: The power of a line of sight over that of all the scattering, linear. It has
            the first path's delay, and a random phase at each antenna.
        rx: Receive antennas.

    >>> Rayleigh(profile="itu_pedestrian_b", chip_rate=4.096e6).tap_powers.nonzero()[0].tolist()
    [0, 1, 3, 5, 9, 15]
    """

    kind = "rayleigh"

    taps: Annotated[
        Annotated[Whole, Field(ge=1, le=limits.TAPS)] | None, BeforeValidator(_no_list)
    ] = None
    profile: Annotated[Given, BeforeValidator(checked_profile)] | None = None
    chip_rate: ChipRate | None = None
    delay_spread: Annotated[Number, Field(gt=0)] | None = None
    doppler_hz: Annotated[Number, Field(ge=0)] = 0.0
    rice_factor: RiceFactor = 0.0
    rx: Antennas = 1
    speed_kmh: Annotated[Number, Field(ge=0)] | None = None
    carrier_hz: CarrierFrequency | None = Field(default=None, description="2.4 GHz is 2.4e9")
    doppler_spectrum: Literal["jakes", "gaussian", "paths"] = "jakes"

    def check_values(self) -> None:
        self._powers  # noqa: B018 - working them out is the check
        self._set_doppler_by_speed()
        key = ("speed_kmh", self.speed_kmh) if self.speed_kmh else ("doppler_hz", self.doppler_hz)
        if self.doppler_hz and self.chip_rate is None:
            raise InputError(f"{key[0]} = {key[1]:g} needs chip_rate, such as chip_rate = 3.84e6")
        check_doppler(*key, self._shift)

    def _set_doppler_by_speed(self) -> None:
        if self.speed_kmh is None:
            if self.carrier_hz is not None:
                raise InputError(
                    f"carrier_hz = {self.carrier_hz:g} serves only to turn speed_kmh into a "
                    "Doppler shift; give that too, or leave it out"
                )
            return
        if self.carrier_hz is None:
            raise InputError(
                f"speed_kmh = {self.speed_kmh:g} needs carrier_hz, such as carrier_hz = 4e9"
            )
        shift = doppler_shift(self.speed_kmh, self.carrier_hz)
        # A stored channel has all three.
        if "doppler_hz" in self.model_fields_set and not math.isclose(self.doppler_hz, shift):
            raise InputError(
                f"doppler_hz = {self.doppler_hz:g}, but speed_kmh = {self.speed_kmh:g} at this "
                f"carrier gives {shift:.6g}; keep one of the two"
            )
        vars(self)["doppler_hz"] = shift

    @property
    def _shift(self) -> float:
        """The Doppler shift in turns a chip."""
        return self.doppler_hz / (self.chip_rate or 1.0)

    @cached_property
    def _powers(self) -> NDArray[np.float64]:
        if self.profile is None:
            refuse_delay_spread(self.delay_spread)
            return np.full(self.taps or 1, 1 / (self.taps or 1))
        if self.taps is not None:
            raise InputError(
                f"taps = {self.taps} and profile = {shown(self.profile)} both set the taps; "
                "keep one (a curve's table replaces the shared one if it has a `kind`)"
            )
        profile = chosen_profile(self.profile, self.chip_rate, self.delay_spread)
        return profile.on_chips((self.chip_rate or 0.0) * (self.delay_spread or 1.0))

    @cached_property
    def _paths(self) -> NDArray[np.intp]:
        return np.flatnonzero(self._powers)

    @cached_property
    def _profile_paths(self) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """The chip and the scattered power of each, before those that meet are merged."""
        if self.profile is None:
            return self._paths, self._powers / (1 + self.rice_factor)
        profile = chosen_profile(self.profile, self.chip_rate, self.delay_spread)
        chips = profile.nearest_chips((self.chip_rate or 0.0) * (self.delay_spread or 1.0))
        return chips, profile.powers / (1 + self.rice_factor)

    @property
    def tap_powers(self) -> NDArray[np.float64]:
        """The mean power at each chip of delay. They sum to 1."""
        powers = self._powers / (1 + self.rice_factor)
        powers[self._paths[0]] += self.rice_factor / (1 + self.rice_factor)
        return powers

    def draw(self, frames: int, *, tx: int = 1, rng: Rng = None) -> ComplexArray:
        return self._draw(
            draw_shape(frames, self.rx, tx, len(self._powers)), np.zeros(1), generator(rng)
        )[:, 0]

    def draw_moving(self, frames: int, *, chips: int, tx: int = 1, rng: Rng = None) -> ComplexArray:
        turns = instants(self._shift, chips)
        shape = draw_shape(frames, self.rx, tx, len(self._powers) * len(turns))
        return self._draw(shape, turns, generator(rng))

    def _draw(
        self, shape: tuple[int, int, int], turns: NDArray[np.float64], rng: np.random.Generator
    ) -> ComplexArray:
        paths, (frames, *antennas) = self._paths, shape
        if self.doppler_spectrum == "paths" and turns[-1]:
            chips, powers = self._profile_paths
            processes = (chips == paths[:, None]) @ shifted_paths(shape, powers**0.5, turns, rng)
        else:
            deviations = np.sqrt(self._powers[paths] / (1 + self.rice_factor))
            bell = self.doppler_spectrum == "gaussian"
            processes = gaussian_processes(shape, deviations, turns, bell, rng)
        taps = gains = np.moveaxis(processes, -1, 1)
        if len(paths) < len(self._powers):
            taps = np.zeros((*gains.shape[:-1], len(self._powers)), np.complex128)
            taps[..., paths] = gains
        if self.rice_factor:
            shifts = np.cos(rng.uniform(0, np.pi, (frames, 1, 1, 1))) * turns[:, None, None]
            phases = np.exp(2j * np.pi * (rng.random((frames, 1, *antennas)) + shifts))
            taps[..., paths[0]] += np.sqrt(self.rice_factor / (1 + self.rice_factor)) * phases
        return np.ascontiguousarray(taps)

    def is_time_varying(self) -> bool:
        return self.doppler_hz > 0 or self._moves_by_override()

    def gaussian_tap_powers(self) -> NDArray[np.float64] | None:
        return None if self.doppler_hz or self.rice_factor else self._powers

    def tap_statistics(self) -> TapStatistics:
        return TapStatistics(self.tap_powers, self._shift, self.doppler_spectrum == "gaussian")

    def moving_modes(
        self, times: NDArray[np.float64], weights: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        direct = self.rice_factor / (1 + self.rice_factor)
        if self.doppler_spectrum == "paths":
            return modes_of_paths(*self._profile_paths, direct, self._shift * times, weights)
        scattered = self.tap_statistics()._replace(powers=self._powers[self._paths] * (1 - direct))
        return modes_of_processes(scattered, direct, times, weights)

    def was_rounded_otherwise(self) -> bool:
        if self.profile is None:
            return False
        profile = chosen_profile(self.profile, self.chip_rate, self.delay_spread)
        return profile.was_rounded_otherwise((self.chip_rate or 0.0) * (self.delay_spread or 1.0))

    def nonzero_taps(self) -> NDArray[np.intp]:
        return self._paths

    def matched_filter_ber(
        self, ebn0_db: NDArray[np.float64], modulation: Modulation, tx: int
    ) -> NDArray[np.float64]:
        return theory.matched_filter_bound(
            ebn0_db,
            modulation,
            tap_powers=self._powers[self._paths],
            rx=self.rx,
            tx=tx,
            rice_factor=self.rice_factor,
        )
