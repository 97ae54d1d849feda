"""What Windows does differently, acted out so that it is tested on every system."""

import _thread
import csv
import threading
from concurrent.futures import Future
from pathlib import Path

import pytest

import mcbs
from links import small_link
from mcbs import InputError, Results
from mcbs._support.files import sharing
from mcbs.simulation.workers import wait_for

pytestmark = pytest.mark.usefixtures("in_tmp")


def run(name="a", **keys):
    return mcbs.simulate({name: small_link()}, 0, **{"rng": 1, "stop": {"max_frames": 9}} | keys)


@pytest.fixture
def hold(monkeypatch):
    """Another program has a file open, for this many attempts to replace or to change it."""
    monkeypatch.setattr(sharing, "OPEN_FILES_ARE_HELD", True)
    monkeypatch.setattr(sharing, "_SECONDS_BETWEEN_TRIES", (0, 0, 0))
    held, replace, open_ = {}, Path.replace, Path.open

    def attempt(path):
        if held.get(path.name):
            held[path.name] -= 1
            raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "replace", lambda old, new: attempt(new) or replace(old, new))
    monkeypatch.setattr(
        Path,
        "open",
        lambda path, mode="r", *more, **keys: (
            ("+" in mode and attempt(path)) or open_(path, mode, *more, **keys)
        ),
    )
    return held.__setitem__


def test_a_file_that_is_held_for_a_moment_is_replaced(hold):
    run().save("r.json")
    hold("r.json", 3)
    (results := run("b")).save("r.json")
    assert Results.load("r.json") == results


def test_results_are_kept_beside_a_file_that_stays_held(hold):
    run().save("r.json")
    hold("r.json", 99)
    with pytest.raises(InputError, match=r"open in another program.* r\.unsaved\.json"):
        run("b").save("r.json")
    assert list(Results.load("r.json")) == ["a"]
    assert list(Results.load("r.unsaved.json")) == ["b"]
    assert not list(Path().glob(".*.tmp"))


def test_a_run_is_refused_at_once_if_its_file_is_held(hold):
    run().save("r.csv")
    hold("r.csv", 99)
    with pytest.raises(InputError, match="such as Excel; close it"):
        run(checkpoint="r.csv", overwrite=True)


@pytest.mark.parametrize(("name", "mark"), [("plain", b"curve"), ("Θ, 5 µs", b"\xef\xbb\xbfcurve")])
def test_a_table_beyond_ascii_tells_excel_that_it_is_utf_8(name, mark):
    run(name).save("r.csv")
    data = Path("r.csv").read_bytes()
    assert data.startswith(mark)
    assert b"\r\r" not in data
    assert next(csv.DictReader(data.decode("utf-8-sig").splitlines()))["curve"] == name


def test_ctrl_c_ends_a_wait_without_a_signal_to_break_into_it():
    # Like Ctrl-C on Windows, interrupt_main only sets a flag that Python reads between waits.
    future = Future()
    rescue = threading.Timer(20, future.set_result, [None])
    rescue.start()
    threading.Timer(0.05, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        wait_for(future)
    rescue.cancel()
    assert not future.done()


@pytest.mark.parametrize("path", [r"C:\Users\me\taps.csv", r"data\new\taps.csv"])
def test_backslashes_that_toml_takes_for_escapes_are_explained(path):
    Path("s.toml").write_text(
        'ebn0_db = [0]\n[link]\nscheme = "ofdm"\nreceiver = "per_tone"\n'
        f'channel = {{kind = "rayleigh", chip_rate = 1e6, profile = "{path}"}}\n'
    )
    with pytest.raises(InputError, match="forward slashes"):
        mcbs.Scenario.load("s.toml")
