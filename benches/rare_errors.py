"""What ±10 % costs with method = "fast". Frames leave out the trial run, and seconds include it."""

import time
from typing import Any

from timing import at_least, at_most, fresh, show

PRECISION = 0.1
TWO_BY_TWO = {
    "scheme": {"kind": "cibs", "tx": 2},
    "channel": {"kind": "rayleigh", "taps": 4, "rx": 2},
}
PEDESTRIAN_B = {
    "scheme": "mcbs",
    "channel": {"kind": "rayleigh", "profile": "itu_pedestrian_b", "chip_rate": 4.096e6},
}


def sampled(keys: dict[str, Any], receiver: str, ebn0_db: list[int], seed: int) -> dict[str, float]:
    """The figures of the last point, and the seconds of all."""
    import mcbs

    link = mcbs.Link(**keys, receiver=receiver)
    mcbs.simulate(link, 0, rng=seed)
    start, stop = time.process_time(), mcbs.Stop(precision=PRECISION, min_ber=0)
    results = mcbs.simulate({"": link}, ebn0_db, stop=stop, method="fast", rng=seed, workers=1)
    seconds, point = time.process_time() - start, results[""].points[-1]
    # Plain sampling would take days, but the weighted frames give a lower limit of its variance.
    mean, square = (
        point.sums[key] / point.frames
        for key in ("weighted_bit_errors", "plain_bit_errors_squared")
    )
    return {
        "BER": point.ber,
        "seconds": seconds,
        "frames": point.frames,
        "all frames": point.frames + point.sums["pilot_frames"],
        "plain frames": (square / mean**2 - 1) * (1.96 / PRECISION) ** 2,
    }


def numpy_frame() -> float:
    from numpy_link import CHIPS, measure

    return measure(20.0, batches=8)[0] * CHIPS / 1e9


def rounds(
    title: str, case: tuple[Any, ...], seeds: int, **targets: float
) -> tuple[bool, list[dict[str, float]]]:
    print(f"  {title}")
    met, runs = True, [fresh(sampled, *case, seed) for seed in range(1, seeds + 1)]
    for key in "BER", "frames", "seconds":
        values = [run[key] for run in runs]
        if key in targets:
            met &= at_most(f"  {key}", values, targets[key])
        else:
            show(f"  {key}", values)
    return met, runs


def main() -> bool:
    curve = PEDESTRIAN_B, "per_tone", list(range(0, 35, 2))
    met = [
        rounds(
            "2x2 CIBS, per-tone, 14 dB", (TWO_BY_TWO, "per_tone", [14]), 5, frames=1e4, seconds=1
        )[0],
        rounds("2x2 CIBS, ML, 14 dB", (TWO_BY_TWO, "ml", [14]), 3, frames=1e4)[0],
        rounds("MCBS, per-tone, 0 to 34 dB", curve, 5, seconds=5)[0],
    ]
    for ebn0_db, gain, targets in (20, 100, {}), (25, 3000, {"seconds": 60}):
        quick, runs = rounds(
            f"MCBS, EP, {ebn0_db} dB", (PEDESTRIAN_B, "ep", [ebn0_db]), 3, **targets
        )
        gains = [run["plain frames"] / run["all frames"] for run in runs]
        met += [quick, at_least("  times fewer frames", gains, gain)]
    runs = rounds("MCBS, per-tone, 20 dB", (PEDESTRIAN_B, "per_tone", [20]), 3)[1]
    frame = fresh(numpy_frame)
    gains = [run["plain frames"] * frame / run["seconds"] for run in runs]
    return at_least("  times sooner than NumPy", gains, 50) and all(met)
