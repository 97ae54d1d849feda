"""One link on plain arrays, with a channel of your own in the middle."""

import numpy as np

import mcbs
from mcbs import dsp

rng = np.random.default_rng(1)
scheme = mcbs.MCBS(block=56, tones=64, guard=8, spreading=8)
frames, n0 = 100, 0.02

bits = dsp.random_bits((frames, scheme.users, 4 * scheme.frame_symbols), rng=rng)
chips = scheme.transmit(dsp.modulate(bits, "16qam"))  # (frames, tx, chips)

taps = mcbs.Rayleigh(taps=4, rx=2).draw(frames, rng=rng)  # (frames, rx, tx, taps)
limit = 2.0  # An amplifier that clips, which the receiver knows nothing about.
clipped = chips * limit / np.maximum(abs(chips), limit)
received = dsp.add_noise(dsp.fir(clipped, taps), variance=n0, rng=rng)  # (frames, rx, chips)

model = scheme.tone_model(received, taps, noise_variance=n0)
estimate = mcbs.BlockDFE(criterion="mmse").equalize(model, modulation="16qam")
llr = dsp.llr(estimate.symbols, "16qam", variance=estimate.variance).reshape(bits.shape)
print(f"BER {np.mean((llr < 0) != bits):.2e}")
