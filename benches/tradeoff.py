"""Draws docs/tradeoff.png: the Eb/N0 that each receiver needs against the operations it takes."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import mcbs
from mcbs.complexity import measure

TARGET = 1e-3
#: The blocks that share one channel's set-up.
BLOCKS = 16
RECEIVERS = {
    "zf_pt_le": mcbs.PerTone(criterion="zf"),
    "mmse_pt_le": mcbs.PerTone(),
    "zf_ble": mcbs.BlockLinear(criterion="zf"),
    "mmse_ble": mcbs.BlockLinear(),
    "zf_bdfe": mcbs.BlockDFE(criterion="zf"),
    "mmse_bdfe": mcbs.BlockDFE(),
    "ep": mcbs.ExpectationPropagation(),
}


def needed(curve: mcbs.Link | mcbs.MatchedFilterBound) -> float:
    """Eb/N0 at the target, from a coarse curve and then two close points."""

    def read(ebn0_db: list[float], stop: mcbs.Stop) -> float:
        found = mcbs.simulate({"": curve}, ebn0_db, stop=stop, rng=1)[""]
        x, y = (values[found.ber > 0] for values in (found.ebn0_db, np.log(found.ber + 1e-300)))
        last = max(1, min(np.count_nonzero(y > np.log(TARGET)), len(y) - 1))
        pair = slice(last - 1, last + 1)
        return float(np.polyval(np.polyfit(y[pair], x[pair], 1), np.log(TARGET)))

    coarse = read(list(range(8, 32, 2)), mcbs.Stop(precision=0.3, min_ber=TARGET))
    return read([round(coarse + step, 1) for step in (-0.7, 0.7)], mcbs.Stop(precision=0.05))


def panel(axes: Axes, link: mcbs.Link, title: str, searches: tuple[str, ...], taps: int) -> None:
    decibels = {name: needed(link.replace(receiver=r)) for name, r in RECEIVERS.items()}
    if searches:
        # The searches are all exact, so one simulation stands for them.
        decibels |= dict.fromkeys(searches, needed(link.replace(receiver="ml")))
    scheme, bound = link.scheme, needed(link.matched_filter_bound())
    sizes = {"block": scheme.block, "tones": scheme.tones, "precoder": scheme.precoder}
    print(f"{title}: bound {bound:.2f} dB")
    for name, ebn0_db in decibels.items():
        cost = measure(name, **sizes, taps=taps, ebn0_db=ebn0_db)
        flops = float(cost.per_block.flops + cost.setup.flops / BLOCKS) / scheme.block
        print(f"  {name:<11}{ebn0_db:6.2f} dB {flops:9.0f} flops a symbol")
        label = f"ML {name}" if name in searches else name.upper().replace("_", "-")
        axes.plot(flops, ebn0_db, "o", color="C0")
        offset = (-45, -11) if name == "sphere" else (6, -3)
        axes.annotate(label, (flops, ebn0_db), offset, textcoords="offset points", size=8)
    axes.axhline(bound, color="k", linestyle="--", label="Matched-filter bound")
    axes.set(xscale="log", title=title, xlabel="Real operations for each symbol")
    axes.margins(x=0.2, y=0.08)
    axes.grid(alpha=0.4)


def main() -> None:
    figure = Figure(figsize=(11, 5.5), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    channel = mcbs.Rayleigh(profile="itu_pedestrian_b", chip_rate=4.096e6)
    link = mcbs.Link(scheme=mcbs.MCBS(spreading=4), channel=channel, receiver="per_tone")
    panel(left, link, "B = 224, Q = 256, DCT, Pedestrian B", (), taps=6)
    scheme = mcbs.MCBS(block=6, tones=8, guard=2, spreading=4, precoder="fft")
    link = link.replace(scheme=scheme, channel=mcbs.Rayleigh(taps=3))
    panel(right, link, "B = 6, Q = 8, FFT, three equal taps", ("tree", "sphere", "viterbi"), taps=3)
    left.set_ylabel("Eb/N0 for QPSK at BER 1e-3 (dB)")
    right.legend()
    figure.savefig(Path(__file__).parent.parent / "docs" / "tradeoff.png", dpi=110)


if __name__ == "__main__":
    main()
