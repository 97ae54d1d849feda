"""What all parts have in common, and the checks that only a whole link can make."""

import copy
import json
import pickle

import numpy as np
import pytest

import mcbs
from links import PEDESTRIAN_B, run, small_link
from mcbs import InputError, Precoder

PRECODERS = [
    Precoder.fft(tones=4, block=3),
    Precoder.vandermonde(points=[1, 1j, -0.5], block=2),
    Precoder.cosine(angles=[0.1, 1, 2], block=2),
    Precoder.from_matrix([[1, 0], [0.5j, 1], [0, 2]]),
]
LINKS = [
    small_link(mcbs.FixedChannel(taps=[[1, 0.1j], [1 / 3, 0]]), user=2, modulation="8psk"),
    mcbs.Link(
        scheme="mcbs", channel=PEDESTRIAN_B, receiver={"kind": "block_dfe", "criterion": "zf"}
    ),
    *(
        mcbs.Link(scheme=mcbs.MCBS(precoder=p), channel="awgn", receiver="block_dfe")
        for p in PRECODERS
    ),
]
OTHER_LINKS = [
    mcbs.Link(scheme=scheme, channel=channel, receiver=receiver, **keys)
    for scheme, channel, receiver, keys in [
        (
            mcbs.CIBS(codes=[[0.6, 0.8j]], precoder=[[1, 1j], [0, 2]], loading=[1, 0.5], tx=2),
            mcbs.FixedChannel(taps=[[[1, 0], [0.5j, 1]]]),
            "block_dfe",
            {"csi": mcbs.NoisyCSI(variance=0.1), "direction": "uplink", "max_offset": 1},
        ),
        (mcbs.ShiftOrthogonal(blocks=2), "awgn", "per_tone", {"csi": "training"}),
        (mcbs.DSCDMA(transmit="spreading"), mcbs.Rayleigh(rice_factor=2), "rake", {}),
        (mcbs.MCCDMA(transmit="alamouti"), PEDESTRIAN_B.replace(doppler_hz=9), "per_tone", {}),
        (mcbs.MCCDMA(transmit="czf", users=2, blocks=2), "spatial", "despread", {"code": "turbo"}),
        (mcbs.CIBS(pilot=True), "awgn", mcbs.RLS(alpha=0.1), {}),
    ]
]
VALUES = [
    *PRECODERS,
    *LINKS,
    *OTHER_LINKS,
    LINKS[1].matched_filter_bound(),
    mcbs.Stop(max_seconds=2),
]


@pytest.mark.parametrize("value", VALUES)
def test_values_paste_back_pickle_and_hash(value):
    for twin in (
        eval(repr(value), {name: getattr(mcbs, name) for name in mcbs.__all__}),
        pickle.loads(pickle.dumps(value)),
        copy.deepcopy(value),
    ):
        assert twin == value
        assert hash(twin) == hash(value)
    assert sum(other == value for other in VALUES) == 1


@pytest.mark.parametrize("link", LINKS + OTHER_LINKS)
def test_results_describe_a_link_well_enough_to_build_it_again(link):
    described = json.loads(json.dumps(run(link, 0, 1).link))
    assert described["scheme"]["frame_gap"] == 0
    assert mcbs.Link(**described) == link


def test_parts_are_frozen():
    taps = np.array([1.0, 2.0], complex)
    channel = mcbs.FixedChannel(taps=taps)
    taps[0] = 9
    assert channel.taps.tolist() == [1, 2]
    assert not channel.taps.flags.writeable
    with pytest.raises(AttributeError, match=r"\.replace\(rx="):
        channel.rx = 2
    with pytest.raises(InputError, match="rx = 0"):
        channel.replace(rx=0)


def test_numpy_numbers_are_accepted():
    assert mcbs.MCBS(block=np.int32(8), scrambling=np.False_) == mcbs.MCBS(
        block=8, scrambling=False
    )
    assert mcbs.Stop(max_frames=1e6, precision=np.float64(0.1)) == mcbs.Stop()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mcbs.PerTone("zf"), "'zf' needs a keyword: one of criterion="),
        (lambda: mcbs.BlockDFE(criterion="mrc"), "criterion = 'mrc' must be 'mmse' or 'zf'"),
        (lambda: mcbs.Link(scheme="mcbs", channel="awgn"), "receiver is missing"),
        (lambda: small_link(receiver=mcbs.PerTone), r"write PerTone\(\)"),
        (lambda: small_link(receiver=mcbs.AWGN()), "must be a Receiver"),
        (lambda: small_link(receiver="block_def"), "did you mean 'block_dfe'"),
        (lambda: small_link(modulation="32qam"), "modulation = '32qam' is unknown"),
        (lambda: small_link(user=4), "user = 4 must be a whole number from 0 to 3"),
        (lambda: small_link(user="me"), "user = 'me' must be 'all'"),
        (lambda: small_link(mcbs.AWGN(rx=1000), scheme={"blocks": 1000}), "rx · chips"),
        (lambda: small_link(None, "block_dfe", {"block": 5000, "tones": 5000}), "use PerTone"),
        (
            lambda: mcbs.Link(
                scheme=mcbs.MCBS(precoder=PRECODERS[3]), channel="awgn", receiver="per_tone"
            ),
            "orthonormal.*use BlockLinear or BlockDFE",
        ),
    ],
)
def test_refused_when_built(call, message):
    with pytest.raises(InputError, match=message):
        call()
