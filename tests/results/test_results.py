import csv
import json
import pickle
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import mcbs
from links import small_link
from mcbs import InputError, Results

ODD_NAME = "=_a $x^$ \x1b[2J"


@pytest.fixture(scope="module")
def results():
    link = small_link(mcbs.Rayleigh(taps=3, chip_rate=1e6))
    links = {"fading": link, ODD_NAME: small_link(mcbs.AWGN()), "MFB": link.matched_filter_bound()}
    return mcbs.simulate(links, [0, 6, 20], stop={"max_frames": 3000}, rng=1, title="Trial")


def test_json_has_the_documented_keys_and_loads_back(results, tmp_path):
    results.save(tmp_path / "new" / "r.json")
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["r.json"]
    data = json.loads((tmp_path / "new" / "r.json").read_text(), parse_constant=pytest.fail)
    assert (data["format"], data["title"], data["seed"]) == ("mcbs-results/1", "Trial", 1)
    assert data["mcbs_version"] == mcbs.__version__
    simulated, bound = data["curves"][0]["points"][0], data["curves"][2]["points"][0]
    rates = {"ebn0_db", "esn0_db", "ber", "ber_low", "ber_high", "method"}
    counts = {"frames", "bits", "bit_errors", "packets", "packet_errors", "sums"}
    others = {
        "fer",
        "fer_low",
        "fer_high",
        "throughput",
        "throughput_low",
        "throughput_high",
        "stopped_by",
        "seconds",
    }
    assert set(simulated) == rates | counts | others
    assert set(bound) == rates
    assert (
        Results.load(tmp_path / "new" / "r.json") == results == pickle.loads(pickle.dumps(results))
    )


def test_csv_has_a_row_for_each_point_and_no_formulas(results, tmp_path):
    results.save(tmp_path / "r.csv")
    with (tmp_path / "r.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["curve"] for row in rows[::3]] == ["fading", f"'{ODD_NAME}", "MFB"]
    assert [float(row["ber"]) for row in rows[:3]] == results["fading"].ber.tolist()
    assert rows[-1]["frames"] == ""


def test_repr_is_a_table(results):
    text = repr(results)
    assert text.startswith("Trial (seed 1)")
    assert f"{results['fading'].ber[1]:.3e}" in text
    assert "no errors  below" in text
    assert "\x1b" not in text


def test_lookup(results):
    assert list(results) == ["fading", ODD_NAME, "MFB"]
    with pytest.raises(KeyError, match="did you mean 'fading'"):
        results["fadin"]
    with pytest.raises(AttributeError, match="'MFB' has no frames"):
        _ = results["MFB"].frames


def test_plot_shows_intervals_limits_and_bounds(results):
    axes = results.plot()
    axes.figure.canvas.draw()
    pyplot.close(axes.figure)
    curve, bars = results["fading"], axes.containers[0]
    assert axes.get_yscale() == "log"
    assert_allclose(bars.lines[0].get_ydata().astype(float), curve.ber)
    segments = [segment[:, 1] for segment in bars.lines[2][0].get_segments()]
    assert_allclose(segments, list(zip(curve.ber_low, curve.ber_high, strict=True)))
    limit = next(line for line in axes.lines if line.get_marker() == "v")
    assert limit.get_xydata().tolist() == [[20, results[ODD_NAME].ber_high[2]]]
    labels = [text.get_text() for text in axes.get_legend().get_texts()]
    assert labels[2:] == ["MFB (bound)", "no errors: upper limit"]


def test_a_failed_save_leaves_the_old_file(results, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "r.json").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        results.save(tmp_path / "r.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
    with pytest.raises(InputError, match=r"\.json or \.csv"):
        results.save(tmp_path / "r.txt")


HEAD = '{"format": "mcbs-results/1", "seed": 1, "curves": '
CURVE = '{"name": "a", "link": {}, "points": [{"ebn0_db": 1, "ber": %s}]}'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("curve,ber", "is not JSON"),
        ("[1]", "format = None"),
        ('{"format": "mcbs-results/9"}', "upgrade mcbs"),
        (HEAD + "3}", "damaged at curves"),
        ('{"format": "mcbs-results/1", "seed": -1, "curves": []}', "damaged at seed"),
        (f"{HEAD}[{CURVE % 'NaN'}]}}", "damaged at curves.0.points.0.ber"),
        (f"{HEAD}[{CURVE % 0.1}, {CURVE % 0.2}]}}", "two curves of one name"),
    ],
)
def test_bad_files_are_named(text, message, tmp_path):
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(InputError, match=f"r.json: .*{message}"):
        Results.load(tmp_path / "r.json")


def test_frame_error_rate_and_throughput_are_drawn_with_their_intervals():
    link = small_link(mcbs.Rayleigh(taps=3, chip_rate=1e6))
    links = {"link": link, "bound": link.matched_filter_bound()}
    results = mcbs.simulate(links, [0, 9], stop={"max_frames": 200}, rng=1)
    curve = results["link"]
    for y, x, unit in ("fer", "ebn0_db", 1), ("throughput", "esn0_db", 1e6):
        axes = results.plot(y=y)
        (line, _, (bars,)), *others = axes.containers
        assert not others
        assert (line.get_xydata() == np.c_[getattr(curve, x), getattr(curve, y) / unit]).all()
        ends = np.c_[getattr(curve, f"{y}_low"), getattr(curve, f"{y}_high")] / unit
        assert np.allclose(np.array(bars.get_segments())[..., 1], ends)
    assert axes.get_xlabel() == "Es/N0 (dB)"
    with pytest.raises(mcbs.InputError, match="chip_rate"):
        mcbs.simulate(small_link(), 0, stop={"max_frames": 1}).plot(y="throughput")
    pyplot.close("all")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX modes")
def test_saving_keeps_a_files_mode_and_finds_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    results = mcbs.simulate(small_link(), 0, rng=1, checkpoint="~/r.json")
    (tmp_path / "r.json").chmod(0o600)
    results.save("~/r.json")
    assert (tmp_path / "r.json").stat().st_mode & 0o777 == 0o600
    assert mcbs.simulate(small_link(), 0, checkpoint="~/r.json") == results
    assert not (tmp_path / "~").exists()
