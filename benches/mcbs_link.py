"""Speed and memory of the chip-level MCBS-CDMA link."""

from timing import against_numpy, fresh, show, simulated, verdict

EBN0_DB = 8.0


def numpy_side() -> tuple[float, float]:
    from numpy_link import measure

    return measure(EBN0_DB, batches=8)


def run(frames: int, workers: int = 1, receiver: str = "per_tone") -> dict[str, float]:
    import mcbs

    link = mcbs.Link(scheme=mcbs.MCBS(), channel=mcbs.Rayleigh(taps=17), receiver=receiver)
    figures = simulated(link, EBN0_DB, frames, workers)
    return figures | {"ns": figures["cpu_a_frame"] * 1e9 / link.scheme.frame_chips}


def mcbs_side() -> tuple[float, float]:
    figures = run(12_000)
    return figures["ns"], figures["ber"]


def main() -> bool:
    fast = against_numpy(numpy_side, mcbs_side, "ns a chip", 3)
    for receiver in "block_linear", "block_dfe":
        show(f"with {receiver}, ns a chip", [fresh(run, 2048, 1, receiver)["ns"] for _ in range(3)])
    pairs = [[fresh(run, 8192, workers)["seconds"] for workers in (1, 2)] for _ in range(5)]
    show("two workers against one, wall time", [one / two for one, two in pairs])
    short, long = (fresh(run, frames, 2)["megabytes"] for frames in (2_000, 200_000))
    small = long < min(300, 1.1 * short)
    print(f"  peak memory, two workers: {short:.0f} MB for 2000 frames, {long:.0f} MB for 200000")
    print(f"  target under 300 MB and within 10 %: {verdict(small)}")
    return fast and small
