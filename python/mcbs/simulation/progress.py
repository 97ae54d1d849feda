"""Progress on standard error: a bar on a terminal, and a line a point anywhere else."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from mcbs.results.intervals import Counts
from mcbs.results.table import printable

#: Takes the points done, the name and Eb/N0 of the running one, its counts, and whether it ended.
Report: TypeAlias = Callable[[int, str, float, Counts, bool], None]


@contextmanager
def reporter(points: int, enabled: bool) -> Iterator[Report]:
    if not enabled:
        yield lambda *_: None
        return
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter):

        def line(done: int, name: str, ebn0_db: float, counts: Counts, ended: bool) -> None:
            if ended:
                print(f"[{done + 1}/{points}] {_status(name, ebn0_db, counts)}", file=sys.stderr)

        yield line
        return

    columns = (
        progress.BarColumn(bar_width=16),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(*columns, console=console, transient=True, refresh_per_second=5) as bar:
        task = bar.add_task("", total=points)

        def update(done: int, name: str, ebn0_db: float, counts: Counts, ended: bool) -> None:
            bar.update(task, completed=done + ended, description=_status(name, ebn0_db, counts))

        yield update


def _status(name: str, ebn0_db: float, counts: Counts) -> str:
    return f"{printable(name)} at {ebn0_db:g} dB: BER {counts.ber:.2e}, {counts.bits.frames} frames"
