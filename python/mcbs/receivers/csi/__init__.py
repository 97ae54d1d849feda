"""How a receiver comes to know the channel."""

from mcbs._support.part import from_table
from mcbs.receivers.csi.base import Csi, NoisyCSI
from mcbs.receivers.csi.estimators import FiniteAlphabet, Subspace, Training

KINDS: dict[str, type[Csi]] = {
    str(cls.kind): cls for cls in (Csi, NoisyCSI, Training, Subspace, FiniteAlphabet)
}


def checked(value: object) -> str | NoisyCSI:
    """A link's ``csi``. The kinds that have no keys stay names."""
    csi = from_table("csi", value, Csi, KINDS)
    return csi if isinstance(csi, NoisyCSI) else str(csi.kind)


__all__ = ["KINDS", "Csi", "NoisyCSI", "checked"]
