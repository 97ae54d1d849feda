"""Any pairing of parts, and any damage to a file, gives a finite result or our own error."""

import io
import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import example, given, settings, strategies as st
from scipy.io import savemat

import mcbs
from links import MODULATIONS, small_link
from mcbs import InputError, channels, receivers, schemes
from mcbs.receivers import csi

pytestmark = pytest.mark.filterwarnings(
    "ignore::mcbs.GuardWarning",
    "ignore::mcbs.DopplerWarning",
    "ignore::UnicodeWarning",
    "ignore:.*(the fading is flat|its mean gain is|receive antennas. Say):UserWarning",
    "ignore:.*(through other beams|multiple of 7 apart|between two pilots):UserWarning",
    "ignore:.*(even without noise|to filler):UserWarning",
)

n, one = st.integers, lambda *values: st.sampled_from(values)
SHARED = {"blocks": one(1, 2, 3, 6, 11), "frame_gap": one(0, 3)}
CODES = SHARED | {"users": n(1, 3), "scrambling": st.booleans(), "pilot": st.booleans()}
ANTENNAS, CRITERION = {"rx": n(1, 3)}, {"criterion": one("mmse", "zf")}
GRID = {"guard_type": one("cp"), "pilot_energy": one(8), "frame_gap": one(3)}
#: For each kind, the keys that it always gets and those that it may get.
KEYS = {
    "mcbs": (
        {"block": n(1, 5), "tones": n(5, 9), "spreading": one(1, 2, 4, 8), "guard": n(0, 7)},
        CODES
        | {
            "tx": n(1, 4),
            "precoder": one("fft", "none"),
            "guard_type": one("zp"),
            "tone_interleaver": one(True),
        },
    ),
    "cibs": (
        {
            "block": n(1, 7),
            "spreading": one(1, 2, 3, 4, 5, 8),
            "guard": n(0, 5),
            "codes": one("dft", "walsh"),
        },
        CODES | {"tx": n(1, 4), "precoder": one("ifft"), "fill": one("known")},
    ),
    "shift_orthogonal": ({"block": n(1, 5), "users": n(1, 5)}, SHARED),
    "ds_cdma": (
        {"spreading": one(1, 2, 4, 8)},
        CODES | {"block": n(1, 3), "guard": n(0, 5), "transmit": one("spreading", "time_reversal")},
    ),
    "mc_cdma": (
        {
            "tones": one(4, 9, 12, 17),
            "used_tones": one(4, 8),
            "spreading": one(1, 2, 4),
            "guard": n(0, 5),
        },
        SHARED
        | {
            "users": n(1, 3),
            "scrambling": one(True),
            "tx": n(1, 3),
            "mapping": one("adjacent"),
            "transmit": one("alamouti", "czf", "msnr", "aoa", "mrt"),
        },
    ),
    "ofdm": (
        {"tones": n(4, 9), "guard": n(0, 5)},
        SHARED
        | {
            "used_tones": n(1, 4),
            "tx": n(1, 4),
            "guard_type": one("zp"),
            "pilot_spacing": n(2, 3),
            "pilot_shift": n(1, 2),
        },
    ),
    "otfs": ({"delay_bins": n(1, 7), "doppler_bins": n(1, 5), "guard": n(0, 9)}, GRID),
    "otsm": ({"delay_bins": n(1, 7), "sequency_bins": one(1, 2, 8), "guard": n(0, 9)}, GRID),
    "afdm": ({"tones": n(1, 12), "guard": n(0, 5)}, SHARED | {"c1": one(0, 0.123)}),
    "scfde": (
        {"block": n(1, 7), "guard": n(0, 5)},
        SHARED | {"tx": n(1, 4), "guard_type": one("zp")},
    ),
    "awgn": ({}, ANTENNAS),
    "rayleigh": (
        {"taps": n(1, 5), "chip_rate": one(1e5)},
        ANTENNAS
        | {
            "doppler_hz": one(1, 900),
            "rice_factor": one(3),
            "doppler_spectrum": one("gaussian", "paths"),
            "rolloff": one(0, 1),
        },
    ),
    "paths": (
        {
            "delays": one([0, 1.5e-5]),
            "gains": one([1, 1j], [[0, 1], [1, 0]]),
            "chip_rate": one(1e5),
        },
        {"doppler_hz": one([0, 900]), "precursors": one(0)},
    ),
    "fixed": (
        {
            "taps": one(
                [0],
                [1, 1],
                [0, 0, 1e-20],
                [1e9, -1e9j],
                [[1, 0], [0, 0]],
                [[[[1, -1]]], [[[0, 0]]]],
            )
        },
        {},
    ),
    "spatial": (
        {"chip_rate": one(1e6, 2e6)},
        ANTENNAS | {"speed_kmh": one(0, 500), "rice_factor": one(9)},
    ),
    "per_tone": ({}, {"criterion": one("zf", "mrc", "egc"), "overlap_add": one(True)}),
    "block_linear": ({}, CRITERION),
    "block_dfe": ({}, CRITERION),
    "ml": ({"node_budget": one(1, 300), "search": one("auto", "sphere")}, {}),
    "ep": ({}, {"iterations": n(1, 3)}),
    "least_squares": ({}, {"alpha": one(0.1, 1e6), "training": one("full")}),
    "rls": ({}, {"alpha": one(0.1), "training": one("full"), "forgetting": one(0.01, 1)}),
    "rake": ({}, {"combiner": one("mmse", "trained")}),
    "chip_equalizer": ({}, {"order": n(0, 5), "delay": n(0, 3), "training": one("pilot", "full")}),
    "banded_linear": ({}, {}),
    "banded_ep": ({}, {"iterations": n(1, 3), "damping": one(0)}),
    "delay_doppler_rake": ({}, {"iterations": n(1, 3)}),
    "one_tap": ({}, {}),
    "decorrelator": ({}, {}),
    "despread": ({}, {"gain": one("power")}),
}
OSCILLATOR = {"kind": "oscillator", "frequency_offset": 0.01, "linewidth": 1e-3}
OPTIONS = {
    "modulation": one(*MODULATIONS, "16psk", mcbs.Constellation([0, 1])),
    "csi": one(*csi.KINDS, {"kind": "noisy", "age": 1e-3}),
    "code": one(
        "turbo",
        {"kind": "turbo", "rate": "1/3", "algorithm": "log_map"},
        "lte_turbo",
        "nr_ldpc",
        "convolutional",
        {"kind": "ldpc", "matrix": [[1, 1, 0, 1], [0, 1, 1, 1]]},
    ),
    "turbo_passes": one(2),
    "pulse": one("rrc"),
    "tx_impairments": one(["rapp"], [OSCILLATOR, "soft_limiter", "adc"]),
    "rx_impairments": one([OSCILLATOR], ["iq_imbalance", {"kind": "adc", "bits": 1}]),
    "direction": one("uplink"),
    "max_offset": n(1, 2),
    "user": n(0, 1),
    "charge_overhead": one(True),
}


