from matplotlib.axes import Axes
from matplotlib.figure import Figure

class FigureAxes(Axes):
    """For type checkers. Matplotlib allows for a subfigure, and so rejects ``.figure.savefig``."""

    @property
    def figure(self) -> Figure: ...
