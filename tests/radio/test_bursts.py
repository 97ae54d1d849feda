"""A file goes in, and comes back whole."""

import json
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
import sigmf

import mcbs
from mcbs import InputError
from radio.air import as_type, captured, played

pytestmark = pytest.mark.usefixtures("in_tmp")

CHANNEL = mcbs.AWGN(chip_rate=1e6)
LINK = mcbs.Link(scheme=mcbs.OFDM(blocks=12), channel=CHANNEL, receiver="per_tone")
PAYLOAD = np.random.default_rng(1).bytes(700) + bytes(300)


def through(link=LINK, snr_db=22, name="cf32", payload=PAYLOAD, **keys):
    sent = mcbs.send(link, "tx.sigmf-meta", payload, overwrite=True)
    as_type(captured(played(sent), snr_db, **keys), name).tofile("rx.raw")
    return sent


def received(rate=4e6, name="cf32"):
    return mcbs.receive("rx.raw", "tx.sigmf-meta", type=name, rate=rate)


@pytest.mark.parametrize(
    "keys",
    [
        {"scheme": "ofdm", "modulation": "bpsk"},
        {"scheme": mcbs.OFDM(used_tones=52, blocks=9, pilot_spacing=4), "csi": "scattered_ls"},
        {"scheme": mcbs.SCFDE(blocks=8), "modulation": "16qam", "code": "nr_ldpc"},
        {"scheme": mcbs.MCBS(), "receiver": "ep", "code": "turbo", "turbo_passes": 2},
        {
            "scheme": mcbs.MCBS(block=56, tones=64, guard=8, users=1, blocks=8),
            "code": "convolutional",
        },
        {"scheme": mcbs.CIBS(fill="known"), "receiver": "block_dfe"},
        {"scheme": mcbs.CIBS(pilot=True, blocks=12), "receiver": "least_squares"},
        {"scheme": mcbs.ShiftOrthogonal(blocks=8)},
        {"scheme": mcbs.MCCDMA(tones=64, guard=8, spreading=8, blocks=8), "code": "lte_turbo"},
        {"scheme": mcbs.DSCDMA(block=4, guard=4, users=4, blocks=8), "receiver": "chip_equalizer"},
        {"scheme": "otfs", "receiver": "banded_linear"},
        {
            "scheme": "afdm",
            "receiver": "one_tap",
            "pulse": {"kind": "rrc", "rolloff": 0.5, "span": 8},
        },
    ],
    ids=range(12),
)
def test_every_scheme_comes_through_an_eight_bit_radio(keys):
    through(LINK.replace(**keys), name="cu8", up=3, down=5)
    found = received(2.4e6, "cu8")
    assert (found.payload, found.ok) == (PAYLOAD, True)
    assert [(b.number, b.bit_errors) for b in found.bursts] == [
        (n, 0) for n in range(len(found.bursts))
    ]


def test_what_it_measures():
    through(snr_db=15, echoes=np.ones(1), offset=-0.049)
    burst = received().bursts[0]
    assert burst.sample == pytest.approx(3001 + 32, abs=0.3)
    assert burst.offset_hz == pytest.approx(-49_000, abs=10)
    assert burst.snr_db == pytest.approx(15, abs=0.6)
    assert burst.evm == pytest.approx(10 ** (-15 / 20), rel=0.08)


def test_the_loss_against_perfect_synchronisation():
    link = LINK.replace(scheme=mcbs.OFDM(blocks=40))
    sent = mcbs.send(link, "tx.sigmf-meta", np.random.default_rng(1).bytes(400 * 629))
    x, scale = played(sent), json.loads(sent.read_text())["global"]["mcbs:burst"]["scale"]
    y = captured(x, 200, echoes=np.ones(1), up=50_001, down=50_000)
    mcbs.dsp.add_noise(y, variance=scale**2 * link.noise_variance(6.8), rng=1).astype("<c8").tofile(
        "rx.raw"
    )
    errors = [burst.bit_errors for burst in received().bursts]
    assert len(errors) == 400
    assert mcbs.theory.ber_awgn(6.9) < np.mean(errors) / 5120 < mcbs.theory.ber_awgn(6.8 - 0.3)


def test_phase_noise_is_tracked():
    sent = mcbs.send(LINK.replace(scheme=mcbs.OFDM(blocks=40)), "tx.sigmf-meta", bytes(100 * 629))
    y = mcbs.Oscillator(linewidth=1e-5 / 4).apply(played(sent), rng=1)
    captured(y, 9.8, echoes=np.ones(1)).astype("<c8").tofile("rx.raw")
    errors = [burst.bit_errors for burst in received().bursts]
    assert np.mean(errors) / 5120 < mcbs.theory.ber_awgn(6.8 - 0.4)


def test_missing_and_damaged_bursts_are_named_and_the_rest_kept():
    x = played(mcbs.send(LINK, "tx.sigmf-meta", PAYLOAD)).reshape(6, -1)
    x[[0, 5]], x[2, 2300:2900] = 0, 0
    captured(x.ravel(), 25).astype("<c8").tofile("rx.raw")
    # The other recording has another payload, of another length.
    mcbs.send(LINK, "tx.sigmf-meta", b"else", overwrite=True)
    found = received()
    assert (found.missing, found.ok, len(found.payload)) == ((0, 2, 5), False, 1000)
    assert found.payload[3 * 181 : 5 * 181] == PAYLOAD[3 * 181 : 5 * 181]
    assert "damaged: burst 2\nmissing: burst 0, 5" in found.summary


