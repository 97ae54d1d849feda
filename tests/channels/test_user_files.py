"""Profiles, measured responses and names, as users really save and type them."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import io

import mcbs
from links import PEDESTRIAN_B, assert_ber, run, small_link
from mcbs import FixedChannel, InputError, Rayleigh, Results, Scenario, theory

pytestmark = pytest.mark.usefixtures("in_tmp")

CLEAN = "delay_ns,power_db\n0,0\n200,-0.9\n1200,-8\n"
SCENARIO = """
title = "Réseau"
ebn0_db = [4]
stop = { max_frames = 50 }
[link]
scheme = { kind = "cibs", spreading = 2, guard = 6 }
receiver = "per_tone"
channel = %s
"""


def profile(text, encoding="utf-8"):
    Path("p.csv").write_bytes(text.encode(encoding))
    return Rayleigh(profile="p.csv", chip_rate=5e6)


def test_a_clean_profile():
    powers = np.array([1, 10**-0.09, 0, 0, 0, 0, 10**-0.8])
    assert_allclose(profile(CLEAN).tap_powers, powers / powers.sum())
    assert mcbs.SpatialChannel(profile=Path("p.csv")).draw(1).shape[-1] == 70


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.upper(),
        "Delay and power, measured in 2026\n\n" + CLEAN.replace("\n", "\n,\n\n"),
        "Delay profile, power in dB\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", " ; "),
        "Tap,Average power (dB),Delay (us),\n3,-8,1.2,\n1,0,0,\n2,\u22120.9,0.2,\n",
        'Delay [µs],"Power, dB"\n0,0\n"0,2","-0,9"\n"1,200",-8\n',
        'DelayNs,PowerdB\n0,0\n200,-0.9\n"1,200",-8\n',
        "delay (ns);power (dB)\n0;0\n200;-0,9\n1.200;-8\n",
        "# a note\ndelay_s,power_db\n0,0\n2e-7,-0.9\n# another\n1.2E-06,-8",
    ],
)
def test_other_spellings_of_it(text):
    assert profile(text) == profile(CLEAN)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_other_encodings(encoding):
    assert profile("Zürich\nDelay (µs),power_db\n0,0\n.2,-0.9\n1.2,-8", encoding) == profile(CLEAN)


def test_linear_power():
    assert_allclose(profile("delay_us,Linear power\n0,3\n0.2,1").tap_powers, [0.75, 0.25])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,0\n200,-3", "no header"),
        ("delay,power_db\n0,0", "'delay' must name one unit"),
        ("delay_ns,power\n0,0", "could be in dB, a linear power or an amplitude"),
        ("delay_ns,power_linear\n0,1\n5,-3", "line 3: power = -3 is negative"),
        ("delay_ns,power_db\n0,0\n200,-0,9", "line 3 has 3 columns.*decimal commas"),
        ("delay_ns;power_db\n0;0\n1.200;-8", "1.200 could have a decimal mark or a thousands"),
        ("delay_ns;power_db\n0.5;0\n200;-0,9", "both commas and points"),
        ("delay_ns,delay_us,power_db\n0,0,0", "'delay_ns' and 'delay_us'"),
        ("delay_ns,power_db\n0,", "line 2: power = '' must be a number"),
        ("delay_ns,power_db\n", "has 0 rows"),
    ],
)
def test_what_is_unclear_is_named(text, message):
    with pytest.raises(InputError, match=f"p.csv: .*{message}"):
        profile(text)


def test_paths_start_at_the_scenario_and_results_hold_the_content():
    Path("far/data").mkdir(parents=True)
    Path("far/data/q.csv").write_text(CLEAN)
    channel = "{ kind = 'rayleigh', profile = 'data\\q.csv', chip_rate = 5e6 }"
    Path("far/s.toml").write_text(SCENARIO % channel, encoding="utf-8")
    results = Scenario.load("far/s.toml").run(checkpoint="r.json")
    assert mcbs.Link(**results["PerTone"].link).channel == profile(CLEAN)
    Path("far/data/q.csv").write_text(CLEAN.replace("-8", "-9"))
    with pytest.raises(InputError, match="another link"):
        Scenario.load("far/s.toml").run(checkpoint="r.json")


def test_a_code_page_is_read_with_a_warning():
    Path("s.toml").write_bytes((SCENARIO % '"awgn"').encode("cp1252"))
    with pytest.warns(UnicodeWarning, match="s.toml: line 2 .* Windows-1252"):
        results = Scenario.load("s.toml").run()
    assert results.title == "Réseau"
    results.save("r.json")
    text = json.dumps(json.loads(Path("r.json").read_text()), ensure_ascii=False, indent=1)
    Path("r.json").write_bytes(text.replace("\n", "\r\n").encode("cp1252"))
    with pytest.warns(UnicodeWarning):
        assert Results.load("r.json") == results


@pytest.mark.parametrize(
    "shape", [(1, 5), (2, 5), (3, 2, 5), (1, 2, 5), (7, 1, 2, 5), (7, 3, 1, 5)]
)
def test_responses_keep_their_axes(shape, rng):
    taps = rng.standard_normal(shape) + 1j * rng.standard_normal(shape)
    np.save("h.npy", np.asfortranarray(taps).astype(">c16"))
    io.savemat("h.mat", {"h": taps, "fs": 1e6, "site": "roof"})
    for name in "h.npy", Path("h.mat"), {"file": "h.mat", "variable": "h"}:
        assert_array_equal(FixedChannel(taps=name).taps, taps, strict=True)


def test_each_frame_takes_one_of_a_set():
    np.save("h.npy", np.reshape([1, 0.5j], (2, 1, 1, 1)))
    link = small_link(FixedChannel(taps="h.npy"))
    exact = theory.ber_awgn([4, 4 + 20 * np.log10(0.5)]).mean()
    assert link.matched_filter_bound().ber(4) == pytest.approx(exact)
    for method in "waveform", "importance":
        assert_ber(curve := run(link, 4, 4000, method=method), exact)
    other = FixedChannel(taps=np.ones((2, 1, 1, 1)))
    assert curve.link["channel"] != run(small_link(other), 4, 1).link["channel"]
    assert len(curve.link["channel"]["taps"]["sha256"]) == 64


class Trap:
    def __reduce__(self):
        return Path("sprung").touch, ()


def test_nothing_is_unpickled():
    np.save("objects.npy", np.array([Trap()]), allow_pickle=True)
    Path("pickle.npy").write_bytes(pickle.dumps(Trap()))
    for name in "objects.npy", "pickle.npy":
        with pytest.raises(InputError, match="no plain array"):
            FixedChannel(taps=name)
    assert not Path("sprung").exists()


def test_unclear_matlab_files_are_named():
    io.savemat("two.mat", {"h": [1, 2], "g": [3, 4]})
    io.savemat("column.mat", {"h": np.ones((5, 1))})
    Path("new.mat").write_bytes(b"MATLAB 7.3".ljust(124) + b"\x00\x02IM")
    for name, message in {
        "two": "name one",
        "column": "taps or antennas",
        "new": "-v7",
        "no": "path",
    }.items():
        with pytest.raises(InputError, match=f"{name}.mat: .*{message}"):
            FixedChannel(taps=f"{name}.mat")


def test_names_as_people_write_them():
    typed = mcbs.Link(
        scheme={"kind": "MC-CDMA", "mapping": "Adjacent"},
        channel={"kind": "Rayleigh", "profile": "ITU Pedestrian-B", "chip_rate": 4.096e6},
        receiver={"kind": "Block DFE", "criterion": "ZF"},
        modulation="16-QAM",
        code="None",
    )
    scheme, receiver = mcbs.MCCDMA(mapping="adjacent"), mcbs.BlockDFE(criterion="zf")
    assert typed == mcbs.Link(
        scheme=scheme, channel=PEDESTRIAN_B, receiver=receiver, modulation="16qam"
    )
    for names in ("QPSK", "4-QAM"), ("64qam", "QAM-64"):
        assert_array_equal(*map(mcbs.dsp.constellation, names))
    with pytest.raises(InputError, match="did you mean 'mmse'"):
        mcbs.PerTone(criterion="msme")


@pytest.mark.parametrize(
    "call",
    [
        lambda: small_link().draw_taps(10**13),
        lambda: mcbs.SpatialChannel().draw(10**11),
        lambda: FixedChannel(taps=[1]).draw(10**13),
        lambda: mcbs.dsp.random_bits((10**7, 10**7)),
        lambda: mcbs.dsp.dct(np.broadcast_to(1.0, (10**13, 8))),
        lambda: mcbs.dsp.frequency_response(np.ones((10**7 * 2, 1), np.int8), tones=65536),
    ],
)
def test_what_no_memory_holds_is_refused(call):
    with pytest.raises(InputError, match="would not fit"):
        call()
