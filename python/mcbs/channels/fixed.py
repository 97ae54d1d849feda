"""Given impulse responses."""

import hashlib
import os
from collections.abc import Mapping
from typing import Annotated, Any, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from mcbs import theory
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, complex_array, frozen
from mcbs._support.files import FilePath
from mcbs._support.part import Part
from mcbs._support.plain_data import from_plain_array
from mcbs._support.randomness import Rng, generator
from mcbs.channels.base import Antennas, Channel, ChipRate, draw_shape
from mcbs.channels.readers.responses import read_responses
from mcbs.dsp.constellations import Modulation
from mcbs.errors import InputError, doubt, shown, whole_number


def _source(value: object) -> tuple[FilePath, str | None] | None:
    """The file and the variable that ``value`` names, if it names a file."""
    if isinstance(value, str | os.PathLike):
        return value, None
    if isinstance(value, Mapping) and "sha256" in value:
        raise InputError("taps is the fingerprint of measured responses; give their file")
    if isinstance(value, Mapping) and "file" in value:
        if set(value) - {"file", "variable"} or not isinstance(value["file"], str | os.PathLike):
            raise InputError(f'taps = {shown(value)} must be {{ file = "...", variable = "..." }}')
        return value["file"], str(value["variable"]) if "variable" in value else None
    return None


def _antennas(taps: ComplexArray) -> int:
    return len(np.atleast_2d(taps[0] if taps.ndim == 4 else taps))


def _doubt_file(name: object, taps: ComplexArray) -> None:
    """Instruments and scripts save responses in forms that would run, and give nonsense."""
    if taps.ndim == 2 and taps.shape[0] > taps.shape[1]:
        doubt(
            f"{name}: its shape {taps.shape} is read as {len(taps)} receive antennas. Save one "
            "complex response as (taps,), a set of them as h[:, None, None, :], or antennas as "
            "(rx, tx, taps)"
        )
    gain_db = 10 * np.log10(max(np.mean(abs(taps) ** 2) * taps.shape[-1], 1e-300))
    if abs(gain_db) > 30:
        doubt(
            f"{name}: its mean gain is {gain_db:.0f} dB, which shifts the curves by as much; to "
            "take the path loss out, divide it by the root of its mean energy"
        )


def _checked_taps(value: object) -> ComplexArray:
    source = _source(value)
    given: Any = read_responses(*source) if source else from_plain_array("taps", value)
    taps = complex_array("taps", given, dtype=np.complex128)
    if taps.ndim not in (1, 2, 3, 4) or 0 in taps.shape[:-1]:
        raise InputError(
            f"taps has shape {taps.shape}; it must be (taps,), (rx, taps), (rx, tx, taps) or "
            "(responses, rx, tx, taps)"
        )
    whole_number("the number of taps", taps.shape[-1], 1, limits.TAPS)
    whole_number("the number of rows of taps", _antennas(taps), 1, limits.ANTENNAS)
    # Simulations run in single precision, so refuse now what would overflow then.
    complex_array("taps", taps, dtype=np.complex64)
    if source:
        _doubt_file(source[0], taps)
    return frozen(taps)


class FixedChannel(Part, Channel):
    """One impulse response for every frame, or a set of measured ones. None is rescaled.

    Attributes:
        taps: One value a chip: (taps,), which every pair of antennas sees, (rx, taps) or
            (rx, tx, taps). Of (responses, rx, tx, taps), each frame takes one at random. A
            ``.npy`` or ``.mat`` file gives the same, or ``{"file": ..., "variable": ...}``.
        rx: Receive antennas; by default one for each row of ``taps``.
        chip_rate: Chips a second. It is needed only for throughput.
    """

    kind = "fixed"

    taps: Annotated[Any, BeforeValidator(_checked_taps)]
    rx: Antennas = Field(default_factory=lambda given: _antennas(given.get("taps", np.ones(1))))
    chip_rate: ChipRate | None = None

    def check_values(self) -> None:
        if self.taps.ndim > 1 and (rows := _antennas(self.taps)) != self.rx:
            raise InputError(
                f"rx = {self.rx}, but taps has {rows} rows; give one row for each antenna, or a "
                "set of responses as (responses, rx, tx, taps)"
            )

    def as_table(self) -> dict[str, Any]:
        if self.taps.ndim < 4:
            return super().as_table()
        # A whole campaign of measurements would swamp the results.
        digest = hashlib.sha256(self.taps.astype("<c16").tobytes()).hexdigest()
        taps = {"sha256": digest, "shape": list(self.taps.shape)}
        return {"kind": self.kind, "taps": taps, "rx": self.rx, "chip_rate": self.chip_rate}

    def draw(self, frames: int, *, tx: int = 1, rng: Rng = None) -> ComplexArray:
        shape = (*draw_shape(frames, self.rx, tx, self.taps.shape[-1]), self.taps.shape[-1])
        if self.taps.ndim < 3:
            return np.broadcast_to(self.taps[..., None, :], shape).copy()
        if self.taps.shape[-2] != tx:
            raise InputError(
                f"taps has shape {self.taps.shape}, but tx = {tx}; it must be (rx, tx, taps), or "
                "(responses, rx, tx, taps) for a set"
            )
        if self.taps.ndim == 3:
            return np.broadcast_to(self.taps, shape).copy()
        picked: ComplexArray = self.taps[generator(rng).integers(len(self.taps), size=shape[0])]
        return picked

    def nonzero_taps(self) -> NDArray[np.intp] | None:
        used = self.taps.reshape(-1, self.taps.shape[-1]).any(axis=0)
        return np.flatnonzero(used) if used.any() else None

    def is_deterministic(self) -> bool:
        return bool(self.taps.ndim < 4 or len(self.taps) == 1)

    def given_responses(self, tx: int) -> ComplexArray:
        one = self.draw(1, tx=tx)  # It also checks tx.
        return cast(ComplexArray, self.taps) if self.taps.ndim == 4 else one

    def matched_filter_ber(
        self, ebn0_db: NDArray[np.float64], modulation: Modulation, tx: int
    ) -> NDArray[np.float64]:
        energies = np.sum(abs(self.given_responses(tx)) ** 2, axis=(1, 2, 3)) / tx
        gains = 10 * np.log10(np.maximum(energies, 1e-60))
        mean: NDArray[np.float64] = theory.ber_awgn(ebn0_db[..., None] + gains, modulation).mean(-1)
        return mean
