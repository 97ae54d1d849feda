"""Speed and memory of the chip-level link, through the public ``simulate``.

Every measurement has a fresh process, so that none inherits another's heap, and the two sides of a
ratio take turns, so that a busy spell on the machine hits both.
"""

import multiprocessing
import os
import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

ROUNDS = 7
EBN0_DB = 8.0


def numpy_link() -> tuple[float, float]:
    from numpy_link import measure

    return measure(EBN0_DB, batches=8)


def mcbs_link(frames: int, workers: int = 1, receiver: str = "per_tone") -> dict[str, float]:
    import mcbs

    link = mcbs.Link(scheme=mcbs.MCBS(), channel=mcbs.Rayleigh(taps=17), receiver=receiver)

    def run(frames: int) -> mcbs.Results:
        stop = mcbs.Stop(precision=0, max_frames=frames)
        return mcbs.simulate(
            {"": link}, EBN0_DB, stop=stop, method="waveform", rng=1, workers=workers
        )

    run(1)
    cpu, wall = time.process_time(), time.perf_counter()
    results = run(frames)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "ns": (time.process_time() - cpu) * 1e9 / frames / link.scheme.frame_chips,
        "seconds": time.perf_counter() - wall,
        "ber": results[""].ber[0],
        "megabytes": peak / (1e6 if sys.platform == "darwin" else 1e3),
    }


def fresh(function: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def summary(values: list[float]) -> str:
    return f"{statistics.median(values):.2f} ({min(values):.2f} to {max(values):.2f})"


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def speed() -> bool:
    rounds = [(fresh(numpy_link), fresh(mcbs_link, 12_000)) for _ in range(ROUNDS)]
    ratios = [theirs[0] / ours["ns"] for theirs, ours in rounds]
    (_, their_ber), ours = rounds[0]
    met = statistics.median(ratios) >= 3
    print(f"One core, CPU time; median and range of {ROUNDS} rounds")
    print(f"  NumPy, ns a chip   {summary([r[0][0] for r in rounds])}   BER {their_ber:.4f}")
    print(f"  mcbs, ns a chip    {summary([r[1]['ns'] for r in rounds])}   BER {ours['ber']:.4f}")
    print(f"  ratio              {summary(ratios)}   target 3: {verdict(met)}")
    for receiver in "block_linear", "block_dfe":
        times = [fresh(mcbs_link, 2048, 1, receiver)["ns"] for _ in range(3)]
        print(f"  with {receiver:<13} {summary(times)} ns a chip")
    return met


def scaling() -> None:
    pairs = [[fresh(mcbs_link, 8192, workers)["seconds"] for workers in (1, 2)] for _ in range(5)]
    print(f"Two workers against one, wall time: {summary([one / two for one, two in pairs])}")


def memory() -> bool:
    short, long = (fresh(mcbs_link, frames, 2)["megabytes"] for frames in (2_000, 200_000))
    met = long < min(300, 1.1 * short)
    print(f"Peak memory, two workers: {short:.0f} MB for 2000 frames, {long:.0f} MB for 200000")
    print(f"  target under 300 MB and within 10 %: {verdict(met)}")
    return met


if __name__ == "__main__":
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    fast = speed()
    scaling()
    sys.exit(0 if memory() and fast else 1)
