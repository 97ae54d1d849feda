"""From the transmit antennas to the receive antennas, for one channel or one for each user.

Taps have one form here: (frames, users or 1, instants or 1, rx, tx, taps). Users see them without
the axes that their link has no use for.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbs import _core
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, complex_array, output, require_finite, require_shape
from mcbs._support.overrides import overrides
from mcbs._support.randomness import generator
from mcbs.channels import Channel
from mcbs.errors import InputError, whole_number
from mcbs.signals.tap_statistics import TapStatistics


@dataclass(frozen=True)
class Propagation:
    channel: Channel
    tx: int
    #: Those who have channels of their own; None where one channel stands for all.
    users: int | None
    uplink: bool
    max_offset: int

    @cached_property
    def _trial(self) -> tuple[int, int]:
        name = f"{type(self.channel).__name__}.draw(1)"
        taps = complex_array(name, self.channel.draw(1, tx=self.tx, rng=generator(0)))
        require_shape(name, taps, frames=1, rx=None, tx=self.tx, taps=None)
        if not taps.size:
            raise InputError(f"{name} has shape {taps.shape}; give it an antenna and a tap")
        return taps.shape[1], taps.shape[3]

    @cached_property
    def moves(self) -> bool:
        channel, name = self.channel, type(self.channel).__name__
        moves = channel.is_time_varying()
        if moves and overrides(channel, "draw") and not overrides(channel, "draw_moving"):
            raise InputError(
                f"{name} overrides draw, but its taps move and so come from draw_moving; "
                "override that too, or set its doppler_hz or speed_kmh to 0"
            )
        return moves

    @property
    def rx(self) -> int:
        return self._trial[0]

    @property
    def taps(self) -> int:
        return self._trial[1] + self.max_offset

    @property
    def paths(self) -> NDArray[np.intp]:
        paths = self.channel.nonzero_taps()
        return np.arange(self.taps) if paths is None or self.max_offset else paths

    def statistics(self, chips: int) -> TapStatistics:
        """The channel's own if it states them. Else they are measured over frames this long."""
        stated = self.channel.tap_statistics() or self._measured(chips)
        offsets = np.full(self.max_offset + 1, 1 / (self.max_offset + 1))
        return stated._replace(powers=np.convolve(stated.powers, offsets))

    def _measured(self, chips: int) -> TapStatistics:
        """With the classical spectrum of the same rms width."""
        size = self.instants(chips) * self.rx * self.tx * self.taps
        taps = self._drawn(min(max(8, (1 << 16) // size), 512), chips, generator(0), np.complex128)
        powers, steps = np.mean(abs(taps) ** 2, axis=(0, 1, 2, 3)), taps.shape[1] - 1
        if not (steps and powers.any()):
            return TapStatistics(powers, 0.0)
        change = np.mean(abs(np.diff(taps, axis=1)) ** 2) / powers.mean()
        return TapStatistics(powers, float(np.sqrt(2 * change) * steps / chips / (2 * np.pi)))

    def instants(self, chips: int) -> int:
        return len(self._drawn(1, chips, generator(0), np.complex128)[0])

    def draw(
        self, frames: int, chips: int, rng: np.random.Generator, dtype: type[np.generic]
    ) -> ComplexArray:
        return self.delayed(self.draw_aligned(frames, chips, rng, dtype), rng)

    def draw_aligned(
        self, frames: int, chips: int, rng: np.random.Generator, dtype: type[np.generic]
    ) -> ComplexArray:
        """Without the users' offsets."""
        users = self.users or 1
        taps = self._drawn(frames * users, chips, rng, dtype)
        return taps.reshape(frames, users, *taps.shape[1:])

    def delayed(self, taps: ComplexArray, rng: np.random.Generator) -> ComplexArray:
        if not self.max_offset:
            return taps
        offsets = rng.integers(self.max_offset + 1, size=(*taps.shape[:2], 1, 1, 1, 1))
        delayed = np.zeros((*taps.shape[:-1], self.taps), taps.dtype)
        np.put_along_axis(delayed, offsets + np.arange(taps.shape[-1]), taps, axis=-1)
        return delayed

    def _drawn(
        self, count: int, chips: int, rng: np.random.Generator, dtype: type[np.generic]
    ) -> ComplexArray:
        channel, sizes = self.channel, {"rx": self.rx, "tx": self.tx, "taps": self._trial[1]}
        if not self.moves:
            name = f"{type(channel).__name__}.draw()"
            taps = complex_array(name, channel.draw(count, tx=self.tx, rng=rng), dtype=dtype)
            require_shape(name, taps, frames=count, **sizes)
            return taps[:, None]
        name = f"{type(channel).__name__}.draw_moving()"
        drawn = channel.draw_moving(count, chips=chips, tx=self.tx, rng=rng)
        taps = complex_array(name, drawn, dtype=dtype)
        require_shape(name, taps, frames=count, instants=None, **sizes)
        whole_number(f"the instants of {name}", taps.shape[1], 1, limits.ANY)
        return taps

    def for_users(self, taps: ComplexArray) -> ComplexArray:
        taps = taps if self.moves else taps[:, :, 0]
        return taps if self.users else taps[:, 0]

    def from_users(
        self, name: str, taps: ArrayLike, like: ComplexArray, rx: int | None
    ) -> ComplexArray:
        """Checked taps for the frames of ``like``."""
        h = complex_array(name, taps, dtype=like.dtype)
        users = {"users": self.users} if self.users else {}
        # A moving channel may be given at one instant.
        instants = {"instants": None} if h.ndim == 5 + len(users) and self.moves else {}
        require_shape(name, h, frames=len(like), **users, **instants, rx=rx, tx=self.tx, taps=None)
        if 0 in h.shape[1:] or h.shape[-1] > limits.TAPS:
            raise InputError(
                f"{name} has shape {h.shape}; no axis but the first may be empty, and the last "
                f"is at most {limits.TAPS}"
            )
        h = h if users else h[:, None]
        return h if instants else h[:, :, None]

    def apply(
        self, chips: ComplexArray, taps: ComplexArray, noise: tuple[float, bytes] | None
    ) -> ComplexArray:
        """From (frames, [users,] tx, chips), with a ``noise`` of some variance and key.

        In a downlink all users' antennas are received side by side: (frames, users · rx, chips).
        """
        (frames, users, instants, rx, tx, count), length = taps.shape, chips.shape[-1]
        senders, listeners = (users, 1) if self.uplink else (1, users)
        received = output((frames, listeners * rx, length), chips.dtype)
        if not overrides(self.channel, "apply"):
            # To the kernel, more users are more antennas.
            joined = np.moveaxis(taps, 1, 3 if self.uplink else 2)
            joined = joined.reshape(frames, instants, listeners * rx, senders * tx, count)
            _core.fir(chips, np.ascontiguousarray(joined), instants, noise, received)
            return received
        name = f"{type(self.channel).__name__}.apply()"
        each = taps.reshape(frames * users, *[instants] * (instants > 1), rx, tx, count)
        sent = chips.reshape(frames * senders, tx, length).repeat(listeners, axis=0)
        arrived = complex_array(name, self.channel.apply(sent, each), dtype=chips.dtype)
        require_shape(name, arrived, frames=frames * users, rx=rx, chips=length)
        require_finite(name, arrived)
        arrived.reshape(frames, senders, listeners * rx, length).sum(axis=1, out=received)
        if noise:
            _core.add_noise(received, *noise)
        return received
