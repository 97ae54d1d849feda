"""Running a plan, point by point."""

import itertools
import time
from collections.abc import Callable, Mapping
from contextlib import closing
from functools import cache, partial
from typing import Any

from numpy.typing import ArrayLike

from mcbs.bound import MatchedFilterBound
from mcbs.link import Link
from mcbs.randomness import Rng
from mcbs.simulation.curve import Curve
from mcbs.simulation.plan import Links, Plan
from mcbs.simulation.point import Point
from mcbs.simulation.progress import Report, reporter
from mcbs.simulation.results import Results
from mcbs.simulation.stop import Stop
from mcbs.simulation.waveform import batches
from mcbs.simulation.workers import Workers


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run. ``results`` holds the points so far, the unfinished one included."""

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.results = results

    def __str__(self) -> str:
        return "the points so far are in this exception's .results (sys.last_value.results)"


def simulate(
    links: Link | Links,
    ebn0_db: ArrayLike | Mapping[str, float],
    *,
    stop: Stop | Mapping[str, Any] | None = None,
    method: str = "auto",
    rng: Rng = None,
    workers: int | None = None,
    title: str = "",
    progress: bool = False,
) -> Results:
    """Estimate each link's error rates at each Eb/N0.

    Args:
        links: Links and bounds by name. A lone link is named after its receiver's class.
        ebn0_db: The points, in dB.
        stop: When a point ends: a :class:`Stop`, or a dict of its keywords.
        method: ``"waveform"`` sends every chip through the transmitter, the channel, the noise and
            the receiver. ``"auto"`` picks the fastest exact method, and that is the only one.
        rng: A seed or a generator. A seed fixes the counts, whatever ``workers`` is.
        workers: Threads; by default one for each core.
        title: For the table and the plot.
        progress: Show progress on standard error.

    Raises:
        Interrupted: On Ctrl-C. Like any other exception raised once the run has begun, it has
            the points so far as its ``results``.
    """
    plan = Plan.checked(links, ebn0_db, stop, method, rng, title)
    return Run(plan).execute(workers, progress)


class Run:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        # A point is recorded after every batch, in one step that Ctrl-C cannot split, and is worked
        # out only when asked for.
        self._points: dict[str, dict[float, Callable[[], Point]]] = {
            name: {} for name in plan.links
        }
        self._descriptions = {name: link._describe() for name, link in plan.links.items()}
        self._skipped: dict[str, list[float]] = {name: [] for name in plan.links}
        self._done = 0

    def execute(
        self, workers: int | None, progress: bool, keep: Callable[[Results], None] | None = None
    ) -> Results:
        """``keep`` gets the results so far after each simulated point."""
        pool = Workers(workers)
        links = {name: link for name, link in self._plan.links.items() if isinstance(link, Link)}
        try:
            self._add_bounds()
            with pool, reporter(len(links) * len(self._plan.ebn0_db), progress) as report:
                # The quick points of all curves come first, so an interrupted run shows them all.
                for ebn0_db in sorted(self._plan.ebn0_db):
                    for name, link in links.items():
                        if self._below_floor(name):
                            self._skipped[name].append(ebn0_db)
                        else:
                            self._add_point(name, link, ebn0_db, pool, report)
                            if keep:
                                keep(self.results())
                        self._done += 1
        except KeyboardInterrupt:
            raise Interrupted(self.results()) from None
        except Exception as error:
            vars(error)["results"] = self.results()
            raise
        return self.results()

    def results(self) -> Results:
        curves = (
            Curve(
                name=name,
                link=self._descriptions[name],
                bound=None if isinstance(self._plan.links[name], Link) else "matched_filter",
                points=tuple(points[x]() for x in self._plan.ebn0_db if x in points),
                skipped_ebn0_db=tuple(self._skipped[name]) or None,
            )
            for name, points in self._points.items()
        )
        return Results(title=self._plan.title, seed=self._plan.seed, curves=tuple(curves))

    def _add_bounds(self) -> None:
        for name, bound in self._plan.links.items():
            if isinstance(bound, MatchedFilterBound):
                for x in self._plan.ebn0_db:
                    point = cache(partial(Point.of_bound, bound, x))
                    point()  # Now, so that an interrupted run has nothing slow left to do.
                    self._points[name][x] = point

    def _below_floor(self, name: str) -> bool:
        return any(point().ber < self._plan.stop.min_ber for point in self._points[name].values())

    def _add_point(
        self, name: str, link: Link, ebn0_db: float, pool: Workers, report: Report
    ) -> None:
        stop = self._plan.stop
        queue = batches(link, ebn0_db, self._plan.seed, stop.max_frames)
        start = time.perf_counter()
        with closing(pool.in_order(queue)) as finished:
            for counts in itertools.accumulate(finished):
                seconds = time.perf_counter() - start
                reason = stop._reason(counts, seconds)
                state = link, ebn0_db, counts, reason or "interrupted", seconds
                self._points[name][ebn0_db] = cache(partial(Point.of_counts, *state))
                report(self._done, name, ebn0_db, counts, bool(reason))
                if reason:
                    return
