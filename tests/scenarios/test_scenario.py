import pytest

import mcbs
from links import PEDESTRIAN_B, small_link
from mcbs import InputError, Scenario
from mcbs.scenarios import examples

HEAD = """
title = "Café"
ebn0_db = { start = 0, stop = 0.3, step = 0.1 }
seed = 7
stop = { precision = 0, max_frames = 50 }

[link]
scheme = { kind = "mcbs", block = 12, tones = 16, guard = 4, spreading = 4 }
channel = { kind = "rayleigh", taps = 3 }
receiver = "per_tone"
"""
CURVES = """
[[curve]]
name = "shared"

[[curve]]
name = "amended"
scheme = { users = 2 }
receiver = { criterion = "zf" }

[[curve]]
name = "replaced"
channel = { kind = "fixed", taps = { real = [1, 0], imag = [0, 0.5] } }
receiver = "block_dfe"
modulation = "16qam"

[[curve]]
name = "bound"
bound = "matched_filter"
channel = { rx = 2 }
"""


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    return Scenario.load(tmp_path / "s.toml")


def test_curves_share_amend_and_replace(tmp_path):
    assert load(tmp_path, HEAD + CURVES).links == {
        "shared": small_link(),
        "amended": small_link(receiver=mcbs.PerTone(criterion="zf"), scheme={"users": 2}),
        "replaced": small_link(mcbs.FixedChannel(taps=[1, 0.5j]), "block_dfe", modulation="16qam"),
        "bound": small_link(mcbs.Rayleigh(taps=3, rx=2)).matched_filter_bound(),
    }


def test_a_scenario_runs_as_simulate_does(tmp_path):
    results = load(tmp_path, HEAD).run()
    stop = mcbs.Stop(precision=0, max_frames=50)
    expected = mcbs.simulate(small_link(), [0, 0.1, 0.2, 0.3], stop=stop, rng=7)["PerTone"]
    assert results["PerTone"].ebn0_db.tolist() == [0, 0.1, 0.2, 0.3]
    assert results["PerTone"].bit_errors.tolist() == expected.bit_errors.tolist()
    assert results.title == "Café"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_files_as_windows_saves_them(tmp_path, encoding):
    clean = repr(load(tmp_path, HEAD + CURVES))
    assert repr(load(tmp_path, (HEAD + CURVES).replace("\n", "\r\n"), encoding)) == clean


def test_the_main_example_is_the_papers_link(tmp_path):
    *links, bound = load(tmp_path, examples()["equalizers"]).links.values()
    scheme = mcbs.MCBS(block=224, tones=256, guard=32, spreading=16, users=16)
    assert {(link.scheme, link.channel) for link in [*links, bound]} == {(scheme, PEDESTRIAN_B)}
    assert len({link.receiver for link in links}) == 7


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("title", "titel", "unknown key 'titel'; did you mean 'title'"),
        ("seed = 7", "seed = 1.5", "seed = 1.5 must be a whole number"),
        ("seed = 7", "seed = ", r"not valid TOML.*line 4"),
        ("ebn0_db", "# ebn0_db", "ebn0_db is missing"),
        ("step = 0.1", "step = 0", "ebn0_db: .*step = 0 must be greater than 0"),
        ("step = 0.1", "step = 1e-9", "must give from 1 to 10000 points"),
        ("stop = 0.3", "stop = nan", "stop = nan must be a finite"),
        ("precision", "precison", "did you mean 'precision'"),
        ('receiver = "per_tone"', 'reciever = "per_tone"', r"\[link\]: .*mean 'receiver'"),
        ("users = 2", "users = 5", "curve 'amended': .*users = 5"),
        ("users = 2", "user = 2", "curve 'amended': .*did you mean 'users'"),
        ('"block_dfe"', '"dfe"', "curve 'replaced': .*receiver kind = 'dfe'.*block_dfe"),
        ('kind = "mcbs", ', "", "curve 'shared': .*name its kind"),
        ('"amended"', '"shared"', "no other curve has"),
        ('name = "amended"', "", "curve 2: name is missing"),
        ('name = "shared"', 'name = "a"\nusers = 2', "write scheme = { users = ... }"),
        ("seed = 7", 'modulation = "bpsk"', r"move it under \[link\]"),
        ("precision", "seed", r"Stop: .*move it above the first \[table\]"),
        ("seed = 7", "max_errors = 7", r"move it under \[stop\]"),
        ("seed = 7", 'y = "fer"', r"move it under \[plot\]"),
        ("users = 2", "rx = 2", "MCBS: unknown key 'rx'; .*write channel = { rx = ... }"),
        ("ebn0_db", "snr_db", "did you mean 'ebn0_db' or 'esn0_db'"),
        ('"matched_filter"', '"union"', "bound = 'union' is unknown"),
        (CURVES, '[curve]\nname = "a"', r"\[\[curve\]\]"),
    ],
)
def test_mistakes_name_the_file_and_the_place(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"s.toml: .*{message}"):
        load(tmp_path, (HEAD + CURVES).replace(old, new, 1))
