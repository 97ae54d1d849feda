"""What the receivers that learn their weights share."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcbs import dsp
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, RealArray
from mcbs.dsp.constellations import Modulation
from mcbs.dsp.space_time import SpaceTimeCode
from mcbs.errors import InputError, at_most
from mcbs.receivers.context import ReceiverContext
from mcbs.signals.estimate import Estimate
from mcbs.signals.received_frame import ReceivedFrame


class TrainingData(NamedTuple):
    """The least-squares problem of a frame, which has a row for each code in each step."""

    #: The weight of each code's squared error.
    row_weights: list[float]
    #: The first codes, whose symbols are known. The other weighted ones carry none.
    known: int

    @classmethod
    def of(
        cls, context: ReceiverContext, training: str, codes: int, alpha: float = 0.0
    ) -> "TrainingData":
        active = context.layout.user_codes.stop
        if training == "full":
            # The codes are an orthonormal basis, so fitting them all is fitting every chip.
            return cls([1.0] * codes, active)
        return cls([1.0] + [0.0] * (active - 1) + [alpha] * (codes - active if alpha else 0), 1)

    def fewest_steps(self, context: ReceiverContext, taps: int) -> int:
        rows, streams = (
            np.count_nonzero(self.row_weights),
            SpaceTimeCode.of(context.scheme.tx).streams,
        )
        return max(math.ceil(taps / rows), math.ceil(streams / self.known))

    def check(self, name: str, context: ReceiverContext, taps: int, steps_a_block: int = 1) -> None:
        blocks, streams = context.layout.codewords, SpaceTimeCode.of(context.scheme.tx).streams
        at_most(f"{name} would fit {{}} weights", taps, limits.WEIGHTS, "lower rx")
        fewest = math.ceil(self.fewest_steps(context, taps) / steps_a_block)
        if blocks < fewest:
            raise InputError(
                f"blocks = {blocks} is too few for {name} to fit {taps} weights for each of "
                f"{streams} streams; it needs at least {fewest}, and does well "
                "with several times that"
            )


def check_training(name: str, context: ReceiverContext, training: str) -> None:
    if context.uplink:
        raise InputError(
            f"{name} fits one set of weights to all users, and in an uplink each has its own "
            "channel; use direction = 'downlink', or another receiver with csi = 'training'"
        )
    if training == "pilot" and not context.layout.pilots:
        fix = "turn on the scheme's pilot" if hasattr(context.scheme, "pilot") else "use CIBS"
        raise InputError(f"{name} learns from a pilot, and the scheme sends none; {fix}")


def known_symbols(frame: ReceivedFrame, training: str) -> ComplexArray:
    """Those of the known codes: (frames, codes, frame_symbols)."""
    rows = [] if frame.pilot_symbols is None else [frame.pilot_symbols[:, None]]
    if training == "full":
        if frame.sent is None:
            raise InputError("training = 'full' learns from the data; pass them as sent_bits")
        rows.append(frame.sent)
    return np.concatenate(rows, axis=1)


def calibrated(symbols: ComplexArray, known: ComplexArray, context: ReceiverContext) -> Estimate:
    """The users' part of all active codes' output, (frames, codes, frame_symbols), unbiased.

    A least-squares fit shrinks its output. The known symbols show by how much.
    """
    sent, fitted = (x.astype(np.complex128) for x in (known, symbols[:, : known.shape[1]]))
    gain = np.sum((sent.conj() * fitted).real, axis=(1, 2), keepdims=True)
    energy = np.sum(abs(sent) ** 2, axis=(1, 2), keepdims=True)
    inverse = np.divide(energy, gain, out=np.zeros_like(gain), where=gain > 1e-12 * energy)
    data = symbols[:, context.layout.pilots :] * inverse.astype(symbols.real.dtype)
    return Estimate(symbols=data, variance=lambda: _error_variance(data, context.modulation))


def _error_variance(symbols: ComplexArray, modulation: Modulation) -> RealArray:
    """For each frame, the variance of the Gaussian error that would give its decision errors."""
    errors = np.mean(_decision_errors(symbols, modulation), axis=(1, 2), keepdims=True)
    variances, expected = _decision_error_curve(modulation)
    variance: RealArray = errors * np.interp(errors, expected, variances / expected)
    return variance


@lru_cache(maxsize=16)
def _decision_error_curve(
    modulation: Modulation,
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Variances, and the mean squared distance to the nearest point that each gives."""
    variances = np.geomspace(1e-4, 1e3, 57)
    points = np.resize(dsp.constellation(modulation), 8192)
    noise = dsp.add_noise(np.zeros(len(points)), variance=1, rng=0)
    noise /= np.sqrt(np.mean(abs(noise) ** 2))
    errors = _decision_errors(points + np.sqrt(variances)[:, None] * noise, modulation)
    return variances, errors.mean(axis=1)


def _decision_errors(symbols: ComplexArray, modulation: Modulation) -> NDArray[np.float64]:
    nearest = dsp.modulate(dsp.demodulate(symbols, modulation), modulation)
    return np.asarray(abs(symbols - nearest) ** 2, np.float64)
