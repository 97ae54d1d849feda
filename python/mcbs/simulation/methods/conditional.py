"""Frames without noise. Given the channel and the symbols, a linear receiver's output is Gaussian,
so each bit has an exact error probability."""

import numpy as np

from mcbs import _core
from mcbs._support.arrays import ComplexArray, trusted_values
from mcbs._support.overrides import is_built_in
from mcbs.dsp.constellations import for_core
from mcbs.errors import InputError
from mcbs.link import Link
from mcbs.results.intervals import Expected
from mcbs.signals.estimate import Estimate
from mcbs.signals.tone_model import ToneModel
from mcbs.simulation.methods import filters
from mcbs.simulation.methods.frames import Data, Keys, Outcome


def obstacle(link: Link) -> str | None:
    """Why the method does not apply, if it does not."""
    if reason := filters.obstacle(link):
        return reason
    if not link.receiver.is_linear():
        return f"{type(link.receiver).__name__} is not known to be linear"
    if not isinstance(for_core(link.modulation), int):
        return "only BPSK, 8-PSK and square QAM have a closed form for each bit"
    if _probes(link) and filters.too_large(link):
        return f"the matrix of {type(link.receiver).__name__} would be too large"
    return None


def _probes(link: Link) -> bool:
    return link.receiver.noise_equalizer() is None


def cost(link: Link) -> float:
    """Beyond that of a frame with noise, in samples of a simulation."""
    return filters.cost(link) if _probes(link) else 0.0


def run(link: Link, taps: ComplexArray, variance: float, rng: np.random.Generator) -> Outcome:
    chain, layout = link.chain, link.layout
    with trusted_values():
        bits = Data.drawn(chain, len(taps), Keys.drawn(rng).data, codes=False).bits
        sent = chain.mapper.symbols("bits", bits, np.complex64)
        model = filters.noiseless(link, sent, taps, variance)
        equalize = link.receiver.noise_equalizer()
        found = equalize(model) if equalize else _probed(link, model)
        mean, noise = (
            np.ascontiguousarray(layout.from_blocks(x)) for x in (found.symbols, found.variance)
        )
    errors = np.empty(bits.shape[:2])
    _core.expected_bit_errors(sent, mean, noise, for_core(link.modulation), errors)
    return Outcome(np.zeros(errors.shape, np.int64), None, Expected(errors, None, 1.0))


def _probed(link: Link, model: ToneModel) -> Estimate:
    """The output, with the variance of the noise in it."""
    mean = link.receiver.checked_estimate(model, link.modulation).symbols.astype(np.complex64)
    outputs, y = filters.by_channel(mean, model), filters.by_channel(model.y, model)
    noise = np.empty(outputs.shape, np.float32)
    for some, matrices in filters.rows(link.receiver, link, model):
        energies = filters.energies(matrices)
        noise[some] = np.minimum(energies * model.noise_variance.flat[0], 1e30)
        if not is_built_in(type(link.receiver)):
            rounding = 1e-4 * np.sqrt(energies) * np.linalg.norm(y[some], axis=-1, keepdims=True)
            if np.any(abs(y[some] @ matrices - outputs[some]) > rounding):
                raise InputError(
                    f"{type(link.receiver).__name__}.is_linear() is True, but its estimate of a "
                    "block is not the sum of those of its tones; let it return False"
                )
    return Estimate(symbols=mean, variance=noise.reshape(mean.shape))
