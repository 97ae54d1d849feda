"""BandedLinear on OTFS at 500 km/h, from received chips to bits, against NumPy; and its growth."""

import statistics
from functools import partial
from typing import Any

from timing import against_numpy, at_most, cpu_seconds, fresh, in_turns, show, simulated

N0 = 0.05
#: The larger of each pair is ten times the smaller.
SIZES = {
    "block": ({"block": 60}, {"block": 600}, 10),
    "frames": ({"frames": 256}, {"frames": 2560}, 10),
    "taps": ({"taps": 3, "guard": 30}, {"taps": 30, "guard": 30}, 100),
}


def link_of(block: int = 60, guard: int = 4, taps: int = 0) -> Any:
    import mcbs

    profile = {"taps": taps} if taps else {"profile": "lte_eva"}
    channel = mcbs.Rayleigh(**profile, chip_rate=960e3, doppler_hz=1853)
    scheme = mcbs.OTFS(delay_bins=block, guard=guard)
    return mcbs.Link(scheme=scheme, channel=channel, receiver="banded_linear")


def received(frames: int = 64, by_chip: bool = False, **sizes: int) -> tuple[float, float]:
    """CPU seconds of ``link.receive``, with all its checks, and the BER."""
    import numpy as np

    import mcbs
    from numpy_link import keep_heap

    keep_heap()
    link = link_of(**sizes)
    bits = mcbs.dsp.random_bits((frames, 1, link.packet_bits), rng=1)
    taps = link.draw_taps(frames, rng=2).astype(np.complex64)
    if by_chip:
        places = np.linspace(0, taps.shape[1] - 1, link.scheme.frame_chips + 1)
        weights = np.maximum(1 - abs(places[:, None] - np.arange(taps.shape[1])), 0)
        taps = (weights.astype(np.float32) @ taps[:, :, 0, 0])[:, :, None, None]
    chips = link.propagate(link.transmit(bits, dtype=np.complex64), taps)
    work = partial(
        link.receive, mcbs.dsp.add_noise(chips, variance=N0, rng=3), taps, noise_variance=N0
    )
    return cpu_seconds(work, 9), float(np.mean(work() != bits))


def ours(by_chip: bool) -> tuple[float, float]:
    """At the best of the same batch sizes as NumPy's."""
    runs = {frames: received(frames, by_chip) for frames in (128, 256, 512, 1024)}
    return min(1e6 * seconds / frames for frames, (seconds, _) in runs.items()), runs[1024][1]


def theirs() -> tuple[float, float]:
    import numpy_doppler

    return numpy_doppler.measure()


def megabytes(frames: int) -> float:
    return simulated(link_of(), 10.0, frames)["megabytes"]


def main() -> bool:
    met = against_numpy(theirs, partial(ours, False), "µs a frame", 3)
    rounds = in_turns(theirs, partial(ours, True), rounds=5)
    show("ratio, given taps for every chip", [a[0] / b[0] for a, b in rounds])
    for key, (small, large, growth) in SIZES.items():
        rounds = in_turns(partial(received, **small), partial(received, **large), rounds=5)
        # A fifth allows for the scatter, and for arrays that leave the cache.
        met &= at_most(f"time at 10 x {key}", [b[0] / a[0] for a, b in rounds], 1.2 * growth)
    ratio = statistics.median(fresh(megabytes, 40_000) / fresh(megabytes, 4000) for _ in range(3))
    return met & at_most("memory at 10 x frames", [ratio], 1.1)
