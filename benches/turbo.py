"""The turbo decoder, and coded MC-CDMA frames."""

import subprocess
import tempfile
from pathlib import Path

from timing import ROUNDS, at_least, cpu_seconds, fresh, show, simulated, verdict


def megabits(k: int = 1024, algorithm: str = "max_log") -> float:
    """From float LLRs through the public ``decode``: 6 iterations, and no early stop."""
    import numpy as np

    import mcbs

    codec, n0 = mcbs.UmtsTurbo(k=k), 3 * 10**-0.1
    bits = mcbs.dsp.random_bits((32 * (8192 // k), k), rng=1)
    sent = mcbs.dsp.modulate(codec.encode(bits), "bpsk", dtype=np.complex64)
    llr = mcbs.dsp.llr(mcbs.dsp.add_noise(sent, variance=n0, rng=2), "bpsk", variance=n0)
    return bits.size / cpu_seconds(lambda: codec.decode(llr, algorithm=algorithm), 15) / 1e6


def frame(transmit: str, tx: int, rx: int, frames: int, workers: int = 1) -> dict[str, float]:
    import mcbs

    link = mcbs.Link(
        scheme=mcbs.MCCDMA(transmit=transmit, tx=tx, blocks=30),
        channel=mcbs.SpatialChannel(rx=rx),
        receiver="despread" if transmit == "czf" else "per_tone",
        code="turbo",
        csi="noisy",
    )
    return simulated(link, 3.0, frames, workers)


def against_itpp() -> bool:
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder, "itpp"), Path(__file__).with_name("itpp.cpp")
        try:
            command = ["g++", "-O3", source, "-litpp", "-o", program]
            subprocess.run(command, check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError):
            print("  skipped the comparison with IT++, which needs g++ and libitpp-dev")
            show("mcbs, Mbit/s", [fresh(megabits) for _ in range(ROUNDS)])
            return True
        rounds = [
            (float(subprocess.check_output(program)) / 1e6, fresh(megabits)) for _ in range(5)
        ]
    show("IT++, Mbit/s", [theirs for theirs, _ in rounds])
    show("mcbs, Mbit/s", [ours for _, ours in rounds])
    return at_least("ratio", [ours / theirs for theirs, ours in rounds], 80)


def main() -> bool:
    fast = against_itpp()
    show("K = 5114, Mbit/s", [fresh(megabits, 5114) for _ in range(3)])
    show("log-MAP, Mbit/s", [fresh(megabits, 1024, "log_map") for _ in range(3)])
    cases = {"2x2 Alamouti": ("alamouti", 2, 2, 150), "4x1 prefiltered": ("czf", 4, 1, 10)}
    for name, case in cases.items():
        show(f"{name}, ms a frame", [fresh(frame, *case)["cpu_a_frame"] * 1e3 for _ in range(3)])
    peak = max(fresh(frame, *case, 2)["megabytes"] for case in cases.values())
    print(f"  peak memory, two workers: {peak:.0f} MB   target under 500: {verdict(peak < 500)}")
    return fast and peak < 500
