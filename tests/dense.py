"""The papers' equations as dense NumPy, sharing no code with the package."""

import itertools

import numpy as np
from scipy import linalg, special


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def dct(tones, block):
    q, b = np.ogrid[:tones, :block]
    return np.sqrt(np.where(q == 0, 1, 2) / tones) * np.cos((b + 0.5) * q * np.pi / tones)


def fft(tones, block):
    return linalg.dft(tones, scale="sqrtn")[:, :block]


def constellation(modulation):
    """The points alone, without their labels."""
    if modulation == "bpsk":
        return np.array([1, -1], complex)
    if modulation == "8psk":
        return np.exp(1j * np.pi * np.arange(1, 16, 2) / 8)
    side = 2 if modulation == "qpsk" else round(int(modulation[:-3]) ** 0.5)
    levels = np.arange(1 - side, side, 2)
    points = (levels[:, None] + 1j * levels).ravel()
    return points / np.sqrt(np.mean(abs(points) ** 2))


def guard_matrices(tones, guard, guard_type):
    """T and R of (9) and (10)."""
    eye = np.eye(tones)
    if guard_type == "cp":
        return eye[np.arange(-guard, tones) % tones], np.eye(tones, tones + guard, guard)
    return np.eye(tones + guard, tones), eye[:, np.arange(tones + guard) % tones]


def unbiased(filter_, channel, y, n0):
    """The output of a linear equalizer with each symbol's own gain divided out, and its MSE."""
    filter_ = filter_ / np.diag(filter_ @ channel)[:, None]
    residual = filter_ @ channel - np.eye(channel.shape[1])
    return y @ filter_.T, (abs(residual) ** 2).sum(1) + n0 * (abs(filter_) ** 2).sum(1)


def block_linear(y, gain, theta, n0, criterion):
    """(17) and (18)."""
    h = gain[:, None] * theta
    gram = h.conj().T @ h + (criterion == "mmse") * n0 * np.eye(h.shape[1])
    return unbiased(np.linalg.solve(gram, h.conj().T), h, y, n0)


def per_tone(y, gain, theta, n0, criterion):
    """(24) to (26), with (B/Q)·I for the covariance of the precoded symbols."""
    tones, block = theta.shape
    power = abs(gain) ** 2
    below = {"zf": power, "mmse": power + n0 * tones / block, "mrc": 1, "egc": abs(gain)}
    return unbiased(theta.conj().T * (gain.conj() / below[criterion]), gain[:, None] * theta, y, n0)


def block_dfe(y, gain, theta, n0, criterion, modulation="qpsk"):
    """(19) to (23), last symbol first, unbiased before each decision."""
    h = gain[:, None] * theta
    block = h.shape[1]
    gram = h.conj().T @ h + (criterion == "mmse") * n0 * np.eye(block)
    root = linalg.cholesky(gram)
    upper = root / np.diag(root)[:, None]
    forward, feedback = upper @ np.linalg.solve(gram, h.conj().T), upper - np.eye(block)
    bias, points = np.diag(forward @ h), constellation(modulation)
    soft, decided = np.zeros((2, len(y), block), complex)
    for k in reversed(range(block)):
        soft[:, k] = (y @ forward[k] - decided @ feedback[k]) / bias[k]
        decided[:, k] = points[abs(soft[:, k, None] - points).argmin(1)]
    residual = (forward @ h - feedback) / bias[:, None] - np.eye(block)
    return soft, (abs(residual) ** 2).sum(1) + n0 * (abs(forward / bias[:, None]) ** 2).sum(1)


def brute_force(y, channel, modulation):
    """(16), by trying every block."""
    blocks = np.array(list(itertools.product(constellation(modulation), repeat=channel.shape[1])))
    return blocks[[np.linalg.norm(row - blocks @ channel.T, axis=1).argmin() for row in y]]


def expectation_propagation(y, gain, theta, n0, modulation, iterations, damping):
    """For one block. The columns that complete Θ carry known zeros."""
    points, (tones, block) = constellation(modulation), theta.shape
    unitary = np.hstack([theta, linalg.null_space(theta.conj().T)])
    r, v = np.zeros(tones), block / tones
    for _ in range(iterations):
        w = v * gain.conj() / (v * abs(gain) ** 2 + n0)
        a = np.mean(w * gain).real
        x = r + unitary.conj().T @ (w / a * (y - gain * (unitary @ r)))
        distances = abs(x[:block, None] - points) ** 2
        u = max(
            v * (1 / a - 1), (distances.min(axis=1).sum() + np.sum(abs(x[block:]) ** 2)) / tones
        )
        posterior = special.softmax(-distances / u, axis=1)
        m = np.pad(posterior @ points, (0, tones - block))
        p = np.sum(posterior * abs(points - m[:block, None]) ** 2) / tones
        p = np.clip(p, 1e-6 * u, 0.95 * u)
        r = damping * r + (1 - damping) * (m * u - x * p) / (u - p)
        v = damping * v + (1 - damping) * p * u / (u - p)
    candidates = [(x[:block], u)]
    if block <= 64 or len(points) > 4:
        channel = gain[:, None] * theta
        weights = linalg.solve(channel.conj().T @ channel + n0 * np.eye(block), channel.conj().T)
        bias = np.diag(weights @ channel).real
        candidates.append((weights @ y / bias, 1 / bias - 1))

    def distance(candidate):
        nearest = points[abs(candidate[0][:, None] - points).argmin(axis=1)]
        return np.linalg.norm(y - gain * (theta @ nearest))

    return min(candidates, key=distance)


def convolution(taps, columns, rows=None):
    """The Toeplitz matrix of a channel, cut off or padded to this many rows."""
    rows = rows or columns + len(taps) - 1
    full = linalg.convolution_matrix(taps, columns)[:rows]
    return np.pad(full, [(0, rows - len(full)), (0, 0)])


def reversal(size, shift):
    """The STBC-SCBT paper's permutation: (P·a)[p] = a[(shift - 1 - p) mod size]."""
    return np.eye(size)[(shift - 1 - np.arange(size)) % size]


def codeword(x, tx, turn=np.conj):
    """Alamouti's code, or the rate-1/2 design: (antennas, slots, ...), of unit energy."""
    if tx == 1:
        return np.array([[x[0]]])
    if tx == 2:
        return np.array([[x[0], -turn(x[1])], [x[1], turn(x[0])]]) / np.sqrt(2)
    a, b, c, d = x
    half = [[a, -b, -c, -d], [b, a, d, -c], [c, -d, a, b], [d, c, -b, a]][:tx]
    return np.array([row + [turn(entry) for entry in row] for row in half]) / np.sqrt(2 * tx)


def least_squares(inputs, targets, weights=None):
    root = np.ones(len(inputs)) if weights is None else np.sqrt(weights)
    return np.linalg.lstsq(root[:, None] * inputs, root[:, None] * targets)[0]
