"""Multicarrier block-spread CDMA (Petré, Leus, Moonen and De Man)."""

from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BeforeValidator, Field

from mcbs import _core, dsp, limits
from mcbs.arrays import ComplexArray, complex_array, real_array, require_shape
from mcbs.dsp.transform import check_walsh
from mcbs.errors import InputError, one_of, whole_number
from mcbs.part import Whole
from mcbs.precoder import Precoder, precoder_from_table
from mcbs.randomness import fixed_words
from mcbs.schemes.base import Scheme
from mcbs.tone_model import ToneModel, combine_antennas

_NAMED = {"dct": Precoder.dct, "fft": Precoder.fft, "none": Precoder.identity}


def _checked_precoder(value: Any) -> str | Precoder:
    if isinstance(value, str):
        return one_of("precoder", value, _NAMED)
    if isinstance(value, np.ndarray | list):
        return Precoder.from_matrix(value)
    return precoder_from_table(value)


def _size_of_precoder(axis: str, otherwise: int) -> Any:
    return Field(default_factory=lambda given: getattr(given["precoder"], axis, otherwise))


class MCBS(Scheme):
    """Multicarrier block-spread CDMA: precode, block-spread, IFFT, guard.

    Each user's code is applied along time, on every tone alike, so the users stay orthogonal
    after any channel that the guard covers.

    Attributes:
        block: Symbols in a block (B).
        tones: Subcarriers (Q), at least ``block``.
        guard: Chips between OFDM symbols (L).
        guard_type: ``"cp"`` for a cyclic prefix; ``"zp"`` for zero padding and overlap-add.
        spreading: The length of the Walsh codes (N), a power of two.
        users: Active users (M); by default ``spreading``.
        precoder: ``"dct"``, ``"fft"``, ``"none"``, a :class:`Precoder` or a matrix. The last two
            set the defaults of ``block`` and ``tones``.
        tone_interleaver: Send the precoder's outputs on tones in a fixed pseudo-random order.
        blocks: Each user's blocks in a frame.
        scrambling: Multiply the codes by a QPSK scrambling code.
        frame_gap: Idle chips between frames.
        tx: Transmit antennas.

    >>> round(MCBS().symbol_rate(4.096e6))
    199111
    """

    kind = "mcbs"

    precoder: Annotated[str | Precoder, BeforeValidator(_checked_precoder)] = "dct"
    block: Whole = _size_of_precoder("block", 224)
    tones: Whole = _size_of_precoder("tones", 256)
    guard_type: Literal["cp", "zp"] = "cp"
    tone_interleaver: bool = False

    def _check(self) -> None:
        check_walsh(self.spreading, self.users)
        if (self._theta.tones, self._theta.block) != (self.tones, self.block):
            raise InputError(
                f"tones = {self.tones} and block = {self.block}, but the precoder is "
                f"{self._theta.tones} x {self._theta.block}; leave them out to take its sizes"
            )
        formula = "blocks · spreading · (tones + guard)"
        whole_number(formula, self.frame_chips, 1, limits.FRAME_SAMPLES)

    @property
    def frame_symbols(self) -> int:
        return self.blocks * self.block

    @property
    def frame_chips(self) -> int:
        return self.blocks * self.spreading * (self.tones + self.guard)

    def transmit(
        self, symbols: ArrayLike, *, scrambling_code: ArrayLike | None = None
    ) -> ComplexArray:
        """(frames, users, frame_symbols) -> (frames, tx, frame_chips).

        ``scrambling_code`` is (blocks · spreading,), or has a row for each frame. By default every
        frame uses one built-in code.
        """
        s = complex_array("symbols", symbols)
        require_shape("symbols", s, frames=None, users=self.users, symbols=self.frame_symbols)
        frames = len(s)
        by_block = s.reshape(frames, self.users, self.blocks, self.block).swapaxes(1, 2)
        chips = np.empty((frames, self.blocks, self.spreading, self.tones + self.guard), s.dtype)
        _core.spread_ofdm_modulate(
            np.ascontiguousarray(by_block),
            self._theta._for_core,
            self._outputs_by_tone,
            self._scrambling(scrambling_code, s),
            self._guard,
            chips,
        )
        return chips.reshape(frames, self.tx, self.frame_chips)

    def tone_model(
        self,
        received: ArrayLike,
        taps: ArrayLike,
        *,
        noise_variance: ArrayLike,
        scrambling_code: ArrayLike | None = None,
    ) -> ToneModel:
        """The front end: remove the guard, FFT, despread, and combine the receive antennas.

        ``received`` is (frames, rx, frame_chips) and ``taps`` (frames, rx, tx, taps). In the
        model, block i of user m has the index ``m · blocks + i``.
        """
        v = complex_array("received", received)
        require_shape("received", v, frames=None, rx=None, chips=self.frame_chips)
        frames, rx = len(v), whole_number("the rx axis of received", v.shape[1], 1, limits.ANTENNAS)
        h = complex_array("taps", taps, dtype=v.dtype)
        require_shape("taps", h, frames=frames, rx=rx, tx=self.tx, taps=None)
        code = self._scrambling(scrambling_code, v).repeat(rx, axis=0)

        v = v.reshape(frames, rx, self.blocks, self.spreading, self.tones + self.guard)
        y: ComplexArray = np.empty((frames, rx, self.blocks, self.users, self.tones), v.dtype)
        _core.spread_ofdm_demodulate(v, code, self._guard, y)
        y = y.swapaxes(2, 3).reshape(frames, rx, self.users * self.blocks, self.tones)
        y, gain = combine_antennas(y, dsp.frequency_response(h[:, :, 0], tones=self.tones))
        # Overlap-add folds the guard's noise in. It is then coloured, and this is its mean.
        folded = 1 + self.guard / self.tones if self.guard_type == "zp" else 1.0
        return ToneModel(
            y=self._deinterleave(y),
            gain=self._deinterleave(gain),
            precoder=self._theta,
            noise_variance=folded * real_array("noise_variance", noise_variance, low=0),
            memory=self._memory(h.shape[-1]),
        )

    @cached_property
    def _theta(self) -> Precoder:
        if isinstance(self.precoder, Precoder):
            return self.precoder
        return _NAMED[self.precoder](tones=self.tones, block=self.block)

    def _memory(self, taps: int) -> int | None:
        # The IFFT undoes the FFT precoder, and leaves the symbols followed by zeros.
        single_carrier = self._theta._method == "fft" and not self.tone_interleaver
        return taps - 1 if single_carrier and taps - 1 <= self.tones - self.block else None

    @property
    def _guard(self) -> tuple[bool, int]:
        return self.guard_type == "cp", self.guard

    @cached_property
    def _outputs_by_tone(self) -> NDArray[np.uintp]:
        """The precoder's output that each tone carries; empty without an interleaver."""
        keys = fixed_words("tone interleaver", self.tones if self.tone_interleaver else 0)
        return np.argsort(keys, kind="stable").astype(np.uintp)

    def _deinterleave(self, x: ComplexArray) -> ComplexArray:
        return x.take(np.argsort(self._outputs_by_tone), axis=-1) if self.tone_interleaver else x

    def _symbol_energy(self, overhead: bool) -> float:
        charged = overhead and self.guard_type == "cp"
        return self._theta._energy + (self._prefix_energy / self.block if charged else 0.0)

    @cached_property
    def _prefix_energy(self) -> float:
        """Of one block. A redundant precoder leaves some chips weak, so it is no fixed share."""
        whole, rest = divmod(self.guard, self.tones)
        energy = whole * self.block * self._theta._energy
        for back in range(1, rest + 1):
            # The row of the IFFT that makes this chip, conjugated.
            row = np.exp(2j * np.pi * back * np.arange(self.tones) / self.tones) / self.tones**0.5
            energy += float(np.sum(abs(self._theta.adjoint(self._deinterleave(row))) ** 2))
        return energy
