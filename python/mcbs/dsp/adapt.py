"""Recursive least squares in square-root form."""

import numpy as np
from numpy.typing import ArrayLike

from mcbs import _core
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, complex_array, output, real_number, require_finite
from mcbs.errors import InputError, whole_number


def rls(
    inputs: ArrayLike, targets: ArrayLike, *, forgetting: float = 1.0, history: bool = False
) -> ComplexArray:
    """The weights ``w`` that minimise ``Σ forgetting^age·|inputs[n] @ w - targets[n]|²``.

    (..., updates, taps), (..., updates, outputs) -> (..., taps, outputs). ``targets`` may also be
    (..., updates), which gives (..., taps). With ``history`` the weights after every update are
    kept, on an axis before the taps.

    This is QRD-RLS: Givens rotations update a triangular factor, with the leading axes in the SIMD
    lanes, and in double precision where single would not do. It needs no starting value and adds no
    regulariser. A tap that the rows so far leave open has the weight 0, and so has one whose
    rows have faded below 1e-150.

    >>> mcbs.dsp.rls([[1, 0], [1, 1], [1, 2]], [3, 5, 7]).real.round(9).tolist()
    [3.0, 2.0]
    """
    x = complex_array("inputs", inputs, "..., updates, taps")
    d = complex_array("targets", targets, dtype=x.dtype)
    if x.shape[:-1] not in (d.shape, d.shape[:-1]):
        raise InputError(
            f"inputs has shape {x.shape} and targets {d.shape}; they must be (..., updates, taps) "
            "and (..., updates, outputs) or (..., updates)"
        )
    *batch, updates, taps = x.shape
    whole_number("the number of updates in inputs", updates, 1, limits.ANY)
    whole_number("the number of taps in inputs", taps, 1, limits.WEIGHTS)
    single = d.ndim < x.ndim
    outputs = (
        1 if single else whole_number("the outputs of targets", d.shape[-1], 1, limits.WEIGHTS)
    )
    if not 0 < (factor := real_number("forgetting", forgetting)) <= 1:
        raise InputError(f"forgetting = {factor:g} must be above 0 and at most 1, such as 0.99")
    weights = least_squares(
        x.reshape(-1, updates, 1, taps, 1),
        d.reshape(-1, updates, 1, outputs, 1),
        [1.0],
        forgetting=factor,
        kept=updates if history else 1,
    )
    require_finite("the weights", weights)
    weights = weights.reshape(*batch, *[updates] * bool(history), outputs, taps).mT
    return np.ascontiguousarray(weights[..., 0] if single else weights)


def least_squares(
    inputs: ComplexArray,
    targets: ComplexArray,
    row_weights: list[float],
    *,
    forgetting: float = 1.0,
    kept: int = 1,
) -> ComplexArray:
    """One problem for each group and tone, with several weighted rows in each step.

    (groups, steps, rows, taps, tones), (groups, steps, first rows, outputs, tones) -> the weights
    after the last steps, (groups, kept, outputs, taps, tones). The later rows have the target 0.
    """
    groups, _, _, taps, tones = inputs.shape
    weights = output((groups, kept, targets.shape[3], taps, tones), inputs.dtype)
    given = np.ascontiguousarray(inputs), np.ascontiguousarray(targets)
    _core.least_squares(*given, row_weights, forgetting, False, weights)
    return weights
