"""Whether stored results are an earlier part of a plan."""

from mcbs.link import Link
from mcbs.simulation.batch import Source, chosen_method
from mcbs.simulation.plan import Plan
from mcbs.simulation.point import Point
from mcbs.simulation.results import Results
from mcbs.simulation.sameness import same_link


def conflict(plan: Plan, earlier: Results) -> str | None:
    """What makes them other work, if anything does. Bounds cost nothing to work out again."""
    if earlier.seed != plan.seed:
        return f"its seed is {earlier.seed}, not {plan.seed}"
    for curve in earlier.curves:
        if curve.bound or not curve.points:
            continue
        if not isinstance(link := plan.links.get(curve.name), Link):
            return f"its curve {curve.name!r} is not in this run"
        if not same_link(curve.link, link._describe()):
            return f"its curve {curve.name!r} has another link"
        for point in curve.points:
            if reason := _point_conflict(plan, link, point):
                return f"its curve {curve.name!r} at {point.ebn0_db:g} dB {reason}"
    return None


def _point_conflict(plan: Plan, link: Link, point: Point) -> str | None:
    if point.seeds:
        return "was merged from other runs"
    # Chip-level frames are exact, so "auto" may carry them on.
    if point.method not in (chosen_method(link, plan.method), "waveform" * (plan.method == "auto")):
        return f"was run with method = {point.method!r}"
    counts = point.counts()
    users = link.scheme.users if link.user == "all" else 1
    if counts is None or counts.bits.trials != users * link.packet_bits:
        return "lacks the sums that it would be carried on from"
    source = Source(link, point.ebn0_db, plan.seed, point.method or "")
    finished = plan.stop._reason(counts, point.seconds or 0.0) or point.ebn0_db not in plan.ebn0_db
    if (point.sums or {}).get("batch_frames") != source.batch_frames and not finished:
        return "was cut into other batches, by another version"
    return None
