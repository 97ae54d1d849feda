"""What a constellation can carry through white noise, when its points are equally likely."""

import numpy as np

from mcbs.dsp.constellations import Modulation
from mcbs.dsp.modem import constellation
from mcbs.errors import at_most


def capacity(esn0: float, modulation: Modulation) -> float:
    """The mutual information in bits a symbol, by Gauss-Hermite quadrature over the noise."""
    from scipy import special

    points, axes = np.asarray(constellation(modulation)), 1
    levels = np.unique(points.real.round(12))
    grid = np.add.outer(levels, 1j * levels).ravel()
    if len(grid) == len(points) and np.allclose(np.sort(points.round(12)), grid):
        points, axes = levels + 0j, 2
    at_most("Shannon's limit would sum over {} points", len(points), 256, "use square QAM")
    noise, weights = special.roots_hermite(32 if points.imag.any() else 96)
    if points.imag.any():
        noise, weights = np.add.outer(noise, 1j * noise).ravel(), np.outer(weights, weights).ravel()
    doubt = np.zeros(())
    for sent in points:
        offsets = np.sqrt(esn0) * (sent - points[:, None])
        doubt = (
            doubt + special.logsumexp(abs(noise) ** 2 - abs(offsets + noise) ** 2, axis=0) @ weights
        )
    return float(axes * (np.log2(len(points)) - doubt / len(points) / weights.sum() / np.log(2)))
