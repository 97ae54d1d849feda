"""Operation counts: as the papers print them, and as tallied while the code runs."""

from mcbs.complexity.cost import Cost, Operations
from mcbs.complexity.measured import measure
from mcbs.complexity.printed import formula

__all__ = ["Cost", "Operations", "formula", "measure"]
