"""A directional channel between two linear arrays, after 3GPP TR 25.996."""

from functools import cached_property
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from mcbs import _core
from mcbs._support.arrays import ComplexArray, require_room
from mcbs._support.part import Number, Part
from mcbs._support.randomness import Rng, generator
from mcbs.channels.base import Antennas, Channel, ChipRate, RiceFactor, draw_shape
from mcbs.channels.doppler import CarrierFrequency, check_doppler, doppler_shift, instants
from mcbs.channels.profiles import Given, Profile, checked_profile, chosen_profile
from mcbs.errors import doubt

#: The standard's offsets of a path's rays, in degrees, for an rms spread of 5. Each has both signs.
_OFFSETS = 0.2236, 0.7064, 1.2461, 1.8578, 2.5642, 3.3986, 4.4220, 5.7403, 7.5974, 10.7753
_BASE_OFFSETS = np.outer(_OFFSETS, [1, -1]).ravel()
_MOBILE_OFFSETS = 7 * _BASE_OFFSETS
_SECTOR = 120.0
# These two are fitted, so that BRAN E has the mean angle spreads of the MIMO MC-CDMA paper.
_BASE_DEVIATION = 22.8
_MOBILE_SHARE = 0.65

_Spacing = Annotated[Number, Field(ge=0, le=1e6)]


class Drop(NamedTuple):
    """Angles in degrees from the arrays' broadsides, and phases in turns: (frames, paths, rays)."""

    departure: NDArray[np.float64]
    arrival: NDArray[np.float64]
    phase: NDArray[np.float64]
    #: Of the mobile: (frames,).
    heading: NDArray[np.float64]


