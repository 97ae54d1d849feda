"""The method that chooses for each point: its choices, its intervals, and its stored points."""

import numpy as np
import pytest

import mcbs
from links import counts_of, run, small_link
from mcbs import CIBS, FixedChannel, Link, Rayleigh, simulate, theory

pytestmark = pytest.mark.usefixtures("in_tmp")


def fast(link, ebn0_db, rng=1, stop=None, **keywords):
    stop = {"min_ber": 0} | (stop or {})
    return simulate({"": link}, ebn0_db, stop=stop, method="fast", rng=rng, **keywords)


@pytest.mark.parametrize(
    ("keys", "rare"),
    [
        ({}, "conditional"),
        ({"receiver": "block_dfe"}, "importance"),
        ({"modulation": "16psk"}, "importance"),
        ({"csi": "noisy"}, "importance"),
    ],
)
def test_common_errors_are_counted_and_rare_ones_are_not(keys, rare):
    curve = fast(small_link(Rayleigh(), **keys), [0, 50])[""]
    assert curve.method[0] in ("equivalent", "waveform")
    assert curve.method[1] == rare
    assert set(curve.stopped_by) == {"precision"}


def test_where_nothing_is_quicker_it_counts_as_auto_does():
    link, stop = small_link(mcbs.AWGN(), code="turbo", scheme={"blocks": 8}), {"max_frames": 500}
    ours, auto = fast(link, [0, 6], stop=stop), simulate({"": link}, [0, 6], stop=stop, rng=1)
    assert ours[""].bit_errors.tolist() == auto[""].bit_errors.tolist()
    assert "fast" not in str(auto)


def test_high_diversity_takes_few_frames():
    link = Link(scheme=CIBS(tx=2), channel=Rayleigh(taps=4, rx=2), receiver="per_tone")
    curve = fast(link, 14)[""]
    assert curve.frames[0] <= 10_000
    assert curve.stopped_by[0] == "precision"


def test_auto_suggests_it_for_a_point_that_falls_short():
    results = simulate(small_link(), [0, 30], stop={"max_frames": 3000}, rng=1)
    assert 'short of its precision at 30 dB: try method = "fast"' in str(results)
    assert "fast" not in repr(run(small_link(), 30, 3000, method="auto"))


def covered(link, ebn0_db, truth, precision=0.3):
    stop = {"precision": precision}
    curves = [fast(link, ebn0_db, seed, stop, workers=1)[""] for seed in range(200)]
    assert {curve.stopped_by[0] for curve in curves} == {"precision"}
    assert np.mean([curve.ber[0] for curve in curves]) == pytest.approx(truth, rel=0.05)
    return sum(curve.ber_low[0] <= truth <= curve.ber_high[0] for curve in curves)


TINY = CIBS(spreading=1, block=4, guard=1)


@pytest.mark.parametrize("receiver", ["per_tone", "block_linear", "block_dfe", "ml", "ep"])
def test_intervals_cover_a_closed_form_at_1e_10(receiver):
    link = Link(scheme=TINY, channel=Rayleigh(rx=4), receiver=receiver)
    assert covered(link, 23, theory.ber_rayleigh(23, branches=4)) >= 180


@pytest.mark.parametrize("receiver", ["per_tone", "block_dfe", "ml", "ep", "rake"])
def test_intervals_cover_what_counting_finds_in_multipath(receiver):
    scheme = mcbs.DSCDMA(spreading=8, users=1, blocks=4) if receiver == "rake" else TINY
    link = Link(scheme=scheme, channel=Rayleigh(taps=2, rx=2), receiver=receiver)
    stop = {"precision": 0.025, "max_frames": 10**8}
    counted = simulate({"": link}, 8, stop=stop, rng=1000)[""]
    assert covered(link, 8, counted.ber[0]) >= 180


class Blocked(mcbs.Channel):
    """Perfect, but for one frame in 100 000."""

    def draw(self, frames, *, tx=1, rng=None):
        return np.where(rng.random((frames, 1, tx, 1)) < 1e-5, 1e-3, 1.0) + 0j


@pytest.mark.parametrize("receiver", ["per_tone", "block_dfe"])
def test_frames_that_agree_do_not_hide_a_rare_bad_channel(receiver):
    curve = fast(small_link(Blocked(), receiver), 14, stop={"max_frames": 300})[""]
    assert curve.stopped_by[0] == "max_frames"
    assert curve.ber_high[0] > 0.5e-5


def test_the_one_bad_response_of_a_measured_set_is_found():
    gains = np.ones(500)
    gains[7] = 0.5
    curve = fast(small_link(FixedChannel(taps=gains.reshape(-1, 1, 1, 1))), 16)[""]
    assert curve.stopped_by[0] == "precision"
    assert curve.ber[0] == pytest.approx(theory.ber_awgn(16 - 20 * np.log10(2)) / 500, rel=0.2)


def test_a_few_heavy_frames_are_named():
    results = fast(small_link(Rayleigh(rice_factor=30)), 20, stop={"max_frames": 300})
    assert "a few frames carry the estimate at 20 dB" in str(results)
    assert results[""].ber_high[0] > theory.matched_filter_bound(20, tap_powers=[1], rice_factor=30)


@pytest.mark.parametrize("receiver", ["per_tone", "block_dfe"])
def test_a_point_carries_on_as_one_run_would(receiver):
    link, fine = small_link(Rayleigh(taps=3, rx=2), receiver), {"precision": 0.05}
    fast(link, 18, stop={"precision": 0.3}, checkpoint="r.json")
    carried_on = fast(link, 18, stop=fine, checkpoint="r.json")
    assert carried_on[""].method[0] != "equivalent"
    assert counts_of(carried_on) == counts_of(fast(link, 18, stop=fine))


def test_counted_points_are_kept_unless_they_fell_short():
    link, stop = small_link(), {"max_frames": 3000}
    auto = simulate({"": link}, [0, 30], stop=stop, rng=1, checkpoint="r.json")
    with pytest.warns(UserWarning, match="at 30 dB starts afresh with method = 'conditional'"):
        later = fast(link, [0, 30], stop=stop, checkpoint="r.json")
    assert later[""].points[0] == auto[""].points[0]
    assert later[""].method[1] == "conditional"


def test_runs_merge_whichever_methods_they_chose():
    link = small_link(Rayleigh())
    runs = [fast(link, 12, seed, {"precision": x}) for seed, x in [(1, 0.5), (2, 0.02), (3, 0.02)]]
    assert [one[""].method[0] for one in runs] == ["equivalent", "conditional", "conditional"]
    runs[0].merge(runs[1]).save("m.json")
    merged = mcbs.Results.load("m.json").merge(runs[2])[""]
    assert merged.method[0] == "conditional+equivalent"
    assert merged.frames[0] == sum(one[""].frames[0] for one in runs)
    assert merged.ber[0] == pytest.approx(theory.ber_rayleigh(12), rel=0.04)
    assert merged.ber_high[0] < 1.04 * merged.ber[0]


def test_a_rare_pattern_of_symbols_is_allowed_for():
    """The MRC's eye is closed for one block in some millions, and wide open for the others."""
    channel, receiver = FixedChannel(taps=[1.0] + [0.04] * 12), mcbs.PerTone(criterion="mrc")
    link = Link(scheme=CIBS(spreading=1, block=24, guard=12), channel=channel, receiver=receiver)
    short, long = (run(link, 40, n, method="conditional") for n in (100, 1_000_000))
    assert short.ber[0] < 1e-3 * long.ber[0] < long.ber[0] < short.ber_high[0]
