"""The cost of the five impairments; and `receive` against real time, and against the length."""

import resource
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

from timing import at_least, at_most, fresh, in_turns, show, simulated

#: The frames to time, by scheme.
SCHEMES: dict[str, tuple[dict[str, Any], int]] = {
    "MCBS": ({"kind": "mcbs"}, 3000),
    "OFDM": ({"kind": "ofdm", "blocks": 16}, 10_000),
}


def cpu_a_frame(name: str, impaired: bool, pulse: str | None = None) -> float:
    import mcbs

    (scheme, frames), channel = SCHEMES[name], mcbs.Rayleigh(taps=17)
    link = mcbs.Link(scheme=scheme, channel=channel, receiver="per_tone", pulse=pulse)
    if impaired:
        oscillator = mcbs.Oscillator(frequency_offset=1e-4, linewidth=1e-6)
        rx = [oscillator, mcbs.IQImbalance(amplitude_db=1), mcbs.ADC(bits=6)]
        link = link.replace(tx_impairments=["rapp", "soft_limiter"], rx_impairments=rx)
    return simulated(link, 10.0, frames)["cpu_a_frame"]


def record(folder: Path, blocks: int, seconds: int) -> None:
    """At 1 Mchip/s and 4 samples a chip, with bursts back to back."""
    import numpy as np

    import mcbs

    channel = mcbs.AWGN(chip_rate=1e6)
    link = mcbs.Link(scheme=mcbs.OFDM(blocks=blocks), channel=channel, receiver="per_tone")
    payload = bytes((16 * blocks - 11) * (10**6 // (80 * blocks + 1150)))
    mcbs.send(link, folder / "tx.sigmf-meta", payload, overwrite=True)
    samples = np.fromfile(folder / "tx.sigmf-data", "<c8")
    with (folder / "rx.raw").open("wb") as file:
        for seed in range(seconds):
            noisy = mcbs.dsp.add_noise(samples, variance=2e-3, rng=seed)
            (noisy.view(np.float32) * 20_000).astype("<i2").tofile(file)


def received(folder: Path) -> tuple[float, float]:
    """The speed over real time, and the peak memory."""
    import scipy.signal  # noqa: F401 - not to time its import

    from mcbs import receive

    capture, start = folder / "rx.raw", time.process_time()
    assert receive(capture, folder / "tx.sigmf-meta", type="ci16", rate=4e6).ok
    speed = capture.stat().st_size / 16e6 / (time.process_time() - start)
    return speed, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main() -> bool:
    met = True
    for name in SCHEMES:
        sides = (partial(cpu_a_frame, name, *keys) for keys in [(False,), (True,), (True, "rrc")])
        rounds = in_turns(*sides, rounds=5)
        met &= at_most(f"{name}, all five over none", [b / a for a, b, _ in rounds], 2)
        show("  with the pulse too", [c / a for a, _, c in rounds])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for blocks in 1, 40:
            fresh(record, folder, blocks, 5)
            runs = [fresh(received, folder) for _ in range(3)]
            met &= at_least(f"receive, {blocks} blocks, x real time", [r[0] for r in runs], 1)
        fresh(record, folder, 40, 50)
        met &= at_most("memory at 10 x the capture", [fresh(received, folder)[1] / runs[0][1]], 1.1)
    return met
