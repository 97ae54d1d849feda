"""The bar to beat: the MCBS-CDMA downlink at chip level in tuned NumPy.

16 users, 224 QPSK symbols on 256 tones, a 32-chip prefix, 17 equal Rayleigh taps drawn for each
frame, per-tone MMSE, all users detected.
"""

import ctypes
import platform
import time
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray
from scipy import fft, linalg

TONES, BLOCK, GUARD, USERS, TAPS = 256, 224, 32, 16, 17
M_TRIM_THRESHOLD, M_MMAP_MAX = -1, -4
CHIPS = USERS * (TONES + GUARD)
WALSH = (linalg.hadamard(USERS) / USERS**0.5).astype(np.float32)


def gaussian(rng: np.random.Generator, shape: tuple[int, ...], variance: float) -> NDArray:
    z = rng.standard_normal((*shape, 2), dtype=np.float32)
    z *= np.float32((variance / 2) ** 0.5)
    return z.view(np.complex64)[..., 0]


def convolve(x: NDArray, h: NDArray, width: int = 16) -> NDArray:
    """Linear convolution as two banded matrix products, which beats np.convolve here."""
    padded = np.zeros((len(h), 3 * width), h.dtype)
    padded[:, width : width + TAPS] = h
    step = padded.itemsize
    band = as_strided(
        padded[:, width:], (len(h), width, 2 * width), (padded.strides[0], -step, step)
    ).copy()
    x = x.reshape(len(h), -1, width)
    y = x @ band[:, :, :width]
    y[:, 1:] += x[:, :-1] @ band[:, :, width:]
    return y.reshape(len(h), CHIPS)


def bit_errors(rng: np.random.Generator, frames: int, n0: float) -> int:
    bits = np.unpackbits(np.frombuffer(rng.bytes(frames * USERS * BLOCK // 4), np.uint8))
    bits = bits.reshape(frames, USERS, 2 * BLOCK)
    symbols = bits.astype(np.float32)
    symbols *= np.float32(-(2**0.5))
    symbols += np.float32(0.5**0.5)
    x = fft.dct((WALSH @ symbols).reshape(frames, USERS, BLOCK, 2), n=TONES, axis=2, norm="ortho")
    x = fft.ifft(x.reshape(frames, USERS, -1).view(np.complex64), norm="ortho", overwrite_x=True)
    h = gaussian(rng, (frames, TAPS), 1 / TAPS)
    y = gaussian(rng, (frames, CHIPS), n0)
    y += convolve(np.concatenate((x[..., -GUARD:], x), -1), h)
    y = fft.fft(y.reshape(frames, USERS, -1)[..., GUARD:], norm="ortho")
    gain = fft.fft(h, TONES)
    y *= (gain.conj() / (gain.real**2 + gain.imag**2 + np.float32(n0)))[:, None]
    z = fft.idct(
        y.view(np.float32).reshape(frames, USERS, TONES, 2), axis=2, norm="ortho", overwrite_x=True
    )
    return np.count_nonzero(
        (WALSH @ z.reshape(frames, USERS, -1)[..., : 2 * BLOCK] < 0) != bits.view(bool)
    )


def measure(ebn0_db: float = 8.0, batches: int = 15) -> tuple[float, float]:
    """Median CPU nanoseconds a chip, and the BER."""
    seconds, errors = fastest(bit_errors, 0.5 * 10 ** (-ebn0_db / 10), (8, 64), batches)
    return seconds / CHIPS * 1e9, errors / (USERS * BLOCK * 2)


def fastest(
    run: Callable[[np.random.Generator, int, float], int],
    n0: float,
    sizes: tuple[int, ...],
    batches: int,
) -> tuple[float, float]:
    """A frame's median CPU seconds at the best of these batch sizes, and its mean errors."""
    keep_heap()
    rng, medians, errors, total = np.random.Generator(np.random.SFC64(1)), [], 0, 0
    for frames in sizes:
        times = []
        for _ in range(batches * max(sizes) // frames):
            start = time.process_time()
            errors += run(rng, frames, n0)
            times.append((time.process_time() - start) / frames)
            total += frames
        medians.append(float(np.median(times)))
    return min(medians), errors / total


def keep_heap() -> None:
    """Keep freed arrays in the heap, so that NumPy pays for no page faults."""
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL("libc.so.6")
        libc.mallopt(M_MMAP_MAX, 0)
        libc.mallopt(M_TRIM_THRESHOLD, 2**31 - 1)
