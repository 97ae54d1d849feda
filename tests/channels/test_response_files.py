"""Measured responses in NumPy's and MATLAB's formats. SciPy and h5py write the files."""

import re
import struct
import sys
import tomllib
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import io

import mcbs
from links import small_link
from mcbs import FixedChannel, GuardWarning, InputError, dsp

pytestmark = pytest.mark.usefixtures("in_tmp")

TAPS = np.array([1, 0.5j, -0.25])
SET = dsp.add_noise(np.zeros((50, 60)), variance=1 / 60, rng=1)


def offered(message):
    return [tomllib.loads(line)["taps"] for line in re.findall(r"taps = \{.*?\}", message)]


def save_hdf5(name, arrays):
    """As MATLAB's save -v7.3 does."""
    with h5py.File(name, "w", userblock_size=512) as file:
        for key, value in arrays.items():
            if isinstance(value, str):
                file[key] = np.frombuffer(value.encode("utf-16-le"), "<u2")[:, None]
                file[key].attrs["MATLAB_class"] = np.bytes_("char")
            else:
                value = np.ascontiguousarray(np.atleast_2d(value).T, complex)
                file[key] = value.view([("real", float), ("imag", float)])
        file["#refs#/a"] = np.zeros(2)
    with Path(name).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = {
    "npz": lambda h: np.savez("h.npz", h=h, fs=5e6, site="roof") or "h.npz",
    "packed npz": lambda h: np.savez_compressed("h.npz", np.asfortranarray(h)) or "h.npz",
    "v6": lambda h: io.savemat("h.mat", {"site": "roof", "h": h}) or "h.mat",
    "v7": lambda h: io.savemat("h.mat", {"h": h, "fs": 5}, do_compression=True) or "h.mat",
    "struct": lambda h: (
        io.savemat("h.mat", {"a": {"by": "us", "b": {"h": h}}, "version": 2.0}, do_compression=True)
        or "h.mat"
    ),
    "cell": lambda h: io.savemat("h.mat", {"c": np.array(["roof", h], object)}) or "h.mat",
    "v7.3": lambda h: save_hdf5("h.mat", {"data/h": h, "data/fs": 5e6, "site": "roof"}) or "h.mat",
}


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize("shape", [(1, 3), (2, 5), (3, 2, 5), (7, 1, 2, 5)])
def test_a_format_keeps_values_and_axes(form, shape, monkeypatch):
    monkeypatch.setattr(sys, "executable", "no python")
    taps = dsp.add_noise(np.zeros(shape), variance=1, rng=1)
    assert_array_equal(FixedChannel(taps=WRITERS[form](taps)).taps, taps, strict=True)


@pytest.mark.parametrize("dtype", ["f4", "c8", "i2", "u1"])
@pytest.mark.parametrize("version", ["4", "5"])
def test_matlabs_types_of_number(dtype, version):
    io.savemat("h.mat", {"h": np.array([3, 1, 2], dtype)}, format=version)
    assert FixedChannel(taps="h.mat").taps.tolist() == [[3, 1, 2]]


def test_matlabs_strings_are_passed_over():
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    io.savemat("h.mat", {"h": TAPS})
    names = b"".join(element(1, name) for name in (b"site", b"MCOS", b"string"))
    string = element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, b""))
    flags, shape = element(6, struct.pack("<II", 9, 0)), element(5, struct.pack("<ii", 1, 16))
    workings = element(14, flags + shape + element(1, b"") + element(2, bytes(16)))
    data = Path("h.mat").read_bytes()
    Path("h.mat").write_bytes(data[:128] + string + data[128:] + workings)
    assert_array_equal(FixedChannel(taps="h.mat").taps, [TAPS])


def test_one_of_several_arrays_is_named():
    io.savemat("h.mat", {"runs": np.array([(TAPS,), (2 * TAPS,)], [("h", object)])})
    with pytest.raises(InputError, match="name one") as caught:
        FixedChannel(taps="h.mat")
    for line, size in zip(offered(str(caught.value)), (1, 2), strict=True):
        assert_array_equal(FixedChannel(taps=line).taps, [size * TAPS])


