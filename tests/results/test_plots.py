import pickle

import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import mcbs
from links import small_link
from mcbs.cli import app

POINTS = [[0.5, 0.125], [4, 0.0025]]


@pytest.fixture(autouse=True)
def _closing_figures(in_tmp):
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def results():
    link = small_link(mcbs.Rayleigh(taps=2, chip_rate=1e6))
    links = {"A": link, "B": link.replace(modulation="16qam"), "bound": link.matched_filter_bound()}
    return mcbs.simulate(links, [0, 4], stop={"max_frames": 50}, rng=1)


def drawn(axes):
    """The line of each entry of the legend."""
    handles = zip(*axes.get_legend_handles_labels(), strict=True)
    lines = {text: getattr(handle, "lines", [handle])[0] for handle, text in handles}
    return {text.get_text(): lines[text.get_text()] for text in axes.get_legend().get_texts()}


def colours(axes):
    return [to_hex(line.get_color()) for line in drawn(axes).values()]


def own_points(results, text, path, **keys):
    path.write_text(text)
    lines = drawn(results.plot(points=path, **keys))
    return {k: v.get_xydata().tolist() for k, v in lines.items() if v.get_linestyle() == "None"}


def test_overlaid_results_keep_their_legend_and_never_share_a_colour(results):
    axes = pyplot.subplots()[1]
    axes.plot([0, 4], [0.1, 0.01], label="mine")
    for _ in range(8):
        results.plot(axes)
    assert list(drawn(axes))[:6] == ["mine", "A", "B", "bound", "A (2)", "B (2)"]
    assert len(set(colours(axes))) == 25


def test_a_later_line_of_the_users_gets_another_colour(results):
    axes = results.plot()
    assert to_hex(axes.plot([0], [0.1])[0].get_color()) not in colours(axes)


def test_an_overlay_keeps_the_earlier_curves_in_view(results):
    deep = mcbs.simulate(small_link().matched_filter_bound(), [0, 25])
    axes = results.plot(deep.plot())
    assert axes.get_ylim()[0] < next(iter(deep.values())).ber[-1] < 1e-6


def test_a_long_legend_stays_in_a_figure_that_has_no_layout(results):
    figure, axes = pyplot.subplots()
    for _ in range(3):
        results.plot(axes)
    assert figure.bbox.contains(*axes.get_legend().get_window_extent().min)


def test_the_lines_of_a_styled_sweep_still_differ():
    sweep = {"modulation": ["qpsk", "16qam", "64qam"]}
    swept = mcbs.simulate({"A": small_link()}, [0, 1], sweep=sweep, stop={"max_frames": 50}, rng=1)
    lines = drawn(swept.plot(styles={"A": "r--o"})).values()
    assert len({line.get_marker() for line in lines}) == 3


def test_an_overlay_of_another_quantity_warns(results):
    with pytest.warns(UserWarning, match="show Bit error rate against Eb/N0.*Frame error rate"):
        results.plot(results.plot(), y="fer")


def test_styles_are_kept_and_their_colours_are_not_given_out(results):
    styles = {"B": "C0--x", "bound": {"lw": 3, "color": "navy", "label": "$P_b$"}}
    axes = results.plot(styles=styles)
    lines = drawn(axes)
    assert (lines["B"].get_linestyle(), lines["B"].get_marker()) == ("--", "x")
    assert lines["$P_b$"].get_linewidth() == 3
    assert colours(axes) == [to_hex(name) for name in ("C1", "C0", "navy")]


@pytest.mark.parametrize(
    ("styles", "message"),
    [
        ({"bond": "r"}, "did you mean 'bound'"),
        ({"A": "rb"}, "style of 'A': 'rb' is neither a colour nor a format"),
        ({"A": {"colr": "r"}}, "did you mean 'color'"),
        ({"A": {"color": "redd"}}, "color = 'redd' is no use"),
        ({"A": {"linewidth": float("nan")}}, "linewidth = nan"),
        ({"A": 3}, "must be a format"),
        (["r"], "must map names to styles"),
    ],
)
def test_bad_styles_are_named(results, styles, message):
    with pytest.raises(mcbs.InputError, match=message):
        results.plot(styles=styles)


