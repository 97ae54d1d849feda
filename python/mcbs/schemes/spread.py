"""What the built-in schemes share: codes, scrambling, a pilot and a space-time code."""

from abc import abstractmethod
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from mcbs._support import limits
from mcbs._support.arrays import ComplexArray
from mcbs._support.part import Part, Whole
from mcbs.dsp.space_time import SpaceTimeCode
from mcbs.errors import InputError, at_most
from mcbs.schemes.base import Scheme
from mcbs.schemes.block_map import BlockMap
from mcbs.schemes.layout import FrameLayout
from mcbs.signals.received_frame import ReceivedFrame

Count = Annotated[Whole, Field(ge=1, le=limits.FRAME_SAMPLES)]
Spreading = Annotated[Whole, Field(ge=1, le=limits.SPREADING)]
Guard = Annotated[Whole, Field(ge=0, le=limits.TAPS)]
Gap = Annotated[Whole, Field(ge=0, le=limits.FRAME_SAMPLES)]


class SpreadScheme(Part, Scheme):
    """A frame is a run of space-time codewords, or of blocks without such a code."""

    # Each scheme declares these keys after those that set their defaults.
    if TYPE_CHECKING:
        users: int = 1
        blocks: int = 1
        tx: int = 1
        frame_gap: int = 0

    @abstractmethod
    def _modulate(self, rows: ComplexArray, scrambling: ComplexArray) -> ComplexArray:
        """The chips for a row of symbols on each of the first codes, in any shape."""

    @abstractmethod
    def _symbol_energy(self, overhead: bool) -> float:
        """The mean energy sent for each symbol, with or without that of the guard."""

    @abstractmethod
    def _layout_keys(self) -> dict[str, Any]:
        """The fields of its :class:`FrameLayout` that do not follow from the keys that all have."""

    def check_values(self) -> None:
        at_most(
            "a frame would have {} chips",
            self.frame_chips,
            limits.FRAME_SAMPLES,
            f"lower blocks = {self.blocks}, or the sizes of a block",
        )

    @property
    def symbol_energy(self) -> float:
        return self._symbol_energy(False)

    @cached_property
    def _layout(self) -> FrameLayout:
        common = {"users": self.users, "symbols": self.frame_symbols, "chips": self.frame_chips}
        energies = {
            "energy": self._symbol_energy(False),
            "charged_energy": partial(self._symbol_energy, True),
        }
        return FrameLayout(
            **{"codewords": self.blocks, **common, **energies, **self._layout_keys()}
        )

    def frame_layout(self) -> FrameLayout:
        return self._layout

    @property
    def space_time_code(self) -> SpaceTimeCode:
        return SpaceTimeCode.of(self.tx)

    def block_map(self, taps: int) -> BlockMap:
        raise InputError(
            f"it needs blocks with guards between them, which {type(self).__name__} does not "
            "send; use OTFS, OTSM, AFDM, MCBS, CIBS, MCCDMA, OFDM or SCFDE"
        )

    def _known_chips(self, frame: ReceivedFrame) -> ComplexArray:
        """What is sent when all the data are zeros."""
        zeros = np.zeros((len(frame.chips), self.users, self.frame_symbols), frame.chips.dtype)
        code = frame.scrambling_code if self._layout.scrambled else None
        return self.modulate(zeros, scrambling_code=code, pilot_symbols=frame.pilot_symbols)

    def modulate(
        self,
        symbols: ComplexArray,
        *,
        scrambling_code: ArrayLike | None = None,
        pilot_symbols: ArrayLike | None = None,
    ) -> ComplexArray:
        s = self._checked_symbols(symbols)
        pilot = self._layout.pilot(pilot_symbols, s)
        rows = s if pilot is None else np.concatenate([pilot[:, None], s], axis=1)
        chips = self._modulate(rows, self._layout.scrambling(scrambling_code, s))
        return chips.reshape(len(s), self.tx, self.frame_chips)


class CodeDivision(SpreadScheme):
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
        free = self.code_count - self.pilot
        if not free:
            raise InputError(
                "pilot = True takes the only code; raise spreading, or give more codes"
            )
        if self.users > free:
            codes = "spreading" if self.code_count == self.spreading else "the rows of codes"
            raise InputError(
                f"users = {self.users} must be from 1 to {codes} = {self.code_count}, the number "
                f"of codes{', less one for the pilot' * self.pilot}; lower users or raise spreading"
            )
        super().check_values()

    @property
    def code_count(self) -> int:
        return self.spreading

    def _layout_keys(self) -> dict[str, Any]:
        return {
            "guard": self.guard,
            "block_chips": self.frame_chips // self._guards - self.guard,
            "pilots": int(self.pilot),
            "scrambled": self.scrambling,
            "scrambling_chips": self._scrambling_chips,
            "despreading": "tones",
        }

    @property
    def _guards(self) -> int:
        """In a frame."""
        return self.blocks * self.space_time_code.slots * self.spreading

    @property
    @abstractmethod
    def _scrambling_chips(self) -> int:
        """The length of a frame's scrambling code."""

    def check_uplink(self) -> None:
        if self.pilot:
            raise InputError(
                "direction = 'uplink' gives each user a channel of its own, so one pilot cannot "
                "serve them; set pilot = False, and learn the channels with csi = 'training'"
            )
