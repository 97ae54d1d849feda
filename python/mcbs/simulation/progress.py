"""The progress of a run: a bar, or else a line on standard error for each point."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from mcbs._support.progress_bar import progress_bar
from mcbs.results.intervals import Counts
from mcbs.results.table import printable

#: Takes the points done, the name and Eb/N0 of the running one, its counts, and whether it ended.
Report: TypeAlias = Callable[[int, str, float, Counts, bool], None]


@contextmanager
def reporter(points: int, enabled: bool) -> Iterator[Report]:
    if not enabled:
        yield lambda *_: None
        return
    with progress_bar(points) as bar:

        def report(done: int, name: str, ebn0_db: float, counts: Counts, ended: bool) -> None:
            if bar:
                bar(done + ended, _status(name, ebn0_db, counts))
            elif ended:
                print(f"[{done + 1}/{points}] {_status(name, ebn0_db, counts)}", file=sys.stderr)

        yield report


def _status(name: str, ebn0_db: float, counts: Counts) -> str:
    return f"{printable(name)} at {ebn0_db:g} dB: BER {counts.ber:.2e}, {counts.bits.frames} frames"