class SpatialChannel(Part, Channel):
    """Paths of 20 plane waves between linear arrays, from a base station to a user in its sector.

    Each draw is a new user, within 120°. The defaults are those of the MIMO MC-CDMA paper, whose
    mean angle spreads (21.4° at the base station, 68° at the mobile) hold for ``bran_e``. The mean
    power is 1.

    Attributes:
        profile, chip_rate, delay_spread: As in :class:`Rayleigh`.
        carrier_hz, speed_kmh: They give the Doppler shift. The mobile heads in a random direction.
        tx_spacing, rx_spacing: Between the antennas of the base station and of the mobile, in
            wavelengths.
        rice_factor: The power of a line of sight over that of all the scattering, linear.
        rx: The mobile's antennas. In an uplink the two ends swap: ``rx`` and ``rx_spacing`` are
            then the base station's.

    >>> mcbs.SpatialChannel(rx=2).draw(10, tx=4, rng=1).shape[:3]
    (10, 2, 4)
    """

    kind = "spatial"

    profile: Annotated[Given, BeforeValidator(checked_profile)] = "bran_e"
    chip_rate: ChipRate = 57.6e6
    delay_spread: Annotated[Number, Field(gt=0)] | None = None
    carrier_hz: CarrierFrequency = 5e9
    speed_kmh: Annotated[Number, Field(ge=0)] = 60.0
    tx_spacing: _Spacing = 10.0
    rx_spacing: _Spacing = 0.5
    rice_factor: RiceFactor = 0.0
    rx: Antennas = 1

    def check_values(self) -> None:
        self._delays  # noqa: B018 - working them out is the check
        check_doppler("speed_kmh", self.speed_kmh, self.doppler_hz / self.chip_rate)
        if self._profile.line_of_sight is not None:
            doubt(
                "the profile marks a line of sight, which this channel takes for one more fading "
                f"path; remove that row and write rice_factor = {self._profile.rice_factor:.4g}"
            )

    @property
    def doppler_hz(self) -> float:
        """The largest Doppler shift."""
        return doppler_shift(self.speed_kmh, self.carrier_hz)

    @cached_property
    def _profile(self) -> Profile:
        return chosen_profile(self.profile, self.chip_rate, self.delay_spread)

    @cached_property
    def _delays(self) -> NDArray[np.intp]:
        return self._profile.chips(self.chip_rate * (self.delay_spread or 1.0))

    def draw(self, frames: int, *, tx: int = 1, rng: Rng = None) -> ComplexArray:
        return self._taps(draw_shape(frames, self.rx, tx), np.zeros(1), generator(rng))[:, 0]

    def draw_moving(self, frames: int, *, chips: int, tx: int = 1, rng: Rng = None) -> ComplexArray:
        turns = instants(self.doppler_hz / self.chip_rate, chips)
        return self._taps(draw_shape(frames, self.rx, tx), turns, generator(rng))

    def for_uplink(self) -> Channel:
        twin = self.model_copy()
        vars(twin)["_from_the_mobile"] = True
        return twin

    def _drop(self, frames: int, rng: np.random.Generator) -> Drop:
        powers, rays = self._profile.powers, len(_BASE_OFFSETS)
        user = rng.uniform(-_SECTOR / 2, _SECTOR / 2, (frames, 1, 1))
        base, heading = rng.uniform(0, 360, (frames, 1, 1)), rng.uniform(0, 360, frames)
        each = frames, len(powers), 1
        departure = user + rng.laplace(0, _BASE_DEVIATION / np.sqrt(2), each) + _BASE_OFFSETS
        # The standard's urban microcell: weak paths come from further round.
        deviations = 104.12 * (1 - np.exp(-0.265 * abs(10 * np.log10(powers))))
        arrival = base + _MOBILE_SHARE * deviations[:, None] * rng.standard_normal(each)
        offsets = rng.permuted(np.broadcast_to(_MOBILE_OFFSETS, departure.shape), axis=-1)
        angles: list[Any] = [departure, arrival + offsets, rng.random(departure.shape)]
        if self.rice_factor:
            # One more path, whose rays are all the same.
            direct = user, base, rng.random((frames, 1, 1))
            pairs = zip(angles, direct, strict=True)
            angles = [np.hstack([paths, ray.repeat(rays, axis=-1)]) for paths, ray in pairs]
        return Drop(angles[0], angles[1], angles[2], heading)

    def _waves(self, drop: Drop, rx: int, tx: int, turns: NDArray[np.float64]) -> ComplexArray:
        """Each path's sum of rays: (instants, rx, tx, frames · paths)."""
        if "_from_the_mobile" in vars(self):
            waves = _sum_rays(drop, (tx, rx), (self.tx_spacing, self.rx_spacing), turns)
            return waves.swapaxes(1, 2)
        return _sum_rays(drop, (rx, tx), (self.rx_spacing, self.tx_spacing), turns)

    def _taps(
        self, shape: tuple[int, int, int], turns: NDArray[np.float64], rng: np.random.Generator
    ) -> ComplexArray:
        (frames, rx, tx), k, rays = shape, self.rice_factor, len(_BASE_OFFSETS)
        require_room((frames, len(turns), rx, tx, int(self._delays.max()) + 1), np.complex128)
        require_room((frames, len(self._delays), rays), np.complex128)
        drop = self._drop(frames, rng)
        waves = self._waves(drop, rx, tx, turns).reshape(len(turns), rx, tx, *drop.phase.shape[:2])
        delays = [*self._delays, self._delays.min()]
        amplitudes = np.sqrt(np.append(self._profile.powers / rays, k / rays**2) / (1 + k))
        taps = np.zeros((frames, len(turns), rx, tx, max(delays) + 1), np.complex128)
        for path, wave in enumerate(waves.transpose(4, 3, 0, 1, 2)):
            taps[..., delays[path]] += amplitudes[path] * wave
        return taps

    def is_time_varying(self) -> bool:
        return self.speed_kmh > 0 or self._moves_by_override()

    def cost_of_a_draw(self) -> float:
        return 10.0 * len(self._delays) * len(_BASE_OFFSETS)

    def was_rounded_otherwise(self) -> bool:
        return self._profile.was_rounded_otherwise(self.chip_rate * (self.delay_spread or 1.0))

    def nonzero_taps(self) -> NDArray[np.intp]:
        return np.unique(self._delays)


def _sum_rays(
    drop: Drop, antennas: tuple[int, int], spacings: tuple[float, float], turns: NDArray[np.float64]
) -> ComplexArray:
    """The antennas and their spacings are the mobile's, then the base's."""
    heading = drop.heading.repeat(drop.phase.shape[1]) / 360
    waves = np.empty((len(turns), *antennas, len(heading)), np.complex128)
    steps = [spacings[1], spacings[0], float(turns[:2].max())]
    departure, arrival = (np.ascontiguousarray(angles / 360) for angles in drop[:2])
    _core.sum_rays(departure, arrival, drop.phase, heading, steps, waves)
    return waves
