"""A point's frames, cut into batches whose counts depend on nothing but their own fields."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcbs._support.arrays import ComplexArray
from mcbs.errors import InputError
from mcbs.link import Link
from mcbs.results.intervals import Counts, Expected
from mcbs.simulation.methods import equivalent, trial_run, waveform
from mcbs.simulation.methods.frames import Outcome, Streams, power_of_two
from mcbs.simulation.methods.importance import Proposal

METHODS = "auto", "waveform", "equivalent", "importance"

#: A full batch is large enough to keep Python's share of the time to a tenth or less.
_BATCH_SAMPLES = 2_400_000
_BATCH_FRAMES = 16_384
#: Caps the batches of receivers whose set-up dwarfs the work on the chips.
_BATCH_WORK = 4e9
#: The units of work that cost as much as simulating a sample.
_WORK_A_SAMPLE = 100
#: The trial run's stream, beyond the numbers of the batches.
_TRIAL_RUN = 1 << 30


def chosen_method(link: Link, method: str) -> str:
    """What ``method`` means for this link, if it applies."""
    if method == "auto":
        exact = not (link.propagation.moves or equivalent.obstacle(link))
        return "equivalent" if exact else "waveform"
    if method == "equivalent" and (reason := equivalent.obstacle(link)):
        raise InputError(f"method = 'equivalent' does not apply, since {reason}; use 'auto'")
    if method == "importance" and link.channel.is_deterministic():
        raise InputError(
            f"method = 'importance' draws bad channels more often, and "
            f"{type(link.channel).__name__} has only one; use 'auto'"
        )
    return method


@dataclass(frozen=True)
class FrameGenerator:
    """All that fixes a point's frames."""

    link: Link
    ebn0_db: float
    seed: int
    method: str
    proposal: Proposal | None = None

    @cached_property
    def _skips_chips(self) -> bool:
        weighted = self.method == "importance"
        return (chosen_method(self.link, "auto") if weighted else self.method) == "equivalent"

    @cached_property
    def _costs(self) -> tuple[int, float]:
        """The samples that a frame holds, and its receiver's work."""
        link, coder = self.link, self.link.chain.mapper.coder
        samples = equivalent.samples(link) if self._skips_chips else link.chain.span.samples
        decoding = coder.code.decoding_cost(coder.bits) * link.scheme.users if coder else 0.0
        return samples, link.turbo_passes * (link.chain.needs.cost + decoding)

    @property
    def batch_frames(self) -> int:
        """In a full batch."""
        samples, work = self._costs
        # Screening takes about as long as the frames themselves.
        share = 2 if self.method == "importance" else 1
        frames = min(_BATCH_SAMPLES // samples, int(_BATCH_WORK / max(work, 1.0)), _BATCH_FRAMES)
        return power_of_two(frames / share)

    def batches(self, done: int, frames: int) -> Iterator["Batch"]:
        """Those that hold the frames from ``done`` up to ``frames``."""
        for index, first, size in self._schedule(done):
            if first >= frames:
                return
            yield Batch(
                self, index, first, size, slice(max(done - first, 0), min(size, frames - first))
            )

    def ends_a_batch(self, frames: int) -> bool:
        return next(self._schedule(frames))[1] == frames

    def _schedule(self, done: int) -> Iterator[tuple[int, int, int]]:
        """The number, first frame and size of each batch that ends after ``done``."""
        full, first = self.batch_frames, 0
        index = 0
        # The first ones are small, so that a point which needs few frames wastes few.
        while (size := power_of_two(max(first / 3, full / 32))) < full:
            if first + size > done:
                yield index, first, size
            index, first = index + 1, first + size
        for later in itertools.count(max(done - first, 0) // full):
            yield index + later, first + later * full, full

    def simulator(self, rng: np.random.Generator) -> Callable[[ComplexArray], Outcome]:
        run, variance = (equivalent if self._skips_chips else waveform).run, self.variance
        return lambda taps: run(self.link, taps, variance, rng)

    @cached_property
    def variance(self) -> float:
        return self.link.noise_variance(self.ebn0_db)

    def fitted(self) -> "FrameGenerator":
        """For importance sampling, with the proposal that a trial run gives."""
        rng, (samples, work) = Streams(self.seed, self.ebn0_db).numbered(_TRIAL_RUN), self._costs
        cost, simulate = samples + work / _WORK_A_SAMPLE, self.simulator(rng)
        seen, sizes = trial_run.survey(self.link, self.variance, cost, rng), (self.batch_frames, cost)
        trial = trial_run.TrialRun(self.link, self.variance, simulate, *sizes, False, rng)
        proposal = trial.proposal(seen)
        return replace(self, proposal=proposal)


@dataclass(frozen=True)
class Batch:
    generator: FrameGenerator
    index: int
    first: int
    size: int
    #: The frames that count. All of the batch is drawn, so a shorter run is a prefix of a longer.
    counted: slice

    def run(self) -> Counts:
        generator, link, proposal = self.generator, self.generator.link, self.generator.proposal
        streams, weights = Streams(generator.seed, generator.ebn0_db), None
        rng = streams.numbered(self.index)
        if proposal is None:
            taps = streams.channels(link, self.first, self.size)
        else:
            taps, all_weights = proposal.draw(link, self.size, generator.variance, rng)
            weights = all_weights[self.counted], proposal.heaviest
        errors, cut_short, _ = generator.simulator(rng)(taps)
        users = slice(None) if link.user == "all" else slice(link.user, link.user + 1)
        counts = Counts.of(errors[self.counted, users], link.packet_bits)
        if weights is not None:
            counts = counts.weighted_by(Expected.counted(errors).of(self.counted, users), *weights)
        hits = None if cut_short is None else link.layout.blocks_hit(cut_short[self.counted], users)
        return replace(counts, worst=_worst_frame(link), budget_hits=hits)


def _worst_frame(link: Link) -> tuple[float, float]:
    """The shares of a frame's counted bits and packets that one mishap can cost."""
    steady = link.channel.is_deterministic() and link.csi == "perfect" and not link.chain.radios
    if not steady or link.max_offset:
        return 0.5, 1.0
    # Without fading, blocks fail one at a time. Without multipath too, so do symbols.
    packets = link.scheme.users if link.user == "all" else 1
    share = link.chain.needs.error_burst / link.layout.symbols if link.code is None else 1.0
    return 0.5 * min(share / packets, 1.0), 1 / packets
