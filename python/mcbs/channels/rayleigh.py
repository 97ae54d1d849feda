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
from mcbs.channels.band_limited import Precursors, path_responses
from mcbs.channels.base import Antennas, Channel, ChipRate, RiceFactor, draw_shape
from mcbs.channels.doppler import (
    CarrierFrequency,
    check_doppler,
    doppler_shift,
    gaussian_processes,
    instants,
    shifted_paths,
)
from mcbs.channels.profiles import (
    Given,
    Profile,
    checked_profile,
    chosen_profile,
    refuse_delay_spread,
)
from mcbs.channels.time_diversity import modes_of_paths, modes_of_processes, modes_of_responses
from mcbs.dsp.constellations import Modulation
from mcbs.dsp.pulse import Rolloff
from mcbs.errors import InputError, shown
from mcbs.signals.tap_statistics import TapStatistics


def _no_list(value: object) -> object:
    if isinstance(value, list | tuple | np.ndarray):
        raise ValueError("must be a count of equal taps; for others use a profile or FixedChannel")
    return value


class Rayleigh(Part, Channel):
    """Rayleigh or Rice fading: independent Gaussian paths, drawn afresh for each frame and antenna.

    The mean power is 1, but a single draw is never rescaled. With neither ``taps`` nor ``profile``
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
            the first path's delay, and a random phase at each antenna. A profile that marks a line
            of sight gives it its delay, and by default this factor.
        rolloff: That of a raised-cosine pulse, through which each path reaches several taps.
            Without it, delays are rounded to chips.
        precursors: With ``rolloff``, the taps before the first path, and as many after the last.
        rx: Receive antennas.

    >>> channel = mcbs.Rayleigh(profile="itu_pedestrian_b", chip_rate=4.096e6)
    >>> channel.tap_powers.nonzero()[0].tolist()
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
    rolloff: Rolloff | None = None
    precursors: Precursors = 4

    def check_values(self) -> None:
        if self._profile.line_of_sight is not None and "rice_factor" not in self.model_fields_set:
            vars(self)["rice_factor"] = self._profile.rice_factor
        if self.rolloff is None and self.precursors != 4:
            raise InputError(f"precursors = {self.precursors} needs rolloff, such as 0.22")
        self.tap_powers  # noqa: B018 - working them out is the check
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
    def _profile(self) -> Profile:
        if self.profile is None:
            refuse_delay_spread(self.delay_spread)
            count = self.taps or 1
            return Profile(np.arange(float(count)), np.full(count, 1 / count), False)
        if self.taps is not None:
            raise InputError(
                f"taps = {self.taps} and profile = {shown(self.profile)} both set the taps; "
                "keep one (a curve's table replaces the shared one if it has a `kind`)"
            )
        return chosen_profile(self.profile, self.chip_rate, self.delay_spread)

    @property
    def _chips_per_unit(self) -> float:
        return (self.chip_rate or 0.0) * (self.delay_spread or 1.0) if self.profile else 1.0

    @property
    def _direct(self) -> float:
        """The line of sight's share of the power."""
        return self.rice_factor / (1 + self.rice_factor)

    @cached_property
    def _sight_delay(self) -> float:
        """In chips."""
        delays, row = self._profile.delays, self._profile.line_of_sight
        return float(delays.min() if row is None else delays[row]) * self._chips_per_unit

    @cached_property
    def _sight_chip(self) -> int:
        return math.floor(round(self._sight_delay, 9) + 0.5)

    @cached_property
    def _powers(self) -> NDArray[np.float64]:
        """With rounded delays, the scattering's share at each."""
        if self.profile is None:
            return self._profile.powers
        return self._profile.on_chips(self._chips_per_unit)

    @cached_property
    def _paths(self) -> NDArray[np.intp]:
        return np.flatnonzero(self._powers)

    @cached_property
    def _profile_paths(self) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """The chip and the scattered power of each, before those that meet are merged."""
        profile = self._profile.scattered
        return profile.nearest_chips(self._chips_per_unit), profile.powers / (1 + self.rice_factor)

    @cached_property
    def _responses(self) -> NDArray[np.float64]:
        """With a rolloff, the taps of each path at its rms size. The last is the line of sight."""
        self._profile.doubt_unit(self._chips_per_unit)
        profile = self._profile.scattered
        delays = np.append(profile.delays * self._chips_per_unit, self._sight_delay)
        powers = np.append(profile.powers * (1 - self._direct), self._direct)
        responses = path_responses(delays, self.rolloff or 0.0, self.precursors)
        responses *= np.sqrt(powers)[:, None]
        return responses / np.linalg.norm(responses)

    @property
    def tap_powers(self) -> NDArray[np.float64]:
        """The mean power at each chip of delay. They sum to 1."""
        if self.rolloff is not None:
            return np.asarray(np.sum(self._responses**2, axis=0))
        powers = self._powers / (1 + self.rice_factor)
        powers[self._sight_chip] += self._direct
        return powers

    @cached_property
    def _size(self) -> int:
        """Of one draw between two antennas."""
        return len(self._powers) if self.rolloff is None else max(self._responses.shape)

    def draw(self, frames: int, *, tx: int = 1, rng: Rng = None) -> ComplexArray:
        return self._draw(draw_shape(frames, self.rx, tx, self._size), np.zeros(1), generator(rng))[
            :, 0
        ]

    def draw_moving(self, frames: int, *, chips: int, tx: int = 1, rng: Rng = None) -> ComplexArray:
        turns = instants(self._shift, chips)
        shape = draw_shape(frames, self.rx, tx, self._size * len(turns))
        return self._draw(shape, turns, generator(rng))

    def _draw(
        self, shape: tuple[int, int, int], turns: NDArray[np.float64], rng: np.random.Generator
    ) -> ComplexArray:
        taps = (self._rounded if self.rolloff is None else self._band_limited)(shape, turns, rng)
        if self.rice_factor:
            shifts = np.cos(rng.uniform(0, np.pi, (shape[0], 1, 1, 1))) * turns[:, None, None]
            phases = np.exp(2j * np.pi * (rng.random((shape[0], 1, *shape[1:])) + shifts))
            if self.rolloff is None:
                taps[..., self._sight_chip] += np.sqrt(self._direct) * phases
            else:
                taps += phases[..., None] * self._responses[-1]
        return np.ascontiguousarray(taps)

    def _band_limited(
        self, shape: tuple[int, int, int], turns: NDArray[np.float64], rng: np.random.Generator
    ) -> ComplexArray:
        """The paths fade, and are then filtered, so the taps are correlated."""
        ones = np.ones(len(self._responses) - 1)
        if self.doppler_spectrum == "paths" and turns[-1]:
            gains = shifted_paths(shape, ones, turns, rng)
        else:
            gains = gaussian_processes(shape, ones, turns, self.doppler_spectrum == "gaussian", rng)
        gains = np.moveaxis(gains, -1, 1)
        taps = gains.reshape(-1, len(ones)) @ self._responses[:-1]
        return np.asarray(taps).reshape(*gains.shape[:-1], self._responses.shape[1])

    def _rounded(
        self, shape: tuple[int, int, int], turns: NDArray[np.float64], rng: np.random.Generator
    ) -> ComplexArray:
        paths = self._paths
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
        return np.asarray(taps)

    def is_time_varying(self) -> bool:
        return self.doppler_hz > 0 or self._moves_by_override()

    def gaussian_tap_powers(self) -> NDArray[np.float64] | None:
        plain = self.rolloff is None and not (self.doppler_hz or self.rice_factor)
        return self._powers if plain else None

    def tap_statistics(self) -> TapStatistics:
        return TapStatistics(self.tap_powers, self._shift, self.doppler_spectrum == "gaussian")

    def moving_modes(
        self, times: NDArray[np.float64], weights: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        if self.doppler_spectrum == "paths":
            return modes_of_paths(self._path_responses(), self._shift * times, weights)
        return modes_of_processes(self.tap_statistics(), *self._modes(), times, weights)

    def _path_responses(self) -> NDArray[np.float64]:
        if self.rolloff is not None:
            return self._responses
        chips, powers = self._profile_paths
        chips, powers = np.append(chips, self._sight_chip), np.append(powers, self._direct)
        return np.asarray((chips[:, None] == np.unique(chips)) * np.sqrt(powers)[:, None])

    def _modes(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The scattered and the direct powers of the still channel's independent terms."""
        if self.rolloff is not None:
            return modes_of_responses(self._responses[:-1].T, self._responses[-1])
        paths = self.nonzero_taps()
        return self._powers[paths] * (1 - self._direct), self._direct * (paths == self._sight_chip)

    def was_rounded_otherwise(self) -> bool:
        return self.rolloff is None and self._profile.was_rounded_otherwise(self._chips_per_unit)

    def nonzero_taps(self) -> NDArray[np.intp]:
        powers = self.tap_powers
        return np.flatnonzero(powers) if self.rolloff is None else np.arange(len(powers))

    def matched_filter_ber(
        self, ebn0_db: NDArray[np.float64], modulation: Modulation, tx: int
    ) -> NDArray[np.float64]:
        if self.rolloff is not None or self._sight_chip != self._paths[0]:
            scattered, direct = (powers[None] / tx for powers in self._modes())
            return theory.ber_over_modes(ebn0_db, modulation, scattered, direct, tx * self.rx)
        return theory.matched_filter_bound(
            ebn0_db,
            modulation,
            tap_powers=self._powers[self._paths],
            rx=self.rx,
            tx=tx,
            rice_factor=self.rice_factor,
        )
