"""Given impulse responses."""

import hashlib
import os
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from mcbs import _core, theory
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, complex_array, frozen
from mcbs._support.part import Part
from mcbs._support.plain_data import from_plain_array
from mcbs._support.randomness import Rng, generator
from mcbs.channels.base import Antennas, Channel, ChipRate, draw_shape
from mcbs.channels.readers.responses import ResponseFile, read_responses
from mcbs.dsp.constellations import Modulation
from mcbs.errors import InputError, doubt, whole_number, within


def _source(value: object) -> ResponseFile | None:
    """The file that ``value`` names, if it names one."""
    if isinstance(value, str | os.PathLike):
        return ResponseFile(file=value)
    if isinstance(value, Mapping) and "sha256" in value:
        raise InputError("taps is the fingerprint of measured responses; give their file")
    if isinstance(value, Mapping) and "file" in value:
        return ResponseFile(**{str(key): item for key, item in value.items()})
    return None


def _antennas(taps: ComplexArray) -> int:
    return len(np.atleast_2d(taps[0] if taps.ndim == 4 else taps))


def _mean_powers(taps: ComplexArray) -> NDArray[np.float64]:
    """At each delay. It makes no array of the size of the taps, which may be a gigabyte."""
    parts = taps.reshape(-1, taps.shape[-1]).view(np.float64)
    return np.asarray(np.einsum("ij,ij->j", parts, parts).reshape(-1, 2).sum(axis=1) / len(parts))


def _wrapped(powers: NDArray[np.float64]) -> str | None:
    """Advice, if the response lies at its two ends as that of an IFFT does."""
    count, total = len(powers), powers.sum()
    middle, last = powers[count // 4 : -(count // 4) or None], powers[-(count // 4) or count :]
    if (
        count < 16
        or last.sum() <= max(2 * middle.sum(), 1e-4 * total)
        or last.argmax() < len(last) - 4
    ):
        return None
    if powers[:4].sum() < 1e-3 * total:
        return None  # It is only late.
    # All but a thousandth of the energy, from either end.
    after, before = (
        count // 2 - int(np.searchsorted(half.cumsum(), 5e-4 * total))
        for half in (powers[: count // 2][::-1], powers[-(count // 2) :])
    )
    before = max(before, 1)
    return (
        f"its last {before} taps look like precursors that an IFFT has wrapped round; move them "
        "to the front and cut the rest, as with "
        f"np.roll(h, {before}, axis=-1)[..., :{before + after}]"
    )


def _doubt_file(name: object, taps: ComplexArray) -> None:
    """Instruments and scripts save responses in forms that would run, and give nonsense."""
    powers = _mean_powers(taps)
    if abs(gain_db := 10 * np.log10(max(powers.sum(), 1e-300))) > 30:
        doubt(
            f"{name}: its mean gain is {gain_db:.0f} dB, which shifts the curves by as much; to "
            "take the path loss out, divide it by the root of its mean energy"
        )
    if advice := _wrapped(powers):
        doubt(f"{name}: {advice}")


def _checked_taps(value: object) -> ComplexArray:
    taps = complex_array("taps", from_plain_array("taps", value), dtype=np.complex128)
    if taps.ndim not in (1, 2, 3, 4) or 0 in taps.shape[:-1]:
        raise InputError(
            f"taps has shape {taps.shape}; it must be (taps,), (rx, taps), (rx, tx, taps) or "
            "(responses, rx, tx, taps)"
        )
    whole_number("the number of taps", taps.shape[-1], 1, limits.TAPS)
    whole_number("the number of rows of taps", _antennas(taps), 1, limits.ANTENNAS)
    # Simulations run in single precision, so refuse now what would overflow then.
    if not _core.all_within(taps, 1e18):
        complex_array("taps", taps, dtype=np.complex64)
    # One that nobody can change needs no copy.
    return taps if taps.flags.owndata and not taps.flags.writeable else frozen(taps)


def ber_over_responses(
    ebn0_db: NDArray[np.float64], modulation: Modulation, responses: ComplexArray
) -> NDArray[np.float64]:
    """The matched-filter bound for equally likely (responses, rx, tx, taps)."""
    energies = np.sum(abs(responses) ** 2, axis=(1, 2, 3)) / responses.shape[2]
    gains = 10 * np.log10(np.maximum(energies, 1e-60))
    mean: NDArray[np.float64] = theory.ber_awgn(ebn0_db[..., None] + gains, modulation).mean(-1)
    return mean


class FixedChannel(Part, Channel):
    """One impulse response for every frame, or a set of measured ones. None is rescaled.

    Attributes:
        taps: One value a chip: (taps,), which every pair of antennas sees, (rx, taps) or
            (rx, tx, taps). Of (responses, rx, tx, taps), each frame takes one at random. A
            ``.npy``, ``.npz`` or ``.mat`` file gives the same, as does
            ``{"file": ..., "variable": "data.h", "axes": ["responses", "taps"]}``.
        rx: Receive antennas; by default one for each row of ``taps``.
        chip_rate: Chips a second. It is needed only for throughput.

    >>> proakis_b = mcbs.FixedChannel(taps=[0.407, 0.815, 0.407])
    >>> link = mcbs.Link(scheme="sc_fde", channel=proakis_b, receiver="per_tone")
    >>> mcbs.simulate(link, ebn0_db=15, rng=1)["PerTone"].ber.round(2)
    array([0.02])
    """

    kind = "fixed"

    taps: Annotated[Any, BeforeValidator(_checked_taps)]
    rx: Antennas = Field(default_factory=lambda given: _antennas(given.get("taps", np.ones(1))))
    chip_rate: ChipRate | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_file(cls, keys: dict[str, Any]) -> dict[str, Any]:
        if (source := _source(keys.get("taps"))) is None:
            return keys
        taps = read_responses(source, keys.get("rx"))
        with within(source.file):
            _doubt_file(source.file, _checked_taps(taps))
        return keys | {"taps": taps}

    @cached_property
    def _powers(self) -> NDArray[np.float64]:
        return _mean_powers(self.taps)

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(self.taps.astype("<c16", copy=False)).hexdigest()

    def advice_on_length(self) -> str | None:
        return _wrapped(self._powers)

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
        taps = {"sha256": self._digest, "shape": list(self.taps.shape)}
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
        return ber_over_responses(ebn0_db, modulation, self.given_responses(tx))
