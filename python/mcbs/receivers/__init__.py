"""From a front end's output to estimates of the symbols."""

from mcbs.receivers.base import Estimate, Receiver
from mcbs.receivers.equalizers import BlockDFE, BlockLinear, PerTone

KINDS: dict[str, type[Receiver]] = {str(cls.kind): cls for cls in (PerTone, BlockLinear, BlockDFE)}

__all__ = ["KINDS", "BlockDFE", "BlockLinear", "Estimate", "PerTone", "Receiver"]
