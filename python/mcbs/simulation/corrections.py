"""The links whose numbers an earlier release got wrong, so that its points are never built on.

A point records its link's revision. One that records a lower one is out of date.
"""

from mcbs._support.plain_data import to_plain
from mcbs.link import Link, MatchedFilterBound


def revision(link: Link | MatchedFilterBound) -> int:
    """2 where version 0.2 gave other numbers, 1 where only 0.1 did, and else 0."""
    if isinstance(link, MatchedFilterBound) and link.moving_modes:
        return 2
    if isinstance(link, Link) and link.turbo_passes > 1 and link.modulation not in ("bpsk", "qpsk"):
        return 2  # The demapper did not use the decoder's priors.
    if link.channel.was_rounded_otherwise():
        return 1
    if isinstance(link, MatchedFilterBound):
        return int(link.channel.given_responses(link.scheme.tx) is not None)
    scaled = abs(link.layout.energy - 1) > 1e-6
    return int(
        getattr(link.receiver, "kind", None) == "ep"
        or (
            scaled and (link.chain.context.noisy_csi or getattr(link.scheme, "fill", "") == "known")
        )
        or (_meets_interference(link) and _uses_the_noise_variance(link))
    )


def _meets_interference(link: Link) -> bool:
    layout, chain = link.layout, link.chain
    beams = layout.precoding not in (None, "prefilter") and min(layout.users, link.scheme.tx) > 1
    short_guard = chain.needs.relies_on_guard and chain.context.taps - 1 > layout.guard
    return beams or short_guard or link.propagation.moves


def _uses_the_noise_variance(link: Link) -> bool:
    if link.chain.needs.training != "none":
        return False
    table = to_plain(link.receiver)
    rule = table.get("criterion") or table.get("combiner") or table.get("gain") or table["kind"]
    blind = "zf", "mrc", "egc", "signalled", "decorrelator"
    return link.code is not None or rule not in blind
