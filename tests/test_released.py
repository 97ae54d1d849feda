"""What has been released keeps working. Add to ``released/``, but never change what is there."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import mcbs
import public_api
from links import counts_of
from released import parts_1

FOLDER = Path(__file__).parent / "released"
FILES = ["1", "1_swept"]


def test_every_released_name_and_parameter_is_still_there():
    now = public_api.current()
    for name, parameters in json.loads(public_api.RECORD.read_text()).items():
        for old in parameters:
            assert any(new == old or new.startswith(f"{old}=") for new in now[name]), (name, old)
        assert all("=" in added for added in set(now[name]) - set(parameters)), name


def test_the_record_is_complete():
    """After adding to what is public, run ``python tests/public_api.py``."""
    assert public_api.current() == json.loads(public_api.RECORD.read_text())


@pytest.mark.parametrize("version", FILES)
def test_results_open_whole(version, tmp_path):
    path = FOLDER / f"results_{version}.json"
    mcbs.Results.load(path).save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(path.read_text())


@pytest.mark.parametrize("version", FILES)
def test_a_scenario_still_means_the_same(version):
    scenario = mcbs.Scenario.load(FOLDER / f"scenario_{version}.toml")
    then, now = mcbs.Results.load(FOLDER / f"results_{version}.json"), scenario.run()
    assert (now.title, now.seed, list(now)) == (then.title, then.seed, list(then))
    for name, curve in then.items():
        kind = mcbs.MatchedFilterBound if curve.bound else mcbs.Link
        assert kind(**curve.link) == scenario.links[name]
        for old, new in zip(curve.points, now[name].points, strict=False):
            assert max(old.ber_low, new.ber_low) <= min(old.ber_high, new.ber_high) * (1 + 1e-9)


@pytest.mark.parametrize("version", FILES)
def test_a_finished_run_is_recognised(version, tmp_path):
    path = tmp_path / "r.json"
    path.write_bytes((FOLDER / f"results_{version}.json").read_bytes())
    then = mcbs.Results.load(path)
    now = mcbs.Scenario.load(FOLDER / f"scenario_{version}.toml").run(checkpoint=path)
    for name, curve in then.items():
        assert curve.bound or now[name].bit_errors.tolist() == curve.bit_errors.tolist()


@pytest.fixture(scope="module")
def pickled():
    return pickle.loads((FOLDER / "values_1.pickle").read_bytes())


def test_pickled_parts_are_what_they_were(pickled):
    assert pickled["parts"] == parts_1.values()["parts"]
    assert [type(error) for error in pickled["errors"]] == [mcbs.InputError, mcbs.GuardWarning]


def test_pickled_signals_can_be_worked_on(pickled):
    now = parts_1.values()
    for receiver in mcbs.BlockLinear(), mcbs.PerTone():
        old, new = (receiver.equalize(each["model"]) for each in (pickled, now))
        np.testing.assert_allclose(old.symbols, new.symbols)
    for old, new in zip(pickled["estimates"], now["estimates"], strict=True):
        np.testing.assert_allclose(old.symbols, new.symbols)
        np.testing.assert_allclose(old.variance, new.variance)


def test_pickled_results_and_scenarios_open_whole(pickled):
    stored = mcbs.Results.load(FOLDER / "results_1_swept.json")
    assert pickled["results"] == pickled["interrupted"].results == stored
    assert repr(pickled["results"]) == repr(stored)
    scenario = mcbs.Scenario.load(FOLDER / "scenario_1_swept.toml")
    assert counts_of(pickled["scenario"].run()) == counts_of(scenario.run())


def test_a_checkpoint_is_carried_on(tmp_path):
    path = shutil.copy(FOLDER / "checkpoint_1.json", tmp_path)
    then = mcbs.Results.load(path)
    stop = {"precision": 0, "max_frames": 301}
    with pytest.warns(UserWarning, match="do not record the code of TwoRays and Inverting"):
        now = mcbs.simulate(parts_1.links(), [4], stop=stop, checkpoint=path)
    for name, curve in then.items():
        assert now[name].frames == 301
        assert 0 <= now[name].bit_errors - curve.bit_errors <= curve.bits / 300
        assert now[name].seconds > curve.seconds


def test_a_checkpoint_of_other_parameters_is_refused(tmp_path):
    path, links = shutil.copy(FOLDER / "checkpoint_1.json", tmp_path), parts_1.links()
    links["own"] = links["own"].replace(channel=parts_1.TwoRays(0.6))
    with pytest.raises(mcbs.InputError, match=r"channel.echo = 0.5, not 0.6"):
        mcbs.simulate(links, [4], checkpoint=path)
