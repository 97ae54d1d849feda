"""Plots as image files."""

import dataclasses
import io
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from mcbs._support.files import FilePath, write_atomically
from mcbs.errors import InputError
from mcbs.results.plots import drawing
from mcbs.results.plots.plot_data import View
from mcbs.results.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = "png", "pdf", "svg"


def image_format(path: FilePath) -> str:
    name = Path(path).suffix.lower().removeprefix(".")
    if name not in _FORMATS:
        raise InputError(f"{path}: plots are saved as .png, .pdf or .svg; use one of these endings")
    return name


def save_plot(runs: Mapping[str, Results], path: FilePath, view: View) -> None:
    """Draw the runs together. A curve whose name another run has too also gets its run's name."""
    # A bare figure needs no display and leaves pyplot's state alone.
    from matplotlib.figure import Figure

    uses = Counter(name for results in runs.values() for name in results)
    curves = [
        dataclasses.replace(curve, name=f"{name} ({source})") if uses[name] > 1 else curve
        for source, results in runs.items()
        for name, curve in results.items()
    ]
    titles = {results.title for results in runs.values()}
    figure = Figure(figsize=drawing.FIGURE_SIZE, layout="constrained")
    drawing.draw(figure.add_subplot(), curves, titles.pop() if len(titles) == 1 else "", view)
    save_figure(figure, path)


def save_figure(figure: "Figure", path: FilePath) -> None:
    from matplotlib import rc_context

    image = io.BytesIO()
    # Publishers refuse Matplotlib's usual Type 3 fonts.
    with rc_context({"pdf.fonttype": 42}):
        figure.savefig(image, format=image_format(path), dpi=130)
    write_atomically(path, image.getvalue())
