"""A progress bar for a terminal or a notebook. It goes away when the work ends."""

import html
import importlib
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

#: Takes how much is done, and a line of text.
Update: TypeAlias = Callable[[int, str], None]

_UPDATES_A_SECOND = 5


@contextmanager
def progress_bar(total: int) -> Iterator[Update | None]:
    """None where standard error goes to a file or a pipe, which cannot redraw a line."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if console.is_jupyter:
        with _in_notebook(total) as update:
            yield update
    elif console.is_terminal:
        with progress.Progress(
            progress.BarColumn(bar_width=16),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.description}", markup=False),
            console=console,
            transient=True,
            refresh_per_second=_UPDATES_A_SECOND,
            redirect_stdout=Console().is_terminal,
        ) as bar:
            task = bar.add_task("", total=total)
            yield lambda done, text: bar.update(task, completed=done, description=text)
    else:
        yield None


@contextmanager
def _in_notebook(total: int) -> Iterator[Update]:
    """HTML's own bar, because Rich's needs ipywidgets and warns without it."""
    display = importlib.import_module("IPython.display").display
    blank = {"text/html": "", "text/plain": ""}
    handle, start, drawn = display(blank, raw=True, display_id=True), time.monotonic(), -math.inf

    def update(done: int, text: str) -> None:
        nonlocal drawn
        # Jupyter cuts off a cell that sends too many messages.
        if (now := time.monotonic()) - drawn >= 1 / _UPDATES_A_SECOND:
            drawn, line = now, f"{done}/{total}, {now - start:.0f} s, {text}"
            bar = f'<progress value="{done}" max="{total}"></progress> {html.escape(line)}'
            handle.update({"text/html": bar, "text/plain": line}, raw=True)

    try:
        yield update
    finally:
        handle.update(blank, raw=True)
