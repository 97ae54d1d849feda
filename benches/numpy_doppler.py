"""The bar to beat in a moving channel: banded LMMSE for zero-padded OTFS in tuned NumPy.

Block 60, guard 4, 16 blocks, 3 taps that change with every chip, complex64. The clock covers the
way from received blocks and true taps to unbiased symbols and their variances. Every time block of
every frame is one lane on the last axis, so the loops over rows work on long vectors.
"""

import time

import numpy as np
from scipy import linalg

from numpy_link import keep_heap

BLOCK, GUARD, BLOCKS, POWERS, SHIFT = 60, 4, 16, (0.9021, 0.0778, 0.0201), 1853 / 960e3
PERIOD = BLOCK + GUARD
DFT = linalg.dft(BLOCKS, "sqrtn").astype(np.complex64)


def equalize(y: np.ndarray, h: np.ndarray, n0: float) -> tuple[np.ndarray, np.ndarray]:
    """y is (row, lane) and h (tap, row, lane), with lane = frame * BLOCKS + block."""
    lanes = y.shape[1]
    # Row m: conj(L[m + 1, m]), conj(L[m + 2, m]), 1 / D[m], and the forward solution over D[m].
    l1, l2, inverse, x = np.empty((4, BLOCK, lanes), np.complex64)
    zero = np.zeros(lanes, np.complex64)
    u1 = u2 = u2_old = f = f_old = c1 = c2 = c2_old = zero  # p = L, u = L D, c = conj(L)
    p1 = p2 = p2_old = zero
    for m in range(BLOCK):
        g0, g1, g2 = h[0, m], h[1, m + 1], h[2, m + 2]
        k0, k1, k2 = g0.conj(), g1.conj(), g2.conj()
        pivot = g0 * k0 + g1 * k1 + g2 * k2 - u1 * c1 - u2_old * c2_old
        inverse[m] = 1 / (pivot.real + n0)
        f, f_old = k0 * y[m] + k1 * y[m + 1] + k2 * y[m + 2] - p1 * f - p2_old * f_old, f
        u1 = h[0, m + 1].conj() * g1 + h[1, m + 2].conj() * g2 - u2 * c1 if m < BLOCK - 1 else zero
        u2, u2_old = h[0, m + 2].conj() * g2 if m < BLOCK - 2 else zero, u2
        p1, p2, p2_old = u1 * inverse[m], u2 * inverse[m], p2
        c1, c2, c2_old = np.conjugate(p1, out=l1[m]), np.conjugate(p2, out=l2[m]), c2
        np.multiply(f, inverse[m], out=x[m])
    x1 = x2 = z11 = z22 = z12 = zero
    for m in range(BLOCK - 1, -1, -1):  # back substitution, and Takahashi's recursion
        c1, c2 = l1[m], l2[m]
        x[m] -= c1 * x1 + c2 * x2
        z01, z02 = c1 * z11 + c2 * z12.conj(), c1 * z12 + c2 * z22
        inverse[m].real += (c1.conj() * z01 + c2.conj() * z02).real
        x1, x2, z11, z22, z12 = x[m], x1, inverse[m], z11, -z01
    error = (inverse.reshape(-1, BLOCKS) @ np.full(BLOCKS, n0 / BLOCKS, np.complex64)).real
    gain = 1 / (1 - error)
    z = x.reshape(-1, BLOCKS) @ DFT
    z *= gain[:, None]
    return z.reshape(BLOCK, -1, BLOCKS), (error * gain).reshape(BLOCK, -1)


def draw(rng: np.random.Generator, frames: int, n0: float) -> tuple[np.ndarray, ...]:
    """QPSK symbols (row, frame, Doppler bin), the received blocks, and the taps."""

    def gaussian(*shape: int) -> np.ndarray:
        return rng.standard_normal((*shape, 2)).view(complex)[..., 0] * 0.5**0.5

    shifts = SHIFT * np.cos(np.pi * (np.arange(24) + 0.5) / 24)
    phasors = np.exp(2j * np.pi * np.outer(shifts, np.arange(BLOCKS * PERIOD))) / 24**0.5
    h = np.array([p**0.5 * gaussian(frames, 24) @ phasors for p in POWERS])
    h = h.reshape(3, -1, PERIOD).swapaxes(1, 2).astype(np.complex64, order="C")
    sent = rng.choice([-(0.5**0.5), 0.5**0.5], (BLOCK, frames, 2 * BLOCKS)).view(complex)
    chips, y = (sent @ DFT.conj()).reshape(BLOCK, -1), n0**0.5 * gaussian(*h.shape[1:])
    for lag in range(3):
        y[lag : lag + BLOCK] += h[lag, lag : lag + BLOCK] * chips
    return sent, y.astype(np.complex64), h


def measure(ebn0_db: float = 10.0, repeats: int = 9) -> tuple[float, float]:
    """Median CPU microseconds a frame at the best of several batch sizes, and the BER."""
    keep_heap()
    rng, n0 = np.random.default_rng(1), 0.5 * 10 ** (-ebn0_db / 10)
    medians, wrong = [], []
    for frames in (128, 256, 512, 1024):
        sent, y, h = draw(rng, frames, n0)
        times = []
        for _ in range(repeats):
            start = time.process_time()
            z, _ = equalize(y, h, n0)
            times.append((time.process_time() - start) / frames)
        medians.append(float(np.median(times)))
        wrong.append((z.view(np.float32) * sent.view(float) < 0).ravel())
    return min(medians) * 1e6, np.concatenate(wrong).mean()
