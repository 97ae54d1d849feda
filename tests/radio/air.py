"""What happens between two radios, in SciPy."""

import numpy as np
from scipy import signal


def played(path):
    return np.fromfile(path.with_suffix(".sigmf-data"), "<c8").astype(complex)


def captured(
    x,
    snr_db,
    *,
    offset=0.021,
    echoes=(1, 0, 0, 0, 0, 0.4j, 0, -0.2),
    up=1,
    down=1,
    lead=3001,
    rng=1,
):
    """At 4·up/down samples a chip. ``offset`` is in cycles a chip, and the SNR that of a chip."""
    rng, power = np.random.default_rng(rng), np.mean(abs(x[abs(x) > 1e-3]) ** 2)
    y = np.pad(np.convolve(x, echoes / np.linalg.norm(echoes)), lead)
    y = signal.resample_poly(y * np.exp(2j * np.pi * offset / 4 * np.arange(len(y))), up, down)
    n0 = power * 4 * up / down * 10 ** (-snr_db / 10)
    return y + rng.normal(0, np.sqrt(n0 / 2), 2 * len(y)).view(complex) + (0.3 - 0.2j) * power**0.5


def as_type(y, name):
    parts = y.view(float) / abs(y.view(float)).max()
    dtype = np.dtype(f"<{name[1]}{int(name[2:]) // 8}")
    if dtype.kind == "f":
        return parts.astype(dtype)
    half = 2.0 ** (8 * dtype.itemsize - 1)
    return np.round(parts * (half - 1) + (half - 0.5) * (dtype.kind == "u")).astype(dtype)
