"""Monte Carlo runs: batches, stopping, intervals and results."""

from mcbs.simulation.curve import Curve
from mcbs.simulation.reading import Reading
from mcbs.simulation.results import Results
from mcbs.simulation.run import Interrupted, simulate
from mcbs.simulation.stop import Stop

__all__ = ["Curve", "Interrupted", "Reading", "Results", "Stop", "simulate"]
