"""Monte Carlo runs: plans, batches, stopping and checkpoints."""

from mcbs.simulation.run import Interrupted, simulate
from mcbs.simulation.stop import Stop

__all__ = ["Interrupted", "Stop", "simulate"]
