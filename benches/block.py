"""The MMSE block equalizers at B = 224, set-up and 16 blocks, against LAPACK."""

from functools import partial
from typing import Any

from timing import at_least, cpu_seconds, fresh, in_turns, show

TONES, BLOCK, BLOCKS, FRAMES, N0 = 256, 224, 16, 128, 0.08


def inputs() -> tuple[Any, Any]:
    import numpy as np

    rng = np.random.default_rng(1)
    y, taps = (
        rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]
        for shape in [(FRAMES, BLOCKS, TONES), (FRAMES, 17)]
    )
    return y, np.fft.fft(taps / 34**0.5, TONES)


def lapack(y: Any, gain: Any, feedback: bool) -> Any:
    """With ``feedback``, only up to the loop of decisions, which is taken to be free."""
    import numpy as np
    from numpy.lib.stride_tricks import sliding_window_view
    from scipy import fft
    from scipy.linalg import blas, lapack

    power = np.pad(gain.real**2 + gain.imag**2, [(0, 0), (0, 1)])
    half = fft.dct(power, type=1) / (2 * TONES)
    mirrored = np.concatenate([half[:, TONES:0:-1], half, half[:, -2::-1]], axis=1)
    # The Gram matrix is Toeplitz plus Hankel, and each is a view of that one transform.
    windows = sliding_window_view(mirrored, BLOCK, axis=1)
    toeplitz, hankel = windows[:, TONES : TONES - BLOCK : -1], windows[:, TONES + 1 :][:, :BLOCK]
    matched = (y * gain.conj()[:, None]).view(np.float32).reshape(FRAMES, BLOCKS, TONES, 2)
    sides = fft.idct(matched.transpose(0, 1, 3, 2), norm="ortho")[..., :BLOCK]
    sides = np.ascontiguousarray(sides).reshape(FRAMES, 2 * BLOCKS, BLOCK)
    gram = np.empty((BLOCK, BLOCK), np.float32)
    for frame, side in enumerate(sides):
        np.add(toeplitz[frame], hankel[frame], out=gram)
        gram.ravel()[:: BLOCK + 1] += N0
        factor, _ = lapack.spotrf(gram.T, lower=1, clean=0, overwrite_a=1)
        if feedback:
            blas.strsm(1, factor, side.T, lower=1, overwrite_b=1)
        else:
            lapack.spotrs(factor, side.T, lower=1, overwrite_b=1)
    return sides.reshape(FRAMES, BLOCKS, 2, BLOCK)


def ours(y: Any, gain: Any, feedback: bool) -> Any:
    import mcbs

    precoder = mcbs.Precoder.dct(tones=TONES, block=BLOCK)
    model = mcbs.ToneModel(y=y, gain=gain, precoder=precoder, noise_variance=N0)
    return (mcbs.BlockDFE() if feedback else mcbs.BlockLinear()).equalize(model)


def microseconds(side: Any, feedback: bool) -> float:
    from numpy_link import keep_heap

    keep_heap()
    return cpu_seconds(partial(side, *inputs(), feedback), 9) / FRAMES * 1e6


def disagreement() -> float:
    """Between the two linear equalizers, once ours has its bias back."""
    estimate, theirs = ours(*inputs(), False), lapack(*inputs(), False)
    biased = estimate.symbols / (1 + estimate.variance)
    return float(abs(biased - theirs[:, :, 0] - 1j * theirs[:, :, 1]).max())


def main() -> bool:
    met = (difference := fresh(disagreement)) < 1e-3
    print(f"  the two sides' symbols differ by at most {difference:.0e}")
    for name, feedback, target in ("linear", False, 8), ("DFE", True, 1.5):
        pairs = in_turns(*(partial(microseconds, side, feedback) for side in (lapack, ours)))
        show(f"{name}: LAPACK, µs", [theirs for theirs, _ in pairs])
        show(f"{name}: mcbs, µs", [own for _, own in pairs])
        met &= at_least("ratio", [theirs / own for theirs, own in pairs], target)
    return met
