"""Direct-sequence CDMA, with space-time spreading or the time-reversal code."""

from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from mcbs import _core, dsp
from mcbs._support.arrays import ComplexArray, output
from mcbs._support.part import Part, Whole
from mcbs.dsp.transform import check_walsh
from mcbs.errors import InputError
from mcbs.schemes.front_end import ChannelShape, FrontEnd
from mcbs.schemes.layout import FrameLayout
from mcbs.schemes.spread import CodeDivision, Count, Guard
from mcbs.signals.received_frame import ReceivedFrame
from mcbs.signals.tone_model import ToneModel

_NO_TONES = (
    "this receiver works tone by tone, and DSCDMA has no tones; "
    "it goes with Rake, ChipEqualizer and Decorrelator"
)


class _Mode(Part):
    """A base of its own puts this key before ``tx``, whose default it sets."""

    transmit_mode: Literal["none", "spreading", "time_reversal"] = Field(
        default="none", alias="transmit"
    )


class DSCDMA(CodeDivision, _Mode):
    """Direct-sequence CDMA: each symbol is spread on its own, so multipath mixes the users.

    It goes with :class:`Rake`, :class:`ChipEqualizer` and :class:`Decorrelator`.

    Attributes:
        spreading: The length of the Walsh codes (N), a power of two.
        pilot: Send known symbols on the first code, with one user's power.
        users: Active users (M); by default one for each free code.
        block, guard: ``guard`` zeros follow each ``block`` of symbols.
        transmit: ``"none"``; or, from two antennas, ``"spreading"`` (Alamouti's code on the symbols
            before they are spread) or ``"time_reversal"`` (on blocks of chips, which needs a
            guard). Its attribute is ``transmit_mode``.
        tx: Transmit antennas; ``transmit`` sets them.
        blocks: Space-time codewords in a frame; with one antenna, blocks.
        scrambling: Multiply the chips by a QPSK scrambling code.
        frame_gap: Idle chips between frames.

    >>> scheme = mcbs.DSCDMA(spreading=32, users=4)
    >>> link = mcbs.Link(scheme=scheme, channel=mcbs.Rayleigh(taps=3), receiver="rake")
    >>> mcbs.simulate(link, ebn0_db=10, rng=1)["Rake"].ber.round(2)
    array([0.01])
    """

    kind = "ds_cdma"

    guard: Guard = 0
    tx: Annotated[Whole, Field(ge=1, le=2)] = Field(
        default_factory=lambda given: 1 if given["transmit_mode"] == "none" else 2
    )
    block: Count = 1

    def check_values(self) -> None:
        check_walsh(self.spreading, 1)
        if (self.tx == 1) != (self.transmit_mode == "none"):
            raise InputError(
                f"tx = {self.tx} and transmit = {self.transmit_mode!r} do not go together; "
                "'spreading' and 'time_reversal' use two antennas, and 'none' one"
            )
        super().check_values()

    @property
    def frame_symbols(self) -> int:
        return self.blocks * self.block * self.tx

    @property
    def frame_chips(self) -> int:
        return self.blocks * self.tx * (self.block_chips + self.guard)

    @property
    def block_chips(self) -> int:
        """The chips of a block."""
        return self.block * self.spreading

    @property
    def _codes_symbols(self) -> bool:
        """Whether the space-time code comes before the spreading."""
        return self.transmit_mode == "spreading"

    @property
    def _scrambling_chips(self) -> int:
        return self.blocks * self.block_chips * (2 if self._codes_symbols else 1)

    @property
    def _guards(self) -> int:
        return self.blocks * self.tx

    def _layout_keys(self) -> dict[str, Any]:
        relies = self.guard > 0 or self.transmit_mode == "time_reversal"
        repeats = self.spreading * self.space_time_code.slots, 1
        keys = {"relies_on_guard": relies, "despreading": "fingers", "repeats": repeats}
        return super()._layout_keys() | keys

    def front_end(
        self, received: ComplexArray, taps: ComplexArray, noise_variance: ArrayLike, **options: Any
    ) -> ToneModel:
        raise InputError(_NO_TONES)

    def front_end_for(
        self, channel: ChannelShape, layout: FrameLayout, overlap_add: bool
    ) -> FrontEnd:
        raise InputError(_NO_TONES)

    def _symbol_energy(self, overhead: bool) -> float:
        return 1.0

    def _modulate(self, rows: ComplexArray, scrambling: ComplexArray) -> ComplexArray:
        frames, code = len(rows), self.space_time_code
        # The streams take a user's symbols in turn.
        spread = dsp.spread(rows, spreading=self.spreading)
        spread = spread.reshape(frames, self.spreading, self.blocks, self.block, self.tx)
        blocks = spread.transpose(0, 2, 4, 3, 1).reshape(
            frames, self.blocks, self.tx, self.block_chips
        )
        if self._codes_symbols:
            chips = code.encode(blocks, guard=self.guard)
            chips[..., : self.block_chips] *= scrambling.reshape(
                frames, 1, self.blocks, 2, self.block_chips
            )
            return chips
        blocks = blocks * scrambling.reshape(frames, self.blocks, 1, self.block_chips)
        return code.encode(blocks, reverse=True, guard=self.guard)

    def chip_responses(self, taps: ComplexArray) -> ComplexArray:
        """From each stream of chips to each sequence that the fingers read.

        (..., rx, tx, taps) -> (..., tx, sequences, taps)
        """
        code = self.space_time_code
        if self._codes_symbols:
            return code.scale * taps.swapaxes(-2, -3)
        return code.scale * code.signatures(taps, reverse=True)

    def on_branches(self, vectors: ComplexArray) -> ComplexArray:
        """From a vector for each stream of chips to one for each stream of symbols.

        (..., tx, sequences, fingers) -> (..., tx, branches)
        """
        if self._codes_symbols:
            vectors = self.space_time_code.signatures(vectors.swapaxes(-2, -3))
        *batch, sequences, fingers = vectors.shape
        return vectors.reshape(*batch, sequences * fingers)

    def rake_fingers(
        self,
        frame: ReceivedFrame,
        delays: NDArray[np.intp],
        offsets: NDArray[np.intp],
        memory: int,
        codes: int,
    ) -> ComplexArray:
        """The first ``codes`` despread at each delay: (frames, periods, codes, branches, 1).

        ``offsets``, (frames or 1, blocks or 1), is added to all the delays.
        """
        frames, rx, _ = frame.chips.shape
        n, stride = self.spreading, self.block_chips + self.guard
        before = max(0, -int(offsets.min(initial=0)))
        after = max(0, int(offsets.max(initial=0))) + int(delays.max())
        chips, slots = frame.padded(before, after + memory), self.tx
        starts = np.arange(self.blocks * slots).reshape(-1, slots, 1) * stride + before
        if self.transmit_mode == "time_reversal":
            # The second block is turned round, its echo included, and lies beside the first.
            pairs = chips[:, :, starts + np.arange(self.block_chips + memory)].swapaxes(1, 2)
            pairs[..., 1, :] = pairs[..., 1, ::-1].conj()
            chips = np.pad(pairs, [(0, 0)] * 4 + [(before, after)])
            chips = chips.reshape(frames * self.blocks, 2 * rx, chips.shape[-1])
            starts, slots = np.full((self.blocks, 1, 1), before), 1
        shape = frames, self.blocks, slots, self.block
        starts = np.broadcast_to(
            starts + offsets[..., None, None] + n * np.arange(self.block), shape
        )
        out = output((*shape, codes, chips.shape[1] * len(delays)), chips.dtype)
        if frames:
            scrambling = frame.scrambling_code.reshape(len(chips), -1, n)
            starts = np.ascontiguousarray(starts, np.uintp)
            _core.fingers(np.ascontiguousarray(chips), starts, delays.tolist(), scrambling, out)
        periods, branches = self.blocks * self.block, rx * self.tx * len(delays)
        if self._codes_symbols:
            by_slot = out.reshape(*shape, codes, rx, len(delays)).transpose(0, 1, 3, 4, 5, 2, 6)
            out = self.space_time_code.branches(
                by_slot.reshape(frames, periods, *by_slot.shape[3:])
            )
        return out.reshape(frames, periods, codes, branches, 1)
