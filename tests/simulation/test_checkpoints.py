"""Runs that are broken off, carried on and merged."""

import _thread
import errno
import itertools
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import mcbs
from links import counts_of, small_link
from mcbs import InputError, Results, simulate
from mcbs._support.files.locking import locked

pytestmark = pytest.mark.usefixtures("in_tmp")

LINKS = {"a": small_link(), "b": small_link(receiver="block_dfe")}
METHODS = ["waveform", "equivalent", "importance"]


class Watched(mcbs.Receiver):
    """Counts its frames, and calls ``trouble`` in its fifth call."""

    def __init__(self, trouble=None):
        self._trouble, self._calls, self._frames = trouble, itertools.count(), 0

    def equalize(self, model, *, modulation="qpsk"):
        self._frames += len(model.y)
        if next(self._calls) == 4 and self._trouble:
            self._trouble()
        return mcbs.PerTone().equalize(model, modulation=modulation)


def saved(links=LINKS, ebn0_db=(4, 12), **keywords):
    return simulate(links, ebn0_db, **{"checkpoint": "r.json", "rng": 1} | keywords)


@pytest.mark.parametrize("method", METHODS)
def test_after_ctrl_c_the_counts_are_those_of_an_unbroken_run(method):
    def links(trouble=None):
        return {"": small_link(receiver=Watched(trouble))}

    keywords = {"method": method, "stop": {"precision": 0.015}, "workers": 1}
    with pytest.raises(mcbs.Interrupted):
        saved(links(_thread.interrupt_main), **keywords)
    assert Results.load("r.json")[""].stopped_by[-1] == "interrupted"
    whole = saved(links(), checkpoint=None, **keywords)
    assert counts_of(saved(links(), **keywords)) == counts_of(whole)
    assert counts_of(Results.load("r.json")) == counts_of(whole)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("first", [{"precision": 0.2}, {"precision": 0, "max_frames": 1111}])
def test_more_precision_points_and_curves_end_as_one_run_would(method, first):
    saved({"b": LINKS["b"]}, [12], stop=first, method=method)
    keywords = {"stop": {"precision": 0.05}, "method": method}
    assert counts_of(saved(**keywords)) == counts_of(saved(checkpoint=None, **keywords))


def test_what_is_there_is_not_run_again():
    receiver = Watched()
    links = {"": small_link(receiver=receiver)}
    first = saved(links, stop={"precision": 0, "max_frames": 100_000})
    receiver._frames = 0
    assert saved(links, rng=None, stop={"precision": 0, "max_frames": 100_000}) == first
    assert receiver._frames == 0
    saved(links, [12], stop={"precision": 0, "max_frames": 110_000})
    assert 10_000 <= receiver._frames < 50_000
    assert Results.load("r.json")[""].frames.tolist() == [110_000, 100_000]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_kill_9_loses_nothing_and_a_second_run_is_kept_out():
    scenario = """
        ebn0_db = [8]
        stop = { precision = 0, max_frames = %d }
        [link]
        scheme = { kind = "mcbs", block = 12, tones = 16, guard = 4, spreading = 4 }
        channel = { kind = "rayleigh", taps = 3 }
        receiver = "per_tone"
    """
    Path("s.toml").write_text(scenario % 10**12)
    command = [sys.executable, "-m", "mcbs", "run", "s.toml", "--workers", "1"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            while not Path("results.json").exists() and process.poll() is None:
                time.sleep(0.05)
            with pytest.raises(InputError, match="in use by another run"):
                saved(checkpoint="results.json", overwrite=True)
        finally:
            process.kill()
    Path("s.toml").write_text(scenario % (Results.load("results.json")["PerTone"].frames[0] + 999))
    subprocess.run(command, check=True, capture_output=True)
    assert counts_of(Results.load("results.json")) == counts_of(mcbs.Scenario.load("s.toml").run())


def test_a_full_disk_spoils_neither_the_file_nor_the_run(monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    saved(stop={"precision": 0.3})
    before, keywords = Path("r.json").read_bytes(), {"stop": {"precision": 0.05}}
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        patch.setattr("mcbs.simulation.checkpoint._SECONDS_BETWEEN_SAVES", 0)
        with (
            pytest.warns(RuntimeWarning, match="not saved"),
            pytest.raises(InputError, match="No space") as caught,
        ):
            saved(**keywords)
    assert Path("r.json").read_bytes() == before
    assert not list(Path().glob(".*.tmp"))
    whole = counts_of(saved(checkpoint=None, **keywords))
    assert counts_of(caught.value.results) == counts_of(saved(**keywords)) == whole


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"rng": 2}, "seed is 1, not 2"),
        ({"links": {"a": LINKS["a"]}}, "'b' is not in this run"),
        ({"links": LINKS | {"b": LINKS["a"]}}, "'b' has another link"),
        ({"method": "importance"}, "method = 'equivalent'"),
    ],
)
def test_other_work_is_replaced_only_when_asked(change, reason):
    saved()
    before = Path("r.json").read_bytes()
    with pytest.raises(InputError, match=f"other work.*{reason}.*overwrite"):
        saved(**change)
    assert Path("r.json").read_bytes() == before
    assert counts_of(saved(**change, overwrite=True)) == counts_of(saved(**change, checkpoint=None))


