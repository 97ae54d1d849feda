"""``mcbs spectrum``, ``mcbs send`` and ``mcbs receive``."""

from pathlib import Path

import numpy as np
import typer
from matplotlib.figure import Figure

from mcbs import radio
from mcbs._support.files import check_writable, expanded, write_atomically
from mcbs.errors import InputError
from mcbs.link import Link
from mcbs.radio.emissions import draw_papr, draw_spectra, emissions
from mcbs.radio.reception import HEADER
from mcbs.radio.recordings import metadata_of, pair_of
from mcbs.results.plots.images import image_format, save_figure
from mcbs.results.table import printable
from mcbs.scenarios.own_parts import imported
from mcbs.scenarios.scenario import Scenario


def _links(scenario: Path, imports: list[Path]) -> dict[str, Link]:
    links = Scenario.load(scenario, parts=[imported(path) for path in imports]).links
    if not (found := {printable(k): link for k, link in links.items() if isinstance(link, Link)}):
        raise InputError(f"{scenario} has only bounds; give it a curve with a receiver")
    return found


def show_spectrum(scenario: Path, plot: Path, imports: list[Path]) -> None:
    image_format(plot)
    links, figure = _links(scenario, imports), Figure(figsize=(11, 4.8), layout="constrained")
    before, after = emissions(links, impaired=False), emissions(links)
    typer.echo(f"{'PAPR at 1e-3':>12} {'ACLR':>8}")
    for name, clean, sent in zip(links, before.values(), after.values(), strict=True):
        aclr = f"{sent.aclr_db:.1f} dB" if sent.has_neighbours else "-"
        typer.echo(f"{np.quantile(clean.peaks_db, 0.999):9.1f} dB {aclr:>8}  {name}")
    left, right = figure.subplots(1, 2)
    draw_papr(left, before)
    draw_spectra(right, after)
    save_figure(figure, plot)
    typer.echo(f"Wrote {plot}", err=True)


def send_scenario(
    scenario: Path,
    out: Path,
    payload: Path | None,
    frequency: float | None,
    overwrite: bool,
    imports: list[Path],
) -> None:
    link = next(iter(_links(scenario, imports).values()))
    try:
        data = None if payload is None else expanded(payload).read_bytes()
    except OSError as error:
        raise InputError(f"{payload} cannot be read ({error.strerror}); check the path") from None
    written = radio.send(link, out, data, frequency=frequency, overwrite=overwrite)
    rate = metadata_of(written)["global"]["core:sample_rate"]
    typer.echo(f"Wrote {written}, and its samples to play at {rate:g} a second", err=True)


def receive_capture(
    capture: Path,
    sent: Path,
    type: str | None,
    rate: float | None,
    out: Path | None,
    plot: Path | None,
    imports: list[Path],
) -> None:
    for path in filter(None, [out, plot]):
        if expanded(path).resolve() in _inputs(capture, sent):
            raise InputError(f"{path} is one of the recordings; give another name")
        check_writable(path)
    if plot:
        image_format(plot)
    header = [HEADER]

    def show(burst: radio.Burst) -> None:
        typer.echo("\n".join([*header, str(burst)]))
        header.clear()

    parts = [imported(path) for path in imports]
    found = radio.receive(
        capture, sent, type=type, rate=rate, parts=parts, progress=True, on_burst=show
    )
    if out and any(burst.intact for burst in found.bursts):
        write_atomically(out, found.payload)
        typer.echo(f"Wrote {out}", err=True)
    typer.echo(found.summary)
    if plot:
        save_figure(found.plot(Figure(figsize=(10, 7), layout="constrained")), plot)
        typer.echo(f"Wrote {plot}", err=True)
    if not found.ok:
        raise typer.Exit(1)


def _inputs(*recordings: Path) -> set[Path]:
    paths = [expanded(path) for path in recordings]
    return {file.resolve() for path in paths for file in pair_of(path) or [path]}
