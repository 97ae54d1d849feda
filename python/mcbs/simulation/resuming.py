"""Whether stored results are an earlier part of a plan."""

from collections.abc import Mapping
from dataclasses import replace

from mcbs.link import Link
from mcbs.results.comparison import difference
from mcbs.results.curve import Curve
from mcbs.results.point import Point
from mcbs.results.results import Results
from mcbs.simulation.batch import WITHIN_A_FRAME, FrameGenerator
from mcbs.simulation.choice import chosen_method, weighted_method
from mcbs.simulation.corrections import revision
from mcbs.simulation.methods.frames import counted_bits
from mcbs.simulation.plan import Plan, Series


def up_to_date(plan: Plan, earlier: Results) -> Results:
    """Without the points whose numbers this release corrects, which then start afresh."""
    wanted: dict[str, dict[str, int]] = {}
    for one in plan.series:
        wanted.setdefault(one.name, {})[one.identity] = revision(one.link)
    curves = []
    for curve in earlier.curves:
        own = wanted.get(curve.name, {})
        most = max(own.values(), default=0)
        points = tuple(p for p in curve.points if p.revision >= own.get(p.place[0], most))
        curves.append(replace(curve, points=points))
    return replace(earlier, curves=tuple(curves))


def conflict(plan: Plan, earlier: Results, curves: Mapping[str, Curve]) -> str | None:
    """What makes them other work, if anything does. Bounds cost nothing to work out again.

    ``curves`` are the plan's, without points.
    """
    if earlier.seed != plan.seed:
        return f"its seed is {earlier.seed}, not {plan.seed}"
    wanted = {(one.name, one.place(x)): one for one in plan.series for x in one.ebn0_db}
    for curve in earlier.curves:
        if curve.bound or not curve.points:
            continue
        if not isinstance(plan.links.get(curve.name), Link):
            return f"its curve {curve.name!r} is not in this run"
        if change := difference(curve, curves[curve.name]):
            return f"its curve {curve.name!r} has another link: {change}"
        swept = set(plan.by_curve[curve.name][0].choice or {})
        for point in curve.points:
            if set(point.sweep or {}) != swept:
                return f"its curve {curve.name!r} has another sweep"
            series = wanted.get((curve.name, point.place))
            if series and point.revision < revision(series.link):
                continue
            if reason := series and point_conflict(series, point, plan.seed):
                return f"its curve {curve.name!r} at {point.ebn0_db:g} dB {reason}"
    return None


def generator_of(link: Link, point: Point, seed: int) -> FrameGenerator:
    """The one that made this point, but for its proposal."""
    blocks = next((name for name in WITHIN_A_FRAME if name in (point.sums or {})), "")
    return FrameGenerator(link, point.ebn0_db, seed, point.method or "", blocks=blocks)


def worth_redoing(series: Series, point: Point) -> bool:
    """Whether another method counted it, and fell short of what ``"fast"`` is now asked for."""
    counts, link = point.counts(), series.link
    if series.method != "fast" or point.chosen_by_fast or not counts or counts.weighted:
        return False
    if not (
        isinstance(link, Link)
        and series.stop.precision
        and weighted_method(link, series.stop.metric)
    ):
        return False
    return series.stop.reason(counts, 0.0, link.code is not None) in (None, "max_frames")


def _methods_carried_on(link: Link, method: str, metric: str) -> set[str]:
    if method not in ("auto", "fast"):
        return {method}
    # Chip-level frames are exact, so they will always do.
    plain = {chosen_method(link, "auto"), "waveform"}
    weighted = weighted_method(link, metric) if method == "fast" else None
    return {*plain, weighted, "importance"} if weighted else plain


def point_conflict(series: Series, point: Point, seed: int) -> str | None:
    if not isinstance(link := series.link, Link):
        return "is a simulation, not a bound"
    if point.revision != revision(link):
        return "was run by another version, which gives other numbers for this link"
    if point.seeds:
        return "was merged from other runs"
    if point.method not in _methods_carried_on(link, series.method, series.stop.metric):
        return f"was run with method = {point.method!r}"
    counts = point.counts()
    if counts is None or counts.bits.trials != counted_bits(link):
        return "lacks the sums that it would be carried on from"
    generator = generator_of(link, point, seed)
    finished = series.stop.reason(counts, point.seconds or 0.0, link.code is not None)
    if (point.sums or {}).get("batch_frames") != generator.batch_frames and not finished:
        return "was cut into other batches, by another version"
    return None