def test_damaged_sums_are_not_carried_on():
    saved()
    data = json.loads(Path("r.json").read_text())
    del data["curves"][0]["points"][0]["sums"]["bit_errors_squared"]
    Path("r.json").write_text(json.dumps(data))
    with pytest.raises(InputError, match="lacks the sums"):
        saved()


@pytest.mark.parametrize("method", METHODS)
def test_merged_runs_add_their_counts(method):
    stop = {"precision": 0, "max_frames": 3000}
    one, two, three = (
        simulate(LINKS, points, stop=stop, rng=seed, method=method)
        for seed, points in [(1, [4, 8]), (2, [8, 12]), (3, [8])]
    )
    one.merge(two).save("m.json")
    merged = Results.load("m.json")
    assert merged["a"].frames.tolist() == [3000, 6000, 3000]
    assert merged["a"].bit_errors[1] == one["a"].bit_errors[1] + two["a"].bit_errors[0]
    assert merged["a"].ber[1] == pytest.approx((one["a"].ber[1] + two["a"].ber[0]) / 2)
    widths = [run["a"].ber_high[1] - run["a"].ber_low[1] for run in (merged, one)]
    assert widths[0] / widths[1] == pytest.approx(0.5**0.5, rel=0.2)
    assert merged.merge(three)["b"].frames[1] == 9000
    for again in one, two, merged:
        with pytest.raises(InputError, match="would count twice"):
            merged.merge(again)


def test_only_like_is_merged_with_like():
    plain = simulate(LINKS, 4, rng=1)
    with pytest.raises(InputError, match="different links"):
        plain.merge(simulate({"a": LINKS["b"]}, 4, rng=2))
    with pytest.raises(InputError, match="weighted by importance"):
        plain.merge(simulate(LINKS, 4, rng=2, method="importance"))


@pytest.mark.skipif(sys.platform == "win32", reason="needs flock")
def test_without_flock_a_live_run_is_kept_out_and_a_dead_one_is_not(monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

    monkeypatch.setattr("fcntl.flock", unsupported)
    with locked(Path("r.json")):
        left = Path(".r.json.alive").read_text()
        with pytest.raises(InputError, match="in use by another run"):
            saved()
    Path(".r.json.alive").write_text(left)
    Path(".r.json.lock").write_text(f"{os.getpid()}\n")
    assert saved() == Results.load("r.json")
    assert not Path(".r.json.alive").exists()


def as_first_released(path):
    data = json.loads(Path(path).read_text())
    for point in (point for curve in data["curves"] for point in curve["points"]):
        point["sums"].pop("revision", None)
        point["seconds"] = 999.0
    Path(path).write_text(json.dumps(data))
    return Results.load(path)


MOVING = mcbs.Rayleigh(taps=2, doppler_hz=500, chip_rate=1e6)


@pytest.mark.filterwarnings("ignore::mcbs.GuardWarning")
@pytest.mark.parametrize(
    "build",
    [
        lambda: small_link(receiver="ep"),
        lambda: small_link(MOVING),
        lambda: small_link(mcbs.Rayleigh(taps=9)),
        lambda: small_link().replace(
            scheme=mcbs.MCCDMA(tones=16, spreading=4, transmit="mrt", tx=2)
        ),
        lambda: small_link(
            receiver="block_dfe", scheme={"precoder": 2 * np.eye(16, 12)}, csi="noisy"
        ),
    ],
)
def test_points_whose_numbers_were_corrected_start_afresh_and_are_never_pooled(build):
    links = {"corrected": build(), "right": small_link(MOVING, mcbs.PerTone(criterion="zf"))}
    keys = {"stop": {"precision": 0, "max_frames": 50}}
    fresh = saved(links, **keys)
    old = as_first_released("r.json")
    with pytest.warns(UserWarning, match="2 points of curve 'corrected' start afresh"):
        again = saved(links, [4], **keys)
    assert again["corrected"].seconds.tolist() < [999]
    assert again["corrected"].bit_errors.tolist() == fresh["corrected"].bit_errors[:1].tolist()
    assert again["right"].seconds.tolist() == [999, 999]
    with pytest.warns(UserWarning, match="'corrected': 2 of its points are left out"):
        merged = old.merge(saved(links, [4], checkpoint=None, rng=2, **keys))
    assert (merged["corrected"].frames.tolist(), merged["right"].frames.tolist()) == (
        [50],
        [100, 50],
    )


def test_all_the_points_of_a_run_are_limited():
    with pytest.raises(InputError, match="the run would have 1000000 points"):
        simulate(small_link(), np.linspace(0, 9, 1000), sweep={"scheme.frame_gap": range(1000)})
