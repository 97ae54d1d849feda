"""A point's frames, cut into batches whose counts depend on nothing but their own fields."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from mcbs._support.arrays import ComplexArray
from mcbs.link import Link
from mcbs.results.intervals import Counts, Expected, Screening, Tally
from mcbs.results.point import WEIGHTED
from mcbs.simulation.methods import (
    block_screening,
    conditional,
    equivalent,
    steering,
    trial_run,
    waveform,
)
from mcbs.simulation.methods.frames import Outcome, Streams, counted_users, power_of_two
from mcbs.simulation.methods.importance import Proposal
from mcbs.simulation.methods.trial_run import TrialRun

#: What importance sampling can do to the blocks of a frame, once it has drawn the channel.
WITHIN_A_FRAME = {"steered": steering.run, "screened": block_screening.run}

#: A full batch is large enough to keep Python's share of the time to a tenth or less.
_BATCH_SAMPLES = 2_400_000
_BATCH_FRAMES = 16_384
#: Caps the batches of receivers whose set-up dwarfs the work on the chips.
_BATCH_WORK = 4e9
#: The units of work that cost as much as simulating a sample.
_WORK_A_SAMPLE = 100
#: The streams of the frames that are thrown away, beyond the numbers of the batches.
_TRIAL_RUN, _PILOT_RUN = 1 << 30, (1 << 30) + 1


@dataclass(frozen=True)
class FrameGenerator:
    """All that fixes a point's frames."""

    link: Link
    ebn0_db: float
    seed: int
    method: str
    proposal: Proposal | None = None
    #: One of ``WITHIN_A_FRAME``, or "" for none. None leaves it to the trial run.
    blocks: str | None = None

    @cached_property
    def _skips_chips(self) -> bool:
        weighted = self.method in WEIGHTED
        return equivalent.is_exact(self.link) if weighted else self.method == "equivalent"

    @cached_property
    def _costs(self) -> tuple[int, float]:
        """The samples that a frame holds, and its receiver's work."""
        link, coder = self.link, self.link.chain.mapper.coder
        samples = equivalent.samples(link) if self._skips_chips else link.chain.span.samples
        decoding = coder.code.decoding_cost(coder.bits) * link.scheme.users if coder else 0.0
        work = link.turbo_passes * (link.chain.needs.cost + decoding)
        if self.blocks == "steered":
            work = 2 * work + _WORK_A_SAMPLE * steering.cost(link)
        elif self.blocks == "screened":
            samples *= block_screening.GROUP
        elif self.method == "conditional":
            work += _WORK_A_SAMPLE * conditional.cost(link)
        return samples, work

    @property
    def frame_cost(self) -> float:
        """In samples of a simulation."""
        (samples, work), proposal = self._costs, self.proposal
        draws = proposal and proposal.group * trial_run.draw_cost(
            self.link, proposal.predictor.fine
        )
        return samples + work / _WORK_A_SAMPLE + (draws or 0)

    @property
    def trial_cost(self) -> float:
        return trial_run.usual_cost(self.link, self.batch_frames, self.frame_cost)

    @property
    def batch_frames(self) -> int:
        """In a full batch."""
        samples, work = self._costs
        # Screening takes about as long as the frames themselves.
        share = 2 if self.method in WEIGHTED else 1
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

    def simulate(self, taps: ComplexArray, rng: np.random.Generator) -> Outcome:
        if self.blocks:
            method = WITHIN_A_FRAME[self.blocks]
        elif self.method == "conditional":
            method = conditional.run
        else:
            method = equivalent.run if self._skips_chips else waveform.run
        return method(self.link, taps, self.variance, rng)

    @cached_property
    def variance(self) -> float:
        return self.link.noise_variance(self.ebn0_db)

    def fitted(self) -> "FrameGenerator":
        """For a weighted method, with the proposal that a trial run gives."""
        link, rng = self.link, Streams(self.seed, self.ebn0_db).numbered(_TRIAL_RUN)
        # A point that is carried on knows what it does to its blocks, and must get the same draws.
        own, cost = self, replace(self, blocks=None).frame_cost
        seen = trial_run.survey(link, self.variance, cost, rng)
        if self.blocks is None and self.method == "importance":
            other = "screened" if block_screening.pays(link, seen) else ""
            own = replace(self, blocks="steered" if steering.pays(link, seen) else other)
        if link.channel.is_deterministic() and not link.max_offset:
            return own
        simulate, costs = partial(own.simulate, rng=rng), (own.batch_frames, own.frame_cost)
        smooth = own.method == "conditional" or own.blocks == "steered"
        trial = TrialRun(link, self.variance, simulate, *costs, smooth, rng)
        return replace(own, proposal=trial.proposal(seen))

    def pilot_run(self) -> Iterator[Tally]:
        """The bit errors of ever more plain frames, none of which are the point's own."""
        link, rng = self.link, Streams(self.seed, self.ebn0_db).numbered(_PILOT_RUN)
        size, total = max(min(self.batch_frames, 16), self.batch_frames // 32), None
        while True:
            taps = link.propagation.draw(size, link.chain.span.chips, rng, np.complex64)
            errors = self.simulate(taps, rng).bit_errors[:, counted_users(link)]
            more = Counts.of(errors, link.packet_bits).bits
            yield (total := total + more if total else more)
            size = min(total.frames, self.batch_frames)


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
        streams, weights = Streams(generator.seed, generator.ebn0_db), np.ones(self.size)
        rng, users = streams.numbered(self.index), counted_users(link)
        if proposal is None:
            taps = streams.channels(link, self.first, self.size)
        else:
            taps, weights = proposal.draw(link, self.size, generator.variance, rng)
        errors, cut_short, expected = generator.simulate(taps, rng)
        counts = Counts.of(errors[self.counted, users], link.packet_bits)
        if generator.method in WEIGHTED:
            screened = counts.bits.frames * (proposal.group if proposal else 1)
            counts = counts.weighted_by(
                (expected or Expected.counted(errors)).of(users),
                weights,
                proposal.heaviest if proposal else 1.0,
                self.counted,
                _screening(link, screened) if expected else None,
            )
        hits = None if cut_short is None else link.layout.blocks_hit(cut_short[self.counted], users)
        return replace(counts, worst=_worst_frame(link), budget_hits=hits)


def _screening(link: Link, channels: int) -> Screening | None:
    """None where the law of the taps is known, and the proposal reaches its worst."""
    if link.channel.gaussian_tap_powers() is not None:
        return None
    if link.channel.is_deterministic():
        return Screening(channels, 1)
    responses = link.channel.given_responses(link.scheme.tx)
    return Screening(channels, 0 if responses is None else len(responses))


def _worst_frame(link: Link) -> tuple[float, float]:
    """The shares of a frame's counted bits and packets that one mishap can cost."""
    steady = link.channel.is_deterministic() and link.csi == "perfect" and not link.chain.radios
    if not steady or link.max_offset:
        return 0.5, 1.0
    # Without fading, blocks fail one at a time. Without multipath too, so do symbols.
    packets = link.scheme.users if link.user == "all" else 1
    share = link.chain.needs.error_burst / link.layout.symbols if link.code is None else 1.0
    return 0.5 * min(share / packets, 1.0), 1 / packets
