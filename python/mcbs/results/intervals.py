"""Error counts that add, and 95 % intervals that take the frame as their unit.

Errors cluster in frames, so the variance comes from the frames' counts. It is turned into an
effective number of trials for a Clopper-Pearson interval (Korn and Graubard, 1998). What a short
run cannot show is a rare, very bad frame, so the upper limit counts one more frame than was seen,
as Fay and Feuer (1997) do for weighted sums of counts.

Under importance sampling the same is done with each frame's errors times its weight, and without
noise with the errors that it is expected to have.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

_TAIL = 0.025
#: Single precision leaves an error probability as uncertain as this many errors would.
_ERRORS_OF_ROUNDING = 1e8
#: Fewer errors than this in a frame count as none, since their square would underflow.
_NEGLIGIBLE = 1e-130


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
    def of(cls, errors: NDArray[np.int64], trials: int) -> Self:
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

    @property
    def rests_on_few_frames(self) -> bool:
        return self.most > 0.2 * self.errors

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
        if rate < 1e-12:
            # The beta law has become a gamma law, and its own quantile would fail.
            return float(special.gammaincinv(size * rate, 1 - _TAIL if upper else _TAIL) / size)
        if upper:
            return float(special.betaincinv(size * rate, size * (1 - rate), 1 - _TAIL))
        return float(special.betaincinv(size * rate, size * (1 - rate) + 1, _TAIL))


class Expected(NamedTuple):
    """Unbiased estimates of each packet's errors, given its frame's channel: (frames, users)."""

    bits: NDArray[np.float64]
    #: The chance that the packet is lost, where that is known.
    packets: NDArray[np.float64] | None
    #: The bound on the weights of the noise.
    heaviest: float

    @classmethod
    def counted(cls, errors: NDArray[np.int64]) -> "Expected":
        return cls(errors.astype(np.float64), (errors > 0).astype(np.float64), 1.0)

    def of(self, users: slice) -> "Expected":
        packets = None if self.packets is None else self.packets[:, users]
        return Expected(self.bits[:, users], packets, self.heaviest)


class Screening(NamedTuple):
    """The channels that were looked at, where their law does not say how bad one can be.

    Frames whose noise is steered or left out agree closely, and would do so too if a rare, very bad
    channel had not yet been met. So the upper limit allows for one, until plain counting on all
    those channels would have seen errors. The same goes for a rare pattern of symbols, of which
    the mark is that a few frames carry the estimate.
    """

    channels: float
    #: The number that there are, or 0 for no limit.
    out_of: float

    def allowance(self, tally: Tally, worst_share: float) -> float:
        all_met = self.out_of and not tally.rests_on_few_frames
        missed = math.exp(-self.channels / self.out_of) if all_met else 1.0
        errors = self.channels * tally.errors / tally.frames
        return missed * 3.7 * worst_share / self.channels / (1 + errors) ** 2


@dataclass(frozen=True)
class Weighted:
    """The errors of some frames, each times the frame's weight."""

    bits: Tally
    #: None where no noise was drawn, since the bits' chances do not give a packet's.
    packets: Tally | None
    #: The bound on the weights.
    heaviest: float
    #: Σ weight·(bit errors)², from which follows the variance that plain sampling would have.
    plain_squares: float
    screening: Screening | None = None

    def __add__(self, other: "Weighted") -> "Weighted":
        screening = self.screening or other.screening
        if screening:
            seen = (x.screening.channels if x.screening else x.bits.frames for x in (self, other))
            screening = screening._replace(channels=sum(seen))
        return Weighted(
            self.bits + other.bits,
            self.packets and other.packets and self.packets + other.packets,
            max(self.heaviest, other.heaviest),
            self.plain_squares + other.plain_squares,
            screening,
        )

    def interval(self, tally: Tally, worst_share: float, raw: float) -> tuple[float, float]:
        raw = raw if self.packets else _ERRORS_OF_ROUNDING * (tally.errors > 0)
        low, high = tally.weighted_interval(worst_share, self.heaviest, raw)
        unseen = self.screening.allowance(tally, worst_share) if self.screening else 0.0
        return low, min(high + unseen, 1.0)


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
    def of(cls, errors: NDArray[np.int64], packet_bits: int) -> Self:
        """From the bit errors in each packet, (frames, users)."""
        users, lost = errors.shape[1], np.count_nonzero(errors, axis=1)
        return cls(Tally.of(errors.sum(axis=1), users * packet_bits), Tally.of(lost, users))

    def weighted_by(
        self,
        errors: Expected,
        weights: NDArray[np.float64],
        heaviest: float,
        frames: slice,
        screening: Screening | None,
    ) -> Self:
        """For some ``frames`` of a batch, whose channels' ``weights`` are at most ``heaviest``."""

        def tally(each: NDArray[np.float64], trials: int) -> Tally:
            values = weights * each.sum(axis=1)
            values[abs(values) < _NEGLIGIBLE] = 0
            # A weighted estimate of a lost packet can be negative.
            total, squares = (max(_exact_sum(x, frames), 0) for x in (values, values**2))
            most, count = values[frames].max(initial=0), np.count_nonzero(values[frames])
            return Tally(trials, self.bits.frames, total, squares, float(most), int(count))

        bits = errors.bits.sum(axis=1)
        weighted = Weighted(
            tally(errors.bits, self.bits.trials),
            None if errors.packets is None else tally(errors.packets, self.packets.trials),
            heaviest * errors.heaviest,
            # A count's square is never below the count.
            _exact_sum(weights * bits * np.maximum(bits, 1), frames),
            screening,
        )
        return replace(self, weighted=weighted)

    def __add__(self, other: "Counts") -> "Counts":
        hits = [count for count in (self.budget_hits, other.budget_hits) if count is not None]
        weighted = (self.weighted or other.weighted) and self._as_weighted + other._as_weighted
        bits, packets = self.bits + other.bits, self.packets + other.packets
        return Counts(bits, packets, other.worst, sum(hits) if hits else None, weighted)

    @property
    def _as_weighted(self) -> Weighted:
        return self.weighted or Weighted(self.bits, self.packets, 1.0, self.bits.squares)

    @property
    def ber(self) -> float:
        return self._as_weighted.bits.rate

    @property
    def fer(self) -> float | None:
        packets = self._as_weighted.packets
        return packets.rate if packets else None

    def ber_interval(self) -> tuple[float, float]:
        if weighted := self.weighted:
            return weighted.interval(weighted.bits, self.worst[0], self.bits.errors)
        return self.bits.interval(self.worst[0])

    def fer_interval(self) -> tuple[float, float] | None:
        if not (weighted := self.weighted):
            return self.packets.interval(self.worst[1])
        if not weighted.packets:
            return None
        return weighted.interval(weighted.packets, self.worst[1], self.packets.errors)


def _exact_sum(values: NDArray[np.float64], frames: slice) -> float:
    """Rounded to 32 bits of the batch's largest, sums do not depend on where a run was cut."""
    step = math.ldexp(1.0, max(math.frexp(abs(values).max())[1] - 32, -1000))
    return float(np.round(values[frames] / step).sum() * step)
