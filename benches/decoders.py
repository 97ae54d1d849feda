"""The turbo and sphere decoders, against IT++."""

import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from timing import at_least, cpu_seconds, fresh, in_turns, show


def bits_a_second(k: int = 1024, algorithm: str = "max_log") -> float:
    """From float LLRs through the public ``decode``: 6 iterations, and no early stop."""
    import numpy as np

    import mcbs

    codec, n0 = mcbs.UmtsTurbo(k=k), 3 * 10**-0.1
    bits = mcbs.dsp.random_bits((32 * (10240 // k), k), rng=1)
    sent = mcbs.dsp.modulate(codec.encode(bits), "bpsk", dtype=np.complex64)
    llr = mcbs.dsp.llr(mcbs.dsp.add_noise(sent, variance=n0, rng=2), "bpsk", variance=n0)
    return bits.size / cpu_seconds(lambda: codec.decode(llr, algorithm=algorithm), 15)


def vectors_a_second() -> float:
    import numpy as np

    from mcbs import dsp

    matrix = dsp.add_noise(np.zeros((10_000, 11, 8)), variance=1, rng=1)
    sent = dsp.modulate(dsp.random_bits((len(matrix), 16), rng=2), "qpsk")
    y = dsp.add_noise((matrix @ sent[..., None])[..., 0], variance=0.8, rng=3)
    return len(y) / cpu_seconds(lambda: dsp.sphere_decode(matrix, y))


#: Our side, the argument of IT++'s, and the target.
CASES: dict[str, tuple[Callable[[], float], int, float]] = {
    "K = 1024, bit/s": (bits_a_second, 1024, 110),
    "K = 5114, bit/s": (partial(bits_a_second, 5114), 5114, 110),
    "11 x 8 QPSK, vectors/s": (vectors_a_second, 0, 5),
}


def with_itpp(argument: str, ours: Callable[[], Any]) -> list[tuple[float, Any]]:
    """Each round's speed of IT++ and our result; none without g++ and libitpp-dev."""
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder, "itpp"), Path(__file__).with_name("itpp.cpp")
        try:
            command = ["g++", "-O3", source, "-litpp", "-o", program]
            subprocess.run(command, check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError):
            print("  skipped the comparison with IT++, which needs g++ and libitpp-dev")
            return []
        theirs = partial(subprocess.check_output, [program, argument])
        return [(float(a), b) for a, b in in_turns(theirs, ours, rounds=5)]


def main() -> bool:
    show("log-MAP, K = 1024, bit/s", [fresh(bits_a_second, 1024, "log_map") for _ in range(3)])
    met = True
    for name, (ours, argument, target) in CASES.items():
        rounds = with_itpp(str(argument), ours)
        show(f"mcbs, {name}", [b for _, b in rounds] or [fresh(ours) for _ in range(3)])
        if rounds:
            show(f"IT++, {name}", [a for a, _ in rounds])
            met &= at_least("ratio", [b / a for a, b in rounds], target)
    return met
