"""Growth at ten times the usual size, against the algorithm's."""

import math
import statistics

from timing import fresh, simulated, verdict

USUAL = {"tones": 256, "users": 12, "taps": 17, "frames": 4000}
#: How the arithmetic of the whole run grows. The codes go from 16 to 128 chips.
GROWTH = {
    "tones": 10 * math.log(2560) / math.log(256),
    "users": 10 * math.log(128) / math.log(16),
    "taps": 10,
    "frames": 10,
}


def run(tones: int, users: int, taps: int, frames: int) -> tuple[float, float]:
    """CPU seconds and megabytes."""
    import mcbs

    spreading, guard = 1 << users.bit_length(), max(tones // 8, taps)
    scheme = mcbs.MCBS(
        tones=tones, block=tones * 7 // 8, guard=guard, spreading=spreading, users=users
    )
    link = mcbs.Link(scheme=scheme, channel=mcbs.Rayleigh(taps=taps), receiver="per_tone")
    figures = simulated(link, 8.0, frames)
    return figures["cpu_a_frame"] * frames, figures["megabytes"]


def main() -> bool:
    met = True
    for key, growth in GROWTH.items():
        sizes = USUAL, USUAL | {key: 10 * USUAL[key]}
        rounds = [[fresh(run, *size.values()) for size in sizes] for _ in range(3)]
        time, memory = (statistics.median(b[i] / a[i] for a, b in rounds) for i in (0, 1))
        # A tenth allows for the scatter of the times, where the two should be equal.
        fine = time < 1.1 * growth and memory < (1.1 if key == "frames" else 10)
        print(
            f"  {key:<8}time x {time:.1f} (the algorithm's {growth:.0f}), "
            f"peak memory x {memory:.2f}: {verdict(fine)}",
            flush=True,
        )
        met &= fine
    return met
