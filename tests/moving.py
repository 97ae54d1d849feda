"""Moving channels and their receivers as dense NumPy, sharing no code with the package."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

import mcbs
from dense import constellation

EVA = mcbs.Rayleigh(profile="lte_eva", chip_rate=960e3, doppler_hz=1853)


def fast(taps=3, shift=0.004, **keys):
    return mcbs.Rayleigh(taps=taps, chip_rate=1e6, doppler_hz=1e6 * shift, **keys)


def at_each_chip(taps, chips):
    """One frame's (instants, rx, 1, taps) -> (chips, rx, taps)."""
    places = np.arange(chips) * (len(taps) - 1) / chips
    hats = np.maximum(1 - abs(places[:, None] - np.arange(len(taps))), 0)
    return np.einsum("ti,irl->trl", hats, taps[:, :, 0])


def channel_matrices(by_chip):
    """(rx, chips, chips)"""
    chips, rx, count = by_chip.shape
    matrices = np.zeros((rx, chips, chips), complex)
    for delay in range(count):
        t = np.arange(delay, chips)
        matrices[:, t, t - delay] = by_chip[t, :, delay].T
    return matrices


def waveforms(scheme):
    """(chips, all users' symbols)"""
    count = scheme.users * scheme.frame_symbols
    return scheme.transmit(np.eye(count).reshape(count, scheme.users, -1))[:, 0].T


def whole_system(scheme, taps, received, kept=slice(None)):
    """For one frame, the matrix from the symbols to the chips that are kept, and those chips."""
    matrices = channel_matrices(at_each_chip(taps, scheme.frame_chips)) @ waveforms(scheme)
    return np.vstack(matrices[:, kept]), received[:, kept].ravel()


def lmmse(h, y, n0, mean=0.0, variance=1.0):
    """Unbiased and extrinsic estimates, and their variances."""
    mean, variance = (np.broadcast_to(x, h.shape[1]) for x in (mean, variance))
    inverse = np.linalg.inv(h.conj().T @ h / n0 + np.diag(1 / variance))
    gain = 1 - inverse.diagonal().real / variance
    return mean + inverse @ h.conj().T @ (y - h @ mean) / n0 / gain, variance * (1 - gain) / gain


def propagated(h, y, n0, modulation, rows, passes, damping):
    """Expectation propagation with one variance for each of a grid's rows."""
    points, mean, variance = constellation(modulation), np.zeros(h.shape[1]), np.ones(h.shape[1])

    def by_row(values):
        return values.reshape(rows, -1).mean(axis=1).repeat(len(values) // rows)

    for _ in range(passes - 1):
        z, w = lmmse(h, y, n0, mean, variance)
        distances = abs(z[:, None] - points) ** 2
        w = np.maximum(w, by_row(distances.min(axis=1)))
        chances = special.softmax(-distances / w[:, None], axis=1)
        a = chances @ points
        slope = np.clip(by_row(np.sum(chances * abs(points - a[:, None]) ** 2, 1)) / w, 1e-3, 0.9)
        mean = damping * mean + (1 - damping) * (a - slope * z) / (1 - slope)
        variance = damping * variance + (1 - damping) * w * slope / (1 - slope)
    return lmmse(h, y, n0, mean, variance)


def raked(h, y, start, rows, sweeps):
    """For OTFS with QPSK. ``h`` takes the symbols, and ``start`` is the first estimate."""
    columns = len(start) // rows
    despread = np.fft.fft(np.eye(columns), norm="ortho")
    to_chips = (h.reshape(len(h), rows, columns) @ despread).swapaxes(0, 1)
    soft = start.reshape(rows, columns).copy()

    def decided(z):
        return despread.conj() @ (np.sign(z.real) + 1j * np.sign(z.imag)) / np.sqrt(2)

    chips = np.array([decided(row) for row in soft])
    for _ in range(sweeps):
        for m, g in enumerate(to_chips):
            rest = y - np.einsum("mtn,mn->t", to_chips, chips)
            soft[m] = despread @ (chips[m] + rest @ g.conj() / np.sum(abs(g) ** 2, axis=0))
            chips[m] = decided(soft[m])
    return soft.ravel()


@dataclass(frozen=True)
class Watching(mcbs.ChipReceiver):
    """Keeps what a receiver was given, and what it made of that."""

    inner: mcbs.ChipReceiver
    _seen: list = field(default_factory=list)

    def equalize_chips(self, frame, context):
        self._seen.append((frame, self.inner.equalize_chips(frame, context)))
        return self._seen[-1][1]


def watched(link, received, taps, n0):
    """The frame and the estimate of ``link.receive``."""
    watching = Watching(link.receiver)
    link.replace(receiver=watching).receive(received, taps, noise_variance=n0)
    return watching._seen[-1]
