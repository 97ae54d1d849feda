"""``measure`` of a receiver or a link, against the same receiver given by its name."""

import pytest

import mcbs
from mcbs.complexity import formula, measure

FADING = mcbs.Rayleigh(taps=3)
SMALL = mcbs.MCBS(tones=16, block=12, guard=2, spreading=4)


def link(receiver, scheme=SMALL, channel=FADING, **keys):
    return mcbs.Link(scheme=scheme, channel=channel, receiver=receiver, **keys)


@pytest.mark.parametrize(
    ("receiver", "name"),
    [
        (mcbs.PerTone(criterion="zf"), "zf_pt_le"),
        (mcbs.BlockLinear(), "mmse_ble"),
        (mcbs.BlockDFE(), "mmse_bdfe"),
        (mcbs.ExpectationPropagation(), "ep"),
    ],
)
def test_a_name_a_receiver_and_a_link_of_one_size_cost_the_same(receiver, name):
    sizes = {"block": 12, "tones": 16, "constellation": 16}
    one_user = link(receiver, SMALL.replace(users=1), modulation="16qam")
    assert measure(name, **sizes) == measure(receiver, **sizes) == measure(one_user)


def test_a_link_on_the_papers_schedule_gives_the_printed_count():
    found = measure(link(mcbs.PerTone(criterion="zf"), mcbs.MCBS(precoder="fft")), schedule="paper")
    assert found.per_block == formula("zf_pt_le").per_block


def test_a_receivers_own_settings_count():
    ep = mcbs.ExpectationPropagation
    two, three, five = (measure(ep(iterations=n)).per_block.flops for n in (2, 3, 5))
    assert five - three == 2 * (three - two) > 0
    assert measure(mcbs.BandedEP(iterations=1)) == measure("banded_linear")
    assert measure(mcbs.RLS(alpha=0.3)) == measure("rls_semi_blind") != measure(mcbs.RLS())


def test_a_channel_for_each_block_leaves_no_set_up():
    still = measure(link("block_dfe", SMALL.replace(users=1)))
    moving = FADING.replace(doppler_hz=1, chip_rate=1e6)
    found = measure(link("block_dfe", SMALL.replace(users=1, blocks=3), moving))
    assert found.setup.flops == 0
    assert found.per_block.flops == still.setup.flops + still.per_block.flops


def test_a_links_sphere_search_costs_more_in_more_noise():
    sphere = link(mcbs.MaximumLikelihood(search="sphere"))
    assert measure(sphere, ebn0_db=0).per_block.flops > measure(sphere, ebn0_db=20).per_block.flops


def test_links_of_the_other_receivers_have_the_costs_of_their_names():
    scheme = mcbs.CIBS(block=13, guard=3, tx=2, pilot=True, users=7, blocks=20)
    assert measure(link("rls", scheme, FADING.replace(rx=2))) == measure("rls_pilot")
    otfs = mcbs.OTFS(guard=2)
    moving = FADING.replace(chip_rate=otfs.frame_chips, doppler_hz=1 / 64)
    assert measure(link("banded_ep", otfs, moving)) == measure("banded_ep")


@pytest.mark.parametrize(
    "keys",
    [
        {"scheme": "ofdm", "code": "convolutional"},
        {"scheme": mcbs.MCBS(tx=2), "channel": FADING.replace(rx=2)},
        {"scheme": "cibs", "direction": "uplink"},
        {"scheme": mcbs.CIBS(blocks=4), "csi": "training"},
        {"scheme": "mc_cdma"},
        {"scheme": mcbs.MCCDMA(tx=2, transmit="msnr")},
        {"scheme": mcbs.OTFS(guard_type="cp"), "receiver": "banded_linear"},
    ],
)
def test_links_of_every_sort_are_counted(keys):
    assert measure(link(**{"receiver": "per_tone"} | keys)).per_block.flops > 0


class Own(mcbs.PerTone):
    def equalize(self, model, *, modulation="qpsk"):
        return super().equalize(model, modulation=modulation)


@pytest.mark.parametrize(
    ("given", "keys", "message"),
    [
        (Own(), {}, "Own cannot be counted"),
        (link("rake", "ds_cdma"), {}, "Rake cannot be counted"),
        (link("per_tone"), {"block": 8}, "block is given, but a link has sizes of its own"),
        (link("ep", "mcbs", code="convolutional", turbo_passes=2), {}, "turbo_passes = 2"),
        (link("banded_linear", "ofdm"), {}, "only on OTFS"),
        (mcbs.PerTone(criterion="mrc"), {"schedule": "paper"}, "not in the paper"),
        (mcbs.RLS(training="full"), {}, "'full' is not counted"),
    ],
)
def test_what_cannot_be_counted_is_refused(given, keys, message):
    with pytest.raises(mcbs.InputError, match=message):
        measure(given, **keys)
