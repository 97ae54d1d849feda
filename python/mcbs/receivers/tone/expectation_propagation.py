"""A near-ML detector whose cost is a few transforms."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from mcbs import _core
from mcbs._support.arrays import RealArray
from mcbs._support.part import Number, Whole
from mcbs.dsp.constellations import Modulation, bits_per_symbol, for_core
from mcbs.errors import InputError
from mcbs.receivers.base import Problem, Receiver
from mcbs.receivers.tone.equalizers import (
    BlockLinear,
    ForwardFilter,
    MatchedFilter,
    PerTone,
    require_orthonormal,
)
from mcbs.receivers.tone.kernel import KernelReceiver, Outcome, core_arrays
from mcbs.signals.tone_model import ToneModel

#: Up to this many symbols a block, or from this many bits a symbol, a linear equalizer stands by.
_SHORT_BLOCK, _DENSE_BITS = 64, 3
#: Above this block that is the per-tone one, since the exact one would cost far more than all else.
_EXACT_BLOCK = 1024


class ExpectationPropagation(KernelReceiver):
    """Expectation propagation (VAMP): close to ML on long blocks, with soft output.

    Each iteration cancels what is known of the symbols, equalizes each subcarrier, and sharpens the
    result with the constellation. That takes two transforms. The precoder must be orthonormal, and
    spread each symbol over the subcarriers. On short blocks or dense constellations the iteration
    now and then fails as a whole. There a block keeps its decisions only if they lie nearer to what
    was received than those of the linear MMSE equalizer.

    Attributes:
        iterations: By default 10 for BPSK and QPSK, and 20 for the larger constellations.
        damping: The weight that the old belief keeps; by default 0.3 and 0.5 likewise.

    >>> receiver = mcbs.ExpectationPropagation(iterations=5)
    >>> link = mcbs.Link(scheme="sc_fde", channel=mcbs.Rayleigh(taps=8), receiver=receiver)
    >>> mcbs.simulate({"EP": link}, ebn0_db=5, rng=1)["EP"].ber.round(2)
    array([0.02])
    """

    kind = "ep"
    takes_priors: ClassVar[bool] = True  # type: ignore[misc]
    _decides: ClassVar[bool] = True

    iterations: Annotated[Whole, Field(ge=1, le=1000)] | None = None
    damping: Annotated[Number, Field(ge=0, lt=1)] | None = None

    def _schedule(self, bits: int) -> tuple[int, float]:
        iterations, damping = (10, 0.3) if bits <= 2 else (20, 0.5)
        return self.iterations or iterations, damping if self.damping is None else self.damping

    def check_problem(self, problem: Problem) -> None:
        precoder = problem.precoder
        require_orthonormal("ExpectationPropagation", precoder)
        # One variance for the whole block holds only if every symbol sees most of the channel.
        if precoder.tones_per_symbol < max(min(precoder.tones, 1.2), precoder.tones / 16):
            raise InputError(
                "ExpectationPropagation needs a precoder that spreads over the tones, and this one "
                f"puts a symbol on {precoder.tones_per_symbol:.3g} of {precoder.tones}; "
                "use the DCT or FFT precoder, or PerTone"
            )

    def error_filters(self) -> tuple[Receiver, ...]:
        return MatchedFilter(), ForwardFilter(), BlockLinear()

    def run_kernel(self, model: ToneModel, modulation: Modulation, counted: bool) -> Outcome:
        return self._run(model, modulation, np.empty(0), counted)

    def with_priors(self, model: ToneModel, modulation: Modulation, priors: RealArray) -> Outcome:
        return self._run(model, modulation, priors, counted=False)

    def _run(
        self, model: ToneModel, modulation: Modulation, priors: RealArray, counted: bool
    ) -> Outcome:
        given, out = core_arrays(model, counted, "block")
        points, schedule = for_core(modulation), self._schedule(bits_per_symbol(modulation))
        known = priors.view(np.uint8)
        own = Outcome(*out, _core.expectation_propagation(given, points, known, *schedule, out))
        if not (linear := _standby(Problem.of(model, modulation))):
            return own
        if priors.size:
            other = linear.with_priors(model, modulation, priors)
        else:
            other = linear.with_variances(model, modulation, counted)
        distances = [np.empty_like(own.variance) for _ in range(2)]
        counts = [own.counts, other.counts]
        for outcome, distance in zip((own, other), distances, strict=True):
            counts.append(_core.distance(given, points, (outcome.symbols, distance)))
        nearer = distances[1] < distances[0]
        np.copyto(own.symbols, other.symbols, where=nearer)
        variance = np.where(nearer, other.variance, own.variance)
        return Outcome(own.symbols, variance, np.sum(counts, axis=0).tolist())

    def _work(self, problem: Problem) -> float:
        precoder = problem.precoder
        per_tone = 200 if not precoder.is_dense else 16 * precoder.block
        return problem.blocks * self._schedule(problem.bits)[0] * precoder.tones * per_tone


def _standby(problem: Problem) -> BlockLinear | PerTone | None:
    block = problem.precoder.block
    if block > _SHORT_BLOCK and problem.bits < _DENSE_BITS:
        return None
    # With a square Θ the two are the same.
    return BlockLinear() if block < problem.precoder.tones and block <= _EXACT_BLOCK else PerTone()
