"""Transmitters, each with the receiver's front end that matches it."""

from mcbs.schemes.base import Scheme
from mcbs.schemes.cibs import CIBS
from mcbs.schemes.delay_doppler.afdm import AFDM
from mcbs.schemes.delay_doppler.otfs import OTFS, OTSM
from mcbs.schemes.ds_cdma import DSCDMA
from mcbs.schemes.mc_cdma.scheme import MCCDMA
from mcbs.schemes.mcbs import MCBS
from mcbs.schemes.shift_orthogonal import ShiftOrthogonal
from mcbs.schemes.single_user import OFDM, SCFDE
from mcbs.schemes.tones import ToneScheme

KINDS: dict[str, type[Scheme]] = {
    str(cls.kind): cls
    for cls in (MCBS, CIBS, ShiftOrthogonal, DSCDMA, MCCDMA, OFDM, SCFDE, OTFS, OTSM, AFDM)
}

__all__ = [
    "AFDM",
    "CIBS",
    "DSCDMA",
    "KINDS",
    "MCBS",
    "MCCDMA",
    "OFDM",
    "OTFS",
    "OTSM",
    "SCFDE",
    "Scheme",
    "ShiftOrthogonal",
    "ToneScheme",
]
