"""How a receiver comes to know the channel."""

from mcbs._support.kinds import from_table
from mcbs.receivers.csi.base import ChannelEstimator
from mcbs.receivers.csi.embedded_pilot import EmbeddedPilot
from mcbs.receivers.csi.estimators import FiniteAlphabet, Subspace, Training
from mcbs.receivers.csi.given import NoisyCSI, PerfectCSI
from mcbs.receivers.csi.scattered_pilots import ScatteredLeastSquares, ScatteredWiener

KINDS: dict[str, type[ChannelEstimator]] = {
    str(cls.kind): cls
    for cls in (
        PerfectCSI,
        NoisyCSI,
        Training,
        Subspace,
        FiniteAlphabet,
        EmbeddedPilot,
        ScatteredLeastSquares,
        ScatteredWiener,
    )
}
_NAMES = {cls: kind for kind, cls in KINDS.items() if kind != NoisyCSI.kind}


def checked(value: object) -> str | ChannelEstimator:
    """A link's ``csi``. The kinds that have no keys stay names."""
    csi = from_table("csi", value, ChannelEstimator, KINDS)
    return _NAMES.get(type(csi), csi)


__all__ = ["KINDS", "ChannelEstimator", "NoisyCSI", "checked"]
