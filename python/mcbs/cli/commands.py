"""The subcommands and their options."""

import os
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Annotated

import typer

from mcbs import _core
from mcbs.cli.catalogue import catalogue
from mcbs.cli.count import tables
from mcbs.errors import InputError
from mcbs.files import check_writable, write_atomically
from mcbs.plot import image_format, save_plot
from mcbs.scenario import Scenario
from mcbs.scenarios import examples
from mcbs.schemes import MCBS
from mcbs.simulation import Interrupted, Results
from mcbs.simulation.checkpoint import Checkpoint
from mcbs.simulation.cluster import dask_executor
from mcbs.simulation.drawing import View
from mcbs.simulation.results import file_type

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"mcbs {_core.VERSION} ({_core.instruction_set()} kernels)")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show it.")
    ] = False,
) -> None:
    """Simulate block-spread and multicarrier CDMA links. Start with `mcbs init demo`."""


@app.command()
def run(
    scenario: Annotated[Path, typer.Argument(help="A scenario file (TOML).")],
    out: Annotated[Path, typer.Option(help="Results file, .json or .csv.")] = Path("results.json"),
    plot: Annotated[Path, typer.Option(help="The plot, .png, .pdf or .svg.")] = Path("ber.png"),
    workers: Annotated[int | None, typer.Option(help="Threads. [default: all cores]")] = None,
    scheduler: Annotated[str | None, typer.Option(help="A Dask scheduler's address.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Start afresh.")] = False,
) -> None:
    """Simulate a scenario, and save its results and plot. The same command carries a run on."""
    loaded = Scenario.load(scenario)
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
    save_plot({str(out): results}, plot, loaded._view)
    typer.echo(f"Wrote {out} and {plot}", err=True)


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


@app.command()
def merge(
    results: Annotated[list[Path], typer.Argument(help="Results files (JSON) of different seeds.")],
    out: Annotated[Path, typer.Option(help="The file to write.")] = Path("merged.json"),
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace it.")] = False,
) -> None:
    """Add up the counts of several runs."""
    checkpoint = Checkpoint(out, overwrite)
    with checkpoint.held():
        if out.exists() and not overwrite:
            raise InputError(f"{out} exists; pass --overwrite to replace it, or --out another name")
        merged = Results.merge(*map(Results.load, results))
        merged.save(out)
    typer.echo(merged)
    typer.echo(f"Wrote {out}", err=True)


@app.command()
def plot(
    results: Annotated[list[Path], typer.Argument(help="Results files (JSON).")],
    out: Annotated[Path, typer.Option(help="The plot, .png, .pdf or .svg.")] = Path("ber.png"),
    y: Annotated[str, typer.Option(help="ber, fer or throughput.")] = "ber",
    x: Annotated[str | None, typer.Option(help="ebn0_db or esn0_db.")] = None,
) -> None:
    """Draw one or more results files in one plot."""
    image_format(out)
    save_plot({str(path): Results.load(path) for path in results}, out, View.of(y=y, x=x))
    typer.echo(f"Wrote {out}", err=True)


@app.command()
def count(
    block: Annotated[int, typer.Option(help="Symbols in a block (B).")] = 224,
    tones: Annotated[int, typer.Option(help="Subcarriers (Q).")] = 256,
    constellation: Annotated[int, typer.Option(help="Points in the constellation (C).")] = 4,
    guard: Annotated[int, typer.Option(help="Guard chips (L), for the block rate.")] = 32,
    spreading: Annotated[int, typer.Option(help="Spreading factor (N), likewise.")] = 16,
    chip_rate: Annotated[float, typer.Option(help="Chips a second, likewise.")] = 4.096e6,
) -> None:
    """Show each receiver's operations, as printed and as tallied."""
    scheme = MCBS(block=block, tones=tones, guard=guard, spreading=spreading)
    typer.echo(tables(scheme, constellation, chip_rate))


@app.command(name="list")
def list_parts() -> None:
    """Show the parts, profiles and examples."""
    typer.echo(catalogue())


@app.command()
def init(
    name: Annotated[
        str, typer.Argument(help="An example from `mcbs list`. Any other name gets the starter.")
    ] = "starter",
) -> None:
    """Write a commented example scenario to NAME.toml."""
    path = Path(name if name.endswith(".toml") else f"{name}.toml")
    check_writable(path)
    if path.exists():
        raise InputError(f"{path} exists; choose another name, or remove it")
    example = path.stem if path.stem in examples() else "starter"
    write_atomically(path, examples()[example].encode())
    typer.echo(f"Wrote the example {example!r} to {path}. Next: mcbs run {path}", err=True)
