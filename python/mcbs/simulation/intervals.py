"""Error counts that add, and 95 % intervals that take the frame as their unit.

Errors cluster in frames, so the variance comes from the frames' counts. It is turned into an
effective number of trials for a Clopper-Pearson interval (Korn and Graubard, 1998). What a short
run cannot show is a rare, very bad frame, so the upper limit counts one more frame than was seen,
as Fay and Feuer (1997) do for weighted sums of counts.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

_TAIL = 0.025


@dataclass(frozen=True)
class Tally:
    """Sums over frames of the errors in each, out of ``trials`` a frame."""

    trials: int
    frames: int
    errors: int
    squares: int
    #: The most in one frame.
    most: int
    frames_in_error: int

    @classmethod
    def of(cls, errors: NDArray[np.int64], trials: int) -> Self:
        sums = errors.sum(), errors @ errors, errors.max(), np.count_nonzero(errors)
        return cls(trials, len(errors), *map(int, sums))

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.trials,
            self.frames + other.frames,
            self.errors + other.errors,
            self.squares + other.squares,
            max(self.most, other.most),
            self.frames_in_error + other.frames_in_error,
        )

    @property
    def rate(self) -> float:
        return self.errors / (self.frames * self.trials)

    def interval(self, worst_share: float) -> tuple[float, float]:
        """``worst_share`` is the share of errors in a frame that is wholly lost."""
        unseen = self._unseen_frame(max(worst_share * self.trials, 1.0))
        low = self._limit(self.frames, self.errors, self.squares, upper=False)
        high = self._limit(
            self.frames + 1, self.errors + unseen, self.squares + unseen**2, upper=True
        )
        return min(low, self.rate), max(high, self.rate)

    def _unseen_frame(self, worst: float) -> float:
        """The errors in the frame that the upper limit adds: the most seen, and a margin.

        One part of the margin fades as frames in error are seen. The other fades as the worst of
        them stops dominating the sum, which is the mark of a tail that has not been explored. The
        power and the factor were chosen for coverage in flat Rayleigh fading, the hardest case.
        """
        room = max(worst - self.most, 0.0)
        few_errors = room / (1 + self.frames_in_error) ** 2
        heavy_tail = 8 * self.most**2 / max(self.errors, 1)
        return self.most + min(room, few_errors + heavy_tail)

    def _limit(self, frames: int, errors: float, squares: float, upper: bool) -> float:
        from scipy import special

        rate = errors / (frames * self.trials)
        if rate == 0 or (upper and rate >= 1):
            return rate
        if self.frames == 1 or rate == 1:
            # The counts say nothing of their spread, so each frame is worth one trial.
            size = float(frames)
        else:
            variance = (squares - errors**2 / frames) / (frames - 1) / frames / self.trials**2
            # Errors are never taken to be more regular than independent ones.
            variance = max(variance, rate * (1 - rate) / (frames * self.trials))
            few_frames = (special.ndtri(_TAIL) / special.stdtrit(frames - 1, _TAIL)) ** 2
            size = rate * (1 - rate) / variance * few_frames
        if upper:
            return float(special.betaincinv(size * rate, size * (1 - rate), 1 - _TAIL))
        return float(special.betaincinv(size * rate, size * (1 - rate) + 1, _TAIL))


@dataclass(frozen=True)
class Counts:
    """The bit and packet errors of some frames."""

    bits: Tally
    packets: Tally
    #: The shares of bits and of packets in error in the worst frame that the link could have.
    worst: tuple[float, float] = 0.5, 1.0
    #: Blocks whose search ran out of nodes; None if the receiver has no budget.
    budget_hits: int | None = None

    @classmethod
    def of(cls, errors: NDArray[np.int64], packet_bits: int) -> Self:
        """From the bit errors in each packet, (frames, users)."""
        users = errors.shape[1]
        bits = Tally.of(errors.sum(axis=1), users * packet_bits)
        return cls(bits, Tally.of(np.count_nonzero(errors, axis=1), users))

    def __add__(self, other: "Counts") -> "Counts":
        hits = [count for count in (self.budget_hits, other.budget_hits) if count is not None]
        total = sum(hits) if hits else None
        return Counts(self.bits + other.bits, self.packets + other.packets, self.worst, total)

    def ber_interval(self) -> tuple[float, float]:
        return self.bits.interval(self.worst[0])

    def fer_interval(self) -> tuple[float, float]:
        return self.packets.interval(self.worst[1])
