"""What a moving channel does to one OTFS symbol. Writes delay_doppler.png."""

import numpy as np
from matplotlib import pyplot

import mcbs

scheme = mcbs.OTFS(delay_bins=60, doppler_bins=16, guard=12)
channel = mcbs.Rayleigh(
    profile="lte_eva", chip_rate=3.84e6, doppler_hz=15e3, doppler_spectrum="paths"
)
link = mcbs.Link(scheme=scheme, channel=channel, receiver="banded_ep")

grid = np.zeros((60, 16), complex)
grid[0, 0] = 1
chips = link.propagate(scheme.transmit(grid.reshape(1, 1, -1)), link.draw_taps(1, rng=4))
response = scheme.demodulate(chips[..., : scheme.frame_chips]).reshape(60, 16)

power_db = 10 * np.log10(abs(np.fft.fftshift(response[:12], axes=1)) ** 2 + 1e-9)
doppler_khz = np.arange(-8, 8) * channel.chip_rate / scheme.frame_chips / 1e3
delay_us = np.arange(12) / channel.chip_rate * 1e6
figure, axes = pyplot.subplots(figsize=(6, 3.4), layout="constrained")
mesh = axes.pcolormesh(doppler_khz, delay_us, power_db, vmin=-35, vmax=0)
axes.set(xlabel="Doppler shift in kHz", ylabel="delay in µs")
figure.colorbar(mesh, label="power in dB")
figure.savefig("delay_doppler.png")

print(mcbs.simulate(link, [6], stop=mcbs.Stop(max_frames=50), rng=1))
