"""The subcommands and their options. Each imports what it needs, so that ``--help`` is quick."""

from difflib import get_close_matches
from pathlib import Path
from typing import Annotated

import typer

from mcbs import _core
from mcbs._support.files import check_writable, expanded, write_atomically
from mcbs.errors import InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


_Imports = Annotated[
    list[Path] | None,
    typer.Option("--import", help="A Python file to run, whose classes become kinds."),
]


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
    """Simulate the error rates of wireless links. Start with `mcbs init demo`."""


@app.command()
def run(
    scenario: Annotated[Path, typer.Argument(help="A scenario file (TOML).")],
    out: Annotated[Path, typer.Option(help="The results: .json, .csv or .mat.")] = Path(
        "results.json"
    ),
    plot: Annotated[Path, typer.Option(help="The plot, .png, .pdf or .svg.")] = Path("ber.png"),
    workers: Annotated[int | None, typer.Option(help="Threads. [default: all cores]")] = None,
    scheduler: Annotated[str | None, typer.Option(help="A Dask scheduler's address.")] = None,
    seed: Annotated[int | None, typer.Option(help="In place of the scenario's.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Start afresh.")] = False,
    imports: _Imports = None,
) -> None:
    """Simulate a scenario, and save its results and plot. The same command carries a run on."""
    from mcbs.cli.running import run_scenario

    run_scenario(scenario, out, plot, workers, scheduler, seed, overwrite, imports or [])


@app.command()
def merge(
    results: Annotated[list[Path], typer.Argument(help="Results files (JSON) of different seeds.")],
    out: Annotated[Path, typer.Option(help="A .json, .csv or .mat file.")] = Path("merged.json"),
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace it.")] = False,
) -> None:
    """Add up the counts of several runs, or convert one run to .csv or .mat."""
    from mcbs.results import Results
    from mcbs.simulation.checkpoint import Checkpoint

    checkpoint = Checkpoint(out, overwrite)
    with checkpoint.held():
        if expanded(out).exists() and not overwrite:
            raise InputError(f"{out} exists; pass --overwrite to replace it, or --out another name")
        merged = Results.merge(*map(Results.load, results))
        merged.save(out)
    typer.echo(merged)
    typer.echo(f"Wrote {out}", err=True)


@app.command()
def plot(
    results: Annotated[
        list[Path], typer.Argument(help="Results (JSON), and your own points (CSV).")
    ],
    out: Annotated[Path, typer.Option(help="The plot, .png, .pdf or .svg.")] = Path("ber.png"),
    y: Annotated[str, typer.Option(help="ber, fer, throughput or required_ebn0_db.")] = "ber",
    x: Annotated[str | None, typer.Option(help="ebn0_db, esn0_db or a swept key.")] = None,
    ber: Annotated[float | None, typer.Option(help="The target of required_ebn0_db.")] = None,
    fer: Annotated[float | None, typer.Option(help="Or this one.")] = None,
    style: Annotated[list[str] | None, typer.Option(help="A curve's look: 'QPSK=r--o'.")] = None,
) -> None:
    """Draw results files, and CSV files of points, in one plot."""
    from mcbs.results import Results
    from mcbs.results.plots.images import image_format, save_plot
    from mcbs.results.plots.plot_data import View

    image_format(out)
    points = [path for path in results if path.suffix.lower() in (".csv", ".tsv", ".txt", ".dat")]
    styles = {}
    for text in style or []:
        name, _, styles[name] = text.rpartition("=")
        if not name:
            raise InputError(f"--style {text} must name its curve, as in --style 'QPSK=r--o'")
    view = View.of(y=y, x=x, ber=ber, fer=fer, points=points, styles=styles)
    save_plot({str(path): Results.load(path) for path in results if path not in points}, out, view)
    typer.echo(f"Wrote {out}", err=True)


