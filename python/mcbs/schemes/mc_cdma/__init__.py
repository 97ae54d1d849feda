"""Multicarrier CDMA, with the precoding of a base station that knows the channels."""

from mcbs.schemes.mc_cdma.scheme import MCCDMA

__all__ = ["MCCDMA"]
