"""Speed and memory of the chip-level MCBS-CDMA link."""

from concurrent.futures import ThreadPoolExecutor

from timing import against_numpy, at_least, fresh, show, simulated, verdict

EBN0_DB = 8.0


def numpy_side() -> tuple[float, float]:
    from numpy_link import measure

    return measure(EBN0_DB, batches=5)


def run(frames: int, workers: int = 1) -> dict[str, float]:
    import mcbs

    link = mcbs.Link(scheme=mcbs.MCBS(), channel=mcbs.Rayleigh(taps=17), receiver="per_tone")
    figures = simulated(link, EBN0_DB, frames, workers)
    return figures | {"ns": figures["cpu_a_frame"] * 1e9 / link.scheme.frame_chips}


def mcbs_side() -> tuple[float, float]:
    figures = run(24_000)
    return figures["ns"], figures["ber"]


def two_cores() -> tuple[float, float]:
    """The gain from a second worker, and that from a second process, which shares nothing."""
    one, two = (fresh(run, 24_000 * workers, workers)["seconds"] for workers in (1, 2))
    with ThreadPoolExecutor(2) as pool:
        apart = list(pool.map(lambda _: fresh(run, 24_000)["seconds"], range(2)))
    return 2 * one / two, sum(one / seconds for seconds in apart)


def instruction_set() -> str:
    from mcbs import _core

    return _core.instruction_set()


def main() -> bool:
    print(f"  instruction set: {(widest := fresh(instruction_set))}")
    fast = against_numpy(numpy_side, mcbs_side, "ns a chip", 7 if widest == "avx512" else 5)
    rounds = [two_cores() for _ in range(5)]
    fast &= at_least("two workers against one, wall", [threads for threads, _ in rounds], 1.8)
    show("two processes likewise", [apart for _, apart in rounds], "the machine's own limit")
    short, long = (fresh(run, frames, 2)["megabytes"] for frames in (4_000, 200_000))
    small = long < min(300, 1.1 * short)
    print(f"  peak memory, two workers: {short:.0f} MB for 4000 frames, {long:.0f} MB for 200000")
    print(f"  target under 300 MB and within 10 %: {verdict(small)}")
    return fast and small