@app.command()
def reproduce(
    figures: Annotated[
        list[str] | None, typer.Argument(help="Figures or papers from `mcbs list`. [default: all]")
    ] = None,
    out: Annotated[Path, typer.Option(help="The folder to write.")] = Path("reproduction"),
    quick: Annotated[bool, typer.Option("--quick", help="Coarsely, in minutes.")] = False,
    workers: Annotated[int | None, typer.Option(help="Threads. [default: all cores]")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Start afresh.")] = False,
) -> None:
    """Regenerate the papers' figures and judge their claims. The same command carries on."""
    from mcbs.cli.running import reproduce_figures

    reproduce_figures(figures or [], out, quick, workers, overwrite)


@app.command()
def spectrum(
    scenario: Annotated[Path, typer.Argument(help="A scenario file (TOML).")],
    plot: Annotated[Path, typer.Option(help="The plot, .png, .pdf or .svg.")] = Path(
        "spectrum.png"
    ),
    imports: _Imports = None,
) -> None:
    """Show each curve's peak power, spectrum and ACLR."""
    from mcbs.cli.radio import show_spectrum

    show_spectrum(scenario, plot, imports or [])


@app.command()
def send(
    scenario: Annotated[Path, typer.Argument(help="A scenario file; its first link is sent.")],
    out: Annotated[Path, typer.Option(help="The SigMF recording.")] = Path("tx.sigmf-meta"),
    payload: Annotated[Path | None, typer.Option(help="A file. [default: random bytes]")] = None,
    frequency: Annotated[float | None, typer.Option(help="The carrier to note, in Hz.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace it.")] = False,
    imports: _Imports = None,
) -> None:
    """Write a file as bursts for a radio to play."""
    from mcbs.cli.radio import send_scenario

    send_scenario(scenario, out, payload, frequency, overwrite, imports or [])


@app.command()
def receive(
    capture: Annotated[Path, typer.Argument(help="A SigMF recording, or a raw file.")],
    sent: Annotated[Path, typer.Option(help="The recording that `mcbs send` wrote.")],
    type: Annotated[str | None, typer.Option(help="Of a raw file: cf32, ci16, ci8, cu8.")] = None,
    rate: Annotated[float | None, typer.Option(help="Its samples a second.")] = None,
    out: Annotated[Path | None, typer.Option(help="The file for the payload.")] = None,
    plot: Annotated[Path | None, typer.Option(help="A plot, .png, .pdf or .svg.")] = None,
    imports: _Imports = None,
) -> None:
    """Find and decode those bursts in a capture. It exits with 1 if any is missing or damaged."""
    from mcbs.cli.radio import receive_capture

    receive_capture(capture, sent, type, rate, out, plot, imports or [])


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
    from mcbs.cli.count import tables
    from mcbs.schemes import MCBS

    scheme = MCBS(block=block, tones=tones, guard=guard, spreading=spreading)
    typer.echo(tables(scheme, constellation, chip_rate))


@app.command(name="list")
def list_parts() -> None:
    """Show the parts, profiles, examples and figures."""
    from mcbs.cli.catalogue import catalogue

    typer.echo(catalogue())


@app.command()
def init(
    name: Annotated[
        str, typer.Argument(help="An example or figure from `mcbs list`; else the starter.")
    ] = "starter",
) -> None:
    """Write a commented example scenario to NAME.toml."""
    from mcbs.papers.figures import scenarios
    from mcbs.scenarios import examples

    texts = examples() | scenarios()
    path = Path(name if name.endswith(".toml") else f"{name}.toml")
    check_writable(path)
    if path.exists():
        raise InputError(f"{path} exists; choose another name, or remove it")
    example = path.stem if path.stem in texts else "starter"
    write_atomically(path, texts[example].encode())
    if path.stem not in texts and (meant := get_close_matches(path.stem, texts, 1, 0.8)):
        typer.echo(f"{path.stem!r} is no example; did you mean {meant[0]!r}?", err=True)
    typer.echo(f"Wrote the example {example!r} to {path}. Next: mcbs run {path}", err=True)
