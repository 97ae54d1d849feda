"""Wall time from starting Python."""

import statistics
import subprocess
import sys
import time

from timing import ROUNDS, show, verdict

#: Python's arguments, and the target in seconds.
CASES = {
    "import mcbs": (["-c", "import mcbs"], 0.5),
    "mcbs --help": (["-m", "mcbs", "--help"], 0.5),
    "from mcbs import *": (["-c", "from mcbs import *"], None),
}


def seconds(arguments: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> bool:
    met = True
    for name, (arguments, target) in CASES.items():
        times = [seconds(arguments) for _ in range(ROUNDS)]
        fine = target is None or statistics.median(times) < target
        show(name, times, f"target under {target} s: {verdict(fine)}" if target else "")
        met &= fine
    return met
