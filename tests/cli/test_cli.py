import os
import signal
import subprocess
import sys

import pytest

import mcbs
from mcbs.channels.profiles import profiles
from mcbs.cli import main
from mcbs.cli.count import short

pytestmark = pytest.mark.usefixtures("in_tmp")

SCENARIO = """
ebn0_db = [0, 60]
stop = { max_frames = %s, min_ber = 0 }
[link]
scheme = { kind = "mcbs", block = 12, tones = 16, guard = 4, spreading = 4 }
channel = { kind = "rayleigh", taps = 4 }
receiver = "block_dfe"
"""


@pytest.fixture
def command(monkeypatch, capsys, in_tmp):
    (in_tmp / "s.toml").write_text(SCENARIO % 100)
    monkeypatch.setattr("warnings.formatwarning", None)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["mcbs", *arguments])
        with pytest.raises(SystemExit) as caught:
            main()
        return caught.value.code, *capsys.readouterr()

    return call


def test_seeds_from_the_command_line_merge(command):
    for seed in "1", "2":
        assert command("run", "s.toml", "--seed", seed, "--out", f"{seed}.json")[0] == 0
    assert command("merge", "1.json", "2.json")[0] == 0
    assert mcbs.Results.load("merged.json")["BlockDFE"].points[0].seeds == (1, 2)
    assert "seed = -1 must be" in command("run", "s.toml", "--seed", "-1")[2]


def test_a_changed_scenario_is_told_from_its_results_by_the_key(command, in_tmp):
    command("run", "s.toml")
    (in_tmp / "s.toml").write_text(SCENARIO.replace("taps = 4", "taps = 3") % 100)
    assert "channel.taps = 4, not 3" in command("run", "s.toml")[2]


def test_a_misspelt_example_or_figure_is_pointed_out(command):
    assert "did you mean 'equalizers'?" in command("init", "equalisers")[2]
    assert "'mcbs_fig5' or 'stbc_fig5' or" in command("reproduce", "fig5")[2]


def test_init_run_plot(command, in_tmp):
    assert command("init", "demo")[0] == 0
    code, out, err = command("run", "demo.toml", "--workers", "2")
    assert code == 0
    assert out.strip() == repr(mcbs.Results.load("results.json"))
    assert "[24/24]" in err
    assert (in_tmp / "ber.png").read_bytes().startswith(b"\x89PNG")

    assert command("run", "s.toml", "--out", "a/b.json", "--plot", "a/b.pdf")[0] == 0
    assert (in_tmp / "a/b.pdf").read_bytes().startswith(b"%PDF")
    assert command("plot", "results.json", "a/b.json", "--out", "both.svg")[0] == 0
    drawing = (in_tmp / "both.svg").read_text()
    assert "No precoding" in drawing
    assert "BlockDFE" in drawing


def test_init_knows_the_examples_and_keeps_what_is_there(command, in_tmp):
    assert command("init", "equalizers")[0] == 0
    assert len(mcbs.Scenario.load("equalizers.toml").links) == 8
    assert command("init", "s.toml")[0] == 2
    assert (in_tmp / "s.toml").read_text() == SCENARIO % 100


def test_results_are_replaced_only_when_asked(command, in_tmp):
    (in_tmp / "results.json").write_text("precious")
    code, _, err = command("run", "s.toml")
    assert (code, (in_tmp / "results.json").read_text()) == (2, "precious")
    assert "--overwrite" in err
    assert command("run", "s.toml", "--overwrite")[0] == 0
    assert mcbs.Results.load("results.json").seed == 1


def test_merge(command, in_tmp):
    (in_tmp / "t.toml").write_text("seed = 2" + SCENARIO % 100)
    for name in "st":
        assert command("run", f"{name}.toml", "--out", f"{name}.json")[0] == 0
    assert command("merge", "s.json", "t.json")[0] == 0
    assert mcbs.Results.load("merged.json")["BlockDFE"].frames.tolist() == [200, 200]
    assert "--overwrite" in command("merge", "s.json", "t.json")[2]
    assert "count twice" in command("merge", "merged.json", "t.json", "--overwrite")[2]