def test_an_array_beside_a_struct_is_still_read_but_with_a_warning():
    io.savemat("h.mat", {"h": TAPS, "raw": {"h": 2 * TAPS}})
    with pytest.warns(UserWarning, match="'h' is read.*raw.h"):
        assert_array_equal(FixedChannel(taps="h.mat").taps, [TAPS])


@pytest.mark.parametrize("form", ["npz", "struct", "v7.3"])
def test_a_matrix_of_snapshots_is_refused_with_a_line_for_each_meaning(form):
    with pytest.raises(InputError, match="first axis could be") as caught:
        FixedChannel(taps=WRITERS[form](SET))
    found = [FixedChannel(taps=line).taps for line in offered(str(caught.value))]
    for taps, expected in zip(
        found, (SET[:, None, None], SET.T[:, None, None], SET.T, SET), strict=True
    ):
        assert_array_equal(taps, expected, strict=True)


def test_where_it_was_read_before_that_is_a_warning_which_rx_settles():
    np.save("h.npy", SET)
    with pytest.warns(UserWarning, match='as 50 receive antennas.*"responses", "taps"'):
        assert FixedChannel(taps="h.npy").rx == 50
    assert FixedChannel(taps="h.npy", rx=50).rx == 50
    with pytest.raises(InputError, match="first axis could be"):
        FixedChannel(taps="h.npy", rx=1)


def test_a_column_is_taps_for_one_antenna_and_else_antennas():
    io.savemat("h.mat", {"h": TAPS[:, None]})
    for given in {"taps": "h.mat", "rx": 1}, {"taps": {"file": "h.mat", "axes": "taps"}}:
        assert_array_equal(FixedChannel(**given).draw(1), [[[TAPS]]])
    assert FixedChannel(taps="h.mat", rx=3).taps.shape == (3, 1)


def test_axes_in_any_order():
    taps = SET.reshape(10, 2, 3, 50)
    name = WRITERS["v7"](taps.transpose(3, 2, 0, 1))
    assert_array_equal(
        FixedChannel(taps={"file": name, "axes": "taps, tx, responses, rx"}).taps, taps
    )
    with pytest.raises(InputError, match="a name for each axis"):
        FixedChannel(taps={"file": name, "axes": ["rx", "taps"]})


def test_without_h5py_the_extra_is_named(monkeypatch):
    name = WRITERS["v7.3"](TAPS)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r"\[hdf5\]"):
        FixedChannel(taps=name)


@pytest.mark.parametrize("form", ["npy", "npz", "v7"])
def test_a_large_set_is_held_once(form):
    taps = np.full((1 << 19, 1, 1, 4), 0.5 + 0j)
    name = WRITERS[form](taps) if form in WRITERS else np.save("h.npy", taps) or "h.npy"
    tracemalloc.start()
    link = small_link(FixedChannel(taps=name).replace(chip_rate=1e6))
    mcbs.simulate(link, 3, stop={"max_frames": 2})
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    # A worker briefly asks for 30 MiB that it never touches.
    assert peak < 1.2 * taps.nbytes + (30 << 20)


def test_a_wrapped_response_gets_advice_that_works():
    pulse = np.sinc(np.arange(-32, 32) - 0.4) * np.exp(-(np.arange(-32, 32) ** 2) / 8)
    np.save("h.npy", h := np.fft.ifftshift(pulse))
    with pytest.warns(UserWarning, match="precursors"):
        channel = FixedChannel(taps="h.npy")
    with pytest.warns(GuardWarning, match="precursors") as caught:
        small_link(channel)
    message = str(caught[0].message)
    assert "would avoid it" not in message
    fixed = eval(message[message.index("np.roll") :], {"np": np, "h": h})
    assert len(fixed) <= 8
    assert np.sum(fixed**2) > 0.999 * np.sum(h**2)


def test_a_response_that_dies_away_gets_none():
    np.save("h.npy", 0.97 ** np.arange(64) / 4)
    with pytest.warns(GuardWarning, match="guard = 63 would avoid it"):
        small_link(FixedChannel(taps="h.npy"))
