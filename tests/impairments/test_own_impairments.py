"""Impairments in a link: where they act, what they are told, and what they tell."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mcbs
from links import assert_ber, on_arrays, run, small_link
from manual import Loss, Offset, Plain, Tracking
from mcbs import ImpairedSignal, InputError, Link, Rayleigh, dsp, theory

PRECODED = {"scheme": mcbs.MCCDMA(tones=16, guard=2, spreading=1, transmit="mrt", blocks=2)}


class Through(mcbs.Impairment):
    def __init__(self, function):
        self.function = function

    def apply_in_link(self, chips, context, *, rng=None):
        return self.function(chips, context, rng)


def turned(chips, context, rng):
    gain = np.exp(2j * np.pi * rng.random((len(chips), 1, 1)))
    return ImpairedSignal(chips=gain * chips, gain=gain)


def test_the_first_list_acts_before_the_noise_and_the_second_after():
    for side, lost in ("tx_impairments", 3), ("rx_impairments", 0):
        curve = run(small_link("awgn", **{side: [Loss(1), Loss(2)]}), 5, 5000, method="auto")
        assert_ber(curve, theory.ber_awgn(5 - lost))


def test_the_receiver_is_told_nothing_of_an_apply():
    assert run(small_link("awgn", modulation="16qam", rx_impairments=[Loss(6)]), 30, 50).ber > 0.2


@pytest.mark.parametrize("side", ["tx_impairments", "rx_impairments"])
@pytest.mark.parametrize(
    "keys",
    [{}, {"direction": "uplink"}, PRECODED, {"scheme": mcbs.DSCDMA(block=4), "receiver": "rake"}],
)
def test_a_declared_gain_is_undone(side, keys):
    link = small_link("awgn").replace(**keys, **{side: [Through(turned)] * 2})
    assert_ber(run(link, 3, 5000), theory.ber_awgn(3))


@pytest.mark.parametrize("side", ["tx_impairments", "rx_impairments"])
def test_a_declared_gain_reaches_the_receiver_chip_by_chip(side):
    channel = mcbs.AWGN(chip_rate=1e6)
    link = Link(scheme=Plain(), channel=channel, receiver=Tracking(), **{side: [Offset(3e4)]})
    assert_ber(run(link, 4, 2000), theory.ber_awgn(4))


def test_ofdm_follows_a_slow_offset_symbol_by_symbol():
    scheme, channel = mcbs.OFDM(blocks=100), mcbs.AWGN(chip_rate=1e6)
    link = Link(scheme=scheme, channel=channel, receiver="per_tone", rx_impairments=[Offset(100)])
    assert_ber(run(link, 4, 50), theory.ber_awgn(4))


def test_distortion_counts_as_noise_after_the_channel_and_the_later_gains():
    class Noting(mcbs.ChipReceiver):
        def equalize_chips(self, frame, context):
            assert_allclose(frame.noise_variance, 4 * (0.5 + 9 * 0.1) + 0.2, rtol=1e-6)
            assert_allclose(frame.taps, 6)
            return mcbs.Estimate(symbols=frame.chips, variance=1)

    link = Link(
        scheme=Plain(),
        channel=mcbs.FixedChannel(taps=[3]),
        receiver=Noting(),
        tx_impairments=[Through(lambda x, *_: ImpairedSignal(chips=x, distortion=0.1))],
        rx_impairments=[Through(lambda x, *_: ImpairedSignal(chips=2 * x, gain=2, distortion=0.2))],
    )
    assert run(link, 0, 3).frames == 3
    bits, taps, received = on_arrays(link)
    assert (link.receive(received, taps, noise_variance=0.5) == bits).all()


@pytest.mark.parametrize(
    ("keys", "power"),
    [
        ({"scheme": mcbs.CIBS(spreading=8, users=2)}, 0.25),
        ({"scheme": mcbs.CIBS(spreading=8, users=2), "direction": "uplink"}, 0.125),
        ({"scheme": mcbs.OFDM(used_tones=48, tx=2)}, 0.375),
        (PRECODED, 1),
    ],
)
def test_the_context_gives_the_power_that_arrives(keys, power):
    seen = []

    def look(chips, context, rng):
        signal = context.mean_power * np.sum(abs(context.taps) ** 2, axis=(2, 3))
        seen.append((context.mean_power, signal.mean() + context.noise_variance, chips))
        return ImpairedSignal(chips=chips)

    link = small_link(Rayleigh()).replace(**keys, rx_impairments=[Through(look)])
    run(link, 200, 2000, workers=1)
    mean_power, expected, chips = seen[-1]
    assert mean_power == pytest.approx(power, rel=0.01)
    assert np.mean(abs(chips[abs(chips) > 1e-7]) ** 2) > 0.9 * expected


def test_a_subclass_that_overrides_apply_loses_the_declaration():
    class Quiet(Offset):
        def apply(self, chips, *, rng=None):
            return chips

    assert_ber(run(small_link("awgn", rx_impairments=[Quiet(1e9)]), 4, 3000), theory.ber_awgn(4))


def test_on_arrays_each_list_is_applied_once_and_the_input_is_kept():
    def halve(chips, *_):
        chips /= 2
        return ImpairedSignal(chips=chips, gain=0.5)

    plain = small_link(modulation="64qam")
    link = plain.replace(tx_impairments=[Through(halve)], rx_impairments=[Through(halve)])
    bits, taps, received = on_arrays(link)
    assert_allclose(2 * received, on_arrays(plain)[2])
    assert (link.receive(received, taps, noise_variance=0) == bits).all()
    assert_allclose(2 * received, on_arrays(plain)[2])
    with pytest.raises(InputError, match="differs from frame to frame"):
        plain.replace(tx_impairments=[Through(turned)]).receive(received, taps, noise_variance=0)


def test_a_random_impairment_repeats_with_the_seed():
    noisy = Through(lambda x, _, rng: ImpairedSignal(chips=dsp.add_noise(x, variance=0.5, rng=rng)))
    link = small_link("awgn", tx_impairments=[noisy])
    one, two = (run(link, 0, 3000, workers=n) for n in (1, 2))
    assert one.bit_errors == two.bit_errors
    assert_ber(one, theory.ber_awgn(-10 * np.log10(2)))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x, *_: x, "must give an mcbs.ImpairedSignal"),
        (lambda x, *_: ImpairedSignal(chips=x[..., 1:]), "chips has shape"),
        (lambda x, *_: ImpairedSignal(chips=x * np.nan), r"chips\[0, 0, 0\] = \(nan"),
        (lambda x, *_: ImpairedSignal(chips=x, gain=[1, 2]), "gain has shape"),
        (lambda x, *_: ImpairedSignal(chips=x, distortion=-1), "distortion = -1.0 must"),
        (lambda x, context, _: context.chip_rate, "needs the link's chip_rate"),
    ],
)
def test_what_it_returns_is_checked(function, message):
    with pytest.raises(InputError, match=f"Through.apply_in_link.*{message}"):
        run(small_link(rx_impairments=[Through(function)]), 5, 3)


def test_what_would_skip_them_says_so():
    link = small_link(tx_impairments=[Loss()])
    with pytest.raises(InputError, match="impairments act on the chips"):
        run(link, 5, 3, method="equivalent")
    with pytest.warns(UserWarning, match="no account of impairments"):
        link.matched_filter_bound()
    with pytest.raises(InputError, match="must be a list"):
        small_link(tx_impairments=Loss())


def test_a_gain_after_the_noise_leaves_noisy_csi_as_good_as_it_was():
    link = small_link(modulation="16qam", csi="noisy")
    louder = link.replace(
        rx_impairments=[Through(lambda x, *_: ImpairedSignal(chips=8 * x, gain=8))]
    )
    assert run(louder, 10, 500).ber == pytest.approx(run(link, 10, 500).ber, rel=1e-3)
