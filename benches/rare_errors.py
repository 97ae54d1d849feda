"""Importance sampling: what ±10 % costs at B = 224 on Pedestrian B."""

import time

from timing import at_least, fresh, show

PRECISION = 0.1


def sampled(receiver: str, ebn0_db: float, seed: int) -> dict[str, float]:
    import mcbs

    channel = mcbs.Rayleigh(profile="itu_pedestrian_b", chip_rate=4.096e6)
    link = mcbs.Link(scheme=mcbs.MCBS(), channel=channel, receiver=receiver)
    mcbs.simulate(link, 0, rng=seed)
    start, stop = time.process_time(), mcbs.Stop(precision=PRECISION, min_ber=0)
    results = mcbs.simulate(
        {"": link}, ebn0_db, stop=stop, method="importance", rng=seed, workers=1
    )
    seconds, point = time.process_time() - start, results[""].points[0]
    # Plain sampling would take days, but the weighted frames give its variance without bias.
    mean, square = (
        point.sums[key] / point.frames
        for key in ("weighted_bit_errors", "plain_bit_errors_squared")
    )
    return {
        "ber": point.ber,
        "seconds": seconds,
        "frames": point.frames + point.sums["pilot_frames"],
        "plain_frames": (square / mean**2 - 1) * (1.96 / PRECISION) ** 2,
    }


def numpy_frame() -> float:
    from numpy_link import CHIPS, measure

    return measure(20.0, batches=8)[0] * CHIPS / 1e9


def rounds(receiver: str, ebn0_db: float, seeds: int) -> list[dict[str, float]]:
    runs = [fresh(sampled, receiver, ebn0_db, seed) for seed in range(1, seeds + 1)]
    for key in runs[0]:
        show(f"{receiver} at {ebn0_db} dB, {key.replace('_', ' ')}", [run[key] for run in runs])
    return runs


def main() -> bool:
    met = True
    for ebn0_db, seeds, target in (20, 5, 100), (25, 3, 3000):
        gains = [run["plain_frames"] / run["frames"] for run in rounds("ep", ebn0_db, seeds)]
        met &= at_least("times fewer frames", gains, target)
    runs, frame = rounds("per_tone", 20, 5), fresh(numpy_frame)
    gains = [run["plain_frames"] * frame / run["seconds"] for run in runs]
    return at_least("times sooner than NumPy", gains, 50) and met
