"""The optimum detector."""

import itertools
import math
from functools import partial
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from mcbs import _core
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, RealArray
from mcbs._support.part import Whole
from mcbs.dsp.constellations import Modulation, for_core
from mcbs.dsp.precoder import Precoder
from mcbs.errors import InputError
from mcbs.receivers.base import Problem, Receiver
from mcbs.receivers.tone.equalizers import ForwardFilter, MatchedFilter, require_small_block
from mcbs.receivers.tone.kernel import KernelReceiver, Outcome, core_arrays
from mcbs.signals.estimate import Estimate
from mcbs.signals.tone_model import ToneModel

# All as powers of two. At the limits a block takes a few seconds, or a few hundred megabytes.
_TREE_OPERATIONS = 30
_TRELLIS_BRANCHES = 22
_TRELLIS_SURVIVORS = 28
#: Up to this many branches a symbol, "auto" prefers Viterbi's fixed cost to a budget.
_EASY_TRELLIS = 12
#: Up to this many blocks, trying them all is cheaper than factoring.
_EASY_TREE = 4
#: A fraction of a second. Ctrl-C is seen only between calls of the core.
_WORK_IN_A_CALL = 4e9


class MaximumLikelihood(KernelReceiver):
    """The block of symbols that is nearest to what was received: ML, (16) in the MCBS-CDMA paper.

    The estimate's symbols are constellation points. It has no true soft output: its variance is
    that of a symbol whose neighbours are all known.

    Attributes:
        search: ``"tree"`` tries every block. ``"sphere"`` prunes the tree. ``"viterbi"`` is linear
            in the block's length, for zero-padded single-carrier blocks. All three are exact.
            ``"auto"`` picks one.
        node_budget: The nodes that a sphere search may visit for one block. Where they run out
            it gives the best block so far, and ``Estimate.cut_short`` and the results say so.

    >>> receiver = mcbs.MaximumLikelihood(search="viterbi")
    >>> link = mcbs.Link(scheme="cibs", channel=mcbs.Rayleigh(taps=3), receiver=receiver)
    >>> mcbs.simulate({"ML": link}, ebn0_db=8, rng=1)["ML"].ber.round(2)
    array([0.01])
    """

    kind = "ml"
    _decides: ClassVar[bool] = True

    search: Literal["auto", "tree", "sphere", "viterbi"] = "auto"
    node_budget: Annotated[Whole, Field(ge=1, le=limits.ANY)] = 100_000

    def chosen_search(self, problem: Problem) -> str:
        if self.search != "auto":
            return self.search
        if problem.bits * problem.precoder.block <= _EASY_TREE:
            return "tree"
        easy = problem.memory is not None and _branch_bits(problem) <= _EASY_TRELLIS
        return "viterbi" if easy else "sphere"

    def check_problem(self, problem: Problem) -> None:
        search, precoder, points = self.chosen_search(problem), problem.precoder, 1 << problem.bits
        if search == "sphere":
            require_small_block("the sphere search", precoder)
        elif search == "tree":
            leaves = problem.bits * precoder.block
            if leaves + math.log2(precoder.tones) > _TREE_OPERATIONS:
                raise InputError(
                    f"search = 'tree' would try {points}^{precoder.block} = {_about(leaves)} "
                    f"candidates for each block; lower block, or use search = 'sphere', 'viterbi' "
                    "(for single-carrier blocks) or the near-ML ExpectationPropagation ('ep')"
                )
        elif problem.memory is None:
            raise InputError(
                "search = 'viterbi' needs zero-padded single-carrier blocks whose padding covers "
                "the channel's memory, and CSI that is not noisy: CIBS without precoding, or MCBS "
                "with precoder = 'fft' and no tone interleaver (a ToneModel of your own needs its "
                "memory); otherwise use search = 'sphere'"
            )
        else:
            states = _branch_bits(problem) - problem.bits
            survivors = states + math.log2(precoder.block)
            if _branch_bits(problem) > _TRELLIS_BRANCHES or survivors > _TRELLIS_SURVIVORS:
                raise InputError(
                    f"search = 'viterbi' would keep {points}^{states // problem.bits} = "
                    f"{_about(states)} states for memory = {problem.memory}; use a shorter "
                    "channel, search = 'sphere' or the near-ML ExpectationPropagation ('ep')"
                )

    def error_filters(self) -> tuple[Receiver, ...]:
        return MatchedFilter(), ForwardFilter()

    def run_kernel(self, model: ToneModel, modulation: Modulation, counted: bool) -> Outcome:
        (frames, blocks, _), problem = model.y.shape, Problem.of(model, modulation)
        search = self.chosen_search(problem)
        per_call = max(1, int(_WORK_IN_A_CALL / self._work(problem._replace(blocks=1))))
        if counted or frames * blocks <= per_call:
            return self._search(search, model.piece(slice(None), slice(None)), modulation, counted)
        symbols = np.empty((frames, blocks, model.precoder.block), np.complex128)
        cut_short = np.empty((frames, blocks), bool) if search == "sphere" else None
        step = max(1, per_call // blocks)
        for frame, block in itertools.product(range(0, frames, step), range(0, blocks, per_call)):
            piece = slice(frame, frame + step), slice(block, block + per_call)
            outcome = self._search(search, model.piece(*piece), modulation, counted)
            symbols[piece] = outcome.symbols
            if cut_short is not None:
                cut_short[piece] = outcome.cut_short
        return outcome._replace(symbols=symbols, cut_short=cut_short)

    def _search(
        self, search: str, model: ToneModel, modulation: Modulation, counted: bool
    ) -> Outcome:
        (given, out), points = core_arrays(model, counted), for_core(modulation)
        if search == "tree":
            return Outcome(*out, _core.tree(given, points, out))
        if search == "viterbi":
            return Outcome(*out, _core.viterbi(given, points, model.memory or 0, out))
        cut_short = np.empty(model.y.shape[:2], bool)
        return Outcome(
            *out, _core.sphere(given, points, self.node_budget, out, cut_short), cut_short
        )

    def _estimate(self, model: ToneModel, outcome: Outcome) -> Estimate:
        channels = model.gain.copy(), model.noise_variance.copy(), model.precoder
        return Estimate(
            symbols=outcome.symbols.astype(model.y.dtype, copy=False),
            variance=partial(_lone_symbol_variance, *channels),
            cut_short=outcome.cut_short,
        )

    def _work(self, problem: Problem) -> float:
        search, block, points = (
            self.chosen_search(problem),
            problem.precoder.block,
            1 << problem.bits,
        )
        if search == "tree":
            steps = problem.precoder.tones << problem.bits * block
        elif search == "viterbi":
            steps = block << _branch_bits(problem)
        else:
            # A guess at the mean, which in truth depends on the noise.
            nodes = min(self.node_budget, block + (1 << min(problem.bits * block // 4, 62)))
            steps = nodes * (block + 4 * points) + block**3 // (3 * max(problem.blocks, 1))
        return super()._work(problem) + 60.0 * problem.blocks * steps


def _branch_bits(problem: Problem) -> int:
    """log2 of the branches in one step of the trellis."""
    return problem.bits * (1 + max(1, min(problem.memory or 0, problem.precoder.block - 1)))


def _about(log2: int) -> str:
    exponent, fraction = divmod(log2 * math.log10(2), 1)
    return f"{10**fraction:.1f}e{exponent:.0f}"


def _lone_symbol_variance(gain: ComplexArray, noise: RealArray, precoder: Precoder) -> RealArray:
    # The FFT's columns all have one shape, and its matrix can be too large to write out.
    flat = precoder.family == "fft"
    shares = np.full((precoder.tones, 1), 1 / precoder.tones) if flat else abs(precoder.matrix) ** 2
    energy = abs(gain.astype(np.complex128)) ** 2 @ shares
    with np.errstate(all="ignore"):
        variance: RealArray = np.where(energy > 0, np.minimum(noise / energy, 1e300), 1e300)
    return variance if gain.ndim == 3 else variance[:, None]
