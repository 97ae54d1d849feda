"""``mcbs run`` and ``mcbs reproduce``, and what they show when a run is broken off."""

import os
from contextlib import nullcontext, suppress
from pathlib import Path

import typer

from mcbs._support.files import check_writable
from mcbs.papers import report
from mcbs.papers.figures import chosen
from mcbs.papers.reproduction import FULL, QUICK, Reproduction
from mcbs.results import Results
from mcbs.results.plots.images import image_format, save_plot
from mcbs.results.results import file_type
from mcbs.scenarios.own_parts import imported
from mcbs.scenarios.scenario import Scenario
from mcbs.simulation import Interrupted
from mcbs.simulation.cluster import dask_executor


def run_scenario(
    scenario: Path,
    out: Path,
    plot: Path,
    workers: int | None,
    scheduler: str | None,
    seed: int | None,
    overwrite: bool,
    imports: list[Path],
) -> None:
    loaded = Scenario.load(scenario, parts=[imported(path) for path in imports])
    if seed is not None:
        loaded = loaded.with_seed(seed)
    file_type(out)
    image_format(plot)
    check_writable(plot)
    with (
        nullcontext((None, None)) if scheduler is None else dask_executor(scheduler) as (pool, size)
    ):
        try:
            results = loaded.run(
                workers=size if workers is None else workers,
                progress=True,
                checkpoint=out,
                overwrite=overwrite,
                executor=pool,
            )
        except Interrupted as stop:
            _report_interruption(stop.results, out)
            # A normal exit would wait for the batches in flight, which can take seconds.
            os._exit(130)
        except Exception as error:
            # Whatever went wrong, a full disk included, the table is a second copy.
            _show(getattr(error, "results", None))
            raise
    typer.echo(results)
    save_plot({str(out): results}, plot, loaded.view)
    typer.echo(f"Wrote {out} and {plot}", err=True)


def reproduce_figures(
    names: list[str], out: Path, quick: bool, workers: int | None, overwrite: bool
) -> None:
    figures, outcomes = chosen(names), []
    reproduction = Reproduction(out, QUICK if quick else FULL, workers, overwrite)
    try:
        for number, figure in enumerate(figures, 1):
            typer.echo(f"{number} of {len(figures)}: {figure.name}, {figure.title}", err=True)
            outcomes.append(reproduction.run(figure, progress=True))
    except KeyboardInterrupt:
        typer.echo(f"Interrupted. All so far is in {out}; the same command carries on.", err=True)
        os._exit(130)
    typer.echo(report.text(outcomes))
    if quick:
        typer.echo("A quick run resolves few claims; leave out --quick for more.", err=True)
    typer.echo(f"Wrote {report.write(outcomes, out, quick)}", err=True)


def _show(results: Results | None) -> bool:
    """Whether there was any simulated point to show."""
    if results is None or not any(c.points for c in results.values() if not c.bound):
        return False
    with suppress(OSError):
        typer.echo(results)
    return True


def _report_interruption(results: Results, out: Path) -> None:
    if _show(results):
        resumes = "; the same command carries on" * (file_type(out) == ".json")
        typer.echo(f"Interrupted. The points so far are in {out}{resumes}.", err=True)
    else:
        typer.echo("Interrupted before any point had a result.", err=True)