def test_reproduce_carries_on_and_its_figures_can_be_taken(command, in_tmp):
    arguments = "reproduce", "cibs_fig6", "cibs_capacity", "--quick", "--out", "r"
    code, out, _ = command(*arguments)
    assert code == 0
    assert "agrees       Users at N = 19, K = 6: paper 12, mcbs 12\n" in out
    files = {path.name: path.read_bytes() for path in in_tmp.glob("r/[!.]*")}
    assert set(files) == {
        "cibs_fig6.quick.json",
        "cibs_fig6.png",
        "cibs_capacity.csv",
        "report.html",
    }
    assert command(*arguments)[:2] == (0, out)
    assert (in_tmp / "r/cibs_fig6.quick.json").read_bytes() == files["cibs_fig6.quick.json"]
    assert command("init", "cibs_fig6")[0] == 0
    assert "Subspace" in mcbs.Scenario.load("cibs_fig6.toml").links


def test_list_and_version(command):
    out = command("list")[1]
    for word in "mcbs", "tones=256", "rayleigh", "fixed", "block_dfe", "equalizers", *profiles():
        assert word in out
    assert mcbs.__version__ in command("--version")[1]


def test_count_prints_the_formulas_beside_the_tallies(command):
    code, out, _ = command("count")
    rows = [line.split() for line in out.splitlines() if line.startswith(("MMSE-BLE", "ML "))]
    assert code == 0
    assert rows[1][1:4] == ["512M", "32M", "1.63G"]
    assert rows[2][1:4] == ["1.7e140", "3.9e140", "1.5e141"]
    assert rows[3][-1] == short(mcbs.complexity.measure("mmse_ble").per_block.flops * 8000 / 9)
    for words in "formula", "tallied", "ran out of nodes":
        assert words in out


def test_count_takes_any_size(command):
    code, out, _ = command("count", "--block", "5", "--tones", "7", "--constellation", "16")
    assert code == 0
    assert "n/a: tones = 7 must be a power of two" in out
    assert "ran out of nodes" not in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "missing.toml"], "missing.toml: cannot be read"),
        (["run", "s.toml", "--workers", "0"], "workers = 0"),
        (["run", "s.toml", "--out", "r.txt"], ".json or .csv"),
        (["run", "s.toml", "--plot", "r.bmp"], ".png, .pdf or .svg"),
        (["run", "s.toml", "--out", "s.toml/r.json"], "cannot be written"),
        (["count", "--block", "300"], "block = 300 exceeds tones = 256"),
        (["count", "--constellation", "5"], "constellation = 5"),
        (["reproduce", "mcbs_fig55"], "did you mean 'mcbs_fig5'"),
        (["plot", "s.toml"], "s.toml: is not JSON"),
    ],
)
def test_bad_input_exits_with_2_and_one_line_before_any_work(command, in_tmp, arguments, message):
    code, out, err = command(*arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert [path.name for path in in_tmp.iterdir()] == ["s.toml"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_saves_the_points_so_far(in_tmp):
    (in_tmp / "s.toml").write_text(SCENARIO % 10**12)
    with subprocess.Popen(
        [sys.executable, "-m", "mcbs", "run", "s.toml"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background job would pass on its own indifference to the signal.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert process.stderr.readline().startswith("[1/2]")
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == 130
    assert "Traceback" not in err
    assert "BlockDFE" in out
    assert mcbs.Results.load("results.json")["BlockDFE"].stopped_by[0] == "precision"


def test_the_library_loads_scipy_and_matplotlib_only_when_it_needs_them():
    program = "import sys; from mcbs import *; print({'scipy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program]).strip() == b"set()"


def test_import_is_light_and_a_run_opens_no_socket(in_tmp):
    (in_tmp / "s.toml").write_text(SCENARIO % 100)
    program = """
import atexit, sys
events = []
sys.addaudithook(lambda event, _: event.startswith("socket.") and events.append(event))
import mcbs.cli
early = {"numpy", "pydantic"} & set(sys.modules)
atexit.register(lambda: print(early | {"dask", "distributed"} & set(sys.modules) | set(events)))
mcbs.cli.main()
"""
    done = subprocess.run(
        [sys.executable, "-c", program, "run", "s.toml"], capture_output=True, check=True
    )
    assert done.stdout.splitlines()[-1] == b"set()"


@pytest.mark.parametrize(
    ("words", "environment"),
    [
        (["list"], {"PYTHONIOENCODING": "cp1252"}),
        (["plot", "r.json"], {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}),
    ],
)
def test_surroundings_that_are_not_ours(words, environment):
    mcbs.simulate(mcbs.Link(scheme="ofdm", channel="awgn", receiver="per_tone"), 0).save("r.json")
    command = [sys.executable, "-m", "mcbs", *words]
    assert (
        subprocess.run(command, capture_output=True, env=os.environ | environment).returncode == 0
    )
