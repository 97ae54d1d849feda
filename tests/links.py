"""Small links, and runs of a fixed length."""

from dataclasses import replace

import numpy as np

import mcbs

MODULATIONS = ["bpsk", "qpsk", "8psk", "16qam", "64qam", "256qam"]
EQUALIZERS = [
    cls(criterion=criterion)
    for cls in (mcbs.PerTone, mcbs.BlockLinear, mcbs.BlockDFE)
    for criterion in ("zf", "mmse")
]
PEDESTRIAN_B = mcbs.Rayleigh(profile="itu_pedestrian_b", chip_rate=4.096e6)


def small_link(channel=None, receiver="per_tone", scheme=None, **keywords):
    scheme = mcbs.MCBS(**{"block": 12, "tones": 16, "guard": 4, "spreading": 4} | (scheme or {}))
    channel = channel or mcbs.Rayleigh(taps=3)
    return mcbs.Link(scheme=scheme, channel=channel, receiver=receiver, **keywords)


def run(link, ebn0_db, frames, rng=1, **keywords):
    keywords.setdefault("method", "waveform")
    stop = mcbs.Stop(precision=0, max_frames=frames, min_ber=0)
    return mcbs.simulate({"link": link}, ebn0_db, stop=stop, rng=rng, **keywords)["link"]


def assert_ber(curve, expected, within=0.05):
    """Within twice the 95 % interval's reach (four standard errors), which must itself be tight."""
    reach = (curve.ber_high - curve.ber_low) / 2
    assert np.all(reach < within * np.asarray(expected))
    assert np.all(abs(curve.ber - expected) < 2 * reach), (curve, expected)


def on_arrays(link, frames=3, n0=0.0, rng=0, dtype=np.complex128):
    """The bits that were sent, the taps, and what arrived."""
    rng = np.random.default_rng(rng)
    bits = mcbs.dsp.random_bits((frames, link.scheme.users, link.packet_bits), rng=rng)
    taps = link.draw_taps(frames, rng=rng)
    arrived = link.propagate(link.transmit(bits, dtype=dtype), taps)
    return bits, taps, mcbs.dsp.add_noise(arrived, variance=n0, rng=rng)


def counts_of(results):
    """Every point, without its time."""
    return {
        name: {point.place: replace(point, seconds=None) for point in curve.points}
        for name, curve in results.items()
    }
