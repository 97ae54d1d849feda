"""The constellations: those that have names, and a user's own points."""

from collections.abc import Mapping
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mcbs._support.arrays import ComplexArray, complex_array, frozen
from mcbs._support.kinds import from_table
from mcbs._support.plain_data import as_code, from_plain_array, to_plain
from mcbs.errors import InputError, one_of, shown, spelt, within

_SQUARE = 16, 64, 256, 1024, 4096
BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2, "8psk": 3, "16psk": 4}
BITS_PER_SYMBOL |= {f"{points}qam": points.bit_length() - 1 for points in _SQUARE}
_OTHER_NAMES = {"4qam": "qpsk", "psk8": "8psk", "psk16": "16psk", "qam4": "qpsk"}
_OTHER_NAMES |= {f"qam{points}": f"{points}qam" for points in _SQUARE}


class Constellation:
    """A modulation of your own. It goes wherever a modulation's name does.

    Attributes:
        points: From 2 to 4096 of them, a power of two. ``points[i]`` carries the bits of i, with
            the first bit as the highest. They are scaled to a mean energy of 1.
        bits_per_symbol: The bits that a point carries.

    >>> mcbs.Constellation(points=[3, 3j, -3j, -3]).points.tolist()[:2]
    [(1+0j), 1j]
    """

    def __init__(self, points: ArrayLike) -> None:
        with within(type(self).__name__):
            self._points = frozen(_normalised(points))

    @property
    def points(self) -> ComplexArray:
        return self._points

    @property
    def bits_per_symbol(self) -> int:
        return len(self._points).bit_length() - 1

    def as_table(self) -> dict[str, Any]:
        return {"kind": "constellation", "points": to_plain(self._points)}

    def __repr__(self) -> str:
        return f"Constellation(points={as_code(self._points)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Constellation) and np.array_equal(self._points, other._points)

    def __hash__(self) -> int:
        return hash(tuple(self._points.tolist()))

    def __reduce__(self) -> tuple[type["Constellation"], tuple[ComplexArray]]:
        return Constellation, (self._points,)


#: A name in ``BITS_PER_SYMBOL``, or points.
Modulation: TypeAlias = str | Constellation


def _normalised(given: ArrayLike) -> ComplexArray:
    points = complex_array("points", from_plain_array("points", given), "points", np.complex128)
    if len(points).bit_count() != 1 or not 2 <= len(points) <= _SQUARE[-1]:
        raise InputError(
            f"points has {len(points)} values; give one for each pattern of bits: 2, 4, 8, ... "
            f"or {_SQUARE[-1]}"
        )
    unit = points / (abs(points).max() or 1.0)
    _, distinct = np.unique(unit.round(9), return_index=True)
    if len(distinct) < len(points):
        raise InputError(
            f"points holds {shown(np.delete(points, distinct)[0].item())} twice, so two patterns "
            "of bits could not be told apart; move one"
        )
    # Points that are scaled already stay as they are, so a saved constellation equals its source.
    if abs(np.mean(abs(points) ** 2) - 1) < 1e-12:
        return points
    return np.asarray(unit / np.sqrt(np.mean(abs(unit) ** 2)))


def checked_modulation(modulation: object) -> Modulation:
    if isinstance(modulation, Constellation):
        return modulation
    if isinstance(modulation, Mapping):
        if (
            set(modulation) - {"kind"} != {"points"}
            and modulation.get("kind", "constellation") == "constellation"
        ):
            raise InputError(
                f"modulation = {shown(modulation)} must be a name, or have only points"
            )
        table = {"kind": "constellation", **modulation}
        return from_table("modulation", table, Constellation, {"constellation": Constellation})
    if isinstance(modulation, str) and modulation in BITS_PER_SYMBOL:
        return modulation
    if isinstance(modulation, list | tuple | np.ndarray):
        raise InputError(
            f"modulation = {shown(modulation)} must be a name; for points of your own write "
            "Constellation(points=...), or in a scenario { points = ... }"
        )
    other = spelt(modulation, _OTHER_NAMES)
    return _OTHER_NAMES[other] if other else one_of("modulation", modulation, BITS_PER_SYMBOL)


def bits_per_symbol(modulation: Modulation) -> int:
    checked = checked_modulation(modulation)
    return BITS_PER_SYMBOL[checked] if isinstance(checked, str) else checked.bits_per_symbol


def for_core(modulation: Modulation) -> int | ComplexArray:
    """The bits in a symbol where the core knows the points by them, and else the points."""
    checked = checked_modulation(modulation)
    if isinstance(checked, Constellation):
        return checked.points
    return _psk16() if checked == "16psk" else BITS_PER_SYMBOL[checked]


@cache
def _psk16() -> ComplexArray:
    """Labelled as 8-PSK is: two signs, then a Gray code from the real axis to the imaginary."""
    quadrant = np.exp(1j * np.pi / 16 * np.array([1, 3, 7, 5]))
    return frozen(np.concatenate([quadrant, quadrant.conj(), -quadrant.conj(), -quadrant]))


def with_points(constellation: int) -> str:
    """The name of the modulation that has this many points; QAM where there are two."""
    for name, bits in reversed(BITS_PER_SYMBOL.items()):
        if constellation == 1 << bits:
            return name
    raise InputError(
        f"constellation = {shown(constellation)} must be 2, 4, 8, 16, 64, 256, 1024 or 4096"
    )
