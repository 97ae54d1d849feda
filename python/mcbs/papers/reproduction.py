"""Running the figures into a folder."""

import csv
import io
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from mcbs._support.files import for_excel, write_atomically
from mcbs.papers.claims import Claim, Judgement
from mcbs.papers.figures import Figure
from mcbs.papers.tables import TABLES, Table
from mcbs.results import Results
from mcbs.results.plots.images import save_plot
from mcbs.scenarios.scenario import Scenario
from mcbs.simulation.plan import Series
from mcbs.simulation.run import Run
from mcbs.simulation.workers import Workers


@dataclass(frozen=True)
class Effort:
    """How far a run falls short of its scenario."""

    #: Of each point's ``max_frames``.
    share: float
    precision: float

    def applied(self, one: Series) -> Series:
        if self.share == 1:
            return one
        frames = math.ceil(one.stop.max_frames * self.share)
        precision = max(one.stop.precision, self.precision)
        return replace(one, stop=one.stop.replace(max_frames=frames, precision=precision))


FULL, QUICK = Effort(1, 0.0), Effort(1 / 80, 0.25)


class Outcome(NamedTuple):
    figure: Figure
    #: The plot, or the table.
    picture: Path | Table
    judgements: list[Judgement]


class Reproduction:
    def __init__(self, folder: Path, effort: Effort, workers: int | None, overwrite: bool) -> None:
        self._folder, self._effort, self._workers = folder, effort, workers
        self._overwrite, self._done = overwrite, list[Results]()

    def run(self, figure: Figure, progress: bool = False) -> Outcome:
        source: Results | Table
        picture: Path | Table
        if figure.scenario is None:
            source = picture = TABLES[figure.name](self._effort != FULL)
            write_atomically(self._folder / f"{figure.name}.csv", for_excel(_as_csv(source)))
        else:
            scenario, picture = (
                Scenario.from_text(figure.scenario),
                self._folder / f"{figure.name}.png",
            )
            source = self._simulate(figure.name, scenario, progress)
            save_plot({figure.name: source}, picture, scenario.view)
        return Outcome(figure, picture, [Claim(**claim).judge(source) for claim in figure.claims])

    def _simulate(self, name: str, scenario: Scenario, progress: bool) -> Results:
        plan = scenario.plan
        run = Run(replace(plan, series=tuple(map(self._effort.applied, plan.series))))
        run.reuse(self._done)
        path = self._folder / f"{name}{'' if self._effort == FULL else '.quick'}.json"
        self._done.append(run.execute(Workers(self._workers), progress, path, self._overwrite))
        return self._done[-1]


def _as_csv(table: Table) -> str:
    text = io.StringIO()
    rows = ([name, *row.values()] for name, row in table.items())
    csv.writer(text).writerows([["", *next(iter(table.values()))], *rows])
    return text.getvalue()
