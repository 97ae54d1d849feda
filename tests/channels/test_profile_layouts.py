"""Tables of delays and powers, as standards, spreadsheets and NumPy lay them out."""

import re
import tomllib
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mcbs import InputError, Rayleigh

pytestmark = pytest.mark.usefixtures("in_tmp")

POWERS = np.array([1, 10**-0.3]) / (1 + 10**-0.3)


def read(text, profile="p.csv", **keys):
    Path("p.csv").write_text(text, encoding="utf-8")
    return Rayleigh(profile=profile, chip_rate=5e6, **keys).tap_powers


def offered(message):
    """The lines that a message says to write."""
    return [tomllib.loads(line)["profile"] for line in re.findall(r"profile = \{.*?\}", message)]


@pytest.mark.parametrize(
    "text",
    [
        "delay_ns\tpower_db\n0\t\t0\n200\t\t-3\n",
        "# delay_ns power_db\n0.000e+00 0.000e+00\n2.000e+02 -3.000e+00\n",
        "# delay_ns,power_db\n0.0 0.0\n200.0 -3.0\n",
        "# Site 4\n# delay (ns), power (dB)\n0.0,0.0\n200.0,-3.0\n",
        "% delay [ns]  power [dB]\n  0   0\n200  -3\n",
        "Tap  Relative delay (ns)  Average power (dB)  Spectrum\n"
        "1  0  0  Classic\n2  200  -3  Flat top\n",
        "Delay,Power\nns,dB\n0,0\n200,-3\n",
        "Tap;Delay;Power\n;[µs];[dB]\n1;0;0\n2;0,2;-3\n",
        "Delay Power\nns dB\n0 0\n200 -3\n",
        '"Excess tap\ndelay [ns]","Relative\npower [dB]"\n0,0\n200,-3\n',
        "Excess tap,Relative\ndelay [ns],power [dB]\n0,0\n200,-3\n",
        "Tap,Relative time (ns),Average power (dB)\n1,0,0\n2,200,-3\n",
        "τ (ns),P (dB)\n0,0\n200,-3\n",
        "delay_ns,power_db\n0,0\n100,-Inf\n200,-3\n",
        "delay_ns,power_db\n0,0\n100,\u2212∞\n200,\u2013 3\n",
        "Delay,Power\n0 ns,0 dB\n200 ns,-3 dB\n",
        "| Delay (ns) | Power (dB) |\n| --- | --- |\n| 0 | 0 |\n| 200 | -3 |\n",
        "Delay (ns) & Power (dB) \\\\\n\\hline\n0 & 0 \\\\\n200 & -3 \\\\\n",
        "Delay (ns),0,200\nPower (dB),0,-3\n",
        "Tap,1,2\nDelay (ns),0,200\nPower (dB),0,-3\n",
        "tap,delay_ns,power_db\n1,0,0\n2,200,-3\n3,\u2013,\u2013\nNOTE 1: Classic spectrum.\n",
        "tap,delay_ns,power_db\n1,0,0\n2,200,-3\nTotal,200,1.76\nRMS delay spread,94,\n",
        "delay_ns,power_db\n0,0\n200,-3\nSum,1.76\n",
        "Delay (ns),Power (dB),Doppler power spectrum,Fading\n"
        "0,0,Jakes,NLOS\n200,-3,Jakes,Rayleigh\n",
        ",delay_ns,power_db\n0,0,0\n1,200,-3\n",
    ],
)
def test_a_layout(text):
    assert_allclose(read(text), POWERS)


def test_normalised_delays_take_the_delay_spread():
    text = "Tap #,Normalized delay,Power in [dB]\n1,0.0000,0\n2,2.0000,-3\n"
    assert_allclose(read(text, delay_spread=100e-9), POWERS)
    with pytest.raises(InputError, match="needs delay_spread"):
        read(text)


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("0 0\n200 -3\n", 0),
        ("delay,power_db\n0,0\n0.2,-3\n", 1),
        ("delay_ns,power\n0,1\n200,0.70794578\n", 2),
        ("delay_ns,Attenuation (dB)\n0,0\n200,3\n", 0),
        (
            ",Channel A,,Channel B,\nTap,Delay (ns),Power (dB),Delay (ns),Power (dB)\n"
            "1,0,0,0,0\n2,400,-9,200,-3\n3,800,-19,-,-\n",
            1,
        ),
    ],
)
def test_what_could_mean_two_things_is_refused_with_a_line_for_each(text, right):
    with pytest.raises(InputError) as caught:
        read(text)
    lines = offered(str(caught.value))
    assert len(lines) > 1
    assert_allclose(read(text, lines[right]), POWERS, rtol=1e-6)


def test_several_profiles_in_one_table_warn_and_can_be_chosen():
    text = "profile,delay_ns,power_db\nhill,0,0\nhill,600,-1\ntown,0,0\ntown,200,-3\n"
    with pytest.warns(UserWarning, match="several profiles") as caught:
        read(text)
    assert_allclose(read(text, offered(str(caught[0].message))[1]), POWERS)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("delay_ns,power_db,fading\n0,0,Rice\n200,-10,Rayleigh\n", "line 2 marks.*factor = 10"),
        ("delay_ns,power_db,line_of_sight\n0,-10,0\n0,0,1\n200,-10,1\n", "line 3 marks"),
        ("delay_ns,power_db,Ricean K\n0,0,10\n200,-10,0\n", "line 2 marks"),
        ("tap,delay_ns,power_db\n1,0,0\n2,200,-3\nSumme,200,1.76\n", "line 4 has no tap's number"),
        ("tap,delay_ns,power_db\n1,0,0\n2,200,-3\n1,0,0\n2,400,-9\n", "starts again"),
    ],
)
def test_what_the_other_columns_say_against_it_is_a_warning(text, words):
    with pytest.warns(UserWarning, match=words):
        read(text)


def test_units_that_differ_between_cells_are_refused():
    with pytest.raises(InputError, match="must name one unit"):
        read("Delay,Power\n0 ns,0 dB\n0.2 us,-3 dB\n")


def test_a_small_file_takes_little_memory():
    tracemalloc.start()
    read("delay_ns,power_db\n0,0\n200,-3\n")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 10 << 20


@pytest.mark.parametrize("rate", [1e6, 5e6, 2e7, 1 / 3e-7])
def test_half_a_chip_always_rounds_up(rate):
    delays = (np.arange(200) + 0.5) / rate
    channel = Rayleigh(profile={"delays": delays, "powers": np.ones(200)}, chip_rate=rate)
    assert channel.tap_powers.nonzero()[0].tolist() == list(range(1, 201))


def test_a_profile_that_rounds_to_one_tap_warns():
    with pytest.warns(UserWarning, match="7 paths span 0.44 chips and all round to one"):
        Rayleigh(profile="lte_epa", chip_rate=1.08e6)


def test_a_slow_modem_is_no_slip_of_the_unit():
    assert (
        len(Rayleigh(profile={"delays": [0, 4e-3], "powers": [1, 1]}, chip_rate=500).tap_powers)
        == 3
    )
    with pytest.raises(InputError, match=r"for megachips write 4.096e6"):
        Rayleigh(profile="itu_pedestrian_b", chip_rate=4.096)
