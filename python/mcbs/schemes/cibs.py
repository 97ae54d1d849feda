"""Chip-interleaved block-spread CDMA (Zhou and Giannakis), also known as SCBT-DS-CDMA."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from mcbs import _core, dsp
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, complex_array, frozen, output, real_array
from mcbs._support.part import Part, Whole
from mcbs._support.plain_data import from_plain_array
from mcbs.dsp.precoder import Precoder
from mcbs.dsp.transform import NO_MATRIX, check_walsh
from mcbs.errors import InputError, one_of, whole_number, within
from mcbs.schemes.block_map import BlockMap, RowCodes
from mcbs.schemes.layout import built_in_qpsk
from mcbs.schemes.spread import CodeDivision, Count, Guard, Spreading
from mcbs.schemes.tones import Grid, ToneScheme
from mcbs.signals.banded_model import Blocks
from mcbs.signals.channel_estimate import ChannelEstimate
from mcbs.signals.received_frame import ReceivedFrame


def _checked_codes(value: Any) -> str | ComplexArray:
    if isinstance(value, str):
        return one_of("codes", value, ("walsh", "dft"))
    rows = complex_array("codes", from_plain_array("codes", value), "codes, chips", np.complex128)
    length = whole_number("the chips in a row of codes", rows.shape[1], 1, limits.SPREADING)
    whole_number("the rows of codes (one code a row)", len(rows), 1, length)
    errors = abs(rows @ rows.conj().T - np.eye(len(rows)))
    if not errors.max() <= 1e-5:
        a, b = np.unravel_index(errors.argmax(), errors.shape)
        fault = (
            f"row {a} has the norm {np.linalg.norm(rows[a]):.6g}; divide each row by its norm"
            if a == b
            else f"rows {a} and {b} have an inner product of size {errors[a, b]:.3g}, so their "
            "users would interfere; take the rows of a unitary matrix"
        )
        raise InputError(f"codes must be orthonormal, but {fault}")
    return frozen(rows)


def _checked_precoder(value: Any) -> str | ComplexArray:
    if isinstance(value, str):
        return one_of("precoder", value, ("none", "ifft"))
    with within("precoder"):
        matrix = (value if isinstance(value, Precoder) else Precoder.from_matrix(value)).matrix
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"precoder has shape {matrix.shape}; it must be (block, block)")
    return frozen(matrix)


def _checked_loading(value: Any) -> NDArray[np.float64] | None:
    if value is None:
        return None
    powers = real_array("loading", value, "block", low=0, high=1e12)
    if not powers.any():
        raise InputError("loading needs a power above 0; raise one")
    least = 1e-12 * max(powers.max(), 1)
    if (tiny := (powers > 0) & (powers < least)).any():
        raise InputError(
            f"loading[{tiny.argmax()}] = {powers[tiny][0]:g} is below {least:g}; "
            "set it to 0 to leave that symbol out"
        )
    return frozen(powers)


def _code_shape(given: dict[str, Any]) -> tuple[int, int]:
    """The number of codes and their length."""
    codes = given["codes"]
    return (given.get("spreading", 16),) * 2 if isinstance(codes, str) else codes.shape


def _default_block(given: dict[str, Any]) -> int:
    arrays = (given[key] for key in ("precoder", "loading") if isinstance(given[key], np.ndarray))
    return len(next(arrays, range(12)))


class _Codes(Part):
    """A base of its own puts this key before those whose defaults it sets."""

    codes: Annotated[Any, BeforeValidator(_checked_codes)] = "walsh"


class CIBS(CodeDivision, ToneScheme, _Codes):
    """Chip-interleaved block-spread CDMA, or SCBT-DS-CDMA: zero-padded single-carrier blocks.

    A user's block is repeated once for each chip of its code, with a guard interval after every
    repeat. The users stay orthogonal after any channels that the guard covers, in an uplink too.

    Attributes:
        block: Symbols in a block (B; K in the CIBS paper).
        guard: The zero padding after each repeat, in chips (μ; L in the CIBS paper).
        codes: ``"walsh"``; ``"dft"``, the simplest AMOUR codes, for any ``spreading``; or a matrix
            with an orthonormal code in each row, which sets the default of ``spreading``.
        spreading: The length of the codes (N).
        pilot: Send known symbols on the first code, with one user's power.
        users: Active users (M); by default one for each free code.
        precoder: ``"none"``, ``"ifft"``, or a (block, block) matrix that is applied in time.
        loading: A power for each symbol, applied before the precoder. A symbol of power 0 is not
            sent. ``dsp.water_fill`` makes one. It or a matrix sets the default of ``block``.
        fill: ``"zeros"``, or ``"known"`` for a guard of known symbols, which gives one PSK user a
            constant modulus. The receiver subtracts their echo.
        tx: Transmit antennas. 2 use the time-reversal code, and 3 or 4 a rate-1/2 design.
        blocks: Space-time codewords in a frame (I); with one antenna, each user's blocks.
        scrambling: Multiply the codes by a QPSK scrambling code.
        frame_gap: Idle chips between frames.

    >>> round(mcbs.CIBS(tx=2).symbol_rate(3.84e6))
    180000
    """

    kind = "cibs"
    is_single_carrier: ClassVar[bool] = True

    spreading: Spreading = Field(default_factory=lambda given: _code_shape(given)[1])
    users: Count = Field(
        default_factory=lambda given: max(1, _code_shape(given)[0] - given["pilot"])
    )
    guard: Guard = 4
    precoder: Annotated[Any, BeforeValidator(_checked_precoder)] = "none"
    loading: Annotated[Any, BeforeValidator(_checked_loading)] = None
    block: Annotated[Whole, Field(ge=1, le=limits.TONES)] = Field(default_factory=_default_block)
    fill: Literal["zeros", "known"] = "zeros"

    def check_values(self) -> None:
        if isinstance(self.codes, np.ndarray):
            if self.codes.shape[1] != self.spreading:
                raise InputError(
                    f"spreading = {self.spreading}, but the rows of codes have "
                    f"{self.codes.shape[1]} chips; leave it out to take their length"
                )
        elif self.codes == "walsh":
            with within("codes = 'walsh' ('dft' takes any length)"):
                check_walsh(self.spreading, 1)
        for key, value in {"precoder": self.precoder, "loading": self.loading}.items():
            if isinstance(value, np.ndarray) and len(value) != self.block:
                raise InputError(
                    f"block = {self.block}, but {key} is for {len(value)} symbols; "
                    "leave block out to take its size"
                )
        most = limits.TONES if self._plain else limits.MATRIX_SIDE
        whole_number("block + guard", self.block + self.guard, 1, most)
        super().check_values()

    @property
    def frame_symbols(self) -> int:
        return self.blocks * self.space_time_code.streams * len(self._sent)

    @property
    def frame_chips(self) -> int:
        return self._scrambling_chips * self.space_time_code.slots * (self.block + self.guard)

    @property
    def _scrambling_chips(self) -> int:
        return self.blocks * self.spreading

    @property
    def code_count(self) -> int:
        return self.spreading if isinstance(self.codes, str) else len(self.codes)

    @property
    def _code_set(self) -> tuple[str, ComplexArray]:
        return (self.codes, NO_MATRIX) if isinstance(self.codes, str) else ("matrix", self.codes)

    @property
    def _precoder_name(self) -> str:
        return self.precoder if isinstance(self.precoder, str) else "matrix"

    @property
    def _plain(self) -> bool:
        return self._precoder_name == "none" and self.loading is None

    @cached_property
    def _sent(self) -> NDArray[np.intp]:
        """The symbols of a block that have power."""
        return np.arange(self.block) if self.loading is None else np.flatnonzero(self.loading)

    def _precode(self, symbols: ComplexArray) -> ComplexArray:
        """(..., symbols sent) -> (..., block), in time."""
        if self.loading is not None:
            loaded = np.zeros((*symbols.shape[:-1], self.block), symbols.dtype)
            loaded[..., self._sent] = symbols * np.sqrt(self.loading[self._sent])
            symbols = loaded
        if self._precoder_name == "matrix":
            return self._matrix.apply(symbols)
        return dsp.ofdm_modulate(symbols, guard=0) if self._precoder_name == "ifft" else symbols

    @cached_property
    def _matrix(self) -> Precoder:
        return Precoder.from_matrix(self.precoder)

    def _modulate(self, rows: ComplexArray, scrambling: ComplexArray) -> ComplexArray:
        code = self.space_time_code
        symbols = rows.reshape(*rows.shape[:2], self.blocks, code.streams, len(self._sent))
        chips = output((len(rows), self.tx, *self._chip_axes), rows.dtype)
        blocks = self._precode(symbols)
        _core.single_carrier_modulate(blocks, self._code_set, scrambling, code.table, chips)
        if self.fill == "known":
            chips[..., self.block :] = self._filler(rows.shape[1])
        return chips

    @property
    def _chip_axes(self) -> tuple[int, int, int, int]:
        return self.blocks, self.spreading, self.space_time_code.slots, self.block + self.guard

    def transmit_uplink(self, symbols: ComplexArray, code: ComplexArray | None) -> ComplexArray:
        chips = super().transmit_uplink(symbols, code)
        if self.fill == "known":
            # Each user fills the guards with its own share of the power.
            chips.reshape(-1, self.block + self.guard)[:, self.block :] /= math.sqrt(self.users)
        return chips

    def _filler(self, senders: int) -> ComplexArray:
        """The known symbols of every guard, with the mean power of that many users' chips."""
        amplitude = self.space_time_code.scale * np.sqrt(
            senders * self._chip_energy / self.spreading
        )
        return np.asarray(amplitude * built_in_qpsk("guard", self.guard))

    def _echo(self, csi: ChannelEstimate) -> ComplexArray:
        """What the known symbols alone would leave: (frames, rx, frame_chips)."""
        frames, senders, spans, rx, _, _ = csi.taps.shape
        period, length = self.block + self.guard, self.frame_chips // spans
        filler = self._filler(self._layout.user_codes.stop // senders)
        # Each span follows the guard before it, except the first, which follows silence.
        chips = np.zeros((frames, spans, 1, period + length), csi.taps.dtype)
        chips.reshape(-1, period)[:, self.block :] = filler
        chips[:, 0, :, :period] = 0
        echo = dsp.fir(chips, csi.noisy_taps().sum(axis=(1, 4))[:, :, :, None])
        return echo[..., period:].swapaxes(1, 2).reshape(frames, rx, self.frame_chips)

    def check_without_csi(self, name: str) -> None:
        if self.fill == "known":
            raise InputError(
                f"{name} has no taps with which to subtract the echo of fill = 'known'; "
                "use fill = 'zeros'"
            )

    def tone_grid(self, taps: int, overlap_add: bool = False) -> Grid:
        if not overlap_add:
            memory = taps - 1 if self._plain and taps - 1 <= self.guard else None
            return Grid(precoder=self._padded_theta, size=self.block + self.guard, memory=memory)
        if self.guard > self.block:
            raise InputError(
                f"overlap_add = True folds guard = {self.guard} chips onto block = {self.block}; "
                "raise block to at least the guard"
            )
        folded = 1 + self.guard / self.block
        if self._precoder_name != "ifft":
            return Grid(precoder=self._folded_theta, size=self.block, noise_factor=folded)
        # Each symbol has a tone to itself, as in OFDM.
        loaded, count = self.loading is not None, len(self._sent)
        return Grid(
            precoder=Precoder.identity(tones=count, block=count),
            size=self.block,
            order=self._sent if loaded else None,
            amplitudes=np.sqrt(self.loading[self._sent]) if loaded else None,
            noise_factor=folded,
        )

    @cached_property
    def _padded_theta(self) -> Precoder:
        return self._theta(self.block + self.guard)

    @cached_property
    def _folded_theta(self) -> Precoder:
        return self._theta(self.block)

    def _theta(self, tones: int) -> Precoder:
        fft = Precoder.fft(tones=tones, block=self.block)
        if self._plain:
            return fft
        columns = self._precode(np.eye(len(self._sent), dtype=np.complex128))
        return Precoder.from_matrix(fft.apply(columns).T)

    def _layout_keys(self) -> dict[str, Any]:
        repeats = self.space_time_code.slots * self.spreading, self.block + self.guard
        return super()._layout_keys() | (
            {"repeats": repeats} if self._precoder_name == "none" else {}
        )

    @property
    def _blocks(self) -> Blocks:
        return Blocks(self._scrambling_chips, self.block, self.guard, False)

    def block_map(self, taps: int) -> BlockMap:
        grid, known = Grid(precoder=self._folded_theta, size=self.block), self.fill == "known"
        if self.loading is not None:
            grid = replace(grid, amplitudes=self.loading)
        if not self._plain:
            return self._block_map(self._blocks, grid, known)
        rows = np.arange(self.frame_symbols).reshape(self.blocks, 1, self.block)
        return self._block_map(
            self._blocks,
            grid,
            known,
            chip_groups=rows.repeat(self.spreading, axis=1).ravel(),
            symbol_groups=np.tile(rows.ravel(), (self.users, 1)),
            row_codes=RowCodes(self._code_set, self._layout.user_codes),
        )

    def code_branches(self, frame: ReceivedFrame, grid: Grid, codes: int) -> ComplexArray:
        shape = self.blocks, codes, frame.chips.shape[1] * self.space_time_code.slots, grid.size
        return grid.select(self._demodulate(frame, None, shape))

    def _streams(self, frame: ReceivedFrame, grid: Grid, weights: ComplexArray) -> ComplexArray:
        if grid.order is not None:
            return super()._streams(frame, grid, weights)
        shape = self.users, self.blocks, self.space_time_code.streams, grid.size
        return self._demodulate(frame, (weights, self._layout.pilots), shape)

    def _demodulate(
        self, frame: ReceivedFrame, weights: tuple[ComplexArray, int] | None, shape: tuple[int, ...]
    ) -> ComplexArray:
        v = frame.body()
        if self.fill == "known":
            v = v - self._echo(frame.channel())
        v, out = v.reshape(*v.shape[:2], *self._chip_axes), output((len(v), *shape), v.dtype)
        given = v, self._code_set, frame.scrambling_code, self.space_time_code.table
        _core.single_carrier_demodulate(*given, self.block, weights, out)
        return out

    @cached_property
    def _chip_energy(self) -> float:
        """The mean over a block, before spreading."""
        powers = np.ones(self.block) if self.loading is None else self.loading
        if self._precoder_name == "matrix":
            powers = powers * np.sum(abs(self.precoder) ** 2, axis=0)
        return float(powers.mean())

    def _symbol_energy(self, overhead: bool) -> float:
        filled = self.guard if overhead and self.fill == "known" else 0
        return self._chip_energy * (self.block + filled) / len(self._sent)
