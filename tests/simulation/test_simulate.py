import _thread
import itertools
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mcbs
from links import EQUALIZERS, PEDESTRIAN_B, assert_ber, run, small_link
from mcbs import InputError, Stop, simulate, theory


def counts(curve):
    return curve.frames.tolist(), curve.bit_errors.tolist(), curve.packet_errors.tolist()


def test_a_seed_fixes_the_counts_whatever_the_workers():
    links = {repr(receiver): small_link(receiver=receiver) for receiver in EQUALIZERS}
    runs = [simulate(links, [4, 12], rng=5, workers=workers) for workers in (1, 2, 5)]
    for name in links:
        assert counts(runs[0][name]) == counts(runs[1][name]) == counts(runs[2][name])
    assert counts(simulate(links, [4, 12], rng=6)[name]) != counts(runs[0][name])


def test_a_point_does_not_depend_on_the_other_points():
    both, alone = run(small_link(), [9, 3], 700), run(small_link(), [3], 700)
    assert both.ebn0_db.tolist() == [9, 3]
    assert both.bit_errors[1] == alone.bit_errors[0]


@pytest.mark.parametrize("rng", [None, np.random.default_rng(1)])
def test_the_recorded_seed_repeats_a_run(rng):
    results = simulate(small_link(), 5, rng=rng)
    again = simulate(small_link(), 5, rng=results.seed)
    assert counts(again["PerTone"]) == counts(results["PerTone"])


def test_stops_on_precision():
    curve = simulate(small_link(), [0, 14], stop=Stop(precision=0.03), rng=1)["PerTone"]
    assert set(curve.stopped_by) == {"precision"}
    reach = (curve.ber_high - curve.ber_low) / 2 / curve.ber
    assert np.all((reach > 0.02) & (reach <= 0.03))


@pytest.mark.parametrize("frames", [1, 1001, 20_011])
def test_stops_on_exactly_max_frames(frames):
    curve = run(small_link(), 0, frames)
    assert (curve.frames[0], curve.bits[0], curve.packets[0]) == (frames, 96 * frames, 4 * frames)
    assert (curve.stopped_by[0], curve.method[0]) == ("max_frames", "waveform")


def test_stops_on_seconds():
    stop = Stop(precision=0, max_frames=10**12, max_seconds=0.05)
    curve = simulate(small_link(), 0, stop=stop)["PerTone"]
    assert curve.stopped_by[0] == "max_seconds"
    assert curve.seconds[0] >= 0.05


def test_points_beyond_the_floor_are_absent_and_no_errors_is_an_upper_limit():
    curve = simulate(small_link(mcbs.AWGN()), [30, 0, 20, 25], stop=Stop(min_ber=1e-4))["PerTone"]
    assert curve.ebn0_db.tolist() == [0, 20]
    assert curve.stopped_by.tolist() == ["precision", "min_ber"]
    assert curve.ber[1] == curve.ber_low[1] == 0 < curve.ber_high[1] < 1e-4
    assert "skipped 25, 30 dB" in repr(curve)


def test_one_users_errors_are_part_of_everyones():
    whole = run(small_link(), 5, 300)
    parts = [run(small_link(user=user), 5, 300) for user in range(4)]
    for name in "bits", "bit_errors", "packets", "packet_errors":
        assert sum(getattr(part, name) for part in parts) == getattr(whole, name)


def test_packet_errors_throughput_and_esn0():
    curve = run(small_link(mcbs.AWGN(), modulation="qpsk"), 4, 20_000)
    assert curve.fer[0] == pytest.approx(1 - (1 - theory.ber_awgn(4)) ** 24, abs=0.006)
    assert curve.fer_low[0] < curve.fer[0] < curve.fer_high[0]
    assert curve.esn0_db[0] == pytest.approx(7.0103)
    curve = run(mcbs.Link(scheme="mcbs", channel=PEDESTRIAN_B, receiver="per_tone"), 12, 40)
    assert_allclose(curve.throughput, 16 * 2 * 199_111.1 * (1 - curve.fer), rtol=1e-6)


def test_a_bound_runs_beside_the_links():
    link = small_link(mcbs.Rayleigh(taps=2))
    results = simulate({"link": link, "bound": link.matched_filter_bound()}, [10], rng=1)
    assert results["bound"].ber[0] == pytest.approx(5.528e-3, rel=3e-4)
    assert results["link"].ber_low[0] > results["bound"].ber[0]


