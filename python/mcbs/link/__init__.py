"""One link from bits to bits, and its bound."""

from mcbs.link.bound import MatchedFilterBound
from mcbs.link.link import Link

__all__ = ["Link", "MatchedFilterBound"]
