"""Affine frequency-division multiplexing (Bemani, Ksairi and Kountouris, IEEE TWC, 2023)."""

import math
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mcbs import dsp
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, RealArray
from mcbs._support.part import Number, Whole
from mcbs.errors import InputError
from mcbs.schemes.block_map import BlockMap, is_narrow
from mcbs.schemes.delay_doppler.base import TransformScheme
from mcbs.schemes.spread import Count
from mcbs.schemes.tones import Grid
from mcbs.signals.banded_model import Blocks

_Rate = Annotated[Number, Field(ge=-1e3, le=1e3)]


def _default_c1(given: dict[str, Any]) -> float:
    return float((2 * math.ceil(given["max_doppler"]) + 1) / (2 * given["tones"]))


class AFDM(TransformScheme):
    """Affine frequency-division multiplexing: each symbol rides a chirp that sweeps the band.

    A block of M chips is ``s[m] = Σ X[k]·exp(j2π(c1·m² + k·m/M + c2·k²))/√M``. Its prefix is the
    same sum for negative m. With ``c1 = c2 = 0`` this is OFDM.

    Attributes:
        tones: The chirps in a block (M).
        guard: The length of the prefix, in chips.
        blocks: Blocks in a frame.
        max_doppler: The largest Doppler shift to allow for, in subcarrier spacings. It sets ``c1``.
        c1: By default (2·⌈max_doppler⌉ + 1)/(2M), which keeps paths of different delays apart.
        c2: By default √2/M².
        frame_gap: Idle chips between frames.

    >>> mcbs.AFDM(tones=64).c1 * 128
    5.0
    """

    kind = "afdm"

    tones: Annotated[Whole, Field(ge=1, le=limits.TONES)] = 1024
    blocks: Count = 1
    max_doppler: Annotated[Number, Field(ge=0, le=999, description="it is in tone spacings")] = 2.0
    c1: _Rate = Field(default_factory=_default_c1)
    c2: _Rate = Field(default_factory=lambda given: 2**0.5 / given["tones"] ** 2)

    @property
    def _blocks(self) -> Blocks:
        return Blocks(self.blocks, self.tones, self.guard, True)

    def _layout_keys(self) -> dict[str, Any]:
        return {"prefix": self.guard, "guard": self.guard, "block_chips": self.tones}

    def _symbol_energy(self, overhead: bool) -> float:
        return 1 + overhead * self.guard / self.tones

    @cached_property
    def _chirps(self) -> tuple[ComplexArray, ComplexArray]:
        """In time, from the start of the prefix; and over the symbols."""
        m, k = np.arange(-self.guard, self.tones), np.arange(self.tones)
        return _turns(self.c1 * m**2), _turns(self.c2 * k**2)

    def _chips_of(self, symbols: ComplexArray, guard: int) -> ComplexArray:
        in_time, over_symbols = (chirp.astype(symbols.dtype) for chirp in self._chirps)
        chips = dsp.ofdm_modulate(symbols * over_symbols, guard=guard)
        chips *= in_time[self.guard - guard :]
        return chips

    def _modulate(self, rows: ComplexArray, scrambling: ComplexArray) -> ComplexArray:
        return self._chips_of(rows.reshape(len(rows), self.blocks, self.tones), self.guard)

    def _symbols_of(self, chips: ComplexArray) -> ComplexArray:
        in_time, over_symbols = (chirp.conj().astype(chips.dtype) for chirp in self._chirps)
        symbols = dsp.ofdm_demodulate(chips * in_time[self.guard :], guard=0)
        symbols *= over_symbols
        return symbols

    def _prefix_phases(self, count: int) -> NDArray[np.complex128]:
        return _turns(-self.c1 * self.tones * (self.tones - 2 * np.arange(1, count + 1)))

    def tone_grid(self, taps: int, overlap_add: bool = False) -> Grid:
        if not np.allclose(self._prefix_phases(self.guard), 1, atol=1e-6):
            raise InputError(
                f"with tones = {self.tones} and c1 = {self.c1:g} the prefix is not cyclic, so "
                "there are no tones to equalize; use BandedLinear or BandedEP, or make tones even "
                "and 2·tones·c1 whole"
            )
        return super().tone_grid(taps, overlap_add)

    def block_map(self, taps: int) -> BlockMap:
        groups = np.arange(self.blocks).repeat(self.tones)
        # Each symbol's spectrum is the first one's, moved on by a tone.
        shares = abs(np.fft.fft(self._chirps[0][self.guard :]) / self.tones) ** 2
        response = np.fft.rfft(shares).conj()

        def tone_mean(values: RealArray) -> RealArray:
            means = np.fft.irfft(np.fft.rfft(values.astype(np.float64)) * response, self.tones)
            return means.astype(values.dtype).reshape(len(values), 1, self.frame_symbols)

        return BlockMap(
            blocks=self._blocks,
            chip_groups=groups,
            symbol_groups=groups[None],
            spread=lambda symbols, _: self._chips_of(symbols, 0),
            despread=lambda chips, _: self._symbols_of(chips),
            tone_mean=tone_mean if is_narrow(1 / float(shares @ shares), self.tones) else None,
            prefix_phases=self._prefix_phases,
        )


def _turns(phase: NDArray[Any]) -> NDArray[np.complex128]:
    return np.asarray(np.exp(2j * np.pi * (phase % 1)))
