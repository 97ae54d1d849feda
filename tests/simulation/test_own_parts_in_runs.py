"""Users' parts in sweeps, checkpoints, merges and scenarios."""

import dataclasses
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest

import manual
import mcbs
from links import counts_of, run, small_link
from manual import Chirps, Loss, Repeat
from mcbs import InputError, Results, Scenario, simulate

pytestmark = pytest.mark.usefixtures("in_tmp")

PART = """
import dataclasses, functools, threading, numpy as np, mcbs
SCALE, CALLS = 1.0, []
def helper(x): return x
class Inner:
    def __init__(self): self.table = np.array([1.0, 2.0])
class Base(mcbs.Channel):
    def level(self): return 1.0
class Own(Base):
    __slots__ = ("slot",)
    shared = 1.0
    def __init__(self):
        self.slot, self._hidden, self.inner, self.shape = 1.0, 1.0, [Inner()], np.tanh
        self._lock, self._cache, self._frames = threading.Lock(), {}, 0
    @functools.cached_property
    def gain(self): return self.slot * self._hidden
    def draw(self, frames, *, tx=1, rng=None):
        "Text."
        CALLS.append(frames)
        self._cache[frames], self._frames = 1, self._frames + frames
        return np.full((frames, 1, tx, 1), helper(self.gain) * SCALE * self.level() / 1)
"""


def part(old="", new=""):
    assert old in PART
    scope = {"__name__": "users_module"}
    exec(PART.replace(old, new, 1), scope)
    return scope["Own"]()


def saved(channel, frames=20, **keys):
    stop = {"precision": 0, "max_frames": frames}
    return simulate(
        small_link(channel), [4], stop=stop, **{"rng": 1, "checkpoint": "r.json"} | keys
    )


@pytest.mark.parametrize("edit", [(), ('"Text."', '"Other text."  # and a comment\n')])
def test_the_same_part_is_carried_on_also_after_it_has_run(edit):
    used = part()
    saved(used)
    saved(used, 30)
    assert counts_of(saved(part(*edit), 40)) == counts_of(saved(part(), 40, checkpoint=None))
    assert (
        Results.load("r.json").merge(saved(part(), rng=2, checkpoint=None))["PerTone"].frames == 60
    )


@pytest.mark.parametrize(
    "edit",
    [
        ("= 1.0, 1.0, [", "= 0.5, 1.0, ["),
        ("= 1.0, 1.0, [", "= 1.0, 0.5, ["),
        ("[1.0, 2.0]", "[1.0, 3.0]"),
        ("np.tanh", "np.sinh"),
        ("np.tanh", "lambda x: x"),
        ("shared = 1.0", "shared = 2.0"),
        ("SCALE, CALLS = 1.0", "SCALE, CALLS = 0.5"),
        ("return x", "return x / 2"),
        ("return 1.0", "return 0.5"),
        ("self.slot * self", "self.slot + self"),
        ("/ 1)", "/ 2)"),
        ("{}, 0", "{}, 5"),
        ("{}, 0", "{'gain': 2}, 0"),
        ("class Inner", "helper.gain = 2\nclass Inner"),
    ],
)
def test_any_other_part_is_refused(edit):
    first = saved(part())
    with pytest.raises(InputError, match=r"has another link.*overwrite=True"):
        saved(part(*edit))
    with pytest.raises(InputError, match=r"different links.*rename one"):
        first.merge(saved(part(*edit), rng=2, checkpoint=None))


def test_a_closure_counts_too():
    def channel(gain):
        return type(
            "Own", (mcbs.Channel,), {"draw": lambda _, n, tx, rng: np.full((n, 1, 1, 1), gain)}
        )()

    saved(channel(1))
    saved(channel(1.0))
    with pytest.raises(InputError, match="other code"):
        saved(channel(2))


def test_what_cannot_be_read_cannot_be_shown_to_be_the_same():
    unreadable = part("np.tanh", "(x for x in [1])")
    saved(unreadable)
    with pytest.raises(InputError, match=r"Own.shape is a generator"):
        saved(unreadable)


def test_a_subclass_is_not_saved_as_its_parent():
    class Indoor(mcbs.Rayleigh):
        walls: int = 2

    stored = saved(Indoor(taps=2))["PerTone"].link["channel"]
    assert (stored["kind"], stored["parameters"]["taps"], stored["parameters"]["walls"]) == (
        "custom",
        2,
        2,
    )
    with pytest.raises(InputError, match="kind = 'custom', not 'rayleigh'"):
        saved(mcbs.Rayleigh(taps=2))


class Derived(mcbs.Impairment):
    def __init__(self, db):
        self.db, self._gain = db, 10 ** (-db / 20)

    def apply(self, chips, *, rng=None):
        return self._gain * chips


