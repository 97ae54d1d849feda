"""What lies between the antennas."""

from mcbs.channels.awgn import AWGN
from mcbs.channels.base import Channel
from mcbs.channels.fixed import FixedChannel
from mcbs.channels.paths import Paths
from mcbs.channels.rayleigh import Rayleigh
from mcbs.channels.spatial import SpatialChannel

KINDS: dict[str, type[Channel]] = {
    str(cls.kind): cls for cls in (AWGN, Rayleigh, FixedChannel, SpatialChannel, Paths)
}

__all__ = ["AWGN", "KINDS", "Channel", "FixedChannel", "Paths", "Rayleigh", "SpatialChannel"]
