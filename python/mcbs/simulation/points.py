"""The curves and points of the results, from what a run knows."""

import math

from mcbs.channels.base import chip_rate_of
from mcbs.link import MatchedFilterBound
from mcbs.link.transmission import Transmission
from mcbs.results.comparison import fingerprints
from mcbs.results.curve import Curve
from mcbs.results.point import Point
from mcbs.results.swept import Choice
from mcbs.simulation.batch import FrameGenerator
from mcbs.simulation.choice import weighted_method
from mcbs.simulation.corrections import revision
from mcbs.simulation.methods import equivalent
from mcbs.simulation.plan import Plan, Series


def blank_curve(plan: Plan, name: str) -> Curve:
    link = plan.links[name]
    return Curve(
        name=name,
        link=link.as_table(),
        bound="matched_filter" if isinstance(link, MatchedFilterBound) else None,
        points=(),
        ratio="esn0_db" if plan.by_curve[name][0].by_esn0 else None,
        fingerprints=fingerprints(link) or None,
    )


def bound_point(bound: MatchedFilterBound, ebn0_db: float, sweep: Choice | None) -> Point:
    ber = float(bound.ber(ebn0_db))
    return Point(
        ebn0_db=ebn0_db,
        esn0_db=esn0_of(bound, ebn0_db),
        ber=ber,
        ber_low=ber,
        ber_high=ber,
        method="closed_form",
        sweep=sweep,
        sums={"revision": found} if (found := revision(bound)) else None,
    )


def blank_point(series: Series, generator: FrameGenerator) -> Point:
    """What does not depend on the counts."""
    link, proposal, stop = generator.link, generator.proposal, series.stop
    sums: dict[str, int | float] = {"batch_frames": generator.batch_frames}
    if chip_rate := chip_rate_of(link.channel):
        chips = link.layout.chips + max(link.scheme.frame_gap, link.layout.silence)
        sums["peak_throughput"] = chip_rate * link.scheme.users * link.packet_bits / chips
    if found := revision(link):
        sums["revision"] = found
    if proposal:
        sums |= {"pilot_frames": proposal.pilot_frames, "draws_a_frame": proposal.group}
    if generator.blocks:
        sums[generator.blocks] = 1
    if series.method == "fast":
        sums["fast"] = 1
    elif series.method == "auto" and stop.precision and weighted_method(link, stop.metric):
        sums["has_faster_method"] = 1
    if stop.metric == "fer":
        sums["aimed_at_fer"] = 1
    return Point(
        ebn0_db=generator.ebn0_db,
        esn0_db=esn0_of(link, generator.ebn0_db),
        ber=0.0,
        method=generator.method,
        model_error_db=equivalent.model_error_db(link)
        if generator.method == "equivalent"
        else None,
        sweep=series.choice,
        sums=sums,
    )


def esn0_of(transmission: Transmission, ebn0_db: float) -> float:
    # Rounding gives back the very number that a run by Es/N0 asked for.
    return round(ebn0_db + 10 * math.log10(transmission.information_bits), 12) + 0.0
