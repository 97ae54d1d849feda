"""Error counts that add, and 95 % intervals that take the frame as their unit.

Errors cluster in frames, so the variance comes from the frames' counts. It is turned into an
effective number of trials for a Clopper-Pearson interval (Korn and Graubard, 1998). What a short
run cannot show is a rare, very bad frame, so the upper limit counts one more frame than was seen,
as Fay and Feuer (1997) do for weighted sums of counts.

Under importance sampling the same is done with each frame's errors times its weight.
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
    errors: float
    squares: float
    #: The most in one frame.
    most: float
    frames_in_error: int

    @classmethod
    def of(cls, errors: NDArray[np.int64] | NDArray[np.float64], trials: int) -> Self:
        sums = errors.sum().item(), np.sum(errors**2).item(), errors.max().item()
        return cls(trials, len(errors), *sums, int(np.count_nonzero(errors)))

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
        return min(self.errors / (self.frames * self.trials), 1.0)

    def interval(self, worst_share: float) -> tuple[float, float]:
        """``worst_share`` is the share of errors in a frame that is wholly lost."""
        return self._interval(max(worst_share * self.trials, 1.0), 1.0)

    def weighted_interval(
        self, worst_share: float, heaviest: float, raw: float
    ) -> tuple[float, float]:
        """For weighted errors, of which there were ``raw``, and no weight above ``heaviest``."""
        # The proposal gives frames that are lost the least weight. So the worst one is judged by
        # those that were seen, unless there are none.
        worst = heaviest * max(worst_share * self.trials, 1.0)
        return self._interval(
            min(worst, 30 * self.most or worst), self.errors / raw if raw else 1.0
        )

    def _interval(self, worst: float, unit: float) -> tuple[float, float]:
        """One error counts as ``unit``, and no frame has more than ``worst``."""
        unseen = self._unseen_frame(worst)
        more = self.frames + 1, self.errors + unseen, self.squares + unseen**2
        low = self._limit(self.frames, self.errors, self.squares, unit, upper=False)
        return min(low, self.rate), max(self._limit(*more, unit, upper=True), self.rate)

    def _unseen_frame(self, worst: float) -> float:
        """The errors in the frame that the upper limit adds: the most seen, and a margin.

        One part of the margin fades as frames in error are seen. The other fades as the worst of
        them stops dominating the sum, which is the mark of a tail that has not been explored. The
        power and the factor were chosen for coverage in flat Rayleigh fading, the hardest case.
        """
        room = max(worst - self.most, 0.0)
        few_errors = room / (1 + self.frames_in_error) ** 2
        heavy_tail = 8 * self.most**2 / (self.errors or 1)
        return self.most + min(room, few_errors + heavy_tail)

    def _limit(self, frames: int, errors: float, squares: float, unit: float, upper: bool) -> float:
        from scipy import special

        rate = min(errors / (frames * self.trials), 1.0)
        if rate == 0 or (upper and rate >= 1):
            return rate
        if self.frames == 1 or rate == 1:
            # The counts say nothing of their spread, so each frame is worth one trial.
            size = float(frames)
        else:
            variance = (squares - errors**2 / frames) / (frames - 1) / frames / self.trials**2
            # Errors are never taken to be more regular than independent ones.
            variance = max(variance, unit * rate * (1 - rate) / (frames * self.trials), 1e-300)
            few_frames = (special.ndtri(_TAIL) / special.stdtrit(frames - 1, _TAIL)) ** 2
            size = rate * (1 - rate) / variance * few_frames
        if upper:
            return float(special.betaincinv(size * rate, size * (1 - rate), 1 - _TAIL))
        return float(special.betaincinv(size * rate, size * (1 - rate) + 1, _TAIL))


@dataclass(frozen=True)
class Weighted:
    """The errors of some frames, each times the frame's weight."""

    bits: Tally
    packets: Tally
    #: The bound on the weights.
    heaviest: float
    #: Σ weight·(bit errors)², from which follows the variance that plain sampling would have.
    plain_squares: float

    def __add__(self, other: "Weighted") -> "Weighted":
        heaviest, squares = (
            max(self.heaviest, other.heaviest),
            self.plain_squares + other.plain_squares,
        )
        return Weighted(self.bits + other.bits, self.packets + other.packets, heaviest, squares)


@dataclass(frozen=True)
class Counts:
    """The bit and packet errors of some frames."""

    bits: Tally
    packets: Tally
    #: The shares of bits and of packets in error in the worst frame that the link could have.
    worst: tuple[float, float] = 0.5, 1.0
    #: Blocks whose search ran out of nodes; None if the receiver has no budget.
    budget_hits: int | None = None
    weighted: Weighted | None = None

    @classmethod
    def of(
        cls,
        errors: NDArray[np.int64],
        packet_bits: int,
        weights: tuple[NDArray[np.float64], float] | None = None,
    ) -> Self:
        """From the bit errors in each packet, (frames, users); and the weights with their bound."""
        users, weighted = errors.shape[1], None
        bits, packets = errors.sum(axis=1), np.count_nonzero(errors, axis=1)
        if weights is not None:
            each, heaviest = weights
            tallies = Tally.of(each * bits, users * packet_bits), Tally.of(each * packets, users)
            weighted = Weighted(*tallies, heaviest, float(np.sum(each * bits**2)))
        return cls(Tally.of(bits, users * packet_bits), Tally.of(packets, users), weighted=weighted)

    def __add__(self, other: "Counts") -> "Counts":
        hits = [count for count in (self.budget_hits, other.budget_hits) if count is not None]
        weighted = self.weighted and other.weighted and self.weighted + other.weighted
        bits, packets = self.bits + other.bits, self.packets + other.packets
        return Counts(bits, packets, other.worst, sum(hits) if hits else None, weighted)

    @property
    def ber(self) -> float:
        return (self.weighted or self).bits.rate

    @property
    def fer(self) -> float:
        return (self.weighted or self).packets.rate

    def ber_interval(self) -> tuple[float, float]:
        if weighted := self.weighted:
            return weighted.bits.weighted_interval(
                self.worst[0], weighted.heaviest, self.bits.errors
            )
        return self.bits.interval(self.worst[0])

    def fer_interval(self) -> tuple[float, float]:
        if weighted := self.weighted:
            raw = self.packets.errors
            return weighted.packets.weighted_interval(self.worst[1], weighted.heaviest, raw)
        return self.packets.interval(self.worst[1])
