"""RLS follows a moving channel, until speed breaks block spreading itself. Writes moving.png."""

import warnings

import numpy as np
from matplotlib import pyplot

import mcbs

CHIP_RATE, CARRIER_HZ, EBN0_DB = 3.84e6, 2e9, 10
scheme = mcbs.CIBS(tx=2, pilot=True, users=7, blocks=100)  # A codeword lasts 133 µs.
receivers = {
    "least squares over the frame": mcbs.LeastSquares(alpha=0.1),
    "RLS, forgetting 0.85": mcbs.RLS(alpha=0.1, forgetting=0.85),
    "MMSE, knowing each block's channel": mcbs.PerTone(),
}


def link(receiver: mcbs.Receiver, speed_kmh: float) -> mcbs.Link:
    channel = mcbs.Rayleigh(
        taps=4, rx=2, chip_rate=CHIP_RATE, speed_kmh=speed_kmh, carrier_hz=CARRIER_HZ
    )
    return mcbs.Link(scheme=scheme, channel=channel, receiver=receiver, snr_reference="receive")


figure, (in_time, by_speed) = pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")

# Errors along the frame. One fit is right only in the middle; RLS stays with the channel.
rng, frames = np.random.default_rng(1), 40
moving = link(mcbs.PerTone(), speed_kmh=30)
n0, taps = moving.noise_variance(EBN0_DB), moving.draw_taps(frames, rng=rng)
bits = mcbs.dsp.random_bits((frames, scheme.users, moving.packet_bits), rng=rng)
arrived = moving.propagate(moving.transmit(bits, dtype=np.complex64), taps)
received = mcbs.dsp.add_noise(arrived, variance=n0, rng=rng)
for name, receiver in receivers.items():
    wrong = moving.replace(receiver=receiver).receive(received, taps, noise_variance=n0) != bits
    ber = wrong.reshape(frames, scheme.users, 20, -1).mean(axis=(0, 1, 3))
    in_time.semilogy(np.arange(2.5, 100, 5), np.where(ber > 0, ber, np.nan), ".-", label=name)
in_time.set(xlabel="block", ylabel="BER", title=f"30 km/h, Eb/N0 = {EBN0_DB} dB")

# The codes stay orthogonal only while the channel holds still over a codeword. Beyond that the
# users interfere, and not even exact knowledge of the channel helps.
warnings.simplefilter("ignore", mcbs.DopplerWarning)
speeds, stop = [3, 10, 30, 100, 300, 1000, 2000], mcbs.Stop(max_frames=25)
for name, receiver in receivers.items():
    links = {f"{speed} km/h": link(receiver, speed) for speed in speeds}
    results = mcbs.simulate(links, EBN0_DB, stop=stop, rng=1)
    ber = np.array([curve.ber[0] for curve in results.values()])
    print(f"{name:<36}BER", *(f"{value:.1e}" for value in ber))
    by_speed.loglog(speeds, np.where(ber > 0, ber, np.nan), ".-", label=name)
print(f"{'km/h':>39}", *(f"{speed:>7}" for speed in speeds))
by_speed.set(xlabel="speed in km/h at 2 GHz", ylabel="BER", title=f"Eb/N0 = {EBN0_DB} dB")
figure.legend(*in_time.get_legend_handles_labels(), loc="outside lower center", ncols=3)
figure.savefig("moving.png")