@st.composite
def changes(draw, keys):
    """Each key as a change of its own."""
    return [(key, draw(values)) for key, values in keys.items() if draw(st.booleans())]


@pytest.fixture(autouse=True, scope="module")
def short_calibration():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mcbs.link.assembly._POWER_CHIPS", 2000)
        yield


@pytest.mark.parametrize("receiver", receivers.KINDS)
@pytest.mark.parametrize("scheme", schemes.KINDS)
@settings(max_examples=12)
@given(data=st.data())
def test_any_link(scheme, receiver, data):
    """Changes that are refused are dropped one by one, so that most examples get to run."""
    channel = data.draw(one(*channels.KINDS))
    kinds = {"scheme": scheme, "channel": channel, "receiver": receiver}
    keys = {r: {"kind": k} | data.draw(st.fixed_dictionaries(KEYS[k][0])) for r, k in kinds.items()}
    if receiver in ("least_squares", "rls"):
        keys["scheme"] |= {"pilot": True, "blocks": 12}
    if receiver == "despread":
        keys["scheme"] |= {"transmit": "czf"}
    steps = [(r, change) for r, k in kinds.items() for change in data.draw(changes(KEYS[k][1]))]
    link = None
    for role, (key, value) in [
        (None, ("user", "all")),
        *steps,
        *((None, c) for c in data.draw(changes(OPTIONS))),
    ]:
        tried = keys | ({role: keys[role] | {key: value}} if role else {key: value})
        with suppress(InputError):
            link, keys = mcbs.Link(**tried), tried
    if link is None:
        return
    method, ebn0_db = (
        data.draw(one("auto", "waveform", "importance", "conditional", "fast")),
        data.draw(one(-200, 5, 60, 400)),
    )
    try:
        results = mcbs.simulate(
            link, ebn0_db, stop={"max_frames": 3}, method=method, rng=1, workers=1
        )
    except InputError as error:
        results = str(error)
    if isinstance(results, str):
        assert f"method = {method!r}" in results
        assert method != "fast"
    else:
        (point,) = results.curves[0].points
        assert 0 <= point.ber_low <= point.ber <= point.ber_high <= 1
        assert np.isfinite(list(point.sums.values())).all()


