"""The outcome of a run, and its file."""

import dataclasses
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from pydantic import Field, TypeAdapter, ValidationError

from mcbs import _core
from mcbs._support.files import FilePath, for_excel, read_text, write_atomically
from mcbs.errors import InputError, alternatives, shown, within
from mcbs.results import export
from mcbs.results.curve import Curve
from mcbs.results.merging import merged_curves
from mcbs.results.plots import drawing
from mcbs.results.plots.plot_data import View
from mcbs.results.table import html_table, printable, table

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

    from mcbs._support.axes import FigureAxes

FORMAT = "mcbs-results/1"


@dataclass(frozen=True, kw_only=True, repr=False)
class Results(Mapping[str, Curve]):
    """The curves of a run, by name. Printed, or shown in a notebook, it is a table.

    Attributes:
        title: The run's title.
        seed: Passing it as ``rng`` repeats the run.
        mcbs_version: The version that ran it.

    >>> link = mcbs.Link(scheme="ofdm", channel="awgn", receiver="per_tone")
    >>> results = mcbs.simulate({"OFDM": link}, ebn0_db=[0, 2, 4], rng=1)
    >>> results.plot(styles={"OFDM": "r--o"}).figure.savefig("ber.png")
    >>> results.save("run.json")
    >>> mcbs.Results.load("run.json")["OFDM"].ber.round(2)
    array([0.08, 0.04, 0.01])
    """

    mcbs_version: str = _core.VERSION
    title: str = ""
    seed: Annotated[int, Field(ge=0)]
    curves: tuple[Curve, ...]

    @cached_property
    def _by_name(self) -> dict[str, Curve]:
        return {curve.name: curve for curve in reversed(self.curves)}

    def __getitem__(self, name: str) -> Curve:
        if isinstance(name, str) and name in self._by_name:
            return self._by_name[name]
        raise KeyError(f"no curve is named {name!r}; {alternatives(name, list(self))}")

    def __iter__(self) -> Iterator[str]:
        return (curve.name for curve in self.curves)

    def __len__(self) -> int:
        return len(self.curves)

    def __repr__(self) -> str:
        return f"{self._caption()}\n{table(self.curves)}"

    def _repr_html_(self) -> str:
        return html_table(self.curves, self._caption())

    def _caption(self) -> str:
        return f"{printable(self.title) or 'Results'} (seed {self.seed})"

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        y: str = "ber",
        x: str | None = None,
        ber: float | None = None,
        fer: float | None = None,
        shannon: float | None = None,
        shannon_limit: bool = False,
        points: FilePath | Sequence[FilePath] | None = None,
        styles: Mapping[str, str | Mapping[str, Any]] | None = None,
    ) -> "FigureAxes":
        """Draw the curves with error bars, on ``ax`` or in a new figure.

        Args:
            ax: Matplotlib axes. The curves join what they show already, in other colours.
            y: ``"ber"``, ``"fer"``, ``"throughput"`` or ``"required_ebn0_db"``.
            x: ``"ebn0_db"``, ``"esn0_db"`` or a swept key. By default the first swept key if no
                ratio varies, else Es/N0 for throughput and Eb/N0 for the rates.
            ber, fer: The target for ``"required_ebn0_db"``; give one.
            shannon: With throughput, draw Shannon's limit for this many symbols a second.
            shannon_limit: Mark the least Eb/N0 for the coded curves' modulations and rates.
            points: A CSV file of your own points, or several, to draw as markers. Its header
                names the columns, as in ``ebn0_db,ber``.
            styles: For each curve's name, a Matplotlib format such as ``"r--o"``, or a
                dictionary such as ``{"color": "navy", "linewidth": 2, "label": "Ours"}``.
        """
        view = View.of(
            y=y,
            x=x,
            ber=ber,
            fer=fer,
            shannon=shannon,
            shannon_limit=shannon_limit,
            points=points,
            styles=styles,
        )
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=drawing.FIGURE_SIZE, layout="constrained")[1]
        elif not hasattr(ax, "errorbar"):
            raise InputError(
                f"ax = {shown(ax)} must be Axes; for a file, use .plot().figure.savefig"
            )
        drawing.draw(ax, self.curves, self.title, view)
        return cast("FigureAxes", ax)

    def merge(self, *others: "Results") -> "Results":
        """These results and others together. Points that several have add their counts.

        Each run needs a seed of its own, since one seed's frames would count twice.
        """
        for other in others:
            if not isinstance(other, Results):
                raise InputError(f"{shown(other)} must be Results; Results.load reads a file")
        curves = merged_curves([(run.seed, run.curves) for run in (self, *others)])
        return Results(title=self.title, seed=self.seed, curves=curves)

    def to_pandas(self) -> "pandas.DataFrame":
        """A table with one row for each point, and the columns of the CSV file. It needs pandas.

        A value that a point does not have, such as the frames of a bound, is missing (NA).
        """
        return export.as_data_frame(self.curves)

    def save(self, path: FilePath) -> None:
        """Write a ``.json``, ``.csv`` or ``.mat`` file.

        JSON holds everything, and only JSON can be loaded again. CSV has one row for each point.
        The MATLAB file has a struct array, so that ``curves(1).ber`` is the first curve's BER.
        """
        if (ending := file_type(path)) == ".csv":
            content = for_excel(export.as_csv(self.curves))
        elif ending == ".mat":
            # A variable named title would hide MATLAB's function, and a double cannot hold a seed.
            content = export.as_mat(
                self.curves,
                run_title=self.title,
                seed=str(self.seed),
                mcbs_version=self.mcbs_version,
            )
        else:
            data = dataclasses.asdict(self, dict_factory=_without_none)
            text = json.dumps({"format": FORMAT} | data, indent=1, allow_nan=False) + "\n"
            content = text.encode()
        write_atomically(path, content)

    @classmethod
    def load(cls, path: FilePath) -> "Results":
        """Read a JSON file that :meth:`save` or ``mcbs run`` wrote."""
        with within(path):
            if str(path).lower().endswith(".mat"):
                raise InputError("cannot be loaded again; give the .json file of the run")
            text = read_text(path)
            try:
                data = json.loads(text)
            except (ValueError, RecursionError) as error:
                raise InputError(f"is not JSON ({error}); give the .json file of a run") from None
            found = data.get("format") if isinstance(data, dict) else None
            if found != FORMAT:
                raise InputError(
                    f"format = {shown(found)}, but this version reads {FORMAT!r}; "
                    "give the .json file of a run, or upgrade mcbs"
                )
            try:
                results = _reader().validate_python(data)
            except ValidationError as error:
                problem = error.errors()[0]
                place = ".".join(map(str, problem["loc"]))
                raise InputError(f"is damaged at {place}: {problem['msg']}") from None
            if len(set(results)) < len(results):
                raise InputError("has two curves of one name; rename one")
            return results


def file_type(path: FilePath) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".json", ".csv", ".mat"):
        raise InputError(
            f"{path}: results are saved as .json or .csv, or as .mat; use one of these"
        )
    return suffix


def _without_none(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    return {key: value for key, value in fields if value is not None}


@cache
def _reader() -> TypeAdapter[Results]:
    return TypeAdapter(Results)
