"""What the fixed-point decoders lose against their floating-point twins, near a FER of 1e-4.

Both get the same frames. The loss is read from the slope of the fast one's curve.
"""

import math
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

import mcbs
from mcbs import dsp

STEP_DB, BATCH = 0.1, 4096
#: The code, the message's bits, the modulation, and Eb/N0.
CASES: list[tuple[Any, int, str, float]] = [
    (mcbs.NrLdpc(), 512, "qpsk", 2.2),
    (mcbs.NrLdpc(early_stop=False, iterations=10), 256, "qpsk", 3.1),
    (mcbs.NrLdpc(rate="1/5"), 200, "qpsk", 2.15),
    (mcbs.NrLdpc(rate="8/9"), 1000, "qpsk", 5.0),
    (mcbs.NrLdpc(rate="3/4"), 600, "256qam", 14.4),
    (mcbs.LteTurbo(), 512, "qpsk", 2.3),
    (mcbs.Convolutional(), 500, "qpsk", 4.8),
    (mcbs.Convolutional(puncture="111001"), 498, "64qam", 13.2),
]


def lost(code: Any, k: int, modulation: str, ebn0_db: float, seed: int) -> list[int]:
    """By the twin, by the fast decoder, and by that a step lower."""
    twin = code.replace(algorithm="float_" + code.algorithm)
    per_symbol = round(math.log2(len(dsp.constellation(modulation))))
    bits = dsp.random_bits((BATCH, k), rng=2 * seed)
    sent = dsp.modulate(
        code.for_modulation(per_symbol).encode(bits), modulation, dtype=np.complex64
    )
    counts = []
    for decoder, db in (twin, ebn0_db), (code, ebn0_db), (code, ebn0_db - STEP_DB):
        n0 = sent.shape[1] / k / 10 ** (db / 10)
        llr = dsp.llr(dsp.add_noise(sent, variance=n0, rng=2 * seed + 1), modulation, variance=n0)
        found = decoder.for_modulation(per_symbol).decode(llr, bits=k)
        counts.append(int((found != bits).any(axis=1).sum()))
    return counts


if __name__ == "__main__":
    batches = int(sys.argv[1]) if sys.argv[1:] else 256
    for code, k, modulation, ebn0_db in CASES:
        with ThreadPoolExecutor(2) as pool:
            counts = pool.map(partial(lost, code, k, modulation, ebn0_db), range(batches))
            twin, fast, lower = np.sum(list(counts), axis=0)
        loss = STEP_DB * math.log(fast / twin) / math.log(lower / fast)
        print(f"{code}, k = {k}, {modulation}, {ebn0_db} dB")
        print(
            f"  FER {twin / batches / BATCH:.1e}; lost {twin} and {fast}: {loss:+.2f} dB",
            flush=True,
        )
