"""A subclass of a channel loses the shortcuts that would skip what it overrides."""

import numpy as np
import pytest

import mcbs
from links import assert_ber, run, small_link
from mcbs import InputError, theory


class Shadowing:
    def draw(self, frames, *, tx=1, rng=None):
        return super().draw(frames, tx=tx, rng=rng) / 2


class Shadowed(Shadowing, mcbs.Rayleigh):
    pass


class Fading(mcbs.AWGN):
    def draw(self, frames, *, tx=1, rng=None):
        return mcbs.Rayleigh().draw(frames, tx=tx, rng=rng)


QUARTER_DB = 10 * np.log10(4)


@pytest.mark.parametrize("method", ["auto", "waveform", "importance"])
def test_every_method_goes_through_the_override(method):
    assert_ber(
        run(small_link(Shadowed()), 20, 100_000, method=method),
        theory.ber_rayleigh(20 - QUARTER_DB),
    )
    assert_ber(run(small_link(Fading()), 10, 50_000, method=method), theory.ber_rayleigh(10))


def test_the_parents_closed_form_is_not_taken_but_one_of_its_own_is():
    class Bounded(Shadowed):
        def matched_filter_ber(self, ebn0_db, modulation, tx):
            return theory.ber_rayleigh(ebn0_db - QUARTER_DB, modulation)

    class Again(Bounded):
        def apply(self, chips, taps):
            return super().apply(chips, taps) / 2

    for channel in Shadowed(), Fading(), Again():
        with pytest.raises(InputError, match=f"{type(channel).__name__} has no closed form"):
            small_link(channel).matched_filter_bound()
    bound = small_link(Bounded()).matched_filter_bound()
    assert bound.ber(9) == pytest.approx(theory.ber_rayleigh(9 - QUARTER_DB))


def test_a_subclass_that_overrides_nothing_keeps_the_shortcuts():
    class Indoor(mcbs.Rayleigh):
        taps: int = 3

    bounds = (small_link(c).matched_filter_bound() for c in (Indoor(), mcbs.Rayleigh(taps=3)))
    assert len({bound.ber(9) for bound in bounds}) == 1


def test_doppler_would_skip_an_own_draw():
    with pytest.raises(InputError, match=r"Shadowed overrides draw.*draw_moving"):
        small_link(Shadowed(doppler_hz=10, chip_rate=1e6))


def test_an_own_draw_moving_is_used_without_doppler():
    class Weak(mcbs.Rayleigh):
        def draw_moving(self, frames, **keywords):
            return super().draw_moving(frames, **keywords) / 2

    curve = run(small_link(Weak()), 10, 50_000, method="auto")
    assert_ber(curve, theory.ber_rayleigh(10 - QUARTER_DB))


def test_an_uplink_keeps_the_subclass_of_a_spatial_channel():
    class Behind(Shadowing, mcbs.SpatialChannel):
        pass

    taps = [
        small_link(cls(speed_kmh=0, chip_rate=1e6, rx=2), direction="uplink").draw_taps(2, rng=1)
        for cls in (Behind, mcbs.SpatialChannel)
    ]
    np.testing.assert_allclose(2 * taps[0], taps[1])
