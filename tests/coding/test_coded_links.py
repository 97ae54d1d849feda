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


def test_bits_that_wrapped_round_are_no_llrs_and_no_symbols():
    wrapped = 1 - 2 * mcbs.UmtsTurbo(k=40).encode(dsp.random_bits(40, rng=1))
    for decode in mcbs.UmtsTurbo(k=40).decode, Turbo(rate="1/3").decode:
        with pytest.raises(InputError, match="uint8, which cannot be negative"):
            decode(4 * wrapped)
    with pytest.warns(UserWarning, match="wraps round"):
        dsp.demodulate(wrapped, "bpsk")


@pytest.mark.parametrize(("rate", "blocks"), [("7/9", 4), ("7/8", 16)])
def test_a_rate_that_punctures_badly_warns_and_names_a_better_one(rate, blocks):
    link = Link(scheme=MCBS(spreading=2, blocks=blocks), channel="awgn", receiver="per_tone")
    with pytest.warns(UserWarning, match="multiple of 7") as caught:
        bad = link.replace(code=Turbo(rate=rate))
    good = link.replace(code=Turbo(rate=str(caught[0].message).split("'")[-2]))
    assert good.packet_bits == pytest.approx(bad.packet_bits, rel=0.03)
    ebn0_db = 4 if rate == "7/9" else 5
    assert run(good, ebn0_db, 100).fer_high < run(bad, ebn0_db, 100).fer_low


def test_min_ber_does_not_end_a_point_that_lies_above_it():
    link = Link(scheme=MCBS(spreading=1), channel="awgn", receiver="per_tone", code="turbo")
    true = run(link, 2.2, 30_000).ber[0]
    stop = {"min_ber": true / 2, "precision": 0.5, "max_frames": 3000}
    ends = [
        mcbs.simulate(link, 2.2, stop=stop, rng=seed, workers=1)["PerTone"].stopped_by[0]
        for seed in range(20)
    ]
    assert "min_ber" not in ends
    assert mcbs.simulate(link, 6, stop={"min_ber": 1e-3}, rng=1)["PerTone"].stopped_by == "min_ber"
