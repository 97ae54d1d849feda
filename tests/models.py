"""Random tone models."""

import numpy as np

import dense
from mcbs import Precoder


def precoder_and_matrix(family, tones, block, rng):
    if family == "dct":
        return Precoder.dct(tones=tones, block=block), dense.dct(tones, block)
    if family == "fft":
        return Precoder.fft(tones=tones, block=block), dense.fft(tones, block)
    if family == "identity":
        return Precoder.identity(tones=tones, block=block), np.eye(tones, block)
    theta = np.linalg.qr(dense.gaussian(rng, tones, block)).Q
    if family == "skew":
        theta = 3 * theta @ (np.eye(block) + np.tri(block) / block)
    return Precoder.from_matrix(theta), theta


def received(rng, theta, gain, blocks, n0, modulation="qpsk"):
    s = rng.choice(dense.constellation(modulation), (len(gain), blocks, theta.shape[1]))
    noise = dense.gaussian(rng, len(gain), blocks, len(theta)) * np.sqrt(np.reshape(n0, (-1, 1, 1)))
    return s, s @ theta.T * gain[:, None] + noise
