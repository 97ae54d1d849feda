"""Curves with their intervals, readings, tables, files and plots. None of it simulates."""

from mcbs.results.curve import Curve
from mcbs.results.reading import Reading
from mcbs.results.results import Results

__all__ = ["Curve", "Reading", "Results"]
