"""Where a worker's time goes, and how much of it holds the GIL."""

import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from mcbs_link import numpy_side
from numpy_link import CHIPS
from timing import at_most, fresh, in_turns, simulated, verdict

SMALL = {"channel": {"kind": "rayleigh", "taps": 4, "rx": 2}, "receiver": "per_tone"}
CODED = {"code": "turbo", "csi": "noisy"}
#: In frames of the NumPy link: half of what version 0.1 takes with AVX2.
PREFILTERED_FRAME = 130
#: Each link, and the frames to run.
CASES: dict[str, tuple[dict[str, Any], int]] = {
    "MCBS, 17 taps": (
        {"scheme": "mcbs", "channel": {"kind": "rayleigh", "taps": 17}, "receiver": "per_tone"},
        40_000,
    ),
    "2x2 SCBT": (SMALL | {"scheme": {"kind": "cibs", "tx": 2}}, 200_000),
    "coded 2x2 Alamouti MC-CDMA": (
        CODED
        | {
            "scheme": {"kind": "mc_cdma", "transmit": "alamouti", "blocks": 30},
            "channel": {"kind": "spatial", "rx": 2},
            "receiver": "per_tone",
        },
        480,
    ),
    "coded 4x1 prefiltered MC-CDMA": (
        CODED
        | {
            "scheme": {"kind": "mc_cdma", "transmit": "czf", "tx": 4, "blocks": 30},
            "channel": "spatial",
            "receiver": "despread",
        },
        24,
    ),
}


def profile(name: str) -> tuple[float, Counter[str]]:
    """The CPU seconds of a frame, in all and in each kernel."""
    import mcbs
    from mcbs import _core

    def timed(kernel: Callable[..., object]) -> Callable[..., object]:
        def call(*arguments: object) -> object:
            start = time.thread_time()
            result = kernel(*arguments)
            kernels[kernel.__name__] += (time.thread_time() - start) / frames
            return result

        return call

    (keys, frames), kernels = CASES[name], Counter[str]()
    link = mcbs.Link(**keys)
    for key in _core.__all__:
        if callable(value := getattr(_core, key)):
            setattr(_core, key, timed(value))
    return simulated(link, 3.0, frames, warmed=kernels.clear)["cpu_a_frame"], kernels


def prefiltered_frame() -> float:
    import mcbs

    keys, frames = CASES["coded 4x1 prefiltered MC-CDMA"]
    return simulated(mcbs.Link(**keys), 3.0, frames // 2)["cpu_a_frame"]


def megabytes(name: str) -> float:
    import mcbs

    keys, frames = CASES[name]
    return simulated(mcbs.Link(**keys), 3.0, frames // 4, workers=2)["megabytes"]


def main() -> bool:
    met = True
    for name in CASES:
        total, kernels = fresh(profile, name)
        print(f"  {name}: {total * 1e6:.1f} µs a frame")
        for kernel, seconds in kernels.most_common():
            if seconds > 0.01 * total:
                print(f"    {kernel:<28}{seconds * 1e6:9.1f} µs {seconds / total:5.0%}")
        # This overstates it, since NumPy lets go of the GIL for large arrays too.
        held = 1 - kernels.total() / total
        print(f"    outside the kernels: {held:.1%}   target under 8 %: {verdict(held < 0.08)}")
        met &= held < 0.08
    turns = in_turns(numpy_side, prefiltered_frame, rounds=5)
    ratios = [1e9 * ours / (theirs * CHIPS) for (theirs, _), ours in turns]
    met &= at_most("prefiltered frame, in NumPy's", ratios, PREFILTERED_FRAME)
    peak = max(fresh(megabytes, name) for name in CASES)
    print(f"  peak memory, two workers: {peak:.0f} MB   target under 500: {verdict(peak < 500)}")
    return met and peak < 500
