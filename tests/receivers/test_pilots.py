import numpy as np
import pytest
from scipy import special

import mcbs
from links import assert_ber, on_arrays, run
from moving import EVA, at_each_chip, fast, watched

PILOTED = mcbs.OTFS(delay_bins=59, guard=5, pilot_energy=8)
SCATTERED = mcbs.OFDM(guard=4, blocks=16, pilot_spacing=8, pilot_shift=3)


def estimated(scheme, csi, channel, n0, frames=3):
    """The true taps and the estimate, (frames, chips, rx, taps), and the received frame."""
    link = mcbs.Link(scheme=scheme, channel=channel, receiver="banded_linear", csi=csi)
    _, taps, received = on_arrays(link, frames, n0)
    frame = watched(link, received, None, n0)[0]
    taps = taps if taps.ndim == 5 else np.stack([taps, taps], axis=1)
    true = np.array([at_each_chip(one, scheme.frame_chips) for one in taps])
    return true, frame.taps_by_chip()[:, 0, :, :, 0], frame


def test_the_embedded_pilot_gives_the_wiener_estimate():
    _, found, frame = estimated(PILOTED, "embedded_pilot", EVA.replace(rx=2), 0.1)
    for delay, power in enumerate(EVA.tap_powers):
        times = 64 * np.arange(16) + 61 + delay
        r, q = (
            power * special.j0(2 * np.pi * 1853 / 960e3 * (t[:, None] - times))
            for t in (times, np.arange(1024))
        )
        weights = q @ np.linalg.inv(r + 0.1 / 8 * np.eye(16))
        expected = frame.chips[..., times] @ weights.T / np.sqrt(8)
        np.testing.assert_allclose(found[..., delay], expected.mT, atol=0.01)


@pytest.mark.parametrize("spectrum", ["jakes", "gaussian", "paths"])
@pytest.mark.parametrize(
    ("scheme", "csi"), [(PILOTED, "embedded_pilot"), (SCATTERED, "scattered_wiener")]
)
def test_the_error_that_a_wiener_filter_expects_counts_as_noise(scheme, csi, spectrum):
    true, found, frame = estimated(scheme, csi, EVA.replace(doppler_spectrum=spectrum), 0.1, 200)
    error = np.mean(np.sum(abs(found - true) ** 2, axis=-1))
    assert np.mean(frame.noise_variance) - 0.1 == pytest.approx(error, rel=0.15)


@pytest.mark.parametrize("keys", [{}, {"used_tones": 52}, {"guard_type": "zp"}])
@pytest.mark.parametrize("csi", ["scattered_ls", "scattered_wiener"])
def test_scattered_pilots_without_noise_give_a_still_channel(csi, keys):
    true, found, _ = estimated(SCATTERED.replace(**keys), csi, mcbs.Rayleigh(taps=4, rx=2), 1e-14)
    np.testing.assert_allclose(found, true, atol=1e-5)


def test_least_squares_in_a_flat_channel_has_the_closed_form():
    scheme = mcbs.OFDM(tones=16, guard=0, pilot_spacing=8, pilot_energy=2)
    link = mcbs.Link(scheme=scheme, channel="rayleigh", receiver="per_tone", csi="scattered_ls")
    n0 = link.noise_variance(8)
    # Proakis, appendix C, with the correlation of a symbol's gain and its estimate.
    squared = 1 / ((1 + n0) * (1 + n0 / 4))
    assert_ber(run(link, [8], 60000), (1 - np.sqrt(squared / (2 - squared))) / 2)


def test_wiener_lies_between_least_squares_and_the_true_taps():
    link = mcbs.Link(scheme=SCATTERED, channel=EVA, receiver="banded_linear")
    best, middle, worst = (
        run(link.replace(csi=csi), [20], 500)
        for csi in ("perfect", "scattered_wiener", "scattered_ls")
    )
    assert best.ber_high < middle.ber_low < middle.ber_high < worst.ber_low


def test_the_charged_pilot_costs_a_little_over_one_decibel():
    plain = mcbs.Link(scheme="otfs", channel=EVA, receiver="banded_linear")
    link = plain.replace(scheme=PILOTED, csi="embedded_pilot", charge_overhead=True)
    below, above = run(plain, [9.2, 8.4], 3000).ber
    assert min(below, above) < run(link, [10], 3000).ber[0] < max(below, above)


class Genie(mcbs.ChannelEstimator):
    def estimate(self, frame, context, *, rng=None):
        return frame.taps_by_chip()


def test_an_estimator_of_your_own_may_follow_the_channel():
    link = mcbs.Link(scheme="otfs", channel=EVA, receiver="banded_linear")
    own, true = (run(link.replace(csi=csi), [10], 50).ber for csi in (Genie(), "perfect"))
    assert own == pytest.approx(true, rel=0.01)


@pytest.mark.parametrize(
    ("scheme", "csi", "message"),
    [
        (PILOTED.replace(guard=4), "embedded_pilot", "guard = 4 is too short.*use guard = 5"),
        ("otfs", "embedded_pilot", "pilot_energy"),
        ("ofdm", "scattered_wiener", "pilot_spacing"),
        (SCATTERED.replace(pilot_spacing=32), "scattered_ls", "pilot_spacing = 21 or less"),
    ],
)
def test_refusals(scheme, csi, message):
    with pytest.raises(mcbs.InputError, match=message):
        mcbs.Link(scheme=scheme, channel=EVA, receiver="banded_linear", csi=csi)


def test_pilots_that_are_too_rare_warn():
    with pytest.warns(UserWarning, match="less than half a turn"):
        mcbs.Link(
            scheme=PILOTED, channel=fast(shift=0.01), receiver="banded_ep", csi="embedded_pilot"
        )
