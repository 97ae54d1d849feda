"""Shannon's limit for a stored curve's modulation and rate."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from mcbs import theory
from mcbs.dsp.constellations import bits_per_symbol, checked_modulation
from mcbs.errors import InputError
from mcbs.results.point import Point


class Limit(NamedTuple):
    label: str
    ebn0_db: float
    esn0_db: float


def is_in_white_noise(link: Mapping[str, Any]) -> bool:
    """At one antenna, so that the limit is the link's own."""
    channel = link.get("channel")
    return isinstance(channel, dict) and (channel.get("kind"), channel.get("rx")) == ("awgn", 1)


def limits(link: Mapping[str, Any], points: Sequence[Point]) -> list[Limit]:
    """One for each modulation and rate of a coded curve."""
    # Es/N0 over Eb/N0 is the information bits in a symbol.
    cases = {
        ((p.sweep or {}).get("modulation"), round(p.esn0_db - p.ebn0_db, 6)): None
        for p in points
        if link.get("code") and p.esn0_db is not None
    }
    found = []
    for swept, bits_db in cases:
        # A file may hold what has no limit, such as a rate of 1 or a modulation of the future.
        with suppress(InputError, OverflowError):
            modulation = checked_modulation(swept or link.get("modulation"))
            rate = math.pow(10, bits_db / 10) / bits_per_symbol(modulation)
            name = modulation.upper() if isinstance(modulation, str) else "these points"
            limit = theory.shannon_limit(rate, modulation)
            found.append(
                Limit(f"Shannon's limit for {name} at rate {rate:.2f}", limit, limit + bits_db)
            )
    return found
