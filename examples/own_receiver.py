"""A receiver of your own, in NumPy, beside the built-in ones."""

import numpy as np

import mcbs


class TruncatedZeroForcing(mcbs.Receiver):
    """Inverts each tone, but drops those that lie below the noise."""

    def __init__(self, threshold: float) -> None:
        self.threshold = threshold

    def equalize(self, model: mcbs.ToneModel, *, modulation: str = "qpsk") -> mcbs.Estimate:
        # The gain has an axis of blocks only where it changes within a frame.
        still = model.gain.ndim == 2
        gain = model.gain[:, None] if still else model.gain
        n0 = model.noise_variance[..., None] if still else model.noise_variance
        power = abs(gain) ** 2
        kept = power > self.threshold * n0
        inverse_power = np.divide(1, power, out=np.zeros_like(power), where=kept)
        share = kept.mean(axis=-1, keepdims=True).clip(min=1e-6)
        noise = (n0 * inverse_power).mean(axis=-1, keepdims=True)
        symbols = model.precoder.adjoint(model.y * gain.conj() * inverse_power)
        return mcbs.Estimate(symbols=symbols / share, variance=noise / share**2 + 1 / share - 1)


link = mcbs.Link(scheme=mcbs.MCBS(), channel=mcbs.Rayleigh(taps=8), receiver=mcbs.PerTone())
links = {
    "ZF": link.replace(receiver=mcbs.PerTone(criterion="zf")),
    "truncated ZF": link.replace(receiver=TruncatedZeroForcing(threshold=0.3)),
    "MMSE": link,
}
print(mcbs.simulate(links, ebn0_db=[4, 8, 12], rng=1))
