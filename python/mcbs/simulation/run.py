"""Running a plan, point by point."""

import itertools
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import closing, nullcontext
from dataclasses import replace
from functools import cache, partial
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from mcbs._support.files import FilePath
from mcbs._support.randomness import Rng
from mcbs.errors import InputError, doubt, shown
from mcbs.link import Link, MatchedFilterBound
from mcbs.results.curve import Curve
from mcbs.results.point import WEIGHTED, Point
from mcbs.results.results import Results
from mcbs.results.swept import label
from mcbs.simulation.batch import FrameGenerator
from mcbs.simulation.checkpoint import Checkpoint
from mcbs.simulation.choice import chosen_method
from mcbs.simulation.plan import Links, Plan, Series
from mcbs.simulation.points import blank_curve, blank_point, bound_point, esn0_of
from mcbs.simulation.progress import Report, reporter
from mcbs.simulation.resuming import (
    conflict,
    generator_of,
    point_conflict,
    up_to_date,
    worth_redoing,
)
from mcbs.simulation.stop import Stop
from mcbs.simulation.workers import Workers

#: A point's swept values and its Eb/N0.
Place: TypeAlias = tuple[str, float]


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run. Its ``results`` hold the points so far, the unfinished one included.

    >>> link = mcbs.Link(scheme="ofdm", channel="awgn", receiver="per_tone")
    >>> try:
    ...     results = mcbs.simulate(link, ebn0_db=[0, 4], rng=1)
    ... except mcbs.Interrupted as stop:
    ...     results = stop.results
    """

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.results = results

    def __str__(self) -> str:
        return "the points so far are in this exception's .results (sys.last_value.results)"


def simulate(
    links: Link | MatchedFilterBound | Links,
    ebn0_db: ArrayLike | Mapping[str, float] | None = None,
    *,
    esn0_db: ArrayLike | Mapping[str, float] | None = None,
    stop: Stop | Mapping[str, Any] | None = None,
    sweep: Mapping[str, Any] | None = None,
    method: str = "auto",
    rng: Rng = None,
    workers: int | None = None,
    title: str = "",
    progress: bool = False,
    checkpoint: FilePath | None = None,
    overwrite: bool = False,
    executor: Executor | None = None,
) -> Results:
    """Estimate each link's error rates at each Eb/N0, with their 95 % confidence intervals.

    Args:
        links: Links and bounds by name. A lone link is named after its receiver's class.
        ebn0_db: The points, in dB.
        esn0_db: Or the points as Es/N0, for each symbol that carries data.
        stop: When a point ends: a :class:`Stop`, or a dict of its keywords.
        sweep: Lists of values by key, such as ``{"receiver.alpha": [0, 0.1]}``. Every point is run
            at each combination, for the keys that its link has.
        method: ``"waveform"`` sends every chip through the transmitter, the channel, the noise and
            the receiver. ``"equivalent"`` draws the per-tone model directly. ``"auto"`` picks that
            where it is exact. For low error rates, ``"conditional"`` adds up a linear receiver's
            exact error probabilities, and ``"importance"`` draws bad channels and bad noise more
            often and weights them back. ``"fast"`` takes the quickest of those for each point.
        rng: A seed or a generator. A seed fixes the counts, whatever ``workers`` is.
        workers: Threads; by default one for each core. With an executor, the tasks that it can
            run at once.
        title: For the table and the plot.
        progress: Show progress on standard error.
        checkpoint: A results file, saved every 2 s. If it holds an earlier part of this run, the
            run carries on from there.
        overwrite: Start afresh, whatever the checkpoint holds.
        executor: Any ``concurrent.futures`` executor, to run on in place of local threads.

    Raises:
        Interrupted: On Ctrl-C. Like any other exception raised once the run has begun, it has
            the points so far as its ``results``.

    >>> link = mcbs.Link(scheme="ofdm", channel=mcbs.Rayleigh(taps=4), receiver="per_tone")
    >>> results = mcbs.simulate({"OFDM": link}, ebn0_db=[0, 5], rng=1)
    >>> results["OFDM"].ber.round(2)
    array([0.15, 0.06])
    """
    shared = {"ebn0_db": ebn0_db, "esn0_db": esn0_db, "stop": stop, "method": method}
    plan = Plan.checked(links, shared, {}, sweep, rng, title)
    return Run(plan).execute(Workers(workers, executor), progress, checkpoint, overwrite)


class Run:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        # A point is recorded after every batch, in one step that Ctrl-C cannot split, and is worked
        # out only when asked for.
        self._points: dict[str, dict[Place, Callable[[], Point]]] = {
            name: {} for name in plan.links
        }
        self._curves = {name: blank_curve(plan, name) for name in plan.links}
        self._skipped: dict[str, list[float]] = {name: [] for name in plan.links}
        self._checkpoint: Checkpoint | None = None
        self._done = 0

    def execute(
        self, pool: Workers, progress: bool, path: FilePath | None = None, overwrite: bool = False
    ) -> Results:
        """``path`` is the checkpoint's."""
        if not isinstance(overwrite, bool):
            raise InputError(f"overwrite = {shown(overwrite)} must be True or False")
        checkpoint = self._checkpoint = None if path is None else Checkpoint(path, overwrite)
        with checkpoint.held() if checkpoint else nullcontext(), pool:
            if checkpoint and (earlier := checkpoint.earlier()) is not None:
                self._take_over(earlier, checkpoint)
            try:
                self._add_points(pool, progress)
                if checkpoint:
                    self.results().save(checkpoint.path)
            except KeyboardInterrupt:
                raise Interrupted(self._rescued()) from None
            except Exception as error:
                vars(error)["results"] = self._rescued()
                raise
        return self.results()

    def reuse(self, others: Iterable[Results]) -> None:
        """Start from the points that runs of other plans have made for the same links."""
        known = [c for run in others if run.seed == self._plan.seed for c in run.curves]
        for one, curve in itertools.product(self._plan.series, known):
            if (
                replace(curve, name=one.name, points=(), skipped_ebn0_db=None)
                == self._curves[one.name]
            ):
                wanted = {one.place(x) for x in one.ebn0_db}
                for point in curve.points:
                    if point.place in wanted and not point_conflict(one, point, self._plan.seed):
                        self._points[one.name][point.place] = partial(replace, point)

    def results(self) -> Results:
        def curve(name: str, points: dict[Place, Callable[[], Point]]) -> Curve:
            # Points that only an earlier run asked for come last among those of their swept values.
            own = self._plan.by_curve[name]
            places = dict.fromkeys([*(one.place(x) for one in own for x in one.ebn0_db), *points])
            ranks = {choice: i for i, choice in enumerate(dict.fromkeys(c for c, _ in places))}
            order = sorted(places, key=lambda place: ranks[place[0]])
            return replace(
                self._curves[name],
                points=tuple(points[x]() for x in order if x in points),
                skipped_ebn0_db=tuple(dict.fromkeys(self._skipped[name])) or None,
            )

        curves = tuple(itertools.starmap(curve, self._points.items()))
        return Results(title=self._plan.title, seed=self._plan.seed, curves=curves)

    def _rescued(self) -> Results:
        results = self.results()
        if self._checkpoint and any(c.points for c in results.curves if not c.bound):
            self._checkpoint.try_to_save(results)
        return results

    def _take_over(self, earlier: Results, checkpoint: Checkpoint) -> None:
        if self._plan.any_seed:
            self._plan = replace(self._plan, seed=earlier.seed)
        if reason := conflict(self._plan, earlier, self._curves):
            raise checkpoint.other_work(reason)
        for curve, stored in zip(
            up_to_date(self._plan, earlier).curves, earlier.curves, strict=True
        ):
            if not curve.bound and (stale := len(stored.points) - len(curve.points)):
                doubt(
                    f"{checkpoint.path}: {stale} points of curve {curve.name!r} start afresh, "
                    "since this version of mcbs corrects the numbers of that link"
                )
            if curve.points and not curve.bound:
                self._points[curve.name] |= {p.place: partial(replace, p) for p in curve.points}

    def _add_points(self, pool: Workers, progress: bool) -> None:
        self._add_bounds()
        todo = [
            (x, one, one.link)
            for one in self._plan.series
            for x in one.ebn0_db
            if isinstance(one.link, Link)
        ]
        with reporter(len(todo), progress) as report:
            # The quick points of all curves come first, so an interrupted run shows them all.
            floored = set()
            for ebn0_db, one, link in sorted(todo, key=lambda job: job[0]):
                points, place = self._points[one.name], one.place(ebn0_db)
                if id(one) not in floored:
                    self._add_point(one, link, ebn0_db, pool, report)
                    if one.stop.ends_the_curve(points[place]()):
                        floored.add(id(one))
                elif place not in points:
                    self._skipped[one.name].append(ebn0_db)
                self._done += 1

    def _add_bounds(self) -> None:
        for one in self._plan.series:
            if isinstance(one.link, MatchedFilterBound):
                for x in one.ebn0_db:
                    point = cache(partial(bound_point, one.link, x, one.choice))
                    point()  # Now, so that an interrupted run has nothing slow left to do.
                    self._points[one.name][one.place(x)] = point

    def _add_point(
        self, one: Series, link: Link, ebn0_db: float, pool: Workers, report: Report
    ) -> None:
        stop, points, place = one.stop, self._points[one.name], one.place(ebn0_db)
        earlier, name = points[place]() if place in points else None, label(one.choice, one.name)
        given_db = esn0_of(link, ebn0_db) if one.by_esn0 else ebn0_db
        generator, chosen = FrameGenerator(link, ebn0_db, self._plan.seed, one.method), None
        if earlier and worth_redoing(one, earlier):
            chosen = pool.fitted(generator, stop)
            if chosen.method in WEIGHTED:
                doubt(
                    f"curve {name!r} at {given_db:g} dB starts afresh with method = "
                    f"{chosen.method!r}, since its {earlier.frames} counted frames fall short"
                )
                earlier = None
        if earlier:
            generator, chosen = generator_of(link, earlier, self._plan.seed), None
        else:
            generator = replace(generator, method=chosen_method(link, one.method, stop.metric))
        counts = earlier and earlier.counts()
        seconds = (earlier and earlier.seconds) or 0.0
        start, done = time.perf_counter() - seconds, counts.bits.frames if counts else 0
        if earlier and counts:
            # An unbroken run would not have looked at the precision in the middle of a batch.
            cut = earlier.stopped_by == "max_frames" and not generator.ends_a_batch(done)
            settled = not cut or stop._limit(done, seconds)
            if settled and (reason := stop.reason(counts, seconds, link.code is not None)):
                points[place] = partial(replace, earlier, stopped_by=reason)
                return report(self._done, name, given_db, counts, True)
        generator = chosen or pool.fitted(generator, stop)
        blank = blank_point(one, generator)
        with closing(
            pool.in_order(generator, generator.batches(done, stop.max_frames))
        ) as finished:
            for more in finished:
                counts, seconds = counts + more if counts else more, time.perf_counter() - start
                reason = stop.reason(counts, seconds, link.code is not None)
                points[place] = cache(
                    partial(blank.with_counts, counts, reason or "interrupted", seconds)
                )
                report(self._done, name, given_db, counts, bool(reason))
                if self._checkpoint:
                    self._checkpoint.offer(self.results)
                if reason:
                    break
        return None
