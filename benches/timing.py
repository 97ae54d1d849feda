"""How the benchmarks measure.

Every measurement has a fresh process, so that none inherits another's heap, and the two sides of a
ratio take short turns on one core, so that a busy spell on the machine hits both.
"""

import multiprocessing
import os
import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from typing import Any

ROUNDS = 7


def fresh(function: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def in_turns(*sides: Callable[[], Any], rounds: int = 9) -> list[list[Any]]:
    """Each round's results. Each side keeps a process of its own."""
    with ExitStack() as stack:
        spawn = multiprocessing.get_context("spawn")
        pools = [stack.enter_context(ProcessPoolExecutor(1, spawn, _one_core)) for _ in sides]
        turns = list(zip(pools, sides, strict=True))
        return [[pool.submit(side).result() for pool, side in turns] for _ in range(rounds)]


def _one_core() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])


def simulated(
    link: Any,
    ebn0_db: float,
    frames: int,
    workers: int = 1,
    warmed: Callable[[], None] = lambda: None,
) -> dict[str, float]:
    """A chip-level run through the public ``simulate``, after one to warm up."""
    import mcbs

    def run(frames: int) -> mcbs.Results:
        stop = mcbs.Stop(precision=0, max_frames=frames, min_ber=0)
        return mcbs.simulate(
            {"": link}, ebn0_db, stop=stop, method="waveform", rng=1, workers=workers
        )

    run(1)
    warmed()
    cpu, wall = time.process_time(), time.perf_counter()
    results = run(frames)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "cpu_a_frame": (time.process_time() - cpu) / frames,
        "seconds": time.perf_counter() - wall,
        "ber": results[""].ber[0],
        "megabytes": peak / (1e6 if sys.platform == "darwin" else 1e3),
    }


def cpu_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median of some calls, after one to warm up."""
    times = []
    for _ in range(repeats + 1):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return statistics.median(times[1:])


def show(label: str, values: list[float], note: str = "") -> None:
    median, low, high = statistics.median(values), min(values), max(values)
    print(f"  {label:<34}{median:.3g} ({low:.3g} to {high:.3g})   {note}".rstrip(), flush=True)


def at_least(label: str, values: list[float], target: float) -> bool:
    met = statistics.median(values) >= target
    show(label, values, f"target {target:g}: {verdict(met)}")
    return met


def at_most(label: str, values: list[float], target: float) -> bool:
    met = statistics.median(values) <= target
    show(label, values, f"target at most {target:g}: {verdict(met)}")
    return met


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def against_numpy(
    theirs: Callable[[], tuple[float, float]],
    ours: Callable[[], tuple[float, float]],
    unit: str,
    target: float,
) -> bool:
    """Each side gives its time and its BER."""
    rounds = in_turns(theirs, ours)
    for side, name in enumerate(["NumPy", "mcbs"]):
        show(f"{name}, {unit}", [r[side][0] for r in rounds], f"BER {rounds[0][side][1]:.3g}")
    return at_least("ratio", [a[0] / b[0] for a, b in rounds], target)
