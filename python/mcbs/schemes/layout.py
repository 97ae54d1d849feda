"""How a scheme lays out a frame, which is all that most of a link needs to know of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbs import dsp
from mcbs._support.arrays import ComplexArray, complex_array, require_shape, scanning
from mcbs._support.randomness import fixed_words
from mcbs.errors import InputError
from mcbs.schemes.pilots import PilotChips, PilotTones


@dataclass(frozen=True, kw_only=True)
class FrameLayout:
    users: int
    #: One user's.
    symbols: int
    chips: int
    #: The mean energy of a symbol that counts towards Eb.
    energy: float
    #: Gives the same with the guard's, which can take a while to work out.
    charged_energy: Callable[[], float]
    #: Of a space-time code, or blocks without one. The receiver's CSI holds for one of them.
    codewords: int = 1
    #: The chips at the start of a codeword that a receiver drops.
    prefix: int = 0
    #: The longest channel memory that does no harm, and the key that sets it.
    guard: int = 0
    guard_key: str = "guard"
    relies_on_guard: bool = True
    #: The chips between two guards.
    block_chips: int
    #: Where a codeword has several blocks, the chips at the start of each that a receiver drops.
    block_prefix: int = 0
    #: The share of the tones that its power lies on.
    band_share: float = 1.0
    #: The idle chips after the frame that hold its echo, for a front end that reads them.
    silence: int = 0
    #: The codes before the first user's.
    pilots: int = 0
    pilot_chips: PilotChips | None = field(default=None, compare=False)
    pilot_tones: PilotTones | None = field(default=None, compare=False)
    scrambled: bool = False
    scrambling_chips: int = 0
    #: Whether each frame can have a scrambling code and a pilot of its own.
    fresh_codes: bool = True
    #: What its despreader offers to the receivers that need more than a tone model.
    despreading: Literal["tones", "fingers"] | None = None
    #: What the base station does with its CSI. Each mobile then needs a channel of its own.
    precoding: Literal["prefilter", "tone beams", "frame beams"] | None = None
    #: Whether a block of the tone model holds one symbol of every user.
    shared_blocks: bool = False
    #: A user's symbols are the rows of a grid, and each of its columns is a block of that model.
    columns: int = 1
    #: Where a symbol is a few chips, their number and their spacing. Else it fills its codeword.
    repeats: tuple[int, int] | None = None

    @property
    def mobiles(self) -> int:
        """The receivers that are simulated."""
        return self.users if self.precoding else 1

    @property
    def air_chips(self) -> int:
        return self.chips + self.silence

    @cached_property
    def chip_power(self) -> float:
        """Of all users and antennas together, on the tones that are in use."""
        energy = (self.users + self.pilots) * self.symbols * self.charged_energy()
        return energy / self.chips / self.band_share

    @property
    def user_codes(self) -> range:
        return range(self.pilots, self.pilots + self.users)

    @cached_property
    def spans(self) -> NDArray[np.int_]:
        """The first chip of each codeword that a receiver uses, and its end: (2, codewords)."""
        edges = np.arange(self.codewords + 1) * (self.chips // self.codewords)
        return np.stack([edges[:-1] + self.prefix, edges[1:]])

    @property
    def windows(self) -> tuple[int, slice]:
        """The frame's blocks, or else its codewords: their number, and the chips of each's own."""
        count, rest = divmod(self.chips, self.block_chips + self.guard)
        if rest or count % self.codewords:
            return self.codewords, slice(self.prefix, None)
        first = self.block_prefix or self.prefix
        return count, slice(first, first + self.block_chips)

    def to_blocks(self, values: NDArray[Any]) -> NDArray[Any]:
        """From (frames, users, symbols, ...) to the order of a tone model, but for its shape."""
        if self.shared_blocks:
            return np.ascontiguousarray(values.swapaxes(1, 2))
        return self.by_column(values)

    def by_column(self, values: NDArray[Any], back: bool = False) -> NDArray[Any]:
        """Reads each user's grid column after column: (frames, users, symbols · any, ...)."""
        if self.columns == 1:
            return values
        sides = (self.symbols // self.columns, self.columns)[:: -1 if back else 1]
        each = math.prod(values.shape[2:]) // self.symbols
        return values.reshape(*values.shape[:2], *sides, each).swapaxes(2, 3).reshape(values.shape)

    def from_blocks(self, values: NDArray[Any]) -> NDArray[Any]:
        """From the blocks of a tone model to (frames, users, symbols)."""
        if self.shared_blocks:
            return values.reshape(len(values), self.symbols, self.users).mT
        return self.by_column(values.reshape(len(values), self.users, self.symbols), back=True)

    def from_mobiles(self, values: NDArray[Any]) -> NDArray[Any]:
        """Each mobile's own symbols, of (frames · mobiles, users or 1, symbols)."""
        if not self.precoding:
            return values
        each = values.reshape(-1, self.users, *values.shape[1:])
        return each[:, :, 0] if each.shape[2] == 1 else each.diagonal(axis1=1, axis2=2).mT

    def blocks_hit(self, flags: NDArray[np.bool_], users: slice) -> int:
        """How many of an estimate's flagged blocks, (frames, blocks), belong to these users."""
        if (self.shared_blocks and not self.precoding) or flags.shape[1] % self.users:
            return int(flags.sum())
        return int(flags.reshape(len(flags), self.users, -1)[:, users].sum())

    def scrambling(self, code: ArrayLike | None, signal: ComplexArray) -> ComplexArray:
        """The given or the built-in code for the frames of ``signal``: (frames, chips)."""
        length = self.scrambling_chips
        if code is None:
            code = built_in_qpsk("scrambling", length) if self.scrambled else np.ones(length)
        elif not self.scrambled:
            raise InputError("scrambling_code is given, but scrambling = False; drop one")
        chips = _row_for_each_frame("scrambling_code", code, signal, chips=length)
        if scanning() and (abs(abs(chips) - 1) > 1e-4).any():
            raise InputError("scrambling_code must have unit modulus; divide it by its abs()")
        return chips

    def pilot(self, symbols: ArrayLike | None, signal: ComplexArray) -> ComplexArray | None:
        """Likewise for the pilot, if there is one: (frames, symbols)."""
        if not self.pilots:
            if symbols is not None:
                raise InputError("pilot_symbols is given, but pilot = False; drop one")
            return None
        given = built_in_qpsk("pilot", self.symbols) if symbols is None else symbols
        return _row_for_each_frame("pilot_symbols", given, signal, symbols=self.symbols)


def built_in_qpsk(label: str, length: int) -> ComplexArray:
    return dsp.modulate(fixed_words(label, 2 * length) & 1, "qpsk")


def _row_for_each_frame(
    name: str, value: ArrayLike, signal: ComplexArray, **length: int
) -> ComplexArray:
    rows = complex_array(name, value, dtype=signal.dtype)
    if rows.ndim == 1:
        rows = np.tile(rows, (len(signal), 1))
    require_shape(name, rows, frames=len(signal), **length)
    return rows
