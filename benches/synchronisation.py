"""What `mcbs receive` loses against perfect timing, frequency and taps, in white noise."""

import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize, signal

import mcbs

OFDM, CHIPS = mcbs.OFDM(blocks=40), 4_000_000
#: The scheme, the modulation, Eb/N0, the clock's error in ppm, and the linewidth.
CASES: dict[str, tuple[Any, str, float, int, float]] = {
    "OFDM, QPSK": (OFDM, "qpsk", 6.8, 0, 0),
    "OFDM, 16-QAM": (OFDM, "16qam", 10.5, 0, 0),
    "OFDM, 16-QAM, 50 ppm": (OFDM, "16qam", 10.5, 50, 0),
    "OFDM, QPSK, linewidth 1e-5": (OFDM, "qpsk", 6.8, 0, 1e-5),
    "OFDM, 1000 blocks": (mcbs.OFDM(blocks=1000), "qpsk", 6.8, 0, 0),
    "SC-FDE": (mcbs.SCFDE(blocks=40), "qpsk", 6.8, 0, 0),
    "MCBS, 16 users": (mcbs.MCBS(), "qpsk", 6.8, 0, 0),
    "MCBS, 1 user": (mcbs.MCBS(users=1, blocks=8), "qpsk", 4, 0, 0),
    "CIBS, 1 user": (mcbs.CIBS(block=60, users=1, blocks=16), "qpsk", 4, 0, 0),
    "OTFS": (mcbs.OTFS(), "qpsk", 6.8, 0, 0),
}


def loss(folder: Path, scheme: Any, modulation: str, ebn0_db: float, ppm: int, width: float) -> str:
    channel = mcbs.AWGN(chip_rate=1e6)
    link = mcbs.Link(scheme=scheme, channel=channel, receiver="per_tone", modulation=modulation)
    bits, bursts = link.packet_bits * scheme.users, CHIPS // scheme.frame_chips
    payload = np.random.default_rng(1).bytes(bursts * (bits // 8 - 11))
    sent = mcbs.send(link, folder / "tx.sigmf-meta", payload, overwrite=True)
    described = json.loads(sent.read_text())["global"]["mcbs:burst"]
    x = np.pad(np.fromfile(sent.with_suffix(".sigmf-data"), "<c8"), 5001) / described["scale"]
    x = mcbs.Oscillator(frequency_offset=0.0213 / 4, linewidth=width / 4).apply(x, rng=1)
    # At 2.6 samples a chip, the bursts meet every sampling phase.
    x = signal.resample_poly(x, 13, 20, window=("kaiser", 9))
    y = mcbs.dsp.add_noise(x + 0.1, variance=link.noise_variance(ebn0_db) * 13 / 20, rng=2)
    y.astype("<c8").tofile(folder / "rx.raw")
    found = mcbs.receive(folder / "rx.raw", sent, type="cf32", rate=2.6e6 * (1 + ppm / 1e6)).bursts
    ber = np.mean([burst.bit_errors for burst in found]) / bits
    level = optimize.brentq(lambda db: mcbs.theory.ber_awgn(db, modulation) - ber, -30, 30)
    return f"word {described['word_chips']}, {len(found)} of {bursts}: {ebn0_db - level:.2f} dB"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for label, case in CASES.items():
            print(f"{label:<28}{loss(Path(name), *case)}", flush=True)
