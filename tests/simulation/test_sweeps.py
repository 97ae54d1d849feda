import csv
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import mcbs
from links import assert_ber, counts_of, small_link
from mcbs import InputError, Rayleigh, Results, Scenario, simulate, theory

pytestmark = pytest.mark.usefixtures("in_tmp")

FLAT = small_link(Rayleigh())
STOP = {"precision": 0.04}


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def antennas():
    links = {"link": FLAT, "bound": FLAT.matched_filter_bound()}
    return simulate(
        links,
        [0, 4, 8, 12],
        sweep={"channel.rx": [1, 2]},
        stop={"max_frames": 30_000} | STOP,
        rng=1,
    )


def test_every_point_runs_at_each_value(antennas):
    assert antennas["link"].sweep["channel.rx"].tolist() == [1] * 4 + [2] * 4
    for rx in 1, 2:
        exact = theory.ber_rayleigh([0, 4, 8, 12], branches=rx)
        assert_ber(antennas["link"].at({"channel.rx": rx}), exact, within=0.2)
        np.testing.assert_allclose(antennas["bound"].at({"channel.rx": rx}).ber, exact)
    assert "link, channel.rx = 2\n" in repr(antennas)


def test_a_swept_point_is_that_of_the_changed_link():
    sweep = {"modulation": ["bpsk", "16qam"], "scheme.spreading": np.array([2, 8])}
    curve = simulate(FLAT, 5, sweep=sweep, rng=1)["PerTone"]
    changed = small_link(Rayleigh(), scheme={"spreading": 8}, modulation="16qam")
    assert len(curve.points) == 4
    assert curve.bit_errors[3] == simulate(changed, 5, rng=1)["PerTone"].bit_errors[0]


def test_files_keep_the_values(antennas):
    antennas.save("r.json")
    assert Results.load("r.json") == antennas
    antennas.save("r.csv")
    rows = list(csv.DictReader(Path("r.csv").read_text().splitlines()))
    assert [row["channel.rx"] for row in rows[3:5]] == ["1", "2"]


def test_a_sweep_is_carried_on_and_merged():
    def run(values, **keywords):
        return simulate(FLAT, [3, 6], sweep={"channel.rx": values}, **{"rng": 1} | keywords)

    run([2], checkpoint="r.json")
    assert counts_of(run([1, 2], checkpoint="r.json")) == counts_of(run([1, 2]))
    with pytest.raises(InputError, match="another sweep"):
        simulate(FLAT, [3, 6], rng=1, checkpoint="r.json")
    stop = {"precision": 0, "max_frames": 10}
    merged = run([1, 2], stop=stop).merge(run([2, 3], stop=stop, rng=2))["PerTone"]
    assert merged.frames.tolist() == [10, 10, 20, 20, 10, 10]


def labels(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_plots_against_the_ratio_and_against_the_key(antennas):
    assert labels(antennas.plot())[:2] == ["link, channel.rx = 1", "link, channel.rx = 2"]
    axes = antennas.plot(x="channel.rx")
    assert (axes.get_xlabel(), labels(axes)[1]) == ("channel.rx", "link, 4 dB")
    np.testing.assert_array_equal(axes.containers[1][0].get_ydata(), antennas["link"].ber[[1, 5]])


def test_a_wide_sweep_from_zero_is_spread_out_and_names_its_ratio():
    sweep = {"channel.rice_factor": [0, 1, 100]}
    axes = simulate(FLAT, 4, sweep=sweep, stop={"max_frames": 20}, rng=1).plot()
    assert axes.get_xscale() == "symlog"
    assert axes.get_xlabel() == "channel.rice_factor, at Eb/N0 = 4 dB"


def test_the_required_ratio_is_drawn(antennas):
    axes = antennas.plot(y="required_ebn0_db", ber=0.03)
    x, y = axes.containers[0][0].get_data()
    for rx, ebn0_db in zip(x, y, strict=True):
        assert theory.ber_rayleigh(ebn0_db, branches=rx) == pytest.approx(0.03, rel=0.08)
    assert "not enclosed at 1 of 2" in labels(antennas.plot(y="required_ebn0_db", ber=0.005))[0]


def test_a_scenario_with_a_sweep_and_curves_with_settings_of_their_own():
    Path("s.toml").write_text("""
        ebn0_db = [8]
        stop = { precision = 0, max_frames = 30 }
        sweep = { receiver.alpha = [0.001, 1] }
        [link]
        scheme = { kind = "cibs", pilot = true, users = 2, spreading = 4, blocks = 6 }
        channel = "rayleigh"
        [[curve]]
        name = "trained"
        receiver = "least_squares"
        [[curve]]
        name = "ideal"
        receiver = "per_tone"
        method = "importance"
        stop = { max_frames = 20 }
    """)
    results = Scenario.load("s.toml").run()
    assert results["trained"].frames.tolist() == [30, 30]
    assert (results["ideal"].frames.tolist(), results["ideal"].sweep) == ([20], {})
    assert results["ideal"].method[0] == "importance"
    axes = results.plot()
    assert (axes.get_xlabel(), axes.get_xscale()) == ("receiver.alpha, at Eb/N0 = 8 dB", "log")
    assert labels(axes) == ["trained", "ideal"]


def test_shannons_limit_lies_above_the_throughput():
    link = small_link(mcbs.AWGN(chip_rate=2e6))
    axes = simulate(link, [0, 9], rng=1).plot(y="throughput", shannon=1.2e6)
    x, y = axes.lines[-1].get_data()
    assert np.interp(10, x, y) == pytest.approx(1.2 * np.log2(11), rel=1e-3)
    assert axes.containers[0][0].get_ydata()[-1] == pytest.approx(2.4, rel=0.01)


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"channel.rz": [1]}, "did you mean 'channel.rx'"),
        ({"channel.rx": 2}, "must be a list"),
        ({"channel.rx": [[1], [1, 2]]}, "must be a list"),
        ({"channel.rx": [1, 1]}, "twice"),
        ({"channel.rx": [1, 0]}, "curve 'PerTone': sweep channel.rx = 0"),
        ({"channel": ["awgn"], "channel.rx": [1]}, "both whole and by its keys"),
        ([1, 2], "must be a table"),
    ],
)
def test_bad_sweeps(sweep, message):
    with pytest.raises(InputError, match=message):
        simulate(FLAT, 0, sweep=sweep)


def test_bad_views(antennas):
    for view, message in [
        ({"x": "rx"}, "choose from ebn0_db, esn0_db, channel.rx"),
        ({"y": "required_ebn0_db"}, "one target"),
        ({"shannon": 1e6}, "y = 'throughput'"),
    ]:
        with pytest.raises(InputError, match=message):
            antennas.plot(**view)
    with pytest.raises(InputError, match="pick one value"):
        antennas["link"].ebn0_at(ber=0.01)
    with pytest.raises(InputError, match=r"it has \{'channel.rx': \[1, 2\]"):
        antennas["link"].at({"channel.rx": 3})
