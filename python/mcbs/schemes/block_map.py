"""A transmitter as the receivers of a moving channel see it: a unitary map onto guarded blocks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcbs._support.arrays import ComplexArray, RealArray
from mcbs.signals.banded_model import Blocks
from mcbs.signals.received_frame import ReceivedFrame

#: It takes the frames' scrambling codes too.
Transform: TypeAlias = Callable[[ComplexArray, ComplexArray], ComplexArray]


class RowCodes(NamedTuple):
    """The codes that spread along the blocks, where each symbol keeps its place in them."""

    #: As the core takes them.
    family: tuple[str, ComplexArray]
    used: range


@dataclass(frozen=True, kw_only=True, eq=False)
class BlockMap:
    """The chips fall into groups of one size, and so do the symbols, which stay in their group.

    Both are kept as (frames, groups, members). A group with fewer symbols than chips has known
    zeros in the place of the others.
    """

    blocks: Blocks
    #: The group of each chip, in time and without the guards.
    chip_groups: NDArray[np.intp]
    #: The group of each symbol: (users, frame_symbols).
    symbol_groups: NDArray[np.intp]
    #: From the symbols to the chips, and its adjoint.
    spread: Transform
    despread: Transform
    #: The chips are this many times what ``spread`` gives.
    amplitude: float = 1.0
    #: The pilots and known guards of these frames, if there are any: (frames, 1, frame_chips).
    known_chips: Callable[[ReceivedFrame], ComplexArray] | None = None
    #: For symbols that lie on few tones, their weighted means of a value on each block's tones:
    #: (frames, blocks, size) -> (frames, users, frame_symbols).
    tone_mean: Callable[[RealArray], RealArray] | None = None
    #: For a prefix that is not a plain copy, gives what multiplies so many chips before a block.
    prefix_phases: Callable[[int], NDArray[np.complex128]] | None = None
    row_codes: RowCodes | None = None

    @cached_property
    def groups(self) -> int:
        return int(self.chip_groups.max()) + 1

    @property
    def group_chips(self) -> int:
        return len(self.chip_groups) // self.groups

    @property
    def load(self) -> float:
        """The symbols for each chip, which is the chips' power."""
        return self.symbol_groups.size / len(self.chip_groups)

    @cached_property
    def places(self) -> NDArray[np.uintp]:
        """Of the chips in time, among those by group."""
        return np.argsort(grouping(self.chip_groups)).astype(np.uintp)

    @cached_property
    def _symbol_orders(self) -> tuple[NDArray[np.intp], NDArray[np.intp]] | None:
        order = grouping(self.symbol_groups)
        return None if (np.diff(order) > 0).all() else (order, np.argsort(order))

    def by_group(self, values: NDArray[Any]) -> NDArray[Any]:
        """(frames, users, frame_symbols, ...) -> (frames, groups, members, ...)"""
        frames, rest, count = len(values), values.shape[3:], self.symbol_groups.size
        values = values.reshape(frames, count, *rest)
        values = values.take(self._symbol_orders[0], axis=1) if self._symbol_orders else values
        return np.ascontiguousarray(values).reshape(
            frames, self.groups, count // self.groups, *rest
        )

    def by_user(self, values: NDArray[Any]) -> NDArray[Any]:
        """The inverse of :meth:`by_group`. One value may stand for a group's members."""
        frames, count = len(values), self.symbol_groups.size
        if values.shape[1] * values.shape[2] != count:
            return values[:, :, 0].take(self.symbol_groups, axis=1)
        values = values.reshape(frames, count)
        values = values.take(self._symbol_orders[1], axis=1) if self._symbol_orders else values
        return values.reshape(frames, *self.symbol_groups.shape)

    @classmethod
    def of_frames(cls, send: Transform, receive: Transform, **keys: Any) -> "BlockMap":
        """From transforms between (frames, users, frame_symbols) and (frames, all chips)."""
        blocks: Blocks = keys["blocks"]
        times = (blocks.starts[:, None] + np.arange(blocks.size)).ravel()
        times = times[grouping(keys["chip_groups"])]
        # The guards take the zero that is put after the chips.
        sources = np.full(blocks.number * blocks.period, len(times))
        sources[times] = np.arange(len(times))

        def spread(symbols: ComplexArray, code: ComplexArray) -> ComplexArray:
            chips = send(made.by_user(symbols), code).take(times, axis=1)
            return chips.reshape(len(chips), made.groups, made.group_chips)

        def despread(chips: ComplexArray, code: ComplexArray) -> ComplexArray:
            rows = np.zeros((len(chips), len(times) + 1), chips.dtype)
            rows[:, :-1] = chips.reshape(len(chips), len(times))
            return made.by_group(receive(rows.take(sources, axis=1), code))

        made = cls(spread=spread, despread=despread, **keys)
        return made


def grouping(groups: NDArray[np.intp]) -> NDArray[np.intp]:
    """The order that keeps each group together, and its members as they came."""
    return np.argsort(groups, axis=None, kind="stable")


def matrix_block_map(columns: ComplexArray, users: int, memory: int) -> BlockMap | None:
    """For a transmitter that gives these (symbols, chips), if they are orthogonal but for prefixes.

    A frame without a prefix is one block, whose echo of ``memory`` chips falls into silence.
    """
    symbols, used = len(columns), np.flatnonzero(columns.any(axis=0))[-1] + 1
    for blocks in [Blocks(1, int(used), memory, False), *_with_prefixes(columns)]:
        times = (blocks.starts[:, None] + np.arange(blocks.size)).ravel()
        amplitude = float(np.linalg.norm(columns[:, times])) / symbols**0.5
        rows = columns[:, times] / amplitude
        probe = np.exp(1j * np.arange(symbols) ** 2)
        if np.allclose(rows.conj() @ (probe @ rows), probe, atol=1e-4):
            break
    else:
        return None
    spectra = abs(np.fft.fft(rows.reshape(symbols, blocks.number, -1), norm="ortho")) ** 2
    weights, adjoint = spectra.reshape(symbols, -1).T, rows.conj().T

    def tone_mean(values: RealArray) -> RealArray:
        means = values.reshape(len(values), len(weights)) @ weights.astype(values.dtype)
        return np.asarray(means.reshape(len(values), users, symbols // users))

    return BlockMap(
        blocks=blocks,
        chip_groups=np.zeros(len(times), np.intp),
        symbol_groups=np.zeros((users, symbols // users), np.intp),
        spread=lambda x, _: x @ rows.astype(x.dtype),
        despread=lambda x, _: x @ adjoint.astype(x.dtype),
        amplitude=amplitude,
        tone_mean=tone_mean if is_narrow(1 / np.mean(np.sum(weights**2, 0)), len(times)) else None,
    )


def is_narrow(tones_per_symbol: float, tones: int) -> bool:
    """Whether a symbol meets too few of the tones for their mean to stand for it."""
    return tones_per_symbol < tones / 4


def _with_prefixes(columns: ComplexArray) -> list[Blocks]:
    """The ways to cut a frame into equal blocks whose first chips repeat their last."""
    chips = np.exp(1j * np.arange(len(columns)) ** 2) @ columns
    tolerance, found = 1e-5 * abs(chips).max(), []
    for number in (n for n in range(1, len(chips)) if len(chips) % n == 0):
        rows = chips.reshape(number, -1)
        for guard in range(rows.shape[1] // 2, 0, -1):
            if abs(rows[:, :guard] - rows[:, -guard:]).max() <= tolerance:
                found.append(Blocks(number, rows.shape[1] - guard, guard, True))
    return found
