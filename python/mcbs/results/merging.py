"""Joining the counts of separate runs."""

from collections.abc import Sequence
from dataclasses import replace

from mcbs.errors import InputError, doubt, within
from mcbs.results.comparison import difference
from mcbs.results.curve import Curve
from mcbs.results.point import WEIGHTED, Point


def merged_curves(runs: Sequence[tuple[int, Sequence[Curve]]]) -> tuple[Curve, ...]:
    """From each run's seed and curves. Every simulated point comes to name its seeds."""
    curves: dict[str, Curve] = {}
    for seed, theirs in runs:
        for curve in theirs:
            named = (
                p if curve.bound else replace(p, seeds=p.seeds or (seed,)) for p in curve.points
            )
            curve = replace(curve, points=tuple(named))
            with within(f"curve {curve.name!r}"):
                curves[curve.name] = (
                    _joined(curves[curve.name], curve) if curve.name in curves else curve
                )
    return tuple(curves.values())


def _joined(first: Curve, second: Curve) -> Curve:
    if change := difference(first, second):
        raise InputError(f"the runs have different links under this name ({change}); rename one")
    ours, theirs = _up_to_date(first, second)
    points = {point.place: point for point in ours}
    for point in theirs:
        if point.place not in points:
            points[point.place] = point
        elif not first.bound:
            with within(f"{point.ebn0_db:g} dB"):
                points[point.place] = _sum(points[point.place], point)
    skipped = {*(first.skipped_ebn0_db or ()), *(second.skipped_ebn0_db or ())} - {
        x for _, x in points
    }
    ranks = {choice: i for i, choice in enumerate(dict.fromkeys(c for c, _ in points))}
    in_order = tuple(points[p] for p in sorted(points, key=lambda p: (ranks[p[0]], p[1])))
    # What is known of the code stays on record, so that a third run is held against it.
    known = first if first.fingerprints else second if second.fingerprints else first
    return replace(known, points=in_order, skipped_ebn0_db=tuple(sorted(skipped)) or None)


def _up_to_date(*curves: Curve) -> list[list[Point]]:
    """Each one's points, but for those of a release that the other's has corrected."""
    latest: dict[str, float] = {}
    for point in (point for curve in curves for point in curve.points):
        latest[point.place[0]] = max(point.revision, latest.get(point.place[0], 0))
    kept = [[p for p in curve.points if p.revision == latest[p.place[0]]] for curve in curves]
    dropped = sum(len(curve.points) for curve in curves) - sum(map(len, kept))
    if dropped and not curves[0].bound:
        doubt(
            f"curve {curves[0].name!r}: {dropped} of its points are left out, since they are from "
            "an earlier version of mcbs whose numbers for this link have been corrected"
        )
    return kept


def _sum(first: Point, second: Point) -> Point:
    seeds = first.seeds or (), second.seeds or ()
    if shared := set(seeds[0]) & set(seeds[1]):
        raise InputError(
            f"both runs hold the frames of seed = {min(shared)}, which would count twice; "
            "give each run a seed of its own"
        )
    methods = first.methods | second.methods
    # Frames are pooled one for one, so a poor method's would drown a good one's. Those that
    # "fast" picks for one point are about as good as each other.
    alike = first.chosen_by_fast and second.chosen_by_fast
    if methods & WEIGHTED and len(methods) > 1 and not alike:
        raise InputError(
            "one run is weighted by importance and the other is not, or not in the same way "
            f"({first.method} and {second.method}); keep one"
        )
    counts = first.counts(), second.counts()
    if counts[0] is None or counts[1] is None or counts[0].bits.trials != counts[1].bits.trials:
        raise InputError("the runs' sums are missing or do not fit together; run one again")
    seconds, errors = (
        (first.seconds or 0) + (second.seconds or 0),
        (first.model_error_db, second.model_error_db),
    )
    return replace(
        first.with_counts(counts[0] + counts[1], "merged", seconds),
        method="+".join(sorted(methods)),
        model_error_db=max((error for error in errors if error is not None), default=None),
        seeds=(*seeds[0], *seeds[1]),
    )
