"""The zero-forcing multiuser detector of DS-CDMA."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcbs import dsp
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, RealArray
from mcbs._support.part import Part
from mcbs.dsp.adapt import least_squares
from mcbs.errors import InputError, at_most
from mcbs.receivers.base import ChipReceiver
from mcbs.receivers.context import ReceiverContext
from mcbs.schemes import DSCDMA
from mcbs.signals.estimate import Estimate
from mcbs.signals.received_frame import ReceivedFrame


class Decorrelator(Part, ChipReceiver):
    """The zero-forcing multiuser detector. It solves for all users' symbols of a block at once.

    It needs every user's code and channel, and a guard interval that keeps the blocks apart.

    >>> scheme, channel = mcbs.DSCDMA(users=4, block=4, guard=2), mcbs.Rayleigh(taps=3)
    >>> link = mcbs.Link(scheme=scheme, channel=channel, receiver=mcbs.Decorrelator())
    >>> mcbs.simulate(link, ebn0_db=5, rng=1)["Decorrelator"].ber.round(2)
    array([0.03])
    """

    kind = "decorrelator"

    def check_link(self, context: ReceiverContext) -> None:
        scheme = context.finger_despreader(self)
        if scheme.tx > 1:
            raise InputError(
                f"Decorrelator is for one transmit antenna, not transmit = "
                f"{scheme.transmit_mode!r}; use Rake or ChipEqualizer"
            )
        at_most(
            "Decorrelator would solve for {} symbols at once",
            _unknowns(scheme),
            limits.WEIGHTS,
            "lower users or block",
        )

    def _needs(self, context: ReceiverContext) -> dict[str, Any]:
        scheme = context.finger_despreader(self)
        rows = scheme.blocks * context.rx * (scheme.block_chips + context.taps)
        samples = rows * _unknowns(scheme)
        return {
            "relies_on_guard": True,
            "samples": samples,
            "cost": 16.0 * samples * _unknowns(scheme),
        }

    def equalize_chips(self, frame: ReceivedFrame, context: ReceiverContext) -> Estimate:
        scheme, taps = context.finger_despreader(self), frame.channel().noisy_taps()
        matrix, noise = _block_matrices(scheme, frame, taps), frame.noise_by_frame()
        (frames, blocks, samples, unknowns), memory = matrix.shape, taps.shape[-1] - 1
        starts = np.arange(blocks)[:, None] * (scheme.block_chips + scheme.guard)
        y = frame.padded(0, memory)[..., starts + np.arange(scheme.block_chips + memory)]
        rows = frames * blocks, samples, 1
        solved = least_squares(
            matrix.reshape(*rows, unknowns, 1), y.swapaxes(1, 2).reshape(*rows, 1, 1), [1.0]
        )

        def by_user(values: NDArray[Any]) -> NDArray[Any]:
            values = values.reshape(frames, blocks, context.layout.user_codes.stop, scheme.block)
            return context.layout.from_blocks(values[:, :, context.layout.pilots :].swapaxes(1, 2))

        def variance() -> RealArray:
            _, values, vectors = np.linalg.svd(matrix.astype(np.complex128), full_matrices=False)
            floor = np.maximum(1e-15 * values[..., :1], 1e-100)
            gains = np.sum(abs(vectors / np.maximum(values, floor)[..., None]) ** 2, axis=-2)
            return by_user(np.minimum(noise, 1e100)[:, None, None] * gains)

        return Estimate(symbols=by_user(solved), variance=variance)


def _unknowns(scheme: DSCDMA) -> int:
    return scheme.frame_layout().user_codes.stop * scheme.block


def _block_matrices(scheme: DSCDMA, frame: ReceivedFrame, taps: ComplexArray) -> ComplexArray:
    """What each symbol leaves in its block's samples: (frames, blocks, samples, unknowns)."""
    frames, _, _, rx, _, count = taps.shape
    codes, n, length = (
        scheme.frame_layout().user_codes.stop,
        scheme.spreading,
        scheme.block_chips + count - 1,
    )
    walsh = dsp.spread(np.eye(codes, dtype=taps.dtype), spreading=n).T
    chips = np.zeros((frames, codes, scheme.blocks, scheme.block, 1, length), taps.dtype)
    scrambling = frame.scrambling_code.reshape(frames, 1, scheme.blocks, scheme.block, n)
    for b in range(scheme.block):
        chips[:, :, :, b, 0, b * n : (b + 1) * n] = walsh[:, None] * scrambling[:, :, :, b]
    columns = dsp.fir(chips, taps[:, :, :, None]).transpose(0, 2, 4, 5, 1, 3)
    return columns.reshape(frames, scheme.blocks, rx * length, _unknowns(scheme))