def binary(save):
    file = io.BytesIO()
    save(file, np.arange(12).reshape(2, 1, 2, 3) * 1j)
    return file.getvalue()


SCENARIO = b"""
title = "a"
ebn0_db = { start = 0, stop = 4, step = 2 }
seed = 1
stop = { precision = 0.5, max_frames = 3 }
sweep = { "channel.rx" = [1, 2] }
plot = { y = "fer", x = "channel.rx" }
[link]
scheme = { kind = "mcbs", block = 3, tones = 4, guard = 2, spreading = 2 }
channel = { kind = "rayleigh", profile = { delays = [0, 1e-6], powers = [1, 2] }, chip_rate = 1e6 }
receiver = "per_tone"
[[curve]]
name = "b"
receiver = { criterion = "zf" }
stop = { max_frames = 2 }
[[curve]]
name = "c"
bound = "matched_filter"
"""
#: A sound file of each kind, and its reader.
FILES = {
    "s.toml": (SCENARIO, mcbs.Scenario.load),
    "p.csv": (
        b"Site 1\ndelay_ns;power_db\n0;0\n200;-0,9\n",
        lambda p: mcbs.Rayleigh(profile=p, chip_rate=1e6).draw(1),
    ),
    "h.npy": (binary(np.save), lambda path: mcbs.FixedChannel(taps=path)),
    "h.npz": (binary(np.savez), lambda path: mcbs.FixedChannel(taps=path)),
    "packed.mat": (
        binary(lambda file, h: savemat(file, {"a": {"h": h, "by": "us"}}, do_compression=True)),
        lambda path: mcbs.FixedChannel(taps=path),
    ),
    "struct.mat": (
        binary(lambda file, h: savemat(file, {"a": {"h": h, "by": "us"}})),
        lambda path: mcbs.FixedChannel(taps=path),
    ),
    "h.mat": (
        binary(lambda file, h: savemat(file, {"h": h})),
        lambda path: mcbs.FixedChannel(taps=path),
    ),
}
PIECES = one(
    b"", b"0", b"-", b"9e9", b"nan", b'"', b"[", b"{}", b"\n", b",", b"\xff", b"\0", b"true", b"."
)
EDITS = st.lists(st.tuples(n(0, 999), one(0, 1, 1, 3, 999), PIECES), min_size=1, max_size=3)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged")


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=250)
@given(edits=EDITS)
@example(edits=[])
def test_damaged_bytes(name, folder, edits):
    read_damaged(name, folder, edits)


def test_a_type_code_on_which_scipy_crashes(folder):
    read_damaged("h.mat", folder, [(184, 1, b"\0")])


def read_damaged(name, folder, edits):
    data, read = FILES[name]
    for place, length, piece in edits:
        start = place % (len(data) + 1)
        data = data[:start] + piece + data[start + length :]
    (folder / name).write_bytes(data)
    try:
        assert read(folder / name) is not None
    except InputError as error:
        refusal = str(error)
        assert edits
        assert "\n" not in refusal


def places(data):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield data, key
        if isinstance(value, dict | list):
            yield from places(value)


JUNK = one(None, True, -1, 0, 0.5, 1e308, 10**30, "", "x", [], [1], {}, {"kind": "x"})


@settings(max_examples=120)
@given(place=n(0, 999), junk=JUNK)
def test_damaged_results(folder, place, junk):
    def run(**keywords):
        links = {"a": small_link(), "b": small_link().matched_filter_bound()}
        stop = {"max_frames": keywords.pop("frames")}
        return mcbs.simulate(links, 3, sweep={"channel.rx": [1]}, stop=stop, **keywords)

    path = folder / "r.json"
    run(frames=5, rng=1).save(path)
    data = json.loads(path.read_text())
    every = list(places(data))
    table, key = every[place % len(every)]
    table[key] = junk
    path.write_text(json.dumps(data))
    try:
        results = mcbs.Results.load(path)
    except InputError:
        return
    assert "nan" not in repr(results)
    for use in (
        lambda: results.save(folder / "r.csv"),
        lambda: results["a"].ebn0_at(ber=0.5) if "a" in results else None,
        lambda: results.merge(run(frames=5, rng=2)).save(folder / "m.json"),
        lambda: run(frames=9, checkpoint=path),
    ):
        with suppress(InputError):
            use()