def test_prints_only_when_asked(capsys):
    run(small_link(), [0, 1], 10)
    assert capsys.readouterr() == ("", "")
    run(small_link(), [0, 1], 10, progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert "[2/2] link at 1 dB" in err


def test_memory_does_not_grow_with_the_frames():
    link = small_link(scheme={"blocks": 1000})

    def peak(frames):
        tracemalloc.start()
        run(link, 5, frames, workers=1)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(1000) < 1.1 * peak(100)


class Dividing(mcbs.Receiver):
    def __init__(self, trouble=None):
        self.trouble, self._calls = trouble, itertools.count()

    def equalize(self, model, *, modulation="qpsk"):
        if self.trouble and model.noise_variance.max() < 0.1 and next(self._calls) == 3:
            self.trouble()
        symbols = model.precoder.adjoint(model.y / model.gain[:, None])
        return mcbs.Estimate(symbols=symbols, variance=1.0)


class RandomPhase(mcbs.Channel):
    def draw(self, frames, *, tx=1, rng=None):
        return np.exp(2j * np.pi * rng.random((frames, 1, tx, 1)))


class Halving(RandomPhase):
    def apply(self, chips, taps):
        return super().apply(chips, taps) / 2


def test_a_users_own_receiver_and_channel():
    own = run(small_link(receiver=Dividing()), 8, 2000)
    ours = run(small_link(receiver=mcbs.PerTone(criterion="zf")), 8, 2000)
    assert_array_equal(own.bit_errors, ours.bit_errors)
    assert own.link["receiver"] == {
        "kind": "custom",
        "class": "Dividing",
        "parameters": {"trouble": None},
    }
    assert_ber(run(small_link(RandomPhase()), 6, 12_000), 2.388e-3)
    assert_ber(run(small_link(Halving()), 6 + 20 * np.log10(2), 12_000), 2.388e-3)
    with pytest.raises(InputError, match="RandomPhase has no closed form"):
        small_link(RandomPhase()).matched_filter_bound()


def test_a_users_nan_never_becomes_an_error_rate():
    class Broken(mcbs.Receiver):
        def equalize(self, model, *, modulation="qpsk"):
            return mcbs.Estimate(symbols=model.y[..., :12] * np.nan, variance=1)

    with pytest.raises(InputError, match=r"Broken.equalize.*symbols\[0, 0, 0\] = \(nan"):
        run(small_link(receiver=Broken()), 8, 10)


def test_ctrl_c_keeps_the_points_so_far():
    link = small_link(receiver=Dividing(_thread.interrupt_main))
    with pytest.raises(KeyboardInterrupt) as caught:
        simulate({"": link}, [0, 30], stop=Stop(precision=0.02), workers=1)
    assert isinstance(caught.value, mcbs.Interrupted)
    assert caught.value.results[""].stopped_by.tolist() == ["precision", "interrupted"]


def test_so_does_an_exception():
    link = small_link(receiver=Dividing(lambda: 1 / 0))
    with pytest.raises(ZeroDivisionError) as caught:
        simulate({"": link}, [0, 30], stop=Stop(precision=0.02), workers=1)
    assert caught.value.results[""].ebn0_db.tolist() == [0, 30]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ebn0_db": []}, "list of 1 to"),
        ({"ebn0_db": [1, np.nan]}, r"ebn0_db\[1\] = nan"),
        ({"ebn0_db": [1, 2, 1]}, "1 twice"),
        ({"ebn0_db": 1e4}, "at most 400"),
        ({"links": {}}, "must be a Link"),
        ({"links": {"a": "mcbs"}}, "each value a Link"),
        ({"method": "wave"}, "did you mean 'waveform'"),
        ({"workers": 0}, "workers = 0"),
        ({"rng": -1}, "rng = -1"),
        ({"stop": {"frames": 1}}, "did you mean 'max_frames'"),
        ({"stop": {"precision": 10}}, "precision = 10 must be less than 1"),
        ({"stop": 100}, "must be a Stop"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InputError, match=message):
        simulate(**{"links": small_link(), "ebn0_db": [0]} | change)


def test_points_can_be_given_as_esn0():
    links = {"QPSK": small_link("awgn"), "16-QAM": small_link("awgn", modulation="16qam")}
    links["bound"] = links["16-QAM"].matched_filter_bound()
    results = simulate(links, esn0_db=[0, 7.3], stop={"precision": 0.02}, rng=1)
    for name, modulation, bits in ("QPSK", "qpsk", 2), ("16-QAM", "16qam", 4):
        curve = results[name]
        assert curve.esn0_db.tolist() == [0, 7.3]
        assert_ber(curve, theory.ber_awgn(curve.esn0_db - 10 * np.log10(bits), modulation))
    assert results["bound"].ebn0_db.tolist() == results["16-QAM"].ebn0_db.tolist()
    assert repr(results).split()[3] == "Es/N0"
    assert results.plot().get_xlabel() == "Es/N0 (dB)"


def test_a_sweep_of_the_modulation_keeps_esn0():
    sweep = {"modulation": ["bpsk", "16qam", mcbs.Constellation([0, 1, 2, 3])]}
    curve = simulate(small_link(), esn0_db=9, sweep=sweep, rng=1)["PerTone"]
    assert curve.esn0_db.tolist() == [9, 9, 9]
    assert curve.ebn0_db == pytest.approx(9 - 10 * np.log10([1, 4, 2]))
    with pytest.raises(InputError, match="is swept"):
        curve.ebn0_at(ber=0.1)


@pytest.mark.parametrize("given", [{}, {"ebn0_db": [1], "esn0_db": [1]}])
def test_one_ratio_must_be_given(given):
    with pytest.raises(InputError, match="give one of ebn0_db and esn0_db"):
        simulate(small_link(), **given)
