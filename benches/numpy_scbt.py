"""The bar to beat: the 2x2 SCBT-DS-CDMA downlink at chip level in vectorised NumPy.

16 users, blocks of 12 QPSK symbols and 4 zeros, the time-reversal code, scrambling, 4 equal
Rayleigh taps drawn for each frame, per-tone MMSE, all users detected. At this size every transform,
and the convolution, is fastest as a matrix product.
"""

import numpy as np
from scipy import linalg

from numpy_link import WALSH, fastest, gaussian

USERS, BLOCK, TONES, TAPS = 16, 12, 16, 4
DFT = linalg.dft(TONES, scale="sqrtn").astype(np.complex64)
RESPONSE = DFT[:TAPS] * np.float32(TONES**0.5)
#: The DFT of a block turned round about its last symbol.
REVERSED_DFT = DFT[(BLOCK - 1 - np.arange(TONES)) % TONES]
INVERSE = DFT.conj()[:, :BLOCK].copy()
#: The tap from each chip of a block to each sample; TAPS stands for none.
LAGS = np.arange(TONES) - np.arange(BLOCK)[:, None]
LAGS[(LAGS < 0) | (LAGS >= TAPS)] = TAPS


def qpsk(rng: np.random.Generator, *shape: int) -> tuple[np.ndarray, np.ndarray]:
    bits = np.unpackbits(np.frombuffer(rng.bytes(np.prod(shape) // 8), np.uint8)).reshape(shape)
    parts = bits.astype(np.float32)
    parts *= np.float32(-(2**0.5))
    parts += np.float32(0.5**0.5)
    return bits.view(bool), parts


def bit_errors(rng: np.random.Generator, frames: int, n0: float) -> int:
    bits, symbols = qpsk(rng, frames, USERS, 4 * BLOCK)
    code = qpsk(rng, frames, USERS, 2)[1].view(np.complex64)
    x = (WALSH @ symbols).view(np.complex64)
    x *= code
    sent = np.empty((frames, 2, USERS, 2 * BLOCK), np.complex64)  # slots, chips, both antennas
    sent[:, 0] = x
    np.conjugate(x[..., ::-1], out=sent[:, 1])
    sent[:, 1, :, :BLOCK] *= -1
    h = np.zeros((frames, 2, 2, TAPS + 1), np.complex64)  # rx, tx; with the power split
    h[..., :TAPS] = gaussian(rng, (frames, 2, 2, TAPS), 0.5 / TAPS)
    band = h[..., LAGS].reshape(frames, 2, 2 * BLOCK, TONES)
    y = gaussian(rng, (frames, 2, 2 * USERS, TONES), n0)
    y += sent.reshape(frames, 1, 2 * USERS, 2 * BLOCK) @ band
    first = (y[:, :, :USERS].reshape(-1, TONES) @ DFT).reshape(frames, 2, USERS, TONES)
    second = (y[:, :, USERS:].conj().reshape(-1, TONES) @ REVERSED_DFT).reshape(first.shape)
    gain = (h[..., :TAPS].reshape(-1, TAPS) @ RESPONSE).reshape(frames, 2, 2, 1, TONES)
    power = (gain.real**2 + gain.imag**2).sum(axis=(1, 2), keepdims=True)
    gain /= power + np.float32(n0 * TONES / BLOCK)
    z = np.empty((frames, USERS, 2, TONES), np.complex64)
    one = gain[:, :, 0].conj() * first + gain[:, :, 1] * second
    two = gain[:, :, 1].conj() * first - gain[:, :, 0] * second
    np.add(one[:, 0], one[:, 1], out=z[:, :, 0])
    np.add(two[:, 0], two[:, 1], out=z[:, :, 1])
    chips = (z.reshape(-1, TONES) @ INVERSE).reshape(frames, USERS, 2 * BLOCK)
    chips *= code.conj()
    return np.count_nonzero((WALSH @ chips.view(np.float32) < 0) != bits)


def measure(ebn0_db: float = 8.0, batches: int = 15) -> tuple[float, float]:
    """Median CPU microseconds a frame, and the BER without the receive antennas' array gain."""
    seconds, errors = fastest(bit_errors, 10 ** (-ebn0_db / 10), (64, 512), batches)
    return seconds * 1e6, errors / (USERS * BLOCK * 4)
