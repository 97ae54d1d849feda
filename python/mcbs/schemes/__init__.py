"""Transmitters, each with the receiver's front end that matches it."""

from mcbs.schemes.base import Scheme
from mcbs.schemes.mcbs import MCBS

KINDS: dict[str, type[Scheme]] = {str(cls.kind): cls for cls in (MCBS,)}

__all__ = ["KINDS", "MCBS", "Scheme"]
