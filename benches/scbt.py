"""The 2x2 SCBT-DS-CDMA link, and its adaptive equalizer."""

from timing import ROUNDS, against_numpy, at_least, cpu_seconds, fresh, simulated

EBN0_DB = 8.0
#: The updates a second that the paper's chip rate asks for.
REAL_TIME = 7500


def link(receiver: object, **scheme: object) -> object:
    import mcbs

    return mcbs.Link(
        scheme=mcbs.CIBS(tx=2, **scheme),
        channel=mcbs.Rayleigh(taps=4, rx=2),
        receiver=receiver,
        snr_reference="receive",
    )


def numpy_side() -> tuple[float, float]:
    from numpy_scbt import measure

    return measure(EBN0_DB)


def mcbs_side() -> tuple[float, float]:
    figures = simulated(link("per_tone"), EBN0_DB, 40_000)
    return figures["cpu_a_frame"] * 1e6, figures["ber"]


def rls_over_real_time() -> float:
    """The whole semi-blind receiver, from chips to every user's bits."""
    import numpy as np

    import mcbs

    blocks = 500
    rls = link(mcbs.RLS(alpha=0.1, warm_up=2), pilot=True, users=7, blocks=blocks)
    chips = rls.transmit(mcbs.dsp.random_bits((1, 7, rls.packet_bits), rng=1), dtype=np.complex64)
    arrived = rls.propagate(chips, rls.draw_taps(1, rng=2))
    received = mcbs.dsp.add_noise(arrived, variance=rls.noise_variance(EBN0_DB), rng=3)
    return blocks / cpu_seconds(lambda: rls.receive(received), 30) / REAL_TIME


def update_over_real_time() -> float:
    """What the paper counts: despreading, the semi-blind update and back-substitution."""
    import numpy as np

    from mcbs import dsp
    from mcbs._support.arrays import trusted_values
    from mcbs.dsp.adapt import least_squares

    steps, row_weights = 80, [1.0] + [0.0] * 7 + [0.1] * 8
    chips = dsp.add_noise(np.zeros((steps, 16, 64), np.complex64), variance=1, rng=1)
    pilot = dsp.add_noise(np.zeros((1, steps, 1, 2, 16), np.complex64), variance=1, rng=2)

    def update() -> None:
        # As in a link, where the chips were checked for NaN as they came in.
        with trusted_values():
            for _ in range(10):
                rows = dsp.despread(chips).reshape(1, steps, 16, 4, 16)
                least_squares(rows, pilot, row_weights, forgetting=0.99, kept=steps)

    return 10 * steps / cpu_seconds(update, 50) / REAL_TIME


def main() -> bool:
    fast = against_numpy(numpy_side, mcbs_side, "µs a frame", 3)
    updates = [fresh(update_over_real_time) for _ in range(ROUNDS)]
    fast &= at_least("QRD-RLS updates over real time", updates, 10)
    whole = [fresh(rls_over_real_time) for _ in range(3)]
    return at_least("the whole RLS receiver likewise", whole, 1) and fast