def test_no_burst_is_lost_between_the_stretches_of_a_long_capture():
    payload = np.random.default_rng(1).bytes(5 * 700)
    through(LINK.replace(scheme="ofdm"), 25, payload=payload, up=7, down=8)
    found = received(3.5e6)
    assert (found.payload, len(found.bursts)) == (payload, 700)


@pytest.mark.parametrize("name", ["cf64", "ci32", "ci16", "cu16", "ci8"])
def test_sigmf_pairs_with_headers(name):
    through(name=name)
    data, size = Path("rx.raw").read_bytes(), 2 * int(name[2:]) // 8
    Path("rx.bin").write_bytes(b"abc" + data[: 9000 * size] + b"12345" + data[9000 * size :] + b"z")
    described = {"core:datatype": name + "_le" * (size > 2), "core:sample_rate": 4e6}
    described |= {"core:dataset": "rx.bin", "core:offset": 7, "core:trailing_bytes": 1}
    captures = [
        {"core:sample_start": 7 + at, "core:header_bytes": n} for at, n in [(0, 3), (9000, 5)]
    ]
    Path("rx.sigmf-meta").write_text(json.dumps({"global": described, "captures": captures}))
    assert mcbs.receive("rx.sigmf-meta", "tx.sigmf-meta").payload == PAYLOAD


@pytest.mark.parametrize("ending", ["", ".gz", ".xz", ".zip"])
def test_our_recording_is_valid_and_decodes_from_an_archive(ending):
    sent = mcbs.send(LINK, "tx.sigmf-meta", PAYLOAD, frequency=433e6)
    recording = sigmf.fromfile(sent)
    recording.validate()
    assert len(recording.get_annotations()) == 6
    assert abs(recording.read_samples()).max() < 1
    name = f"a.sigmf{ending}"
    with (
        zipfile.ZipFile(name, "w")
        if ending == ".zip"
        else tarfile.open(name, "w:" + ending[1:]) as archive
    ):
        for file in "tx.sigmf-meta", "tx.sigmf-data":
            (archive.write if ending == ".zip" else archive.add)(file, f"a/{file}")
    assert mcbs.receive(name, name).payload == PAYLOAD


def test_swapped_rails_are_undone():
    through()
    np.fromfile("rx.raw", "<f4").reshape(-1, 2)[:, ::-1].tofile("rx.raw")
    assert "swapped" in received().summary
    assert received().payload == PAYLOAD


@pytest.mark.filterwarnings("ignore:.*NaN or huge")
@pytest.mark.parametrize(
    ("rate", "name", "message"),
    [
        (4e6, "cf32", "try --type ci16"),
        (2e6, "ci16", r"try --rate 4e\+06"),
        (3e6, "ci16", r"--rate near [34]\.\d+e\+06"),
        (4.0, "ci16", "samples a second"),
        (None, "ci16", "rate is not stated"),
        (4e6, "ri16", "is real"),
    ],
)
def test_a_wrong_type_or_rate_says_what_to_try(rate, name, message):
    through(name="ci16")
    with pytest.raises(InputError, match=message):
        received(rate, name)


@pytest.mark.parametrize("samples", [0, 3, 400_000])
@pytest.mark.parametrize("level", [0, 1])
def test_noise_and_silence_hold_no_burst(samples, level):
    mcbs.send(LINK, "tx.sigmf-meta")
    mcbs.dsp.add_noise(np.ones(samples, np.complex64), variance=level, rng=1).tofile("rx.raw")
    with pytest.raises(InputError, match="no burst was found"):
        received()


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("core:dataset", "../tx.sigmf-data", "beside the metadata"),
        ("mcbs:link", {"code": {"kind": "ldpc", "matrix": "h.alist"}}, "may not name a file"),
        (
            "mcbs:link",
            {"scheme": {"kind": "custom", "class": "os.system", "parameters": {}}},
            "unknown",
        ),
        ("mcbs:burst", {"word_chips": 10**9}, "word_chips"),
    ],
)
def test_metadata_is_only_data(key, value, message):
    sent = mcbs.send(LINK, "tx.sigmf-meta")
    metadata = json.loads(sent.read_text())
    described = metadata["global"]
    described[key] = described[key] | value if key in described else value
    sent.write_text(json.dumps(metadata))
    with pytest.raises(InputError, match=message):
        mcbs.receive(sent, sent)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"scheme": mcbs.OFDM(tx=2)}, "tx = 1"),
        ({"scheme": mcbs.OFDM(guard=0)}, "guard = 0"),
        ({"channel": "awgn"}, "chip_rate"),
    ],
)
def test_what_cannot_be_sent(keys, message):
    with pytest.raises(InputError, match=message):
        mcbs.send(LINK.replace(**keys), "tx.sigmf-meta")


def test_the_commands():
    def status(*arguments):
        return subprocess.run(
            [sys.executable, "-m", "mcbs", *arguments], capture_output=True
        ).returncode

    Path("in.bin").write_bytes(PAYLOAD)
    assert status("init", "radio") == status("send", "radio.toml", "--payload", "in.bin") == 0
    receive = "receive", "tx.sigmf-meta", "--sent", "tx.sigmf-meta", "--out", "out.bin"
    assert status(*receive, "--plot", "rx.png") == 0
    assert (Path("out.bin").read_bytes(), Path("rx.png").exists()) == (PAYLOAD, True)
    Path("tx.sigmf-data").write_bytes(Path("tx.sigmf-data").read_bytes()[:-20_000])
    assert status(*receive) == 1
    assert Path("out.bin").read_bytes()[:200] == PAYLOAD[:200]