class Bare(mcbs.Impairment):
    db = 1
    apply = Loss.apply


@dataclasses.dataclass(slots=True)
class Wrapping(mcbs.Impairment):
    inner: mcbs.Impairment

    def apply(self, chips, *, rng=None):
        return self.inner.apply(chips)


@pytest.mark.parametrize(
    ("impairment", "key"),
    [(Loss(), "db"), (Derived(1), "db"), (Bare(), "db"), (Wrapping(Derived(1)), "inner.db")],
)
def test_a_swept_field_gives_the_counts_of_the_part_built_so(impairment, key):
    link = mcbs.Link(scheme=Chirps(), channel="awgn", receiver="per_tone", code=Repeat())
    sweep = {"scheme.size": [8], f"tx_impairments.0.{key}": [0, 6]}
    curve = run(link.replace(tx_impairments=[impairment]), 4, 200, sweep=sweep)
    built = [link.replace(scheme=Chirps(8), tx_impairments=[Loss(db)]) for db in (0, 6)]
    assert curve.bit_errors.tolist() == [run(one, 4, 200).bit_errors[0] for one in built]


def test_a_part_that_changes_its_arguments_cannot_be_swept():
    class Converting(Derived):
        def __init__(self, db, extra):
            self.db, self.extra = db, 10 ** (extra / 10)

    with pytest.raises(InputError, match="cannot be swept"):
        run(small_link(rx_impairments=[Converting(1, 3)]), 4, 1, sweep={"rx_impairments.0.db": [0]})


SCENARIO = """
esn0_db = [6]
stop = { precision = 0, max_frames = 50 }
sweep = { scheme.size = [8, 16], tx_impairments.0.db = [1] }
[link]
scheme = { kind = "Chirps" }
channel = "TwoRays"
receiver = "block_dfe"
code = "Repeat"
modulation = { points = { real = [1, 0, 0, -1], imag = [0, 1, -1, 0] } }
tx_impairments = [{ kind = "Loss", db = 2 }]
"""


def command(*words):
    return subprocess.run([sys.executable, "-m", "mcbs", *words], capture_output=True, text=True)


def test_a_scenario_names_the_classes_of_an_imported_file_and_is_carried_on_from_python():
    Path("s.toml").write_text(SCENARIO)
    Path("parts.py").write_text("from __future__ import annotations\n" + manual.SOURCE)
    assert "--import" in command("run", "s.toml").stderr
    done = command("run", "s.toml", "--import", "parts.py")
    assert done.returncode == 0, done.stderr
    stored = Results.load("results.json")
    assert stored["BlockDFE"].sweep["scheme.size"].tolist() == [8, 16]
    assert Scenario.load("s.toml", parts=manual).run(checkpoint="results.json") == stored


def test_a_broken_file_is_named_with_its_line():
    Path("s.toml").write_text(SCENARIO)
    Path("parts.py").write_text("x = 1\ny = z\n")
    done = command("run", "s.toml", "--import", "parts.py")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "parts.py, line 2: NameError" in done.stderr


def test_a_wrong_key_of_an_own_class_gets_a_hint():
    Path("s.toml").write_text(SCENARIO.replace("db = 2", "dB = 2"))
    with pytest.raises(InputError, match="Loss: unknown key 'dB'; did you mean 'db'"):
        Scenario.load("s.toml", parts=[manual])


def test_a_value_that_a_method_imports_counts(monkeypatch):
    monkeypatch.setitem(sys.modules, "settings", settings := types.ModuleType("settings"))
    channel, settings.GAIN = part("CALLS.append(frames)", "from settings import GAIN"), 1.0
    saved(channel)
    settings.GAIN = 0.5
    with pytest.raises(InputError, match="other code"):
        saved(channel)


def test_a_default_that_follows_from_a_swept_field_follows_the_sweep():
    class Defaulting(Derived):
        def __init__(self, db, gain=None):
            self.db, self._gain = db, 10 ** (-db / 20) if gain is None else gain

    curves = [
        run(small_link(tx_impairments=[part]), 4, 50, sweep={"tx_impairments.0.db": [0, 6]})
        for part in (Defaulting(1), Loss())
    ]
    assert curves[0].bit_errors.tolist() == curves[1].bit_errors.tolist()


@pytest.mark.parametrize(
    ("role", "base", "method"),
    [
        ("channel", mcbs.Channel, "draw"),
        ("receiver", mcbs.Receiver, "equalize"),
        ("code", Repeat, "encode"),
    ],
)
def test_a_method_without_its_keywords_is_told_its_signature(role, base, method):
    with pytest.raises(InputError, match=rf"write def {method}\(self, \w+, \*, "):
        small_link(**{role: type("Own", (base,), {method: lambda self, one: one})()})
