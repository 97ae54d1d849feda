"""A user's parts, as they were written against the first release."""

import numpy as np

import mcbs


class Window:
    def __init__(self, width):
        self.width = width


class TwoRays(mcbs.Channel):
    def __init__(self, echo):
        self.echo, self.paths, self.window = echo, 2, Window(3)

    def draw(self, frames, *, tx=1, rng=None):
        phases = np.random.default_rng(rng).random((frames, 1, tx, self.paths))
        return np.exp(2j * np.pi * phases) * [1, self.echo]


class Inverting(mcbs.Receiver):
    def __init__(self):
        self.training, self.work = False, 3

    def detect(self, model):
        return model.precoder.adjoint(model.y / model.gain[:, None])

    def equalize(self, model, *, modulation="qpsk"):
        return mcbs.Estimate(symbols=self.detect(model), variance=1.0)


def links():
    link = mcbs.Link(
        scheme=mcbs.CIBS(spreading=4), channel=mcbs.Rayleigh(taps=3), receiver="block_dfe"
    )
    return {
        "built in": link,
        "coded": link.replace(scheme=mcbs.CIBS(spreading=2, blocks=8), code="turbo"),
        "on tones": link.replace(
            scheme=mcbs.MCCDMA(tones=16, guard=4, spreading=4), receiver="per_tone", csi="noisy"
        ),
        "own": link.replace(channel=TwoRays(0.5), receiver=Inverting()),
    }


def values():
    """One of each kind of thing that can be pickled."""
    rng = np.random.default_rng(1)
    theta = mcbs.Precoder.vandermonde(points=[1, 1j, -0.5, -1j], block=3)
    y, gain = rng.normal(size=(2, 2, 4)) + 0j, rng.normal(size=(2, 4)) + 0j
    model = mcbs.ToneModel(y=y, gain=gain, precoder=theta, noise_variance=0.1)
    parts = [
        mcbs.MCBS(precoder=theta),
        mcbs.CIBS(codes=[[0.6, 0.8j]], loading=[1, 0.5]),
        mcbs.ShiftOrthogonal(users=2),
        mcbs.DSCDMA(transmit="spreading"),
        mcbs.MCCDMA(transmit="czf", tx=2),
        mcbs.AWGN(rx=2),
        mcbs.Rayleigh(profile="lte_eva", chip_rate=4e6),
        mcbs.FixedChannel(taps=[1, 0.5j]),
        mcbs.SpatialChannel(speed_kmh=3),
        mcbs.PerTone(criterion="zf"),
        mcbs.BlockLinear(),
        mcbs.BlockDFE(),
        mcbs.MaximumLikelihood(search="tree"),
        mcbs.ExpectationPropagation(iterations=3),
        mcbs.LeastSquares(alpha=0.1),
        mcbs.RLS(forgetting=0.9),
        mcbs.Rake(combiner="mmse"),
        mcbs.ChipEqualizer(order=4),
        mcbs.Decorrelator(),
        mcbs.Despread(gain="power"),
        mcbs.NoisyCSI(variance=0.2),
        mcbs.Turbo(rate="3/4"),
        mcbs.UmtsTurbo(k=40),
        mcbs.Stop(precision=0.3),
        mcbs.Precoder.dct(tones=8, block=6),
        links()["coded"],
        links()["built in"].matched_filter_bound(),
        mcbs.Reading(1.0, 0.5, 2.0),
        mcbs.complexity.formula("zf_pt_le"),
    ]
    return {
        "parts": parts,
        "model": model,
        "estimates": [r.equalize(model) for r in (mcbs.PerTone(), mcbs.MaximumLikelihood())],
        "errors": [mcbs.InputError("bad"), mcbs.GuardWarning("short")],
    }