@pytest.mark.parametrize(
    "text",
    [
        "ebn0_db,ber\n0.5,0.125\n4,2.5e-3\n",
        "0.5 0.125\n4 2.5e-3\n",
        "ebn0_db,BER at 50 % load\n0.5,0.125\n4,0.0025\n",
        "Eb/N0 [dB],BER\n0.5,12.5%\n4,0.25 %\n",
        "Eb/N0;BER (%)\n0,5;12,5\n4;0,25\n",
        "0.5, 0.125\n4, 2.5e-3\n",
        "Eb/N0 (dB);BER\n0,5;0,125\n4;2,5E-03\n",
        "Bench 3\n\nBER\tEs/N0\tE_b/N_0\tFER\n0.125\t3.5\t0.5\t1\n0.0025\t7\t4\t0.5\n",
        "# Es/N0 | Eb/N0 || BE | BER\n# (dB) | (dB) || | \n3 | 0.5 || 9 | .125\n7|4||3|25e-4",
        "EbNo,bit errors,bit error rate\n-1,7,\n0.5 dB,9,0.125\n2,0,NaN\n4 dB,3,0.0025\n6,0,0\n",
    ],
)
def test_points_are_read_however_they_are_written(results, in_tmp, text):
    assert own_points(results, text, in_tmp / "lab.csv") == {"lab": POINTS}


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("EbN0,per_tone,16QAM\n0.5,0.125,0.2\n4,0.0025,\n", ["per_tone", "16QAM"]),
        ("EbN0,4,16\n0.5,0.125,0.2\n4,0.0025,\n", ["4", "16"]),
        ("curve,ebn0_db,ber\nA,0.5,0.125\nC,0.5,0.2\nA,4,0.0025\n", ["A (lab)", "C"]),
        ("ZF,,ML,\nX,Y,X,Y\n0.5,0.125,0.5,0.2\n4,0.0025,,\n", ["ZF", "ML"]),
    ],
)
def test_a_file_may_hold_several_curves(results, in_tmp, text, names):
    found = own_points(results, text, in_tmp / "lab.csv")
    assert found == dict(zip(names, [POINTS, [[0.5, 0.2]]], strict=True))


@pytest.mark.parametrize("y", ["ber", "fer", "throughput"])
def test_saved_results_lie_on_their_own_curves(results, y):
    results.save("saved.csv")
    axes = results.plot(y=y, points="saved.csv")
    bars = {
        each.get_label(): each.lines[2][0].get_segments()
        for each in axes.containers
        if each.has_yerr
    }
    assert_allclose(drawn(axes)["A (saved)"].get_xydata(), drawn(axes)["A"].get_xydata())
    assert_allclose(bars["A (saved)"], bars["A"])


def test_an_snr_is_drawn_with_a_warning(results, in_tmp):
    with pytest.warns(UserWarning, match="'SNR' is drawn as Eb/N0"):
        assert own_points(results, "SNR,BER\n0.5,0.125\n4,0.0025", in_tmp / "a") == {"a": POINTS}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("esn0_db,ber\n1,0.1", "against Es/N0.*x = 'esn0_db'"),
        ("ebn0_db,SER\n1,0.1", "no column of ber, but SER"),
        ("ber,fer\n0.1,0.5", "no column for the x axis"),
        ("ebn0_db,ber\n1,0.1\n2,-3", "line 3: ber = -3 must be a rate"),
        ("ebn0_db,ber\n1,0.1\n2,O.01", "line 3: ber = 'O.01' must be a number"),
        ("ebn0_db,ber\n(1),0.1\n2,0.01", r"line 2: ebn0_db = '\(1\)' must be a number"),
        ("ebn0_db,ber\n,0.1\n2,0.01", "line 2: ebn0_db is missing"),
        ("ebn0_db,ber\n1,0,1\n", "line 2 has 3 cells"),
        ("ebn0_db,ber\n", "has no points"),
    ],
)
def test_bad_points_are_named(results, in_tmp, text, message):
    with pytest.raises(mcbs.InputError, match=f"lab.csv: .*{message}"):
        own_points(results, text, in_tmp / "lab.csv")


SCENARIO = """
ebn0_db = [0, 4]
stop = { max_frames = 9 }
plot = { points = "lab.csv", styles = { lab = "#123456" } }
link = { scheme = "ofdm", channel = "awgn", receiver = "per_tone" }
[[curve]]
name = "A"
style = { color = "#abcdef" }
"""


def test_scenarios_and_the_command_take_points_and_styles(in_tmp):
    (in_tmp / "sub").mkdir()
    (in_tmp / "sub" / "lab.csv").write_text("1,0.1\n")
    (in_tmp / "sub" / "s.toml").write_text(SCENARIO)
    view = mcbs.Scenario.load("sub/s.toml").view
    assert pickle.loads(pickle.dumps(view)) == view
    CliRunner().invoke(app, ["run", "sub/s.toml", "--plot", "a.svg"], catch_exceptions=False)
    again = ["plot", "results.json", "sub/lab.csv", "--out", "b.svg"]
    styles = ["--style", "A=#abcdef", "--style", "lab=#123456"]
    CliRunner().invoke(app, again + styles, catch_exceptions=False)
    for name in "a.svg", "b.svg":
        assert "#abcdef" in (in_tmp / name).read_text()
        assert "#123456" in (in_tmp / name).read_text()
