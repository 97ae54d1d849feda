"""What a link asks of a scheme."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from mcbs import dsp
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, complex_array, real_number, require_shape, scanning
from mcbs._support.part import Part, Whole
from mcbs._support.randomness import fixed_words
from mcbs.dsp.space_time import SpaceTimeCode
from mcbs.errors import InputError, at_most
from mcbs.signals.received_frame import ChannelEstimate

Count = Annotated[Whole, Field(ge=1, le=limits.FRAME_SAMPLES)]
Spreading = Annotated[Whole, Field(ge=1, le=limits.SPREADING)]
Guard = Annotated[Whole, Field(ge=0, le=limits.TAPS)]
Gap = Annotated[Whole, Field(ge=0, le=limits.FRAME_SAMPLES)]


class Scheme(Part):
    """A transmitter. A frame is a run of space-time codewords, or of blocks without such a code."""

    # Every scheme has these keys. Each declares them after the keys that set their defaults.
    if TYPE_CHECKING:
        users: int = 1
        blocks: int = 1
        tx: int = 1
        frame_gap: int = 0

    #: The key that sets the longest channel memory which does no harm.
    _guard_key: ClassVar[str] = "guard"

    @property
    @abstractmethod
    def frame_symbols(self) -> int:
        """One user's symbols in a frame."""

    @property
    @abstractmethod
    def frame_chips(self) -> int:
        """The chips in a frame, with their guards and without the gap."""

    @abstractmethod
    def _modulate(self, rows: ComplexArray, scrambling: ComplexArray) -> ComplexArray:
        """The chips for a row of symbols on each of the first codes, in any shape."""

    @abstractmethod
    def _symbol_energy(self, overhead: bool) -> float:
        """The mean energy sent for each symbol, with or without that of the guard."""

    def check_values(self) -> None:
        at_most(
            "a frame would have {} chips",
            self.frame_chips,
            limits.FRAME_SAMPLES,
            f"lower blocks = {self.blocks}, or the sizes of a block",
        )

    def _check_uplink(self) -> None:
        if self._pilots:
            raise InputError(
                "direction = 'uplink' gives each user a channel of its own, so one pilot cannot "
                "serve them; set pilot = False, and learn the channels with csi = 'training'"
            )

    @property
    def bandwidth_efficiency(self) -> float:
        """All users' symbols for each chip of air time."""
        return self.users * self.frame_symbols / (self.frame_chips + self.frame_gap)

    def symbol_rate(self, chip_rate: float) -> float:
        """One user's symbols a second, at ``chip_rate`` chips a second."""
        rate = real_number("chip_rate", chip_rate, low=1)
        return rate * self.bandwidth_efficiency / self.users

    def transmit(
        self,
        symbols: ArrayLike,
        *,
        scrambling_code: ArrayLike | None = None,
        pilot_symbols: ArrayLike | None = None,
    ) -> ComplexArray:
        """(frames, users, frame_symbols) -> (frames, tx, frame_chips).

        ``scrambling_code`` and ``pilot_symbols`` are one row for all frames, or a row for each. By
        default every frame uses one built-in QPSK sequence of each.
        """
        s = self._checked_symbols(symbols)
        pilot = self._pilot(pilot_symbols, s)
        rows = s if pilot is None else np.concatenate([pilot[:, None], s], axis=1)
        return self._chips(rows, self._scrambling(scrambling_code, s), senders=rows.shape[1])

    def _transmit_apart(
        self, symbols: ArrayLike, scrambling_code: ArrayLike | None
    ) -> ComplexArray:
        """What each user sends in an uplink: (frames, users, tx, frame_chips)."""
        s = self._checked_symbols(symbols)
        frames, users, length = s.shape
        rows = np.zeros((frames, users, users, length), s.dtype)
        rows[:, range(users), range(users)] = s
        code = self._scrambling(scrambling_code, s).repeat(users, axis=0)
        chips = self._chips(rows.reshape(-1, users, length), code, senders=1)
        return chips.reshape(frames, users, self.tx, self.frame_chips)

    def _steer(
        self, symbols: ComplexArray, scrambling: ComplexArray, base: ChannelEstimate
    ) -> tuple[ComplexArray, ComplexArray]:
        """For a scheme that is :attr:`_steered`, the chips and an frame's ``steering``."""
        raise InputError(f"taps is given, but this {type(self).__name__} sends without; drop it")

    @property
    def _steered(self) -> bool:
        """Whether the base uses CSI, so that each mobile needs a channel of its own."""
        return False

    @property
    def _serves_several_antennas(self) -> bool:
        return False

    @property
    def _listeners(self) -> int:
        """The receivers that are simulated."""
        return self.users if self._steered else 1

    def _chips(self, rows: ComplexArray, scrambling: ComplexArray, senders: int) -> ComplexArray:
        """``senders`` of the rows are not silent."""
        return self._modulate(rows, scrambling).reshape(len(rows), self.tx, self.frame_chips)

    def _checked_symbols(self, symbols: ArrayLike) -> ComplexArray:
        s = complex_array("symbols", symbols)
        require_shape("symbols", s, frames=None, users=self.users, symbols=self.frame_symbols)
        return s

    def _by_user(self, values: NDArray[Any]) -> NDArray[Any]:
        """From the order of an estimate to (frames, users, frame_symbols)."""
        return values.reshape(len(values), self.users, self.frame_symbols)

    def _blocks_hit(self, flags: NDArray[np.bool_], users: slice) -> int:
        """How many of an estimate's flagged blocks, (frames, blocks), belong to these users."""
        return int(flags.reshape(len(flags), self.users, -1)[:, users].sum())

    @property
    def _space_time(self) -> SpaceTimeCode:
        return SpaceTimeCode.of(self.tx)

    @property
    def _codewords(self) -> int:
        return self.blocks

    @property
    def _spans(self) -> NDArray[np.int_]:
        """The first chip of each codeword that a receiver uses, and its end: (2, codewords)."""
        edges = np.arange(self._codewords + 1) * (self.frame_chips // self._codewords)
        return np.stack([edges[:-1], edges[1:]])

    @property
    def _guard_chips(self) -> int:
        return int(getattr(self, self._guard_key))

    @property
    def _relies_on_guard(self) -> bool:
        return True

    @property
    def _pilots(self) -> int:
        """The codes before the first user's."""
        return 0

    @property
    def _user_codes(self) -> range:
        return range(self._pilots, self._pilots + self.users)

    @property
    def _scrambled(self) -> bool:
        return False

    @property
    @abstractmethod
    def _scrambling_chips(self) -> int:
        """The length of a frame's scrambling code."""

    def _scrambling(self, code: ArrayLike | None, signal: ComplexArray) -> ComplexArray:
        """The given or the built-in code for the frames of ``signal``: (frames, chips)."""
        length = self._scrambling_chips
        if code is None:
            code = built_in_qpsk("scrambling", length) if self._scrambled else np.ones(length)
        elif not self._scrambled:
            raise InputError("scrambling_code is given, but scrambling = False; drop one")
        chips = _row_for_each_frame("scrambling_code", code, signal, chips=length)
        if scanning() and (abs(abs(chips) - 1) > 1e-4).any():
            raise InputError("scrambling_code must have unit modulus; divide it by its abs()")
        return chips

    def _pilot(self, symbols: ArrayLike | None, signal: ComplexArray) -> ComplexArray | None:
        """Likewise for the pilot, if there is one: (frames, frame_symbols)."""
        if not self._pilots:
            if symbols is not None:
                raise InputError("pilot_symbols is given, but pilot = False; drop one")
            return None
        given = built_in_qpsk("pilot", self.frame_symbols) if symbols is None else symbols
        return _row_for_each_frame("pilot_symbols", given, signal, symbols=self.frame_symbols)


class CodeDivision(Scheme):
    """The keys of the schemes that spread along time, with a pilot on the first code or without."""

    spreading: Spreading = 16
    pilot: bool = False
    users: Count = Field(default_factory=lambda given: max(1, given["spreading"] - given["pilot"]))
    guard: Guard = 32
    blocks: Count = 1
    tx: Annotated[Whole, Field(ge=1, le=4)] = 1
    scrambling: bool = True
    frame_gap: Gap = 0

    def check_values(self) -> None:
        free = self._code_count - self._pilots
        if not free:
            raise InputError(
                "pilot = True takes the only code; raise spreading, or give more codes"
            )
        if self.users > free:
            codes = "spreading" if self._code_count == self.spreading else "the rows of codes"
            raise InputError(
                f"users = {self.users} must be from 1 to {codes} = {self._code_count}, the number "
                f"of codes{', less one for the pilot' * self.pilot}; lower users or raise spreading"
            )
        super().check_values()

    @property
    def _code_count(self) -> int:
        return self.spreading

    @property
    def _pilots(self) -> int:
        return int(self.pilot)

    @property
    def _scrambled(self) -> bool:
        return self.scrambling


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
