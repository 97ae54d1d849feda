"""A near-ML detector whose cost is a few transforms."""

from typing import Annotated

from pydantic import Field

from mcbs import _core
from mcbs._support.part import Number, Whole
from mcbs.dsp.constellations import Modulation, bits_per_symbol, for_core
from mcbs.errors import InputError
from mcbs.receivers.base import Problem
from mcbs.receivers.tone.equalizers import require_orthonormal
from mcbs.receivers.tone.kernel import KernelReceiver, Outcome, core_arrays
from mcbs.signals.tone_model import ToneModel


class ExpectationPropagation(KernelReceiver):
    """Expectation propagation (VAMP): near ML on long blocks, with soft output.

    Each iteration cancels what is known of the symbols, equalizes tone by tone, and sharpens the
    result with the constellation. That takes two transforms. The precoder must be orthonormal, and
    spread each symbol over the tones. With 64-QAM and 256-QAM a few blocks settle on a wrong
    answer, so at low error rates BlockDFE does better.

    Attributes:
        iterations: By default 10 for BPSK and QPSK, and 20 for the larger constellations.
        damping: The weight that the old belief keeps; by default 0.3 and 0.5 likewise.
    """

    kind = "ep"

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

    def run_kernel(self, model: ToneModel, modulation: Modulation, counted: bool) -> Outcome:
        given, out = core_arrays(model, counted, "block")
        points, schedule = for_core(modulation), self._schedule(bits_per_symbol(modulation))
        return Outcome(*out, _core.expectation_propagation(given, points, *schedule, out))

    def _work(self, problem: Problem) -> float:
        precoder = problem.precoder
        per_tone = 200 if not precoder.is_dense else 16 * precoder.block
        return problem.blocks * self._schedule(problem.bits)[0] * precoder.tones * per_tone
