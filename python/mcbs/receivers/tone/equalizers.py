"""The linear and decision-feedback equalizers of the tone model."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar, Literal

import numpy as np

from mcbs import _core
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, RealArray, scanning
from mcbs.dsp.constellations import Modulation, for_core
from mcbs.dsp.precoder import Precoder
from mcbs.errors import InputError
from mcbs.receivers.base import Problem, Receiver
from mcbs.receivers.tone.kernel import KernelReceiver, Outcome, core_arrays
from mcbs.signals.estimate import Estimate
from mcbs.signals.tone_model import ToneModel


def require_orthonormal(name: str, precoder: Precoder) -> None:
    if not precoder.orthonormal:
        raise InputError(
            f"{name} needs a precoder with orthonormal columns, and this one's ΘᴴΘ is off "
            f"the identity by {precoder.gram_error:.2g}; use BlockLinear or BlockDFE or, for "
            "CIBS with precoder = 'ifft' and a loading, PerTone(overlap_add=True). A "
            "scheme of your own needs a front_end to drop a prefix"
        )


def require_small_block(name: str, precoder: Precoder) -> None:
    if precoder.block > limits.MATRIX_SIDE:
        raise InputError(
            f"block = {precoder.block} is above {name}'s limit of {limits.MATRIX_SIDE}; "
            "lower it or use PerTone"
        )


def _cheap_variance(model: ToneModel) -> bool:
    """Whether working it out later, from a copy of the gains, would cost more than it does now."""
    return model.gain.ndim == 3 and model.precoder.family == "walsh"


class PerTone(KernelReceiver):
    """The one-tap frequency-domain equalizer: PT-LE, (24)-(26) in the MCBS-CDMA paper.

    It weights each subcarrier (tone), and then undoes the precoder with Θᴴ.

    Attributes:
        criterion: The tap is conj(gain) divided by ``|gain|² + N0·tones/block`` (``"mmse"``),
            ``|gain|²`` (``"zf"``), 1 (``"mrc"``) or ``|gain|`` (``"egc"``). On a null it is 0.
        overlap_add: Fold zero padding onto its block first, as in (10) of the CIBS paper. The FFT
            is then of ``block`` tones, but a null on them loses the block.

    >>> receiver = mcbs.PerTone(criterion="zf")
    >>> link = mcbs.Link(scheme="ofdm", channel=mcbs.Rayleigh(taps=4), receiver=receiver)
    >>> mcbs.simulate(link, ebn0_db=5, rng=1)["PerTone"].ber.round(2)
    array([0.06])
    """

    kind = "per_tone"
    takes_priors: ClassVar[bool] = True  # type: ignore[misc]

    criterion: Literal["mmse", "zf", "mrc", "egc"] = "mmse"
    overlap_add: bool = False

    def _folds(self) -> bool:
        return self.overlap_add

    def check_problem(self, problem: Problem) -> None:
        require_orthonormal("PerTone", problem.precoder)

    def is_linear(self) -> bool:
        return True

    def noise_equalizer(self) -> Callable[[ToneModel], Estimate]:
        def equalize(model: ToneModel) -> Estimate:
            given, out = core_arrays(model, counted=False, variance="symbol")
            _core.per_tone_with_noise_variance(given, self.criterion, out)
            return Estimate(symbols=out[0], variance=out[1])

        return equalize

    def run_kernel(self, model: ToneModel, modulation: Modulation, counted: bool) -> Outcome:
        given, out = core_arrays(model, counted, "symbol" if _cheap_variance(model) else "none")
        return Outcome(*out, _core.per_tone(given, self.criterion, out))

    def with_variances(self, model: ToneModel, modulation: Modulation, counted: bool) -> Outcome:
        given, out = core_arrays(model, counted, "symbol")
        return Outcome(*out, _core.per_tone(given, self.criterion, out))

    def _estimate(self, model: ToneModel, outcome: Outcome) -> Estimate:
        if _cheap_variance(model):
            return super()._estimate(model, outcome)
        # Hard decisions need no variances, and those would add a quarter to the time.
        # A user may change the gains in the meantime; a simulation does not.
        gain = model.gain.copy() if scanning() else model.gain
        channels = gain, model.noise_variance.copy(), model.precoder
        return Estimate(symbols=outcome.symbols, variance=partial(self._variance, *channels))

    def _variance(self, gain: ComplexArray, noise: RealArray, precoder: Precoder) -> RealArray:
        y = np.zeros_like(gain if gain.ndim == 3 else gain[:, None])
        model = ToneModel(y=y, gain=gain, precoder=precoder, noise_variance=noise)
        given, out = core_arrays(model, counted=False, variance="symbol")
        _core.per_tone(given, self.criterion, out)
        return out[1]


class _BlockEqualizer(KernelReceiver):
    criterion: Literal["mmse", "zf"] = "mmse"

    def check_problem(self, problem: Problem) -> None:
        require_small_block(type(self).__name__, problem.precoder)

    def _work(self, problem: Problem) -> float:
        return super()._work(problem) + problem.precoder.block**3


class BlockLinear(_BlockEqualizer):
    """The linear equalizer of a whole block: BLE, (17) and (18) in the MCBS-CDMA paper.

    Attributes:
        criterion: ``"mmse"`` or ``"zf"``.

    >>> receiver = mcbs.BlockLinear(criterion="zf")
    >>> link = mcbs.Link(scheme="cibs", channel=mcbs.Rayleigh(taps=4), receiver=receiver)
    >>> mcbs.simulate(link, ebn0_db=10, rng=1)["BlockLinear"].ber.round(2)
    array([0.01])
    """

    kind = "block_linear"
    takes_priors: ClassVar[bool] = True  # type: ignore[misc]

    def is_linear(self) -> bool:
        return True

    def noise_equalizer(self) -> Callable[[ToneModel], Estimate] | None:
        # Zero forcing leaves nothing but noise.
        return self.equalize if self.criterion == "zf" else None

    def run_kernel(self, model: ToneModel, modulation: Modulation, counted: bool) -> Outcome:
        given, out = core_arrays(model, counted, "symbol")
        return Outcome(*out, _core.block_linear(given, self.criterion, out))


class BlockDFE(_BlockEqualizer):
    """The block decision-feedback equalizer: BDFE, (19)-(23) in the MCBS-CDMA paper.

    It decides the last symbol first, and subtracts the ISI of its own decisions, right or wrong.
    The estimate is what the slicer sees. Its variance assumes that the decisions fed back were
    right.

    Attributes:
        criterion: ``"mmse"`` or ``"zf"``.

    >>> link = mcbs.Link(scheme="cibs", channel=mcbs.Rayleigh(taps=4), receiver=mcbs.BlockDFE())
    >>> mcbs.simulate(link, ebn0_db=5, rng=1)["BlockDFE"].ber.round(2)
    array([0.04])
    """

    kind = "block_dfe"
    _decides: ClassVar[bool] = True

    def run_kernel(self, model: ToneModel, modulation: Modulation, counted: bool) -> Outcome:
        given, out = core_arrays(model, counted, "symbol")
        return Outcome(*out, _core.block_dfe(given, self.criterion, for_core(modulation), out))

    def error_filters(self) -> tuple[Receiver, ...]:
        return (ForwardFilter(criterion=self.criterion),)


class ForwardFilter(_BlockEqualizer):
    """The DFE without its feedback. A block's first error is this filter's."""

    def run_kernel(self, model: ToneModel, modulation: Modulation, counted: bool) -> Outcome:
        (given, out), nothing_fed_back = core_arrays(model, counted, "symbol"), np.zeros(2, complex)
        return Outcome(*out, _core.block_dfe(given, self.criterion, nothing_fed_back, out))


class MatchedFilter(KernelReceiver):
    """What a detector sees of one symbol when it has all the others right."""

    def run_kernel(self, model: ToneModel, modulation: Modulation, counted: bool) -> Outcome:
        given, out = core_arrays(model, counted, "symbol")
        return Outcome(*out, _core.per_tone_with_noise_variance(given, "mrc", out))
