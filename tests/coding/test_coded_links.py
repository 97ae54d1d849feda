import numpy as np
import pytest

import mcbs
from links import run
from mcbs import CIBS, DSCDMA, MCBS, MCCDMA, InputError, Link, Rayleigh, Turbo, dsp

SMALL = {"block": 12, "tones": 16, "guard": 4, "spreading": 2, "blocks": 10}
PILOT = CIBS(pilot=True, spreading=4, blocks=20)


@pytest.mark.parametrize(
    ("scheme", "receiver", "keys"),
    [
        *((MCBS(**SMALL), name, {}) for name in ("per_tone", "block_linear", "block_dfe", "ep")),
        (CIBS(tx=2, spreading=2, blocks=6), "per_tone", {"modulation": "16qam"}),
        (CIBS(spreading=2, blocks=11), "block_dfe", {"csi": "training", "direction": "uplink"}),
        (mcbs.ShiftOrthogonal(users=2, blocks=30), "ep", {}),
        (PILOT, "least_squares", {}),
        (PILOT, "rls", {"modulation": "8psk"}),
        (DSCDMA(users=3, blocks=120), "rake", {}),
        (DSCDMA(users=3, blocks=120, pilot=True), mcbs.ChipEqualizer(training="full"), {}),
        (DSCDMA(users=3, blocks=120, guard=2), "decorrelator", {}),
        (MCCDMA(tones=64, guard=2, spreading=4, blocks=8), "per_tone", {}),
        (MCCDMA(tones=64, guard=2, spreading=4, blocks=8, transmit="czf"), "despread", {}),
    ],
)
def test_the_code_helps_every_scheme_and_soft_receiver(scheme, receiver, keys):
    channel = mcbs.FixedChannel(taps=[0.9, 0.3j, 0.3])
    plain = Link(scheme=scheme, channel=channel, receiver=receiver, **keys)
    ebn0_db = 8.5 if keys else 6.5
    for algorithm in "max_log", "log_map":
        coded = plain.replace(code=Turbo(algorithm=algorithm))
        assert run(coded, ebn0_db, 100).ber[0] < run(plain, ebn0_db, 100).ber[0] / 5


def test_a_coded_link_in_white_noise_is_the_code_alone(rng):
    link = Link(
        scheme=CIBS(blocks=25, spreading=4), channel="awgn", receiver="per_tone", code="turbo"
    )
    assert (link.packet_bits, link.noise_variance(0)) == (300, 1.0)
    bits = dsp.random_bits((4000, 300), rng=rng)
    n0 = 10**-0.15
    y = dsp.add_noise(dsp.modulate(link.code.encode(bits)), variance=n0, rng=rng)
    alone = (link.code.decode(dsp.llr(y, variance=n0)) != bits).any(axis=1).mean()
    curve = run(link, 1.5, 1000)
    assert curve.fer[0] == pytest.approx(alone, rel=0.15)
    assert curve.esn0_db[0] == 1.5


@pytest.mark.parametrize(
    ("modulation", "rate", "bits", "megabits"),
    [
        ("qpsk", "1/2", 690, 33.1),
        ("16qam", "1/2", 1380, 66.2),
        ("16qam", "3/4", 2070, 99.3),
        ("64qam", "3/4", 3105, 149),
    ],
)
def test_the_data_rates_of_table_3(modulation, rate, bits, megabits):
    link = Link(
        scheme=MCCDMA(blocks=30, frame_gap=1198),
        channel="spatial",
        receiver="per_tone",
        modulation=modulation,
        code={"kind": "turbo", "rate": rate},
    )
    assert link.packet_bits == bits
    curve = run(link, [-10, 35], 1)
    assert curve.throughput / 1e6 == pytest.approx([0, megabits], rel=1e-3)
    assert curve.esn0_db[1] - 35 == pytest.approx(10 * np.log10(bits / 690))


def test_refusals():
    link = Link(scheme=CIBS(blocks=9), channel=Rayleigh(), receiver="per_tone", code="turbo")
    with pytest.raises(
        InputError, match=r"24 coded bits cannot carry 12.*raise the scheme's blocks"
    ):
        link.replace(scheme="cibs")
    with pytest.raises(InputError, match="Turbo"):
        link.replace(code=mcbs.UmtsTurbo(k=40))
    with pytest.raises(InputError, match="uncoded"):
        link.matched_filter_bound()
    assert link.replace(code="none").code is None
