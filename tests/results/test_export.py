import json
import sys
from xml.etree import ElementTree

import numpy as np
import pandas
import pytest
from numpy.testing import assert_array_equal
from scipy.io import loadmat

import mcbs
from links import small_link

pytestmark = pytest.mark.usefixtures("in_tmp")

NAME = "Θ <b> & co"
SWEEP = {"channel.taps": [1, 2], "modulation": ["qpsk", "16qam"]}


@pytest.fixture(scope="module")
def results():
    link = small_link(mcbs.Rayleigh(taps=2))
    links = {NAME: link, "bound": link.matched_filter_bound()}
    return mcbs.simulate(links, [0, 5], sweep=SWEEP, stop={"max_frames": 9}, rng=2**62 + 1)


def test_the_data_frame_has_the_points_and_the_columns_of_the_csv_file(results):
    frame = results.to_pandas()
    results.save("r.csv")
    assert list(frame) == list(pandas.read_csv("r.csv"))
    own, bound = (frame[frame["curve"] == name] for name in results)
    assert_array_equal(own["ber"], results[NAME].ber)
    assert_array_equal(own["channel.taps"], results[NAME].sweep["channel.taps"])
    assert own["bit_errors"].tolist() == results[NAME].bit_errors.tolist()
    assert (frame["frames"].dtype, frame["throughput"].dtype) == ("Int64", float)
    assert bound["frames"].isna().all()


def test_without_pandas_the_error_says_how_to_get_it(results, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        results.to_pandas()


def test_the_matlab_file_has_a_struct_for_each_curve(results):
    results.save("r.mat")
    data = loadmat("r.mat", simplify_cells=True)
    own, bound = data["curves"]
    assert (own["name"], bound["bound"], int(data["seed"])) == (NAME, "matched_filter", 2**62 + 1)
    for column in "ebn0_db", "ber", "ber_high", "bit_errors", "stopped_by":
        assert_array_equal(own[column], getattr(results[NAME], column))
    assert_array_equal(own["sweep"]["channel_taps"], results[NAME].sweep["channel.taps"])
    assert_array_equal(own["sweep"]["modulation"], results[NAME].sweep["modulation"])
    assert np.isnan(bound["frames"]).all()
    assert json.loads(own["link"]) == results[NAME].link


def test_a_run_saves_a_matlab_file_but_cannot_carry_it_on():
    keys = {"rng": 1, "stop": {"max_frames": 9}, "checkpoint": "r.mat"}
    (curve,) = mcbs.simulate(small_link(), 0, **keys).values()
    assert loadmat("r.mat", simplify_cells=True)["curves"]["ber"] == curve.ber[0]
    with pytest.raises(mcbs.InputError, match=r"only a \.json file can be carried on"):
        mcbs.simulate(small_link(), 0, **keys)


def rows(shown):
    table = ElementTree.fromstring(shown._repr_html_())
    return [" ".join(cell.text or "" for cell in row).split() for row in table.iter("tr")]


def test_a_notebook_shows_the_printed_table(results):
    assert rows(results) == [line.split() for line in repr(results).splitlines()[1:]]
    assert rows(results[NAME]) == [line.split() for line in repr(results[NAME]).splitlines()]


def test_a_notebook_shows_the_start_of_a_long_table():
    found = rows(mcbs.simulate(small_link().matched_filter_bound(), np.linspace(0, 9, 500)))
    assert len(found) < 310
    assert found[-1][:4] == ["and", "200", "more", "points,"]
